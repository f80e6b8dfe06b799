# Mutual TLS for the cluster. List it after that. The secret holds ca.crt, tls.crt and tls.key.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configMapGenerator:
  - name: fleet-analytics
    behavior: merge
    literals:
      - SCHEDULER=tls://fleet-analytics-scheduler:8786
      - DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
patches:
  - target: {kind: CronJob, labelSelector: app.kubernetes.io/component=nightly}
    patch: |-
      - op: add
        path: /spec/jobTemplate/spec/template/spec/volumes/-
        value: {name: tls, secret: {secretName: fleet-analytics-tls}}
      - op: add
        path: /spec/jobTemplate/spec/template/spec/containers/0/volumeMounts/-
        value: {name: tls, mountPath: /tls, readOnly: true}
      - op: add
        path: /spec/jobTemplate/spec/template/spec/containers/0/args/-
        value: --tls-dir=/tls
  - target: {kind: Job}
    patch: |-
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: tls, secret: {secretName: fleet-analytics-tls}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: tls, mountPath: /tls, readOnly: true}
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --tls-dir=/tls
  - target: {kind: Deployment}
    patch: |-
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: tls, secret: {secretName: fleet-analytics-tls}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: tls, mountPath: /tls, readOnly: true}
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --protocol=tls
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --tls-ca-file=/tls/ca.crt
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --tls-cert=/tls/tls.crt
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --tls-key=/tls/tls.key
