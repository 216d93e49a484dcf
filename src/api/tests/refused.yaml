# Changes to a good spec that both the API server and the operator must refuse, each with a part of the advice.
- {spec: {minReplicas: 11, maxReplicas: 10}, says: lower the first or raise the second}
- {spec: {confidence: 0.4}, says: set confidence from 0.5 to 0.999}
- {spec: {confidence: 95}, says: set confidence from 0.5 to 0.999}
- {spec: {metrics: [{name: m, perReplica: 1}]}, says: exactly one of query}
- {spec: {metrics: [{name: m, query: up, resource: cpu, perReplica: 1}]}, says: exactly one of query}
- {spec: {metrics: [{name: m, query: up}]}, says: give a query metric perReplica}
- {spec: {metrics: [{name: m, query: up, perReplica: 0}]}, says: above zero}
- {spec: {metrics: [{name: m, query: up, perReplica: 0m}]}, says: above zero}
- {spec: {metrics: [{name: m, query: up, perReplica: many}]}, says: above zero}
- {spec: {metrics: [{name: m, query: up, perReplica: 1, window: 1m}]}, says: only a resource metric}
- {spec: {metrics: [{name: m, resource: cpu}]}, says: exactly one of utilization and perReplica}
- {spec: {metrics: [{name: m, resource: cpu, utilization: 0}]}, says: set utilization to a percentage}
- {spec: {metrics: [{name: Big_Name, query: up, perReplica: 1}]}, says: lower-case letters}
- {spec: {minReplicas: 0, metrics: [{name: m, resource: cpu, utilization: 70}]}, says: needs a query metric}
- {spec: {interval: 0s}, says: write a duration from 1s to 1h}
- {spec: {interval: soon}, says: such as}
- {spec: {leadTime: 1.5m}, says: whole numbers}
- {spec: {startCost: 6h1s}, says: from 0s to 6h}
- {spec: {outageHold: 1w1s}, says: from 0s to 7d}
- {spec: {forecast: {step: 4s}}, says: from 5s to 1h}
- {spec: {forecast: {history: 2 weeks}}, says: such as}
- {spec: {forecast: {step: 5s, history: 2w1d}}, says: change history or step}
- {spec: {forecast: {step: 1h, history: 9h}}, says: change history or step}
- {spec: {forecast: {timeZone: Europe/Atlantis}}, says: such as Europe/Berlin}
- {spec: {forecast: {holidays: ["2026-02-30"]}}, says: date}
- {spec: {forecast: {tuning: {trials: 101}}}, says: "100"}
- {spec: {forecast: {inputs: [{name: Gateway, query: up}]}}, says: "lower-case"}
- spec: {forecast: {exclude: [{from: "2026-11-03T14:00:00Z", to: "2026-11-03T15:00:00+02:00"}]}}
  says: make to later than from
- {spec: {schedules: [{name: s, duration: 1h, minReplicas: 2}]}, says: exactly one of cron and date}
- {spec: {schedules: [{name: s, cron: 0 9 * *, duration: 1h, minReplicas: 2}]}, says: write five fields}
- {spec: {schedules: [{name: s, date: 27.11.2026, duration: 1h, minReplicas: 2}]}, says: write a local time}
- {spec: {behavior: {scaleUp: {tolerance: "10"}}}, says: a share from 0 to 1}
- {spec: {metrics: [{name: m, resource: cpu, perReplica: 1, counts: served}]}, says: only a query metric has it}
- {spec: {minReplicas: 0, metrics: [{name: m, query: up, perReplica: 1, counts: served}]}, says: counts offered load}
- {spec: {metrics: [{name: m, query: up, perReplica: 1, utilization: 80}]}, says: or else utilization}
- {spec: {metrics: [{name: m, query: up, utilization: 0}]}, says: set utilization to a percentage}
- spec:
    minReplicas: 0
    metrics: [{name: m, resource: cpu, utilization: 70}]
    schedules: [{name: s, cron: 0 9 * * *, duration: 1h, minReplicas: 0}]
  says: needs a query metric or a schedule
- {spec: {metrics: [{name: m, query: up, perReplica: 1, queue: {maxWait: 1m, rabbitmq: {queue: q}}}]}, says: exactly one of query}
- {spec: {metrics: [{name: m, queue: {maxWait: 1m}}]}, says: exactly one of rabbitmq}
- {spec: {metrics: [{name: m, queue: {maxWait: 1m, rabbitmq: {queue: q}, kafka: {topic: t, group: g}}}]}, says: exactly one of rabbitmq}
- {spec: {metrics: [{name: m, queue: {maxWait: 0s, rabbitmq: {queue: q}}}]}, says: write a duration from 1s to 1d}
- {spec: {metrics: [{name: m, queue: {maxWait: 1m, backlog: up}}]}, says: give arrivals or completions}
- {spec: {metrics: [{name: m, queue: {maxWait: 1m, rabbitmq: {queue: q}, arrivals: up}}]}, says: has built-in queries}
- {spec: {metrics: [{name: m, queue: {maxWait: 1m, backlog: up, arrivals: up, labels: {a: b}}}]}, says: remove labels}
- {spec: {metrics: [{name: m, window: 1m, queue: {maxWait: 1m, backlog: up, arrivals: up}}]}, says: remove window}
- {spec: {metrics: [{name: m, utilization: 70, queue: {maxWait: 1m, rabbitmq: {queue: q}}}]}, says: remove utilization}
- {spec: {metrics: [{name: m, counts: served, queue: {maxWait: 1m, rabbitmq: {queue: q}}}]}, says: remove counts}
- {spec: {guards: [{name: g, query: up, above: slow}]}, says: set above to a number}
- {spec: {guards: [{name: g, query: up, above: -1}]}, says: set above to a number}
- {spec: {guards: [{name: P95, query: up, above: 1}]}, says: lower-case letters}
