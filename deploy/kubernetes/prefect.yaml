# A Prefect server, and a schedule that sweeps /data/spec.toml on the Dask cluster.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cocogrid-prefect
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: cocogrid, role: prefect}
  template:
    metadata:
      labels: {app: cocogrid, role: prefect}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: prefect
          image: cocogrid:0.1.0
          command:
            - prefect
            - server
            - start
            - --host=0.0.0.0
            - --port=4200
            - --analytics-off
          env:
            - {name: PREFECT_UI_API_URL, value: "http://127.0.0.1:4200/api"} # through kubectl port-forward
            - {name: PREFECT_SERVER_CORS_ALLOWED_ORIGINS, value: "http://127.0.0.1:4200,http://localhost:4200"}
            - name: PREFECT_SERVER_API_AUTH_STRING
              valueFrom: {secretKeyRef: {name: cocogrid, key: password, optional: true}}
          readinessProbe:
            httpGet: {path: /api/health, port: 4200}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: home, mountPath: /home/cocogrid/.prefect}
      volumes:
        - name: home
          persistentVolumeClaim: {claimName: cocogrid-prefect}
---
apiVersion: v1
kind: Service
metadata:
  name: cocogrid-prefect
spec:
  selector: {app: cocogrid, role: prefect}
  ports:
    - port: 4200
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cocogrid-schedule
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: cocogrid, role: schedule}
  template:
    metadata:
      labels: {app: cocogrid, role: schedule}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: schedule
          image: cocogrid:0.1.0
          command:
            - cocogrid
            - schedule
            - /data/spec.toml
            - --cron=0 6 * * 1-5
            - --timezone=America/Toronto
            - --root=/data/cubes
            - --cluster=/cluster/cluster.toml
          env:
            - {name: PREFECT_API_URL, value: "http://cocogrid-prefect:4200/api"}
            - name: PREFECT_API_AUTH_STRING
              valueFrom: {secretKeyRef: {name: cocogrid, key: password, optional: true}}
            - name: COCOGRID_NOTIFY
              valueFrom: {secretKeyRef: {name: cocogrid, key: notify, optional: true}}
          resources:
            requests: {cpu: 250m, memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tls, mountPath: /tls}
            - {name: cluster, mountPath: /cluster}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: cocogrid-data}
        - name: tls
          secret: {secretName: cocogrid-tls, defaultMode: 0440}
        - name: cluster
          configMap: {name: cocogrid-cluster}
