#!/usr/bin/env bash
# Run a command beside a Slurm as sites have it: two nodes, accounting and enforced memory.
# Loopback is its only network. Needs root.
set -euo pipefail
PATH="$PATH:/usr/sbin:/sbin"
PACKAGES="slurm-wlm slurmdbd mariadb-server munge iproute2"

if [ -z "${LSIG_SLURM_PRIVATE:-}" ]; then
    [ "$(id -u)" = 0 ] || { echo "Starting Slurm needs root." >&2; exit 1; }
    for tool in slurmctld slurmd slurmdbd mariadbd munged ip; do
        command -v "$tool" >/dev/null || {
            echo "$tool is missing: apt-get install $PACKAGES" >&2
            exit 1
        }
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
CommunicationParameters=NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool-%n
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd-%n.pid
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass=$state/munge.socket
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=first NodeHostname=$host NodeAddr=127.0.0.1 Port=17001 CPUs=8 RealMemory=8000
NodeName=second NodeHostname=$host NodeAddr=127.0.0.1 Port=17002 CPUs=8 RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES MaxTime=600 State=UP LLN=YES
CONF
(umask 077 && cat >/etc/slurm/slurmdbd.conf) <<CONF
DbdHost=localhost
DbdAddr=127.0.0.1
SlurmUser=root
AuthInfo=socket=$state/munge.socket
PidFile=$state/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
CONF

start() {
    "${@:2}" >"$state/$1.log" 2>&1 &
    daemons+=($!)
}
wait_until() {
    for _ in $(seq 300); do "$@" >/dev/null 2>&1 && return; sleep 0.2; done
    echo "Slurm did not start. This never succeeded: $*" >&2
    tail "$state"/*.log >&2
    exit 1
}
both_idle() { [ "$(sinfo --noheader --format '%D %T')" = "2 idle" ]; }

mkdir "$state"/{controller,spool-first,spool-second}
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
start munged munged --foreground --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed"

database=(--no-defaults --user=root --datadir="$state/database")
mariadb-install-db "${database[@]}" --auth-root-authentication-method=normal >"$state/install.log" 2>&1
start mariadbd mariadbd "${database[@]}" --bind-address=127.0.0.1 --socket="$state/database.socket"
wait_until mariadb-admin --no-defaults --socket="$state/database.socket" ping
wait_until test -S "$state/munge.socket"
start slurmdbd slurmdbd -D
wait_until sacctmgr --immediate add cluster test

start slurmctld slurmctld -D
start first slurmd -D -N first
start second slurmd -D -N second
wait_until both_idle
"$@"
