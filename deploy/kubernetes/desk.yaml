# The volume holds the tables and the queue of undelivered alerts.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: jumpwatch-desk
spec:
  replicas: 1
  serviceName: jumpwatch-desk
  selector:
    matchLabels: {app: jumpwatch, role: desk}
  template:
    metadata:
      labels: {app: jumpwatch, role: desk}
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise set JUMPWATCH_* variables for its services.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: jumpwatch
          image: jumpwatch:0.1.0
          args: [run, --role, desk, --store, /data]
          envFrom:
            - configMapRef: {name: jumpwatch}
            - secretRef: {name: jumpwatch}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
          # Not /readyz, which fails while Kafka is down: that is when people need the dashboard.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: store, mountPath: /data}
  volumeClaimTemplates:
    - metadata: {name: store}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: jumpwatch-desk
spec:
  selector: {app: jumpwatch, role: desk}
  ports:
    - {name: http, port: 8080, targetPort: http}
