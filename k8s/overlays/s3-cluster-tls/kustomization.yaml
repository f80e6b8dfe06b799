apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: fleet-analytics
resources: [../../base]
components:
  - ../../components/cluster
  - ../../components/tls
  - ../../components/s3
configMapGenerator:
  - name: fleet-analytics
    behavior: merge
    literals:
      - FLEET=s3://plant/fleet
images:
  - name: fleet-analytics
    newName: fleet-analytics # where you pushed it
    newTag: 0.1.0
