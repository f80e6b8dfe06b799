apiVersion: batch/v1
kind: CronJob
metadata:
  name: fleet-analytics-nightly
  labels:
    app.kubernetes.io/name: fleet-analytics
    app.kubernetes.io/component: nightly
spec:
  schedule: "30 1 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid # a courtesy: claims in the fleet are what keeps jobs apart
  startingDeadlineSeconds: 21600
  jobTemplate:
    spec:
      activeDeadlineSeconds: 21600
      backoffLimit: 2 # after exit status 1, a retry does only what is left
      ttlSecondsAfterFinished: 604800
      podFailurePolicy:
        rules:
          - action: Ignore # an eviction is no failure
            onPodConditions: [{type: DisruptionTarget, status: "True"}]
          - action: FailJob # bad config or input: trying again cannot help
            onExitCodes: {operator: In, values: [2]}
      template:
        metadata:
          labels:
            app.kubernetes.io/name: fleet-analytics
            app.kubernetes.io/component: nightly
        spec:
          restartPolicy: Never
          terminationGracePeriodSeconds: 60
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            fsGroupChangePolicy: OnRootMismatch
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: job
              image: fleet-analytics
              command: [fleet-analytics]
              args:
                - run
                - $(FLEET)
                - --job=/jobs/nightly.yaml
              envFrom:
                - configMapRef: {name: fleet-analytics}
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {cpu: "2", memory: 4Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: scratch, mountPath: /tmp}
                - {name: jobs, mountPath: /jobs, readOnly: true}
          volumes:
            - {name: scratch, emptyDir: {sizeLimit: 2Gi}}
            - {name: jobs, configMap: {name: fleet-analytics-jobs}}
