# shellcheck shell=bash disable=SC2154
# Argo Rollouts, kube-state-metrics and KEDA as plain processes on the node, with the definitions from their own source.
# They are off until asked for, because some tests need KEDA's definition to be absent.

rollouts_health_port=4450
rollouts_metrics_port=4451
# e2e/suite/neighbours scrapes this one.
state_metrics_port=4452
state_metrics_own_port=4453
keda_health_port=4454
keda_grpc_port=4455
keda_adapter_port=4456
keda_adapter_metrics_port=4457

neighbours_on() {
  local node_name
  build_neighbours
  neighbours_off
  keda_on
  node_name=$(node_name)
  define "$(rollouts_definitions)"
  start_rollouts
  start_state_metrics "$(node_address)"
  if ! { answers rollouts "/api/v1/nodes/http:$node_name:$rollouts_health_port/proxy/healthz" &&
    answers kube-state-metrics "/api/v1/nodes/http:$node_name:$state_metrics_port/proxy/healthz"; }; then
    neighbours_off
    fail "a neighbour did not answer: the end of its log is above"
  fi
}

neighbours_off() {
  undefine "$(rollouts_definitions)"
  stop_on_node rollouts
  stop_on_node kube-state-metrics
  keda_off
}

keda_on() {
  build_keda
  keda_off
  define "$(keda_definitions)"
  start_keda "$(node_address)"
  if ! { answers keda-operator "/api/v1/nodes/http:$(node_name):$keda_health_port/proxy/readyz" &&
    answers keda-adapter /apis/external.metrics.k8s.io/v1beta1; }; then
    keda_off
    fail "KEDA did not answer: the end of its log is above"
  fi
}

# The definitions go while KEDA still runs, since it has to release its objects.
keda_off() {
  undefine "$(keda_definitions)"
  unregister_api keda external.metrics.k8s.io
  stop_on_node keda-operator
  stop_on_node keda-adapter
}

node_name() { provider_run kubectl get nodes -o 'jsonpath={.items[0].metadata.name}'; }

keda_definitions() { echo "$(module_source keda github.com/kedacore/keda/v2)/config/crd/bases"; }

rollouts_definitions() {
  printf '%s\n' "$(module_source rollouts github.com/argoproj/argo-rollouts)"/manifests/crds/*-crd.yaml | paste -sd, -
}

# define FILES, undefine FILES: resource definitions, as kubectl's -f takes them.
define() {
  provider_run kubectl create -f "$1" >/dev/null
  provider_run kubectl wait --for=condition=Established --timeout=120s -f "$1" >/dev/null
}

undefine() { provider_run kubectl delete --ignore-not-found --timeout=120s -f "$1" >/dev/null; }

start_rollouts() {
  start_on_node rollouts "$(provider_share "$(tools_folder rollouts)")/rollouts-controller" --kubeconfig "$admin_config" \
    --leader-elect=false --healthzPort "$rollouts_health_port" --metricsPort "$rollouts_metrics_port"
}

start_state_metrics() {
  start_on_node kube-state-metrics "$(provider_share "$(tools_folder kube-state-metrics)")/kube-state-metrics" \
    --kubeconfig "$admin_config" --host "$1" --port "$state_metrics_port" \
    --telemetry-host 127.0.0.1 --telemetry-port "$state_metrics_own_port"
}

# The operator reads the triggers, and the adapter hands their values to the HPA as the external metrics API.
start_keda() {
  local programs keys environment
  programs=$(provider_share "$(tools_folder keda)")
  write_keda_keys "$state/keda-keys"
  keys=$(provider_share "$state/keda-keys")
  environment=(env "KUBECONFIG=$admin_config" WATCH_NAMESPACE= POD_NAMESPACE=kube-system KEDA_CLUSTER_OBJECT_NAMESPACE=kube-system)
  start_on_node keda-operator "${environment[@]}" "$programs/operator" --cert-dir "$keys" --enable-prometheus-metrics=false \
    --health-probe-bind-address "$1:$keda_health_port" --metrics-service-bind-address "127.0.0.1:$keda_grpc_port"
  start_on_node keda-adapter "${environment[@]}" "$programs/adapter" --cert-dir "$keys" \
    --tls-cert-file "$keys/tls.crt" --tls-private-key-file "$keys/tls.key" \
    --bind-address "$1" --secure-port "$keda_adapter_port" --port "$keda_adapter_metrics_port" \
    --metrics-service-address "127.0.0.1:$keda_grpc_port" --lister-kubeconfig "$admin_config" \
    --authentication-kubeconfig "$admin_config" --authorization-kubeconfig "$admin_config"
  register_api keda external.metrics.k8s.io "$1" "$keda_adapter_port"
}

# KEDA's two programs know each other by one certificate, which is its own authority.
write_keda_keys() {
  mkdir -p "$1"
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365 -subj /CN=keda \
    -addext subjectAltName=IP:127.0.0.1 -keyout "$1/tls.key" -out "$1/tls.crt" 2>"$1/log" || fail "$(<"$1/log")"
  cp "$1/tls.crt" "$1/ca.crt"
}
