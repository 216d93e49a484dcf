# shellcheck shell=bash disable=SC2154
# The control groups that hold the local cluster, which sees them as the machine's roots.

unified_cgroups() { [ -e /sys/fs/cgroup/cgroup.controllers ]; }

list_cgroups() {
  if unified_cgroups; then
    # Version 2 gives no controllers to the children of a group that has processes, as the caller's has.
    echo "/sys/fs/cgroup/foresail-$name"
  else
    # Children of the caller's own groups, so that the caller's limits still hold.
    awk -F: -v leaf="foresail-$name" '$2 != "" {sub("name=", "", $2); print "/sys/fs/cgroup/" $2 $3 "/" leaf}' /proc/self/cgroup
  fi
}

# Makes the groups listed on standard input and moves this shell into them.
join_cgroups() {
  local group
  while read -r group; do
    mkdir -p "$group"
    if ! unified_cgroups && [ -e "$group/cpuset.cpus" ]; then cp "$group"/../cpuset.{cpus,mems} "$group"; fi
    echo $BASHPID >"$group/cgroup.procs"
  done
}

# Succeeds if a process of this shell's namespace is in one of the groups listed on standard input. The cluster could not
# move it to a leaf, which only version 2 minds. So this shows on version 1 what would keep the cluster from starting on 2.
cgroups_hold_outsider() {
  local group process
  while read -r group; do
    for process in $(<"$group/cgroup.procs"); do
      [ ! "/proc/$process/ns/pid" -ef /proc/self/ns/pid ] || return 0
    done
  done
  return 1
}

remove_cgroups() {
  local group
  while read -r group; do
    # A group cannot be removed until its last process has gone.
    [ ! -d "$group" ] || retry 60 find "$group" -depth -type d -delete || echo "cluster: $group is still in use" >&2
  done
}

# Inside the cluster's namespaces: replaces /sys with one that shows only its own network and groups.
mount_cgroups() {
  local controller process unified=false
  if unified_cgroups; then unified=true; fi
  umount -R /sys
  mount -t sysfs sysfs /sys
  if $unified; then
    mount -t cgroup2 cgroup2 /sys/fs/cgroup
    mkdir /sys/fs/cgroup/init
    for process in 1 $(</sys/fs/cgroup/cgroup.procs); do echo "$process" >/sys/fs/cgroup/init/cgroup.procs || true; done
    sed 's/[^ ]\+/+&/g' /sys/fs/cgroup/cgroup.controllers >/sys/fs/cgroup/cgroup.subtree_control
  else
    mount -t tmpfs tmpfs /sys/fs/cgroup
    awk -F: '$2 != "" {print $2}' /proc/self/cgroup | while read -r controller; do
      mkdir "/sys/fs/cgroup/${controller#name=}"
      mount -t cgroup -o "${controller/name=/none,name=}" cgroup "/sys/fs/cgroup/${controller#name=}"
    done
  fi
}
