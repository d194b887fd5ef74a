# A Dask scheduler and workers over TLS, with the certificate in the secret cocogrid-tls.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cocogrid-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: cocogrid, role: scheduler}
  template:
    metadata:
      labels: {app: cocogrid, role: scheduler}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: scheduler
          image: cocogrid:0.1.0
          command:
            - dask
            - scheduler
            - --protocol=tls
            - --port=8786
            - --no-dashboard
            - --tls-ca-file=/tls/tls.crt
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tls, mountPath: /tls}
      volumes:
        - name: tls
          secret: {secretName: cocogrid-tls, defaultMode: 0440}
---
apiVersion: v1
kind: Service
metadata:
  name: cocogrid-scheduler
spec:
  selector: {app: cocogrid, role: scheduler}
  ports:
    - port: 8786
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cocogrid-worker
spec:
  replicas: 4
  selector:
    matchLabels: {app: cocogrid, role: worker}
  template:
    metadata:
      labels: {app: cocogrid, role: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: cocogrid:0.1.0
          command:
            - dask
            - worker
            - tls://cocogrid-scheduler:8786
            - --protocol=tls
            - --nthreads=1
            - --memory-limit=2GiB # the container's, of which Dask would take only one core's share
            - --no-dashboard
            - --tls-ca-file=/tls/tls.crt
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tls, mountPath: /tls}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: cocogrid-data}
        - name: tls
          secret: {secretName: cocogrid-tls, defaultMode: 0440}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: cocogrid-cluster
data:
  cluster.toml: |
    address = "tls://cocogrid-scheduler:8786"
    wait = "10 minutes"

    [tls]
    ca_file = "/tls/tls.crt"
    cert = "/tls/tls.crt"
    key = "/tls/tls.key"
