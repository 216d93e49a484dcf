# shellcheck shell=bash disable=SC2154
# Container images made from files on this machine, since the local cluster reaches no registry.

pause_image=localhost/pause:e2e

load_base_images() {
  local root=$state/busybox applet
  mkdir -p "$root/bin"
  cp /bin/busybox "$root/bin/"
  for applet in sh sleep head timeout tr; do ln -s busybox "$root/bin/$applet"; done
  load_image "$pause_image" "$root" '["/bin/sleep", "inf"]'
  load_image "$workload_image" "$root" '["/bin/sh"]'
}

# Builds the Dockerfile as it is. No base image can be pulled, so a stand-in takes its place, whose cargo gives BINARY.
load_operator_image() {
  local work=$state/operator source=$here/../.. base container
  local buildah=(env TMPDIR="$work" BUILDAH_ISOLATION=chroot buildah --root "$work/store" --runroot "$work/run" --storage-driver vfs)
  rm -rf "$work"
  fill_stand_in_base "$work/base" "$1"
  base=$(awk '$1 == "FROM" {print $2; exit}' "$source/Dockerfile")
  container=$("${buildah[@]}" from scratch)
  "${buildah[@]}" copy --quiet "$container" "$work/base" /
  "${buildah[@]}" commit --quiet --rm "$container" "localhost/$base" >/dev/null
  "${buildah[@]}" build --quiet --pull-never --tag "$operator_image" "$source" >/dev/null
  "${buildah[@]}" push --quiet "$operator_image" "docker-archive:$work/image.tar:$operator_image"
  import_image <"$work/image.tar"
  rm -rf "$work"
}

# fill_stand_in_base FOLDER BINARY: what the Dockerfile's commands need of their base, taken from this machine.
fill_stand_in_base() {
  local program
  install -D -m 755 "$2" "$1/built/foresail"
  for program in sh bash cp grep install ldd xargs; do install -D "$(type -P "$program")" "$1/bin/$program"; done
  # ldd is a script, and loads no library itself.
  { ldd "$2" "$1"/bin/{sh,bash,cp,grep,install,xargs} | grep -o '/[^ ]* ' && echo /etc/ssl/certs/ca-certificates.crt; } |
    sort -u | xargs cp --parents --dereference -t "$1"
  install -m 755 /dev/stdin "$1/bin/cargo" <<'END'
#!/bin/sh
[ -f Cargo.lock ] && [ -f src/main.rs ] && install -D /built/foresail target/release/foresail
END
}

# load_program_image NAME BINARY: the program must need no library.
load_program_image() {
  local root=$state/program-$1
  install -D -m 755 "$2" "$root/$1"
  load_image "localhost/$1:e2e" "$root" "[\"/$1\"]"
}

# load_image NAME FOLDER ENTRYPOINT: packs the folder as one layer. The entry point is a JSON array.
load_image() {
  local work=$state/image architecture
  architecture=$(uname -m | sed 's/x86_64/amd64/; s/aarch64/arm64/')
  mkdir -p "$work"
  tar -C "$2" --mode a+rX -cf "$work/layer.tar" .
  cat >"$work/config.json" <<END
{"architecture": "$architecture", "os": "linux", "config": {"User": "65532", "Env": ["PATH=/bin"], "Entrypoint": $3},
 "rootfs": {"type": "layers", "diff_ids": ["sha256:$(checksum <"$work/layer.tar")"]}}
END
  echo "[{\"Config\": \"config.json\", \"RepoTags\": [\"$1\"], \"Layers\": [\"layer.tar\"]}]" >"$work/manifest.json"
  tar -C "$work" -c manifest.json config.json layer.tar | import_image
}

import_image() {
  CONTAINERD_SUPPRESS_DEPRECATION_WARNINGS=1 provider_run ctr --namespace k8s.io images import --local - >/dev/null
}
