apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: matoms-worker
# The cluster autoscaler adds no nodes for pods below -10.
value: -5
preemptionPolicy: Never
description: Workers of matoms keep no state, and give way to other pods.
