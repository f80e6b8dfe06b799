# A Dask scheduler and workers, in place of each job's embedded cluster.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [scheduler.yaml, workers.yaml, network-policy.yaml]
configMapGenerator:
  - name: fleet-analytics
    behavior: merge
    literals:
      - SCHEDULER=tcp://fleet-analytics-scheduler:8786
      # Results are tiny, so spilling frees nothing, and a paused worker would never resume.
      - DASK_DISTRIBUTED__WORKER__MEMORY__TARGET=False
      - DASK_DISTRIBUTED__WORKER__MEMORY__SPILL=False
      - DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False
patches:
  - target: {kind: CronJob, labelSelector: app.kubernetes.io/component=nightly}
    patch: |-
      - op: add
        path: /spec/jobTemplate/spec/template/spec/containers/0/args/-
        value: --scheduler=$(SCHEDULER)
  - target: {kind: Job}
    patch: |-
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --scheduler=$(SCHEDULER)
