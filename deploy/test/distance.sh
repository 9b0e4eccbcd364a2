#!/usr/bin/env bash
# Measures one upload over a link with a round trip of 100 ms. It needs a quiet machine.
# The coordinator is at the link's end `near`. The worker is at its end `far`, in the network namespace `away`.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need python3 tc nsenter sysctl
find_binary
isolate "$@"

# Not every kernel has netem, so packets are held back between two tunnel devices, for 50 ms each way.
python3 -c 'import collections, fcntl, os, select, struct, time
ends = [os.open("/dev/net/tun", os.O_RDWR) for _ in range(2)]
for end, name in zip(ends, (b"near", b"far")):
    fcntl.ioctl(end, 0x400454CA, struct.pack("16sH22x", name, 0x1001))  # TUNSETIFF: IFF_TUN | IFF_NO_PI
held = collections.deque()
while True:
    for end in select.select(ends, [], [], max(held[0][0] - time.monotonic(), 0) if held else None)[0]:
        held.append((time.monotonic() + 0.05, sum(ends) - end, os.read(end, 65536)))
    while held and held[0][0] <= time.monotonic():
        try:
            os.write(*held.popleft()[1:])
        except OSError:
            pass' &
await "the link is there" ip link show far
ip netns add away
ip link set far netns away
away() { nsenter --net=/run/netns/away "$@"; }
ip address add 192.0.2.1/24 dev near
away ip address add 192.0.2.2/24 dev far
ip link set near mtu 60000 up
away ip link set far mtu 60000 up
# The bytes that have arrived at the coordinator's end so far.
received() { awk '$1 == "near:" { print $2 }' /proc/net/dev; }
has_received() { [ "$(received)" -gt "$1" ]; }

# measure MEGABITS SEND_BUFFER: prints the speed over six seconds, from when 50 MB have arrived. The range is a single
# x, and so a single upload.
measure() {
    local start=$(($(received) + 50000000)) processes=() before time
    away tc qdisc replace dev far root tbf rate "$1mbit" burst 1mb latency 200ms
    away sysctl --quiet net.ipv4.tcp_wmem="4096 16384 $2"
    "$MATOMS" coordinator --from 9999991 --to 9999991 --audit 0 --listen 192.0.2.1:0 2>/dev/null &
    processes+=($!)
    nsenter --net=/run/netns/away "$MATOMS" worker --join results/.work/join.json 2>/dev/null &
    processes+=($!)
    await "the upload is under way" has_received "$start" >/dev/null
    before=$(received) time=${EPOCHREALTIME//[!0-9]/}
    sleep 6
    printf 'a link of %4d Mbit/s, a send buffer of %2d MiB: %3d MB/s\n' "$1" $(($2 >> 20)) \
        $((($(received) - before) / (${EPOCHREALTIME//[!0-9]/} - time)))
    kill "${processes[@]}"
    wait "${processes[@]}" || true
    rm -r results
}
sysctl --quiet net.ipv4.tcp_rmem="4096 131072 $((32 << 20))"
measure 1000 $((4 << 20))
measure 400 $((32 << 20))
measure 1000 $((32 << 20))
