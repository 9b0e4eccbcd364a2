# Workers give way to every ordinary pod, and so to the coordinator.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [class.yaml]
patches:
  - target: {group: batch, version: v1, kind: Job, name: matoms-workers}
    patch: '[{"op": "add", "path": "/spec/template/spec/priorityClassName", "value": "matoms-worker"}]'
