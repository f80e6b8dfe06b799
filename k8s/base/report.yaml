apiVersion: batch/v1
kind: CronJob
metadata:
  name: fleet-analytics-report
  labels:
    app.kubernetes.io/name: fleet-analytics
    app.kubernetes.io/component: report
spec:
  schedule: "0 8 * * 1"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 21600
  jobTemplate:
    spec:
      activeDeadlineSeconds: 1800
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
            app.kubernetes.io/component: report
        spec:
          restartPolicy: Never
          terminationGracePeriodSeconds: 10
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
                - report
                - $(FLEET)
                - --job=/jobs/report-weekly.yaml
              envFrom:
                - configMapRef: {name: fleet-analytics}
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {cpu: "1", memory: 2Gi}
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
