apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: claimsum
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: claimsum}
