# A plain Prometheus rule file. The chart wraps it in a PrometheusRule.
groups:
  - name: foresail-operator
    rules:
      - alert: ForesailDown
        expr: absent(foresail_build_info)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No foresail operator is being scraped.
          description: If none is running, every target keeps the replicas it has. Look at the operator's pods.
      - alert: ForesailNoLeader
        expr: max by (job) (foresail_leader) == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No replica of {{ $labels.job }} holds the Lease.
          description: Nothing is being scaled. The operator's log says why it cannot take the Lease.
      - alert: ForesailPaused
        expr: max by (job) (foresail_paused) == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The operator {{ $labels.job }} is paused.
          description: "It removes no replica, and may add none. Each target's Paused condition says which. To end it, run: foresail resume"
      - alert: ForesailDecisionsStopped
        expr: max by (job) (foresail_targets) > 0 and sum by (job) (increase(foresail_decisions_total[15m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The operator {{ $labels.job }} has targets and makes no decisions.
          description: Look at its log, and restart it.
      - alert: ForesailDecisionsLate
        expr: histogram_quantile(0.99, sum by (job, le) (rate(foresail_decision_lateness_seconds_bucket[10m]))) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: One decision in a hundred of {{ $labels.job }} is over 5 seconds late.
          description: Prometheus or the API server is slow, or the operator is short of CPU.
      - alert: ForesailCrdOutdated
        expr: max by (job) (foresail_crd_outdated) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The installed resource definitions are older than {{ $labels.job }}.
          description: "Newer fields are being dropped. Run: foresail crds | kubectl apply --server-side -f -"
      - alert: ForesailTrainingFailing
        expr: sum by (job) (increase(foresail_trainings_total{result="failed"}[2h])) >= 3
        labels: {severity: warning}
        annotations:
          summary: Training keeps failing in {{ $labels.job }}.
          description: Targets keep their last model, or follow present demand. The TrainingFailed events name them.
  - name: foresail-targets
    rules:
      - alert: ForesailMetricsUnavailable
        expr: max by (namespace, name) (foresail_condition{condition="MetricsAvailable"}) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The demand of {{ $labels.namespace }}/{{ $labels.name }} is unknown.
          description: It will not be scaled down, and may not be scaled up. Its MetricsAvailable condition says why.
      - alert: ForesailConflict
        expr: max by (namespace, name) (foresail_condition{condition="Conflict"}) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Something else also scales the target of {{ $labels.namespace }}/{{ $labels.name }}.
          description: Its Conflict condition names the other writer.
      - alert: ForesailTargetNotReady
        expr: >-
          max by (namespace, name) (foresail_condition{condition="Ready"}) == 0
          unless max by (namespace, name) (foresail_condition{condition="MetricsAvailable"}) == 0
          unless max by (namespace, name) (foresail_condition{condition="Conflict"}) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The WorkloadForecast {{ $labels.namespace }}/{{ $labels.name }} is not ready.
          description: Its Ready condition says why.
      - alert: ForesailAtMaxReplicas
        expr: max by (namespace, name) (foresail_condition{condition="ScalingLimited", reason="MaxReplicas"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The WorkloadForecast {{ $labels.namespace }}/{{ $labels.name }} needs more than maxReplicas.
          description: Raise maxReplicas, or check what one replica is said to serve.
      - alert: ForesailSaturated
        expr: max by (namespace, name) (foresail_condition{condition="Saturated"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The pods of {{ $labels.namespace }}/{{ $labels.name }} are still full.
          description: More were asked for and have not helped. Look for Pending pods, at maxReplicas, and for uneven load.
      - alert: ForesailQueueAtRisk
        expr: max by (namespace, name) (foresail_condition{condition="QueueAtRisk", reason!="LateOnWaking"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The workers of {{ $labels.namespace }}/{{ $labels.name }} do not keep their messages within maxWait.
          description: Its QueueAtRisk condition says whether they are too few, stalled, or short of partitions.
      - alert: ForesailGuardFailing
        expr: max by (namespace, name) (foresail_condition{condition="GuardsHold"}) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A guard of {{ $labels.namespace }}/{{ $labels.name }} is above its limit, or cannot be read.
          description: Its GuardsHold condition names it, and says whether added pods have helped.
      - alert: ForesailBoundTooLow
        expr: >-
          min by (namespace, name, metric) (foresail_coverage_ratio)
          < on (namespace, name) group_left max by (namespace, name) (foresail_confidence) - 0.1
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: The bound on {{ $labels.metric }} of {{ $labels.namespace }}/{{ $labels.name }} holds too seldom.
          description: Demand often rises above the forecast, so replicas come late. Cover known events with schedules.
      - alert: ForesailOutageHold
        expr: max by (namespace, name) (foresail_condition{condition="OutageHold"}) == 1
        for: 5m
        labels: {severity: info}
        annotations:
          summary: The demand of {{ $labels.namespace }}/{{ $labels.name }} has fallen far below its forecast.
          description: Its replicas are kept for the traffic that may return. Look for an outage upstream.
