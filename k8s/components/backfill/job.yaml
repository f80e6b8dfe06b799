apiVersion: batch/v1
kind: Job
metadata:
  name: fleet-analytics-backfill
  labels:
    app.kubernetes.io/name: fleet-analytics
    app.kubernetes.io/component: backfill
spec:
  completionMode: Indexed
  completions: 4 # keep equal to --shards below
  parallelism: 4
  activeDeadlineSeconds: 604800
  backoffLimitPerIndex: 3 # each retry resumes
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
        app.kubernetes.io/component: backfill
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
            - backfill
            - $(FLEET)
            - --job=/jobs/backfill.yaml
            - --shards=4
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
