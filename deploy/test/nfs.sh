#!/usr/bin/env bash
# One folder on a real NFS server, with two clients that are killed, frozen and cut off. It takes about seven minutes.
# Guest 1 is the server, and guests 2 and 3 are the clients; see beds/nfs.sh. The same story is played on each mount.
# Usage: nfs.sh [v4] [v3] [nolock] [nocto]
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need apt-get dpkg mkfs.ext4
find_binary
TOOLS=$("$root/deploy/test/beds/tools.sh" nfs)
isolate "$@"
# shellcheck source=deploy/test/beds/nfs.sh
. "$root/deploy/test/beds/nfs.sh"
cleanup() { [ "$1" = 0 ] || for n in 2 3; do thaw $n && on $n 'tail -n 8 /tmp/*.log'; done; }

# start N USER NAME WORDS: starts matoms in guest N, which keeps its log, its id and its exit status under NAME.
start() {
    on "$1" "rm -f /tmp/$3.*; su $2 -c 'umask 002; matoms $4 >/tmp/$3.log 2>&1 & echo \$! >/tmp/$3.id; wait \$!
        echo \$? >/tmp/$3.status' >/dev/null 2>&1 &"
}
# coordinator N [TO]: starts one in guest N.
coordinator() { start "$1" ada coordinator "coordinator --out $out --to ${2:-8000} --listen 0.0.0.0:0 --lease-timeout 20s"; }
# worker N [USER [JOIN_FILE]]: starts one in guest N that writes its own files.
worker() { start "$1" "${2:-ada}" worker "worker --join ${3:-$out/.work/join.json} --write-to $out --threads 1"; }
# has_logged N NAME PATTERN
has_logged() { on "$1" "grep -q '$3' /tmp/$2.log"; }
# has_exited N NAME STATUS
has_exited() { on "$1" "grep -qx $3 /tmp/$2.status"; }
# signal N NAME SIGNAL
signal() { on "$1" "kill -$3 \$(cat /tmp/$2.id)"; }
# state_is N STATE: `matoms status` says so in guest N.
state_is() { on "$1" "su ada -c 'matoms status $out --json' | grep -q '\"state\":\"$2\"'"; }
# within SECONDS WHAT COMMAND...: like `await` with that deadline, and prints how long it took.
within() {
    local start=$SECONDS
    PATIENCE=$1 PAUSE=0.5 await "${@:2}"
    echo "    after $((SECONDS - start)) s"
}
# is_refused N: a run in guest N finds the folder in use.
is_refused() { on "$1" "su ada -c 'matoms run --out $out --to 100' 2>&1 | grep -q 'in use by another'"; }

start_guests
[ $# -gt 0 ] || set -- v4 v3 nolock nocto
for mount; do
    echo "on /$mount:"
    out=/$mount/$mount
    expect "root is squashed" on 2 "! mkdir $out"
    worker 3
    within 60 "a worker waits for the join file" has_logged 3 worker 'waiting for the coordinator'
    coordinator 2
    within 120 "a coordinator starts on the other client" has_logged 2 coordinator 'serving at'
    within 10 "the worker finds the join file" has_logged 3 worker 'working for'
    expect "a second writer is refused" is_refused 3
    within 120 "the worker writes a part" on 1 "ls /export/$mount/factorizations/*.parquet"
    signal 3 worker KILL
    signal 2 coordinator KILL
    within 10 "the coordinator is killed" has_exited 2 coordinator 137
    coordinator 2
    within 9 "it restarts at once on its own machine" has_logged 2 coordinator 'serving at'

    worker 2
    within 30 "a worker joins beside it" has_logged 2 coordinator joined
    freeze 2
    coordinator 3
    within 20 "the folder of a frozen machine is taken over" has_logged 3 coordinator 'serving at'
    thaw 2
    within 120 "the thawed coordinator stops" has_exited 2 coordinator 1
    expect "and says why" has_logged 2 coordinator 'in use by another'
    within 120 "its worker goes over to the new one" has_logged 3 coordinator joined
    signal 2 worker KILL

    worker 3
    within 30 "a worker joins beside that" has_logged 3 worker 'working for'
    expect "the other client sees it running" state_is 2 running
    cut_power 3
    within 10 "after a power cut it is seen to have stopped" state_is 2 stopped
    coordinator 2 1500
    within 20 "and its folder is taken over" has_logged 2 coordinator 'serving at'
    boot 3 && await_guest 3
    expect "the machine that comes back is refused" is_refused 3

    on 3 "su ada -c 'umask 022; cat $out/.work/join.json >/tmp/join-$mount.json'"
    worker 3 bob "/tmp/join-$mount.json"
    within 240 "another user's worker finishes the range" has_exited 2 coordinator 0
    within 30 "and exits" has_exited 3 worker 0
    to=$(on 1 "sed -n 's/.*\"complete_to\": \([0-9]*\).*/\1/p' /export/$mount/manifest.json")
    RUST_LOG=warn "$MATOMS" run --out "$mount" --to "$to" >/dev/null
    hashes="find . -type f ! -path './.work/*' | LC_ALL=C sort | xargs sha256sum"
    expect "the results up to $to are byte-identical to a local run's" \
        diff <(on 1 "cd /export/$mount && $hashes") <(cd "$mount" && sh -c "$hashes")
done
