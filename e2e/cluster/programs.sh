# shellcheck shell=bash disable=SC2034,SC2154
# Builds Kubernetes, etcd, containerd and Helm from the versions pinned in tools/go.mod. Each other program has a module
# of its own in a folder beside it. Where it can, that module has the same libraries, so that Go compiles them once.

checksum() { if command -v sha256sum >/dev/null; then sha256sum; else shasum -a 256; fi | cut -d' ' -f1; }

module_key() { cat "$here/$1/go.mod" "$here/$1/go.sum" | checksum | cut -c1-16; }

programs_key=$(module_key tools)

require_go() { command -v go >/dev/null || fail "Go is needed to build the cluster's programs: install it and run this again"; }

# go_build MODULE FOLDER ARGUMENT...: all modules get the same flags, so that they share Go's cache.
go_build() {
  mkdir -p "$2"
  CGO_ENABLED=0 go build -C "$here/$1" -trimpath -gcflags=all=-dwarf=false -tags no_btrfs,no_devmapper,no_zfs -o "$2/" "${@:3}"
}

# build_programs FOLDER PACKAGE...: does nothing if the folder exists, and leaves no folder if it is interrupted.
build_programs() {
  local folder=$1 stamp=k8s.io/component-base/version version minor
  shift
  [ ! -d "$folder" ] || return 0
  require_go
  echo "Building the cluster's programs into $folder. This is done once, and takes up to 15 minutes on 2 cores." >&2
  version=$(cd "$here/tools" && go list -m -f '{{.Version}}' k8s.io/kubernetes)
  minor=$(cut -d. -f2 <<<"$version")
  go_build tools "$folder.partial" \
    -ldflags "-s -w -X $stamp.gitVersion=$version -X $stamp.gitMajor=1 -X $stamp.gitMinor=$minor" "$@"
  # Go names a program after its package.
  [ ! -e "$folder.partial/server" ] || mv "$folder.partial/server" "$folder.partial/etcd"
  mv "$folder.partial" "$folder"
}

tools_folder() { echo "$cache/$1-$(module_key "$1")"; }

# build_tools MODULE MINUTES ARGUMENT...: the same for all the tools of a module, into its tools_folder.
build_tools() {
  local folder
  folder=$(tools_folder "$1")
  [ ! -d "$folder" ] || return 0
  require_go
  echo "Building $1 into $folder. This is done once, and takes about $2 min on 2 cores." >&2
  go_build "$1" "$folder.partial" -ldflags "-s -w" "${@:3}" tool || fail "$1 could not be built"
  mv "$folder.partial" "$folder"
}

# These run on the node, which is Linux whatever this machine is.
build_metrics_server() { GOOS=linux build_tools metrics-server 6; }

build_neighbours() {
  GOOS=linux build_tools rollouts 2
  GOOS=linux build_tools kube-state-metrics 1
}

# The tests ask little of these, so they are not optimised, which halves the build. Go's own library is, as for the rest.
build_stores() {
  local quickly=('-gcflags=all=-N -l -dwarf=false' -gcflags=std=-dwarf=false)
  # The tag leaves out Prometheus's clients of every cloud.
  build_tools stores 4 "${quickly[@]}" -tags remove_all_sd
  build_tools thanos 4 "${quickly[@]}" -tags slicelabels
}

# KEDA shares no library with the rest and has a client for every event source, so optimising it would take long.
build_keda() { GOOS=linux build_tools keda 10 '-gcflags=all=-N -l -dwarf=false'; }

# Helm 3's own build tells it which Kubernetes to assume where it has no cluster. Untold, it assumes 1.20.
build_helm3() {
  local minor stamp=helm.sh/helm/v3/pkg/chartutil.k8sVersion
  require_go
  minor=$(cd "$here/helm3" && go list -m -f '{{.Version}}' k8s.io/client-go | cut -d. -f2)
  build_tools helm3 1 -ldflags "-s -w -X ${stamp}Major=1 -X ${stamp}Minor=$minor"
}

# module_source MODULE PATH: the folder in Go's cache that holds the pinned version of the Go module PATH.
module_source() { (cd "$here/$1" && go mod download "$2" && go list -m -f '{{.Dir}}' "$2"); }
