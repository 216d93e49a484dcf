# Tells foresail what history cannot: the users' clock, days off, a load test to forget, and events to be ready for.
apiVersion: foresail.dev/v1alpha1
kind: WorkloadForecast
metadata:
  name: tickets
spec:
  scaleTargetRef:
    name: tickets
  minReplicas: 3
  maxReplicas: 200
  metrics:
    - name: requests
      query: sum(rate(http_requests_total{service="tickets"}[2m]))
      perReplica: "200"
  confidence: 0.99
  schedules:
    - name: weekly-release
      cron: "0 9 * * 5"
      duration: 2h
      minReplicas: 40
    - name: festival-sale
      date: "2027-03-01T10:00"
      duration: 4h
      demandFactor: "3" # times the usual demand of those hours
  forecast:
    timeZone: Europe/Berlin
    holidays: ["2026-12-25", "2027-01-01"]
    exclude:
      - from: "2026-11-03T10:00:00Z"
        to: "2026-11-03T14:00:00Z"
---
# Announces one sale to every WorkloadForecast with the label tier: storefront, in the namespaces of the team shop.
apiVersion: foresail.dev/v1alpha1
kind: DemandEvent
metadata:
  name: spring-sale
spec:
  date: "2027-03-05T09:00"
  timeZone: Europe/Berlin
  duration: 4h
  demandFactor: "3" # times each workload's own usual demand of those hours
  namespaceSelector:
    matchLabels:
      team: shop
  selector:
    matchLabels:
      tier: storefront
