#!/usr/bin/env bash
# Run a command beside a one-node Slurm that has loopback as its only network. Needs root.
set -euo pipefail
PATH="$PATH:/usr/sbin:/sbin"

if [ -z "${LSIG_SLURM_PRIVATE:-}" ]; then
    [ "$(id -u)" = 0 ] || { echo "Starting Slurm needs root." >&2; exit 1; }
    for tool in slurmctld slurmd munged ip; do
        command -v "$tool" >/dev/null ||
            { echo "$tool is missing: apt-get install slurm-wlm munge iproute2" >&2; exit 1; }
    done
    [ ! -e /etc/slurm/slurm.conf ] ||
        { echo "This machine has its own /etc/slurm/slurm.conf; use another." >&2; exit 1; }
    LSIG_SLURM_PRIVATE=1 exec unshare --net --mount "$0" "$@"
fi

ip link set lo up
# Name look-ups ignore an interface whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

state=$(mktemp -d)
chmod 755 "$state"
daemons=()
stop() {
    scancel --user root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$state"
}
trap stop EXIT

# The job-step plugin drops SLURM_CONF, so the file must be at the default place. This
# mount is seen only in here, and leaves nothing behind.
mount -t tmpfs tmpfs /etc/slurm
host=$(hostname -s)
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$state/completed
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES MaxTime=600 State=UP
CONF

mkdir "$state/controller" "$state/spool"
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
munged --foreground --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do [ -S "$state/munge.socket" ] && break; sleep 0.1; done
slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D >"$state/slurmd.log" 2>&1 &
daemons+=($!)

for _ in $(seq 30); do
    if [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
echo "Slurm did not start:" >&2
tail "$state"/*.log >&2
exit 1
