# The fleet on a volume. List it last.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [claim.yaml]
configMapGenerator:
  - name: fleet-analytics
    behavior: merge
    literals:
      - FLEET=/fleet
patches:
  - target: {kind: CronJob}
    patch: |-
      - op: add
        path: /spec/jobTemplate/spec/template/spec/volumes/-
        value: {name: fleet, persistentVolumeClaim: {claimName: fleet-analytics}}
      - op: add
        path: /spec/jobTemplate/spec/template/spec/containers/0/volumeMounts/-
        value: {name: fleet, mountPath: /fleet}
  - target: {kind: Job}
    patch: |-
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: fleet, persistentVolumeClaim: {claimName: fleet-analytics}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: fleet, mountPath: /fleet}
  - target: {kind: Deployment, labelSelector: app.kubernetes.io/component=worker}
    patch: |-
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: fleet, persistentVolumeClaim: {claimName: fleet-analytics}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: fleet, mountPath: /fleet}
