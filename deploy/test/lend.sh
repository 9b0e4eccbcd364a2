#!/usr/bin/env bash
# Tests deploy/lab/lend.sh. It must lower a worker's priority, pause the worker where that is not enough, and pass on
# signals and the exit status. A busy loop plays the machine's owner.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need pgrep
find_binary

lend=$root/deploy/lab/lend.sh
expect "the command is niced" test "$("$lend" nice)" = 19
status=0
"$lend" "$MATOMS" worker 2>/dev/null || status=$?
expect "its exit status is passed on" test "$status" = 2

group=/sys/fs/cgroup/cpu
[ -d "$group" ] || grep -qw cpu /sys/fs/cgroup/cgroup.subtree_control || skip "no control group shares out the processors"
[ -d "$group" ] || group=/sys/fs/cgroup
group+=/matoms-test-$$
mkdir "$group" 2>/dev/null || skip "it makes a control group, which takes root"
"$lend" "$MATOMS" worker --join absent.json --threads 1 2>log &
lender=$!
cleanup() {
    kill "$lender" "${owner:-}" 2>/dev/null
    wait
    rmdir "$group"
}
await "a worker has started" grep waiting log
worker=$(pgrep --parent "$lender" --full 'worker --join')
echo "$worker" >"$group/cgroup.procs"
timeout 180 sh -c 'while :; do :; done' &
owner=$!
await "in a control group of its own, it is paused for the owner" grep '^State:.T' "/proc/$worker/status"
kill "$lender"
wait "$lender" || status=$?
expect "a paused worker can be stopped" test "$status" = 143
grep -q stopping log
