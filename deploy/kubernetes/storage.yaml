# Specs and cubes, which the schedule and every worker mount, and Prefect's database.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cocogrid-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cocogrid-prefect
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 5Gi}
