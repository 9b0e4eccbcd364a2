#!/usr/bin/env bash
# submit.sh on a private one-node Slurm on loopback: one worker job is cancelled, one is warned of
# its time limit, and the coordinator's job is requeued.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
PATH=$PATH:/usr/sbin
need slurmctld slurmd sbatch python3
find_binary

free_port() { python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'; }
export SLURM_CONF=$scratch/slurm.conf
mkdir state spool
cat >"$SLURM_CONF" <<TEXT
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/none
AuthInfo=cred_expire=5
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
NodeName=node1 NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=node1 Default=YES
TEXT
slurmctld -D >slurmctld.log 2>&1 &
daemons=($!)
slurmd -D -N node1 >slurmd.log 2>&1 &
daemons+=($!)

out="$scratch/my results"
logs=$out/.work/logs
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
cleanup() {
    [ "$1" = 0 ] || tail -n 20 ./*.log "$logs"/*
    [ -z "${coordinator:-}" ] || { scancel "$coordinator" "$array" 2>/dev/null && (await "no job is left" queue_is_empty); }
    kill "${daemons[@]}"
    wait
}
logged() { [ "$(grep -c "$2" "$logs/$1.log")" -ge "${3:-1}" ]; }
await "the node is up" sh -c 'sinfo --noheader --format=%T | grep -x idle'

job=(--to 32000 --keep counts)
submitted=$("$root/deploy/slurm/submit.sh" --matoms "$MATOMS" --out "$out" --workers 3 --cpus 1 \
    -- "${job[@]}" --listen 127.0.0.1:0)
read -r _ _ coordinator _ _ array <<<"${submitted//,/}"
await "three workers have joined" logged coordinator ' joined ' 3
logged worker-1 '1 thread(s), set by SLURM_CPUS_PER_TASK'

scancel "${array}_1"
scancel --batch --signal=USR1 "${array}_3"
await "two have handed back their leases" logged coordinator ' left ' 2
scontrol requeue "$coordinator"
await "the coordinator is back, at a new address" logged coordinator 'serving at' 2
await "all jobs have ended" queue_is_empty

logged coordinator 'is complete'
logged worker-2 'working for' 2
logged worker-3 'searching on' 2
same_as_local "$out" "${job[@]}"
