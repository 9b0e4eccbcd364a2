#!/usr/bin/env bash
# Tests submit.sh and job.sh on a private Slurm of three nodes. Each node has its own host name, address and processes,
# and all share one folder. It covers the options of sbatch, a node that dies, cancelled workers, and a double check.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need slurmctld slurmd sbatch python3
find_binary
isolate "$@"
for variable in "${!SBATCH_@}"; do unset "$variable"; done

export SLURM_CONF=$scratch/slurm.conf
mkdir state
cat >"$SLURM_CONF" <<TEXT
ClusterName=test
SlurmctldHost=$(hostname -s)(192.0.2.10)
SlurmUser=root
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
SlurmdSpoolDir=$scratch/spool-%n
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/%n.pid
NodeName=node[1-3] CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES LLN=YES
TEXT
printf '127.0.0.1 localhost\n192.0.2.10 %s\n' "$(hostname -s)" >hosts
printf '192.0.2.%s node%s\n' 1 1 2 2 3 3 >>hosts
mount --bind hosts /etc/hosts
ip link add switch address 02:00:00:00:00:10 type bridge
ip address add 192.0.2.10/24 dev switch
ip link set switch up
slurmctld -D >slurmctld.log 2>&1 &
# Killing the first process of a node ends all its others, as a power cut would.
declare -A first_process
for number in 1 2 3; do
    node=node$number
    mkdir "spool-$node"
    ip netns add "$node"
    ip link add "$node" up master switch type veth peer eth0 netns "$node"
    ip -n "$node" address add "192.0.2.$number/24" dev eth0
    ip -n "$node" link set eth0 up
    ip -n "$node" link set lo up
    nsenter --net="/run/netns/$node" unshare --uts --pid --fork --kill-child --mount-proc \
        bash -c "hostname $node; slurmd -D & wait" >"$node.log" 2>&1 &
    first_process[$node]=$!
    disown
done

