#!/usr/bin/env bash
# Runs a command on the processor time that others leave over, without root. The command gets the lowest priority.
# Where the kernel would give it a fair share all the same, it is paused while the machine is busy.
# Usage: lend.sh ./matoms worker --join join.json
set -u
[ $# -gt 0 ] || { echo "usage: lend.sh COMMAND..." >&2 && exit 2; }

# Linux shares a processor among sessions first, and `nice` counts only within one. So the command
# gets a session of its own, and that session the lowest priority.
setsid bash -c '{ echo 19 >/proc/self/autogroup; } 2>/dev/null; exec nice -n 19 "$@"' lend "$@" &
child=$!
trap 'ending=yes; kill -TERM "$child"; kill -CONT "$child"' HUP INT TERM

# Whether the low priority fails to make the command yield. Control groups take the place of sessions where they share
# out the processors, and only root can lower a user's share. Or the session's priority could not be set.
needs_pauses() {
    grep -Eq '^[0-9]+:([^:]*,)?cpu(,[^:]*)?:/.' "/proc/$child/cgroup" || grep -qw cpu /sys/fs/cgroup/cgroup.subtree_control ||
        { grep -q 1 /proc/sys/kernel/sched_autogroup_enabled && ! grep -q 'nice 19' "/proc/$child/autogroup"; }
} 2>/dev/null

# In that case the command is paused while processes that are not niced use over a fifth of a processor. The first
# number in /proc/stat is the time of those processes so far, in hundredths of a second.
read -r _ before _ </proc/stat
while kill -0 "$child" 2>/dev/null; do
    sleep 1
    read -r _ hundredths _ </proc/stat
    if [ $((hundredths - before)) -gt 20 ] && [ -z "${ending:-}" ] && needs_pauses; then signal=STOP; else signal=CONT; fi
    kill "-$signal" "$child" 2>/dev/null
    before=$hundredths
done
wait "$child"
