apiVersion: batch/v1
kind: Job
metadata:
  name: matoms-workers
spec:
  parallelism: 4
  # The indexes only count attempts. Without them, all failed pods, evicted ones too, would feed one
  # back-off of up to ten minutes. Here a failure delays only its own index, and the fifth starts a fresh one.
  completionMode: Indexed
  completions: 100000
  backoffLimitPerIndex: 4
  # A dead node never reports that its pods have ended. A podFailurePolicy would make the Job wait for that.
  podReplacementPolicy: TerminatingOrFailed
  # Exit status 0 means that the range is complete. That ends the job, and the pods that wait for room.
  successPolicy:
    rules: [{succeededCount: 1}]
  template:
    metadata:
      labels:
        app.kubernetes.io/name: matoms
        app.kubernetes.io/component: worker
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      # Service links would add MATOMS_* variables of their own.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      # The default is to wait five minutes for a node that has gone silent.
      tolerations:
        - {key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 20}
        - {key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 20}
      # A worker gets room only once the coordinator has some, on any node. So none takes it from the coordinator,
      # and none holds processors for long without one.
      affinity:
        podAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/os
              labelSelector:
                matchLabels: {app.kubernetes.io/name: matoms, app.kubernetes.io/component: coordinator}
      # Only two nodes can confirm a block.
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: matoms, app.kubernetes.io/component: worker}
      containers:
        - name: worker
          image: matoms
          args: [worker, --give-up-after=1m]
          env:
            - name: MATOMS_THREADS
              valueFrom:
                resourceFieldRef: {resource: requests.cpu}
            # Trust goes by the name of the machine, and a pod's host name is its own.
            - name: MATOMS_NAME
              valueFrom:
                fieldRef: {fieldPath: spec.nodeName}
          resources:
            requests: {cpu: "2", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: join, mountPath: /join, readOnly: true}
      volumes:
        - name: join
          secret: {secretName: matoms-join, defaultMode: 288}
