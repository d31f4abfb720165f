#!/bin/bash
# Runs a command beside a one-node Slurm cluster from Debian's packages. It needs root.
#
# The cluster has namespaces of its own: a network with loopback alone, mounts that hide its
# configuration from everyone else, and processes that all end when the command does.
set -euo pipefail
if [ $$ != 1 ]; then
    exec unshare --net --mount --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi

ip link set lo up
# Name look-ups fail on a machine whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
mount -t tmpfs -o mode=755 none /etc/slurm
mount -t tmpfs -o mode=755 none /run
host=$(hostname -s) dir=/run/cluster
mkdir -p $dir/state $dir/spool

echo CgroupPlugin=cgroup/v1 >/etc/slurm/cgroup.conf
cat >/etc/slurm/slurm.conf <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$dir/munge.sock
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
MessageTimeout=60
MinJobAge=7200
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
END

wait_until() {
    for _ in $(seq 120); do
        eval "$1" && return
        sleep 0.5
    done
    tail -n 20 $dir/*.log >&2
    return 1
}

mungekey --create --keyfile $dir/munge.key
munged --foreground --force --key-file $dir/munge.key --socket $dir/munge.sock \
    --pid-file $dir/munged.pid --seed-file $dir/munge.seed &>$dir/munged.log &
wait_until "[ -S $dir/munge.sock ]"
slurmctld -D &>$dir/slurmctld.log &
slurmd -D &>$dir/slurmd.log &
wait_until '[ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]'

status=0
"$@" || status=$?
squeue --noheader --states all --format 'Slurm job %i: %T, %m, %l, %k'
exit $status
