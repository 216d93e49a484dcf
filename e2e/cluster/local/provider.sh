# shellcheck shell=bash disable=SC2034,SC2154
# The cluster as plain processes in private network, mount, process and control-group namespaces.

# shellcheck source=e2e/cluster/local/config.sh
. "$here/local/config.sh"
# shellcheck source=e2e/cluster/local/cgroups.sh
. "$here/local/cgroups.sh"
# shellcheck source=e2e/cluster/local/images.sh
. "$here/local/images.sh"

programs=$cache/cluster-$programs_key
# Also the `kubernetes` Service's address, so that pods reach the API server without kube-proxy.
node=10.96.0.1
admin_config=$KUBECONFIG
kubelet_client=$state/node
export PATH=$programs:$PATH:/usr/sbin:/sbin

provider_prepare() {
  local program missing=()
  if [ "$(uname)" != Linux ] || [ "$(id -u)" != 0 ]; then
    fail "no cluster can run here: kind needs a Docker engine, and the local cluster needs root on Linux." \
      "Start Docker, run this as root, or give the tests a cluster of your own with E2E_KUBECONFIG (e2e/README.md)"
  fi
  for program in buildah runc ip iptables openssl unshare nsenter setsid pgrep /bin/busybox /usr/lib/cni/bridge; do
    command -v "$program" >/dev/null || missing+=("$program")
  done
  [ ${#missing[@]} = 0 ] || fail "the local cluster needs ${missing[*]}: 'make setup' installs what is missing"
  unshare --net --mount --pid --cgroup --fork true ||
    fail "no cluster can run here: no Docker engine answers, and namespaces cannot be made. In a container, add --privileged"
  build_programs "$programs" tool
}

inside() { [ "$(cat /run/foresail-cluster 2>/dev/null)" = "$state" ]; }

provider_alive() {
  inside || { [ -s "$state/pid" ] && grep -qaF "$state" "/proc/$(<"$state/pid")/cmdline" 2>/dev/null; }
}

provider_run() {
  export E2E_HOST=$node E2E_LISTEN=$node
  if inside; then "$@"; else nsenter --target "$(<"$state/pid")" --net --mount --uts --pid --wd="$PWD" "$@"; fi
}

provider_up() {
  cd "$state" || exit
  write_config
  list_cgroups >groups
  (
    exec setsid unshare --net --mount --uts --ipc --pid --fork --kill-child --mount-proc "$here/local/boot" "$state" "$node"
  ) </dev/null >boot.log 2>&1 &
  retry 30 pgrep -P $! || did_not_start
  pgrep -P $! >pid
  retry 30 test -e root/run/foresail-cluster || did_not_start
  ! cgroups_hold_outsider <groups || fail "a process from outside the cluster is in its control groups"
  retry 180 provider_run kubectl get node/node serviceaccount/default || did_not_start
  load_base_images
  provider_run kubectl wait --for=condition=Ready node/node --timeout 180s >/dev/null || did_not_start
}

did_not_start() {
  tail -n 15 "$state"/*.log >&2
  fail "the cluster did not start: the ends of its logs are above"
}

provider_down() {
  ! inside || fail "the cluster cannot be removed from inside: leave this shell first"
  if provider_alive; then kill -KILL "$(<"$state/pid")"; fi
  [ ! -f "$state/groups" ] || remove_cgroups <"$state/groups"
}

provider_load() { load_operator_image "$1"; }

provider_pack() { load_program_image "$@"; }

provider_on_node() { provider_run "$@"; }

provider_share() { echo "$1"; }

# `boot` starts it again.
provider_kill_api() { provider_run sh -c "kill -KILL $(<"$state/apiserver.pid")"; }
