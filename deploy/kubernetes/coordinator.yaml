apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: matoms-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi # see `matoms plan`
---
apiVersion: v1
kind: Service
metadata:
  name: matoms
spec:
  selector:
    app.kubernetes.io/name: matoms
    app.kubernetes.io/component: coordinator
  ports:
    - {name: grpc, port: 7460}
    - {name: http, port: 7461}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: matoms-coordinator
spec:
  parallelism: 1
  # workers.yaml explains these policies. The coordinator has 50 attempts, with no pause between them.
  completionMode: Indexed
  completions: 50
  backoffLimitPerIndex: 0
  podReplacementPolicy: TerminatingOrFailed
  successPolicy:
    rules: [{succeededCount: 1}]
  template:
    metadata:
      labels:
        app.kubernetes.io/name: matoms
        app.kubernetes.io/component: coordinator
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
      containers:
        - name: coordinator
          image: matoms
          args:
            - coordinator
            - --out=/data/results
            - --listen=0.0.0.0:7460
            - --advertise=matoms:7460
            - --http=0.0.0.0:7461
            - --credentials=/secret/credentials.json
          envFrom:
            - configMapRef: {name: matoms-job}
          ports:
            - {name: grpc, containerPort: 7460}
            - {name: http, containerPort: 7461}
          # The probes use the HTTP port, which TLS on the gRPC port does not touch.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 360
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: results, mountPath: /data}
            - {name: secret, mountPath: /secret, readOnly: true}
      volumes:
        - name: results
          persistentVolumeClaim: {claimName: matoms-results}
        - name: secret
          secret: {secretName: matoms-credentials, defaultMode: 288}
