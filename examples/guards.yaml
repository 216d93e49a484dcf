# Scales by requests, and takes the pods for full while they answer slowly or fail. Pods are then added only for as long
# as that helps, so a slow database does not drive the count to its maximum.
apiVersion: foresail.dev/v1alpha1
kind: WorkloadForecast
metadata:
  name: payments
spec:
  scaleTargetRef:
    name: payments
  minReplicas: 2
  maxReplicas: 60
  metrics:
    - name: requests
      query: sum(rate(http_requests_total{service="payments"}[2m]))
      perReplica: "90"
  guards:
    - name: latency
      query: histogram_quantile(0.95, sum by (le) (rate(http_request_duration_seconds_bucket{service="payments"}[1m])))
      above: "0.3"
    - name: errors
      query: |-
        (sum(rate(http_requests_total{service="payments", code=~"5.."}[1m])) or vector(0))
          / sum(rate(http_requests_total{service="payments"}[1m]))
      above: "0.02"
