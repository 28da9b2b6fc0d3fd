#!/usr/bin/env bash
# as_apptainer.sh ROOT FOLDER COMMAND...: run in the image mounted at ROOT, read-only, with no
# network, as a user with no name and no home, and with FOLDER at /study. Needs root.
set -euo pipefail
export PATH="$PATH:/usr/sbin:/sbin"
[ -n "${LSIG_IMAGE_PRIVATE:-}" ] || LSIG_IMAGE_PRIVATE=1 exec unshare --net --mount "$0" "$@"

root=$1 folder=$2
shift 2
mount --bind "$root" "$root"
mount -o remount,bind,ro "$root"
mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
mount -t tmpfs tmpfs "$root/tmp"
mount --bind "$folder" "$root/study"
exec chroot --userspec 54321:54321 "$root" env --ignore-environment --chdir /study "$@"
