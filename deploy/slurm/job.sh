#!/usr/bin/env bash
# The batch script that submit.sh hands to Slurm. It runs a coordinator or a worker, and acts on how that ends: it
# requeues its own job ahead of the time limit, and a coordinator cancels the workers that are of no more use.
#   job.sh coordinator MATOMS DIR FLAG...
#   job.sh worker MATOMS DIR COORDINATOR_JOB [FLAG...]
set -u
role=$1 matoms=$2 out=$3
shift 3

# The last task of an array has the id of the whole array, so a task is named by its index.
self=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}

# requeue REASON: puts this job back into the queue. Slurm then ends this run of the script with SIGTERM, and ending
# sooner would count as a finished job.
requeue() {
    echo "$1; requeueing job $self"
    scontrol requeue "$self" && sleep 60
}

# cancel_workers [SCANCEL_OPTION...]: cancels this coordinator's arrays, which submit.sh has listed. Errors are
# dropped, since scancel complains of arrays that have ended.
cancel_workers() {
    xargs --no-run-if-empty scancel "$@" <"$out/.work/logs/arrays-$self" 2>/dev/null
}

if [ "$role" = coordinator ]; then
    # A free port on whichever node this is; the join file tells the workers.
    MATOMS_LISTEN=${MATOMS_LISTEN:-0.0.0.0:0} "$matoms" coordinator --out "$out" "$@" &
else
    # A name from the submitting shell would make all nodes count as one machine.
    unset MATOMS_NAME MATOMS_WRITE_TO
    "$matoms" worker --join "$out/.work/join.json" "${@:2}" &
fi
child=$!

# submit.sh asks Slurm for SIGUSR1 shortly before the time limit.
stopped_by=''
trap 'stopped_by=time; kill -TERM "$child" 2>/dev/null' USR1
# Slurm sends SIGTERM to the child as well, and a second one would cut its farewell short.
trap 'stopped_by=${stopped_by:-slurm}' TERM
# A signal interrupts `wait`, so this waits again until the child is really gone.
while :; do
    wait "$child"
    status=$?
    kill -0 "$child" 2>/dev/null || break
done

if [ "$status" -ne 0 ] && [ "$stopped_by" = time ]; then
    requeue "the time limit is near"
elif [ "$status" -gt 128 ]; then
    # Cancelled, preempted or killed: Slurm decides whether the job comes back.
    :
elif [ "$role" = coordinator ] && [ "$status" -eq 0 ]; then
    cancel_workers --state=PENDING
elif [ "$role" = coordinator ]; then
    # If another coordinator has the folder, as after a requeue, the workers are of use to that one.
    "$matoms" status "$out" --json 2>/dev/null | grep -q '"state":"running"' || cancel_workers
elif [ "$status" -eq 1 ] && [ "$(squeue --noheader --jobs="$1" --format=%T 2>/dev/null)" = PENDING ]; then
    # Holding processors is of no use until the coordinator has a node again.
    requeue "the coordinator is waiting in the queue"
fi
exit "$status"
