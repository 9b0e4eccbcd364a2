#!/usr/bin/env bash
# Submits a run to Slurm as two jobs: a coordinator, and an array of workers that start after it. Both run job.sh. The
# workers find the coordinator through the join file in the results folder, so all nodes must see that folder.

# There is no `set -u`, since before bash 4.4 it takes an empty array for an unset variable.
set -eo pipefail

usage() {
    cat <<'TEXT'
Usage: submit.sh --out DIR [OPTION...] -- --to N [COORDINATOR FLAG...]
       submit.sh --out DIR [OPTION...] --add-to JOB

  --out DIR             the results folder, on a file system that all nodes share
  --workers N           how many worker jobs (default 10)
  --cpus C              processors for each worker (default 4)
  --stream              workers send their rows to the coordinator instead of writing to DIR
  --add-to JOB          submit only workers, for the coordinator that has this job id
  --time LIMIT          Slurm's time limit; jobs requeue themselves ahead of it (default 12:00:00)
  --sbatch OPTION       passed to both jobs, as in --sbatch --account=maths; may be repeated
  --worker-sbatch OPTION, --coordinator-sbatch OPTION
                        passed to one of them
  --matoms PATH         the binary, which all nodes must see (default: the one on PATH)

The coordinator's flags are those of `matoms coordinator`, such as --family, --keep and --prove.
For a folder that exists, the range may be left out.
TEXT
}

fail() {
    echo "error: $1" >&2
    exit 2
}

out='' workers=10 cpus=4 matoms=matoms stream='' coordinator=''
common=() for_workers=() for_coordinator=()
# This reads options up to `--` or the end. What is left then are the coordinator's flags.
while [ "${1:---}" != -- ]; do
    case $1 in
    -h | --help) usage && exit ;;
    --stream) stream=yes && shift && continue ;;
    esac
    [ $# -ge 2 ] || fail "$1 needs a value; see --help"
    case $1 in
    --out) out=$2 ;;
    --workers) workers=$2 ;;
    --cpus) cpus=$2 ;;
    --add-to) coordinator=$2 ;;
    --time) common+=("--time=$2") ;;
    --sbatch) common+=("$2") ;;
    --worker-sbatch) for_workers+=("$2") ;;
    --coordinator-sbatch) for_coordinator+=("$2") ;;
    --matoms) matoms=$2 ;;
    *) fail "unknown option $1; the coordinator's flags go after --" ;;
    esac
    shift 2
done
[ $# = 0 ] || shift
[[ -n $out && ($# -gt 0 || -n $coordinator || -f $out/manifest.json) ]] || fail "give --out DIR, and the range after --; see --help"
[[ $# = 0 || -z $coordinator ]] || fail "--add-to starts no coordinator, so nothing goes after --"
[[ $workers =~ ^[1-9][0-9]*$ && $cpus =~ ^[1-9][0-9]*$ ]] || fail "--workers and --cpus are positive numbers"
matoms=$(realpath "$(command -v "$matoms")" 2>/dev/null) || fail "matoms is not on PATH; give --matoms PATH"
out=$(realpath -m "$out")
job=$(dirname "$(realpath "$0")")/job.sh
logs=$out/.work/logs
delivery=(--write-to "$out")
[ -z "$stream" ] || delivery=()

# submit NAME LOG MEMORY OPTION...: queues job.sh with the arguments in `task`, and prints the job's id.
# Our defaults give way to the user's SBATCH_* variables, and both to the options.
submit() {
    local memory=("$3") options=(--parsable --nodes=1 --ntasks=1) id
    [ -z "${SBATCH_MEM_PER_NODE:-}${SBATCH_MEM_PER_CPU:-}${SBATCH_MEM_PER_GPU:-}" ] || memory=()
    [ -n "${SBATCH_JOB_NAME:-}" ] || options+=("--job-name=$1")
    [ -n "${SBATCH_OUTPUT:-}" ] || options+=("--output=${logs//%/%%}/$2.log")
    [ -n "${SBATCH_OPEN_MODE:-}" ] || options+=(--open-mode=append)
    [ -n "${SBATCH_TIMELIMIT:-}" ] || options+=(--time=12:00:00)
    [ -n "${SBATCH_SIGNAL:-}" ] || options+=(--signal=B:USR1@90)
    [ -n "${SBATCH_NO_REQUEUE+set}" ] || options+=(--requeue)
    shift 3
    # sbatch refuses two ways of asking for memory, so only the last is passed on.
    while [ $# -gt 0 ]; do
        case $1 in
        --mem=* | --mem-per-*=*) memory=("$1") ;;
        --mem | --mem-per-*) memory=("$1=${2:-}") && shift ;;
        *) options+=("$1") ;;
        esac
        shift || break
    done
    # These two variables would start many coordinators, or wait for one that has no workers.
    id=$(env -u SBATCH_ARRAY_INX -u SBATCH_WAIT sbatch "${memory[@]}" "${options[@]}" "$job" "${task[@]}") || return
    echo "${id%%;*}"
}

if [ -n "$coordinator" ]; then
    [[ -f $logs/arrays-$coordinator && -n $(squeue --noheader --jobs="$coordinator" 2>/dev/null) ]] ||
        fail "job $coordinator is not a queued or running coordinator of $out"
    log=worker-%A-%a
else
    # A mistake should show now, and not after hours in the queue.
    "$matoms" coordinator --out "$out" --dry-run "$@"
    mkdir -p "$logs"
    task=(coordinator "$matoms" "$out" "$@") log=worker-%a
    coordinator=$(submit matoms coordinator --mem=2G --cpus-per-task=2 "${common[@]}" "${for_coordinator[@]}")
    # The coordinator cancels the arrays that this file lists when it ends.
    : >"$logs/arrays-$coordinator"
fi
task=(worker "$matoms" "$out" "$coordinator" "${delivery[@]}")
array=$(submit "matoms-$coordinator" "$log" --mem-per-cpu=512M --array="1-$workers" --dependency="after:$coordinator" \
    --cpus-per-task="$cpus" "${common[@]}" "${for_workers[@]}") || {
    # A coordinator without any workers would wait in vain.
    [ -s "$logs/arrays-$coordinator" ] || scancel "$coordinator"
    exit 1
}
echo "$array" >>"$logs/arrays-$coordinator"
echo "coordinator job $coordinator, worker array $array"
follow=(tail -F "$logs/coordinator.log")
[ -z "${SBATCH_OUTPUT:-}" ] || follow=(matoms status --watch "$out")
echo "follow it: $(printf ' %q' "${follow[@]}")"
echo "stop it:    scancel $coordinator $(xargs <"$logs/arrays-$coordinator")"
