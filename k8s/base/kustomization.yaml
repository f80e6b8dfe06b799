apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../jobs, nightly.yaml, report.yaml, network-policy.yaml]
configMapGenerator:
  - name: fleet-analytics
    literals:
      # The root is read-only, so caches go to the scratch volume.
      - HOME=/tmp
      - NUMBA_CACHE_DIR=/tmp/numba
