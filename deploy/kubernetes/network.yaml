# Prefect's password is optional and Dask's HTTP pages have none, so only cocogrid's own pods may reach any of them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cocogrid
spec:
  podSelector:
    matchLabels: {app: cocogrid}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: cocogrid}
