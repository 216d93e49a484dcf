# Workers on a RabbitMQ queue, with none while it is idle. Prometheus must scrape the broker's /metrics/per-object, which
# `foresail doctor` checks. A worker's rate is learned; state it as perReplica to have the forecast act from the start.
apiVersion: foresail.dev/v1alpha1
kind: WorkloadForecast
metadata:
  name: thumbnails
spec:
  scaleTargetRef:
    name: thumbnails
  minReplicas: 0
  maxReplicas: 50
  metrics:
    - name: images
      queue:
        maxWait: 5m
        rabbitmq:
          queue: images
          vhost: /
