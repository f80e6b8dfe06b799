apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: fleet-analytics-closed
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: fleet-analytics}
  policyTypes: [Ingress]
