# promtool test rules e2e/monitoring/alerts.yaml
# Each case has a healthy twin, and looks once before the alert's delay has passed and once after.
rule_files: [../../charts/foresail/files/alerts.yaml]
evaluation_interval: 1m

tests:
  - name: an operator that disappears
    interval: 1m
    input_series:
      - {series: 'foresail_build_info{job="a"}', values: 1x10 stale}
    promql_expr_test:
      - {eval_time: 14m, expr: &firing 'sum by (alertname, job, name) (ALERTS{alertstate="firing"})', exp_samples: []}
      - {eval_time: 17m, expr: *firing, exp_samples: [{labels: '{alertname="ForesailDown"}', value: 1}]}

  - name: a standby is no fault, two standbys are
    interval: 1m
    input_series:
      - &alive {series: 'foresail_build_info{job="a"}', values: 1x200}
      - {series: 'foresail_leader{job="a", instance="1"}', values: 1x10 0x10}
      - {series: 'foresail_leader{job="a", instance="2"}', values: 0x20}
    promql_expr_test:
      - {eval_time: 12m, expr: *firing, exp_samples: []}
      - {eval_time: 15m, expr: *firing, exp_samples: [{labels: '{alertname="ForesailNoLeader", job="a"}', value: 1}]}

  - name: a pause, and its end
    interval: 1m
    input_series:
      - *alive
      - {series: 'foresail_paused{job="a"}', values: 0x4 1x4 0x5}
      - {series: 'foresail_paused{job="running"}', values: 0x15}
    promql_expr_test:
      - {eval_time: 5m, expr: *firing, exp_samples: []}
      - {eval_time: 7m, expr: *firing, exp_samples: [{labels: '{alertname="ForesailPaused", job="a"}', value: 1}]}
      - {eval_time: 11m, expr: *firing, exp_samples: []}

  - name: decisions stop with targets, and without
    interval: 1m
    input_series:
      - *alive
      - {series: 'foresail_targets{job="a"}', values: 3x40}
      - {series: 'foresail_decisions_total{job="a"}', values: 0+6x10 60x30}
      - {series: 'foresail_targets{job="idle"}', values: 0x40}
      - {series: 'foresail_decisions_total{job="idle"}', values: 0x40}
    promql_expr_test:
      - {eval_time: 24m, expr: *firing, exp_samples: []}
      - {eval_time: 35m, expr: *firing, exp_samples: [{labels: '{alertname="ForesailDecisionsStopped", job="a"}', value: 1}]}

  - name: a tenth of decisions are late
    interval: 1m
    input_series:
      - *alive
      - {series: 'foresail_decision_lateness_seconds_bucket{job="a", le="5.0"}', values: 0+90x30}
      - {series: 'foresail_decision_lateness_seconds_bucket{job="a", le="10.0"}', values: 0+100x30}
      - {series: 'foresail_decision_lateness_seconds_bucket{job="a", le="+Inf"}', values: 0+100x30}
      - {series: 'foresail_decision_lateness_seconds_bucket{job="quick", le="5.0"}', values: 0+100x30}
      - {series: 'foresail_decision_lateness_seconds_bucket{job="quick", le="+Inf"}', values: 0+100x30}
    promql_expr_test:
      - {eval_time: 10m, expr: *firing, exp_samples: []}
      - {eval_time: 20m, expr: *firing, exp_samples: [{labels: '{alertname="ForesailDecisionsLate", job="a"}', value: 1}]}

  - name: outdated definitions, and training that fails often or once
    interval: 1m
    input_series:
      - *alive
      - {series: 'foresail_crd_outdated{job="a"}', values: 1x60}
      - {series: 'foresail_crd_outdated{job="b"}', values: 0x60}
      - {series: 'foresail_trainings_total{job="a", result="failed"}', values: 0x10 1x10 2x10 3x10 4x20}
      - {series: 'foresail_trainings_total{job="b", result="failed"}', values: 0x10 1x50}
      - {series: 'foresail_trainings_total{job="b", result="succeeded"}', values: 0+1x60}
    promql_expr_test:
      - {eval_time: 5m, expr: *firing, exp_samples: []}
      - eval_time: 60m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="ForesailCrdOutdated", job="a"}', value: 1}
          - {labels: '{alertname="ForesailTrainingFailing", job="a"}', value: 1}

  - name: each cause raises one alert, even if its reason changes
    interval: 1m
    input_series:
      - *alive
      - {series: 'foresail_condition{namespace="web", name="well", condition="Ready"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="well", condition="MetricsAvailable"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="well", condition="Conflict"}', values: 0x20}
      - {series: 'foresail_condition{namespace="web", name="well", condition="OutageHold"}', values: 0x20}
      - {series: 'foresail_condition{namespace="web", name="well", condition="ScalingLimited", reason="MinReplicas"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="blind", condition="Ready"}', values: 0x20}
      - {series: 'foresail_condition{namespace="web", name="blind", condition="MetricsAvailable", reason="NoData"}', values: 0x8 stale}
      - {series: 'foresail_condition{namespace="web", name="blind", condition="MetricsAvailable", reason="QueryTimeout"}', values: _x9 0x11}
      - {series: 'foresail_condition{namespace="web", name="shared", condition="Ready"}', values: 0x20}
      - {series: 'foresail_condition{namespace="web", name="shared", condition="Conflict"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="lost", condition="Ready"}', values: 0x20}
      - {series: 'foresail_condition{namespace="web", name="full", condition="ScalingLimited", reason="MaxReplicas"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="swamped", condition="Saturated"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="silent", condition="OutageHold"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="well", condition="QueueAtRisk", reason="LateOnWaking"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="well", condition="GuardsHold"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="stuck", condition="QueueAtRisk", reason="WorkersStalled"}', values: 1x20}
      - {series: 'foresail_condition{namespace="web", name="slow", condition="GuardsHold"}', values: 0x20}
    promql_expr_test:
      - {eval_time: 4m, expr: *firing, exp_samples: []}
      - eval_time: 16m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="ForesailMetricsUnavailable", name="blind"}', value: 1}
          - {labels: '{alertname="ForesailConflict", name="shared"}', value: 1}
          - {labels: '{alertname="ForesailTargetNotReady", name="lost"}', value: 1}
          - {labels: '{alertname="ForesailAtMaxReplicas", name="full"}', value: 1}
          - {labels: '{alertname="ForesailSaturated", name="swamped"}', value: 1}
          - {labels: '{alertname="ForesailOutageHold", name="silent"}', value: 1}
          - {labels: '{alertname="ForesailQueueAtRisk", name="stuck"}', value: 1}
          - {labels: '{alertname="ForesailGuardFailing", name="slow"}', value: 1}

  - name: coverage is judged against each target's own confidence
    interval: 1m
    input_series:
      - *alive
      - {series: 'foresail_coverage_ratio{namespace="web", name="strict", metric="cpu"}', values: 0.8x130}
      - {series: 'foresail_coverage_ratio{namespace="web", name="strict", metric="requests"}', values: 0.94x130}
      - {series: 'foresail_confidence{namespace="web", name="strict"}', values: 0.95x130}
      - {series: 'foresail_coverage_ratio{namespace="web", name="lax", metric="cpu"}', values: 0.8x130}
      - {series: 'foresail_confidence{namespace="web", name="lax"}', values: 0.8x130}
    alert_rule_test:
      - {eval_time: 100m, alertname: ForesailBoundTooLow, exp_alerts: []}
      - eval_time: 125m
        alertname: ForesailBoundTooLow
        exp_alerts:
          - exp_labels: {severity: warning, namespace: web, name: strict, metric: cpu}
            exp_annotations:
              summary: The bound on cpu of web/strict holds too seldom.
              description: Demand often rises above the forecast, so replicas come late. Cover known events with schedules.
