apiVersion: v1
kind: Service
metadata:
  name: claimsum
spec:
  selector: {app.kubernetes.io/name: claimsum}
  ports:
    - {name: http, port: 80, targetPort: http}
