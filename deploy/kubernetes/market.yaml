# One finds the co-jumps, and the other can take over. Both share the forecasts.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: jumpwatch-market
spec:
  replicas: 2
  selector:
    matchLabels: {app: jumpwatch, role: market}
  template:
    metadata:
      labels: {app: jumpwatch, role: market}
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
          args: [run, --role, market]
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
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 10
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "2", memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
