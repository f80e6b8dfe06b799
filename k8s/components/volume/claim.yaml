apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: fleet-analytics
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 500Gi}
