# With `completions` unset this is a work queue: once one pod succeeds, no new ones start.
apiVersion: batch/v1
kind: Job
metadata:
  name: matoms-workers
spec:
  parallelism: 4
  # Evictions cost nothing, bad input ends the job, and other failures are tried again.
  backoffLimit: 1000
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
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
      containers:
        - name: worker
          image: matoms
          args: [worker]
          env:
            - name: MATOMS_THREADS
              valueFrom:
                resourceFieldRef: {resource: requests.cpu}
            # Workers on one node share its name, so that audits go to other hardware.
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
