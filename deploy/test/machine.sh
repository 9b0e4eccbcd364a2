# shellcheck shell=bash
# Boots this system's systemd in a container that has only /usr, loopback and the shipped units. A test sources this
# after lib.sh, calls `boot`, and calls `halt` from its `cleanup`. The container's root is the folder `image`.
# shellcheck disable=SC2154 # lib.sh sets root and scratch.

# The container's control groups lie below ones of the test's own.
groups=()
for hierarchy in /sys/fs/cgroup{,/unified,/systemd,/cpu}; do
    [ ! -e "$hierarchy/cgroup.procs" ] || groups+=("$hierarchy/matoms-test-$$")
done

# inside COMMAND...: runs it in the container.
inside() { nsenter --target "$init" --all "$@"; }
find_init() { init=$(pgrep --parent "$container" --exact systemd); }

# Sets `container` to the process id of systemd-nspawn, and `init` to that of the container's systemd.
boot() {
    need systemd-nspawn nsenter pgrep
    mkdir "${groups[@]}" 2>/dev/null || skip "it makes control groups, which takes root"
    mkdir -p image/{usr/lib,tmp,var/tmp,var/lib,etc/matoms,etc/systemd/system} bin
    ln -s usr/{bin,sbin,lib,lib64} image
    cp /usr/lib/os-release image/usr/lib
    echo root:x:0:0::/:/bin/sh >image/etc/passwd
    echo root:x:0: >image/etc/group
    printf '127.0.0.1 localhost lab1\n' >image/etc/hosts
    systemd-id128 new >image/etc/machine-id
    cp "$root"/deploy/systemd/*.service image/etc/systemd/system
    install -m 755 "$MATOMS" bin/matoms
    # Of the system's own services, only the journal starts.
    printf '[Unit]\nDefaultDependencies=no\nWants=systemd-journald.service\n' >image/etc/systemd/system/sysinit.target
    for unit in /usr/lib/systemd/system/sysinit.target.wants/*; do
        [[ $unit = *journal* ]] || ln -s /dev/null "image/etc/systemd/system/${unit##*/}"
    done
    (
        for group in "${groups[@]}"; do echo "$BASHPID" >"$group/cgroup.procs"; done
        # With control groups of version 1, a container gets its own cpu group read-only.
        exec systemd-nspawn --quiet --directory image --machine "matoms-test-$$" --hostname lab1 --register=no --keep-unit \
            --private-network --link-journal=no --resolv-conf=off --timezone=off --console=pipe --kill-signal=KILL \
            --bind-ro /usr --bind-ro "$scratch/bin:/usr/local/bin" \
            sh -c '[ ! -d /sys/fs/cgroup/cpu ] || mount -o remount,bind,rw /sys/fs/cgroup/cpu
                exec /usr/lib/systemd/systemd --unit=sysinit.target'
    ) </dev/null >container.log 2>&1 &
    container=$!
    await "systemd is the container's first process" find_init
    await "it has booted" inside systemctl is-active systemd-journald
}

# halt STATUS: kills the container, if there is one. It prints its logs first unless the test has passed.
halt() {
    [ -n "${container:-}" ] || return 0
    [ "$1" = 0 ] || { cat container.log && inside journalctl --no-pager --lines 60; }
    kill -KILL "${init:-$container}"
    wait "$container"
    find "${groups[@]}" -depth -type d -delete
}
