# Hands the job files to the manifests in k8s/, which mount them at /jobs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: fleet-analytics-jobs
    files: [nightly.yaml, backfill.yaml, report-weekly.yaml]
