apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleet-analytics-worker
  labels:
    app.kubernetes.io/name: fleet-analytics
    app.kubernetes.io/component: worker
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: fleet-analytics
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleet-analytics
        app.kubernetes.io/component: worker
    spec:
      terminationGracePeriodSeconds: 30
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
        - name: dask
          image: fleet-analytics
          command: [dask]
          args:
            - worker
            - $(SCHEDULER)
            - --nthreads=1
            - --nworkers=1
            - --death-timeout=300
            - --no-dashboard
            - --dashboard-address=127.0.0.1:0
          envFrom:
            - configMapRef: {name: fleet-analytics}
          resources:
            requests: {cpu: "1", memory: 1536Mi}
            limits: {cpu: "1", memory: 1536Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {sizeLimit: 2Gi}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: fleet-analytics-worker
  labels:
    app.kubernetes.io/name: fleet-analytics
    app.kubernetes.io/component: worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: fleet-analytics-worker}
  minReplicas: 1
  maxReplicas: 16
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 50}
