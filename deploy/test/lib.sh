# shellcheck shell=bash
# What the deployment tests share. A test sources this file first, and then runs in a scratch folder that is deleted
# at its end. Any command that fails ends the test. Its exit status is 0 if it has passed, and 77 if this machine
# lacks something that it needs.
#
# This sets `root` to the checkout and `scratch` to that folder. MATOMS names the portable binary; without it,
# `find_binary` builds one.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
name=$(basename "$0" .sh)
# The settings of the caller must not reach matoms.
for variable in "${!MATOMS_@}"; do unset "$variable"; done

PATH=$PATH:/usr/sbin
scratch=$(mktemp -d)
# A test may define this anew. It runs at the end, and gets the exit status.
cleanup() { :; }
finish() {
    local status=$?
    set +e
    cleanup "$status"
    rm -rf "$scratch"
    # An isolated test leaves the last word to the process that has started it.
    [ -z "${ISOLATED:-}" ] || return
    case $status in
    0) echo "test $name ... ok" ;;
    77) ;;
    *) echo "test $name ... FAILED" ;;
    esac
}
trap finish EXIT
trap 'exit 143' INT TERM
cd "$scratch"

# skip REASON: ends the test as neither passed nor failed.
skip() {
    echo "*** SKIPPED: test $name, because $1 ***"
    exit 77
}

# need PROGRAM...: skips the test unless all of these are installed.
need() {
    for program; do command -v "$program" >/dev/null || skip "$program is not installed"; done
}

find_binary() {
    MATOMS=${MATOMS:-$("$root/deploy/build-portable.sh")}
}

# isolate ARGUMENT...: runs the test anew with a network, mounts, a host name and processes of its own, which all end
# with it. In the first process this never returns. In the second, ISOLATED is set, and it returns.
isolate() {
    need unshare ip
    if [ -z "${ISOLATED:-}" ]; then
        unshare --net --mount --uts --pid --fork true 2>/dev/null || skip "it makes namespaces, which takes root"
        ISOLATED=yes TMPDIR=$scratch MATOMS=$MATOMS unshare --net --mount --uts --pid --fork --kill-child --mount-proc \
            "$root/deploy/test/$name.sh" "$@"
        exit
    fi
    mount -t tmpfs tmpfs /run
    ip link set lo up
}

# expect WHAT COMMAND...: the command succeeds at once.
expect() {
    "${@:2}" >/dev/null || { echo "it is not so that $1" >&2 && exit 1; }
    echo "  $1"
}

# await WHAT COMMAND...: tries the command until it succeeds, for three minutes or PATIENCE seconds at most.
await() {
    local what=$1 deadline=$((SECONDS + ${PATIENCE:-180}))
    shift
    until "$@" >/dev/null 2>&1; do
        [ "$SECONDS" -lt "$deadline" ] || { echo "waited in vain: $what" >&2 && exit 1; }
        sleep "${PAUSE:-0.2}"
    done
    echo "  $what"
}

# same_as_local DIR FLAG...: the folder is byte for byte that of a local run.
same_as_local() {
    local folder=$1
    shift
    RUST_LOG=warn "$MATOMS" run --out "$scratch/local" --audit 0 "$@" >/dev/null
    diff --recursive --exclude=.work "$folder" "$scratch/local"
    echo "  the results are byte-identical to a local run's"
}
