# Whoever can reach a Dask scheduler can run any code on its workers.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: fleet-analytics-cluster
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: fleet-analytics}
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [scheduler, worker]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: fleet-analytics}
