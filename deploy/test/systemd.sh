#!/usr/bin/env bash
# The units pass `systemd-analyze`. Under a real systemd each is killed once, and the run finishes.
# The worker then stays for an extension and a proof.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=deploy/test/machine.sh
. "$root/deploy/test/machine.sh"
need systemd-analyze
find_binary

for role in coordinator worker; do
    unit=./matoms-$role.service
    sed "s|/usr/local/bin/matoms|$MATOMS|" "$root/deploy/systemd/$unit" >"$unit"
    # A misspelt setting is only a warning, so any word about the unit counts as failure.
    systemd-analyze verify "$unit" >findings 2>&1 || { cat findings && exit 1; }
    if grep matoms findings; then exit 1; fi
    systemd-analyze security --offline=true --threshold=20 "$unit" | tail -n 1
done

cleanup() { halt "$1"; }
boot
# logged ROLE PATTERN [TIMES]: the journal of that unit has so many matching lines, or more.
logged() { [ "$(inside journalctl --unit "matoms-$1" | grep -c "$2")" -ge "${3:-1}" ]; }
# unit_has_ended ROLE STATE STATUS: the unit is in this state, after its process ended with this exit status. A unit
# that waits for its restart is "activating", so the states "inactive" and "failed" are final.
unit_has_ended() { [ "$(inside systemctl show --value --property ActiveState,ExecMainStatus "matoms-$1" | sort | xargs)" = "$3 $2" ]; }
results=/var/lib/matoms/results
# Only the waiting times differ from what is shipped.
mkdir image/etc/systemd/system/matoms-.service.d
printf '[Service]\nRestartSec=1\n' >image/etc/systemd/system/matoms-.service.d/sooner.conf
printf 'MATOMS_TO=9000\nMATOMS_KEEP=non-atoms\nMATOMS_LEASE_TIMEOUT=3s\n' >image/etc/matoms/coordinator.env
echo MATOMS_THREADS=1 >image/etc/matoms/worker.env
inside systemctl daemon-reload
# A worker that yields to the other tests would never finish.
inside systemctl set-property --runtime matoms-worker CPUWeight=100

inside systemctl start matoms-coordinator
await "the coordinator serves" logged coordinator 'serving at lab1:7460'
inside cp "$results/.work/join.json" /etc/matoms/
inside systemctl start matoms-worker
await "the worker has joined under the machine's name" logged coordinator 'worker "lab1" joined'
inside systemctl kill --signal KILL matoms-worker matoms-coordinator
expect "both were killed before the end" test "$(inside journalctl | grep -c 'is complete')" = 0
await "the coordinator is restarted" logged coordinator 'serving at' 2
await "the worker is restarted" logged worker 'searching on' 2
await "the coordinator lingers" logged coordinator 'to tell late workers'
await "the worker stays" logged worker 'staying for the next run'

printf 'MATOMS_TO=9100\nMATOMS_DOUBLE_CHECK=true\nMATOMS_PROVE=true\nMATOMS_LINGER=1s\n' >>image/etc/matoms/coordinator.env
inside systemctl restart matoms-coordinator
await "an extension with a double check and a proof ends, and the coordinator stays down" unit_has_ended coordinator inactive 0
logged coordinator 'nothing to mend'
expect "it is proved" logged coordinator 'no row is missing'
expect "the worker did that without a restart" test "$(inside journalctl | grep -c 'searching on')" = 2

printf 'MATOMS_STAY=false\nMATOMS_GIVE_UP_AFTER=1s\n' >>image/etc/matoms/worker.env
inside systemctl reset-failed
inside systemctl restart matoms-worker
await "a worker that is told not to stay gives up, and stays down" unit_has_ended worker failed 1
expect "it was not restarted" test "$(inside journalctl | grep -c 'gave up after')" = 1
same_as_local image/var/lib/private/matoms/results --to 9100 --keep non-atoms
