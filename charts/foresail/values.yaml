# The Prometheus that WorkloadForecasts read by default. This or `sources` is required.
prometheusUrl: ""

# Named Prometheus servers, which a WorkloadForecast chooses with `spec.source`. See docs/prometheus.md.
#   - name: mimir
#     url: https://mimir.monitoring.svc/prometheus
#     bearerTokenFile: /etc/foresail/credentials/mimir/token
#     headers: {X-Scope-OrgID: "{namespace}"}
sources: []

# Secrets in the release's namespace, each mounted at /etc/foresail/credentials/<name>/.
credentialSecrets: []

image:
  # The name that `make image` gives. Set it to where you pushed the image.
  repository: localhost/foresail
  # The chart's appVersion, if empty.
  tag: ""
  # Pins the image, as sha256:...
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# One replica leads; the others stand by.
replicaCount: 1

# If not empty, the operator has rights in these namespaces only, and none over the cluster.
watchNamespaces: []

# A label selector on WorkloadForecasts, to split a fleet among several releases.
selector: ""

# The address of port 8080 in the pod. On a cluster with IPv6 pods, use "[::]".
listenAddress: 0.0.0.0

# How long a standby waits for a leader that has gone silent.
leaseDuration: 15s

# Histories fetched from Prometheus at once.
backfills: 2

training:
  # Models trained at once in the operator's pod. Each takes a core, at low priority.
  threads: 1
  timeout: 30m
  # Train in Jobs of their own instead.
  jobs:
    enabled: false
    maxConcurrent: 4
    backoffLimit: 2
    resources:
      requests: {cpu: 500m, memory: 256Mi}
      limits: {memory: 1Gi}
    nodeSelector: {}
    tolerations: []
    priorityClassName: ""
    # Such as those that tell a mesh to start its proxy first, or to inject none.
    podAnnotations: {}

liveView:
  # Serves charts of every target at /view, with no authentication, to whoever reaches the pod.
  enabled: false

# What an hour of each costs, in any one currency. With any of them above 0, /metrics, the dashboard and the live view
# give savings as money too.
prices:
  # One core.
  cpu: 0
  # One GiB.
  memory: 0
  gpu: 0

log:
  level: info
  format: json

crds:
  # auto: install and upgrade them, unless something else installed them. always; never.
  # `helm uninstall` leaves them in every case.
  manage: auto

uninstall:
  # Runs a Job after `helm uninstall` that gives each HPA in mode HpaFloor its own minReplicas back. Needs rbac.create.
  restoreHpas: true

rbac:
  create: true
  # Kinds to scale besides Deployments, StatefulSets and ReplicaSets.
  #   - {apiGroup: argoproj.io, resource: rollouts}
  extraTargets: []
  # ClusterRoles that let the operator and its training Jobs query Prometheus, such as OpenShift's cluster-monitoring-view.
  extraClusterRoles: []
  # Lets the built-in view role read WorkloadForecasts, and edit and admin write them. Whoever may write one may run
  # any query on the sources that are open to its namespace.
  aggregateToUserRoles: false

serviceAccount:
  create: true
  # The release's full name, if empty. Training Jobs use this name plus "-training".
  name: ""
  annotations: {}

resources:
  requests: {cpu: 100m, memory: 128Mi}
  # Enough for about 2,500 targets: give 128Mi, and 256Mi for each thousand. A CPU limit would let training throttle decisions.
  limits: {memory: 768Mi}

# Needs the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  # kube-prometheus-stack reads only those with `release: ITS-RELEASE-NAME`, and the same goes for the rules.
  # `foresail doctor` finds the labels.
  labels: {}

# Needs the Prometheus Operator. The rules cover every release, so enable them in one.
prometheusRule:
  enabled: false
  labels: {}
  # Names of alerts to leave out.
  disabled: []

# A ConfigMap for Grafana's dashboard sidecar.
grafanaDashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}
  annotations: {}

podDisruptionBudget:
  enabled: false
  maxUnavailable: 1

networkPolicy:
  enabled: false
  # Who may reach the operator's port. Empty means nobody.
  ingressFrom:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}
  # Egress rules. Empty leaves egress open; otherwise allow DNS, the API server and every source.
  egress: []

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

nameOverride: ""
fullnameOverride: ""
podAnnotations: {}
podLabels: {}
priorityClassName: ""
priorityClassQuota:
  # With system-cluster-critical or system-node-critical, adds the ResourceQuota without which GKE refuses the pods.
  create: true
nodeSelector: {}
tolerations: []
# If empty, replicas prefer different nodes.
affinity: {}
topologySpreadConstraints: []
extraArgs: []

# These reach training Jobs too. Sidecars, such as a signing proxy, start first and do not keep a Job from ending.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
sidecars: []
