#!/usr/bin/env bash
# Measures how much of one processor a worker takes from an owner who wants all of it, and how much
# it gets once the owner is done. It takes two minutes, and the second figure needs a quiet machine.
# The "owner" is the person at the machine, played by a busy loop. Each way of running the worker gets one line.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=deploy/test/machine.sh
. "$root/deploy/test/machine.sh"
find_binary

processes=()
end_processes() {
    [ ${#processes[@]} = 0 ] || { kill "${processes[@]}" && wait "${processes[@]}"; } || true
    processes=()
}
cleanup() {
    end_processes
    halt "$1"
}
busy=(taskset --cpu-list 0 timeout 9 sh -c 'while :; do :; done')
# measure WHAT STAT OWNER...: prints the worker's share of a processor while the command OWNER runs, and then without
# it. STAT is the worker's /proc/PID/stat, whose fields 14 and 15 count its time in hundredths of a second. So the
# ticks of six seconds, divided by six, are a percentage.
measure() {
    local ticks=() owner
    for owner in busy away; do
        if [ "$owner" = busy ]; then "${@:3}" || true; fi &
        sleep 2
        ticks+=("$(awk '{ print $14 + $15 }' "$2")")
        sleep 6
        ticks+=("$(awk '{ print $14 + $15 }' "$2")")
        wait $!
    done
    printf '%-52s %3d%% beside the owner, %3d%% alone\n' "$1" $(((ticks[1] - ticks[0]) / 6)) $(((ticks[3] - ticks[2]) / 6))
}
joined() { grep 'working for' "$1"; }

boot
printf 'MATOMS_FROM=100000\nMATOMS_TO=1e6\nMATOMS_KEEP=counts\n' >image/etc/matoms/coordinator.env
inside systemctl start matoms-coordinator
await "the coordinator serves" inside cp /var/lib/matoms/results/.work/join.json /etc/matoms/
mkdir image/etc/systemd/system/matoms-worker.service.d
# measure_unit WHAT SETTINGS: measures the worker as a systemd unit, with these settings on top of the shipped ones.
measure_unit() {
    printf '[Service]\nCPUAffinity=0\n%b\n' "$2" >image/etc/systemd/system/matoms-worker.service.d/test.conf
    inside systemctl daemon-reload
    inside systemctl start matoms-worker
    measure "$1" "/proc/$init/root/proc/$(inside systemctl show --value --property MainPID matoms-worker)/stat" \
        inside sh -c 'systemd-run --quiet --unit owner --slice user.slice --property CPUWeight=100 "$@"; sleep 9.5
            systemctl reset-failed' - "${busy[@]}"
    inside systemctl stop matoms-worker
}
measure_unit "a unit with only Nice=19" 'Slice=system.slice\nCPUWeight='
measure_unit "matoms-worker.service" ''

# measure_login WHAT GROUP LAUNCHER...: measures a worker that a user has started through LAUNCHER. The owner is in
# another session. Unless GROUP is empty, each of the two gets a control group below it.
measure_login() {
    local worker
    # shellcheck disable=SC2016
    local enter=(sh -c '[ -z "$0" ] || { mkdir -p "$0" && echo $$ >"$0/cgroup.procs"; }; exec "$@"')
    "${enter[@]}" "${2:+$2/guest}" nsenter --target "$init" --net setsid taskset --cpu-list 0 "${@:3}" \
        "$MATOMS" worker --join image/etc/matoms/join.json --coordinator 127.0.0.1:7460 2>worker.log &
    processes+=($!)
    await "a worker has joined" joined worker.log >/dev/null
    worker=$(pgrep --parent $! --full 'worker --join' || echo $!)
    measure "$1" "/proc/$worker/stat" "${enter[@]}" "${2:+$2/owner}" setsid "${busy[@]}"
    end_processes
}
group=${groups[-1]}
[ ! -e "$group/cgroup.subtree_control" ] || echo +cpu >"$group/cgroup.subtree_control"
measure_login "nice, in a session of its own" '' nice -n 19
measure_login "lend.sh, in a session of its own" '' "$root/deploy/lab/lend.sh"
measure_login "nice, in a control group of its own" "$group" nice -n 19
measure_login "lend.sh, in a control group of its own" "$group" "$root/deploy/lab/lend.sh"