out=$scratch
cleanup() { [ "$1" = 0 ] || { squeue; tail -n 12 ./*.log "$out"/.work/logs/*; }; }
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
# logged JOB PATTERN [TIMES]: the log of that job has so many matching lines, or more.
logged() { [ "$(grep -c "$2" "$out/.work/logs/$1.log")" -ge "${3:-1}" ]; }
# job_shows ID SETTING: Slurm shows this setting for the job.
job_shows() { scontrol show job "$1" | grep -qw -- "$2"; }
# submit OPTION...: runs submit.sh, and sets `coordinator` and `array` to the ids of its two jobs.
submit() {
    local submitted
    submitted=$("$root/deploy/slurm/submit.sh" --matoms "$MATOMS" --out "$out" "$@" 2>>submit.log)
    read -r _ _ coordinator _ _ array <<<"${submitted//,/}"
}
# What the node of the last coordinator has received over the network, and what the folder holds.
bytes_received() {
    local node
    node=$(grep -o 'serving at node.' "$out/.work/logs/coordinator.log" | tail -n 1)
    ip netns exec "${node##* }" cat /sys/class/net/eth0/statistics/rx_bytes
}
bytes_stored() { du --summarize --bytes --exclude=.work "$out" | cut -f 1; }
share_confirmed_is() { "$MATOMS" status "$out" --json | grep "\"share_confirmed\":$1[,}]"; }
await "three nodes are up" sh -c 'sinfo --noheader --format="%D %T" | grep -x "3 idle"'

# shellcheck source=/dev/null
. "$root/deploy/test/slurm-lengths.sh"

echo "The user's options replace ours:"
out=$scratch/held
# expect_requests COORDINATOR WORKERS OPTION...: with these options, Slurm shows the first setting for the
# coordinator's job, and the second for the workers'.
expect_requests() {
    submit --sbatch --hold "${@:3}" -- --to 100
    expect "$1 and $2, given:$(printf ' %s' "${!SBATCH_@}" "${@:3}" | tr -s ' ')" job_shows "$coordinator" "$1"
    job_shows "$array" "$2"
    scancel "$coordinator" "$array"
}
expect_requests MinMemoryNode=2G MinMemoryCPU=512M
expect_requests MinMemoryNode=4G MinMemoryNode=4G --sbatch --mem=4G
expect_requests MinMemoryCPU=2G MinMemoryCPU=2G --sbatch --mem-per-cpu=2G
expect_requests MinMemoryNode=2G MinMemoryNode=8G --worker-sbatch --mem=8G
expect_requests MinMemoryNode=4G MinMemoryCPU=1G --worker-sbatch --mem-per-cpu=1G --sbatch --mem --sbatch 4G
SBATCH_MEM_PER_NODE=3G expect_requests MinMemoryNode=3G MinMemoryNode=3G
SBATCH_MEM_PER_CPU=1G expect_requests MinMemoryCPU=1G MinMemoryNode=8G --worker-sbatch --mem=8G
SBATCH_TIMELIMIT=90 expect_requests TimeLimit=01:30:00 TimeLimit=00:20:00 --worker-sbatch --time=20

echo "Workers write their own files, and the coordinator's node dies:"
out="$scratch/my results" job=(--to 9000 --keep non-atoms)
submit --workers 3 --cpus 2 --coordinator-sbatch --nodelist=node1 -- "${job[@]}" --audit 1 --lease-timeout 15s
await "a worker has joined from each node" logged coordinator 'worker "node." joined' 3
await "some blocks are merged" grep merged "$out/.work/ledger.jsonl"
ip link set node1 down
kill -KILL "${first_process[node1]}"
# A node that is alone audits itself, so the two others are made to come back together.
scancel --full --signal=STOP "${array}_1" "${array}_2"
expect "the run was unfinished" test "$(grep -c 'is complete' "$out/.work/logs/coordinator.log")" = 0
# This only spares the five minutes after which Slurm gives up on a silent node.
scontrol update NodeName=node1 State=DOWN Reason=dead
await "Slurm has requeued the coordinator" job_shows "$coordinator" JobState=PENDING
scontrol hold "${array}_3"
scontrol update JobId="$coordinator" ReqNodeList=
await "it is back on another node" logged coordinator 'serving at node[23]'
scancel --full --signal=CONT "${array}_1" "${array}_2"
await "the workers have followed it" logged coordinator ' joined ' 5
scontrol release "${array}_3"
await "all jobs have ended" queue_is_empty
logged coordinator 'is complete'
logged worker-1 '2 thread(s), set by SLURM_CPUS_PER_TASK'
expect "no rows went over the network" test "$(bytes_received)" -lt $(($(bytes_stored) / 20))
expect "every block above x = 4095 was audited on another node" python3 -c 'import json, sys
blocks = [entry for entry in map(json.loads, open(sys.argv[1])) if entry["block"]["from"] > 4095]
alone = [entry for entry in blocks if len({vote["by"]["worker"] for vote in entry["computations"]}) < 2]
assert blocks and not alone, alone[:3]
' "$out/.work/ledger.jsonl"
same_as_local "$out" "${job[@]}"

echo "Workers stream; one is cancelled, one is warned of its time limit, and more are added:"
out=$scratch/streamed
SBATCH_JOB_NAME=mine submit --stream --workers 2 --cpus 1 --coordinator-sbatch --nodelist=node2 \
    --worker-sbatch --nodelist=node3 -- "${job[@]}" --audit 0
await "two workers have joined" logged coordinator ' joined ' 2
scancel "${array}_1"
scancel --batch --signal=USR1 "${array}_2"
await "both have handed back their leases" logged coordinator ' left ' 2
submit --stream --add-to "$coordinator" --workers 1 --worker-sbatch --hold --worker-sbatch --job-name=held
await "all jobs have ended, a waiting one too" queue_is_empty
logged worker-2 'searching on' 2
expect "the rows went over the network" test "$(bytes_received)" -gt "$(bytes_stored)"
same_as_local "$out" "${job[@]}"

echo "A double check and a proof, by a worker that is added to the run:"
expect "one node has confirmed nothing" share_confirmed_is 0.0
submit --workers 1 --worker-sbatch --hold -- --double-check --prove
submit --add-to "$coordinator" --workers 1 --cpus 2 --worker-sbatch --exclude=node3
await "all jobs have ended" queue_is_empty
expect "two nodes have confirmed everything" share_confirmed_is 1.0
expect "it is proved" logged coordinator 'no row is missing'
same_as_local "$out" "${job[@]}"
