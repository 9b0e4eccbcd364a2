#!/usr/bin/env bash
# Builds the archive and the wheel for ARM Linux on an x86-64 machine, and tries them under emulation.
# ARM and x86-64 must compute the same bytes, also within one run, and the kernels must use ARM's vector instructions.
# It takes about half an hour.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need aarch64-linux-gnu-gcc aarch64-linux-gnu-objdump qemu-aarch64 apt-get python3
find_binary
target=aarch64-unknown-linux-gnu
[ -d "$(rustc --print target-libdir --target $target)" ] || PATH=$("$root/deploy/test/beds/tools.sh" cross)/bin:$PATH
# Another compiler must not overwrite this machine's build.
export CARGO_TARGET_DIR=$root/target/cross QEMU_LD_PREFIX=/usr/aarch64-linux-gnu RUST_LOG=warn

tar -xzf "$(ARCH=aarch64 "$root/deploy/package.sh")" --strip-components=1
arm() { qemu-aarch64 bin/matoms "$@"; }
newest=$(aarch64-linux-gnu-objdump -T bin/matoms | grep -o 'GLIBC_[0-9.]*' | sort -Vu | tail -n 1)
expect "its newest symbol, of $newest, is in glibc 2.17" sort -V --check=quiet <<<"$newest"$'\nGLIBC_2.17'
expect "selftest passes" arm selftest

for job in "--to 1500" "--from 1000000 --to 1000001 --keep non-atoms" "--to 6000 --keep counts" \
    "--family general --to 60" "--family general --to 100 --keep counts"; do
    echo "$job, with a worker of each architecture that checks all of the other's work:"
    read -ra flags <<<"$job"
    rm -rf results local
    arm coordinator "${flags[@]}" --double-check --listen 127.0.0.1:0 >summary &
    qemu-aarch64 bin/matoms worker --join results/.work/join.json --name arm --threads 1 --give-up-after 1m
    wait $!
    "$MATOMS" run "${flags[@]}" --double-check --name x86 >summary
    expect "nothing is mended, and all is confirmed" bash -c "! grep 'had wrong' summary && grep '100.0% by two' summary"
    same_as_local results "${flags[@]}"
done

rm -rf results local
"$MATOMS" coordinator --to 3000 --audit 1 --listen 127.0.0.1:0 >summary &
qemu-aarch64 bin/matoms worker --join results/.work/join.json --name arm --threads 1 --give-up-after 1m &
await "an ARM worker joins an x86-64 coordinator" bash -c "'$MATOMS' status results --json | grep aarch64"
"$MATOMS" worker --join results/.work/join.json --name x86 --threads 1 --write-to results
wait
expect "both architectures deliver" bash -c "grep aarch64 results/.work/ledger.jsonl | grep x86_64"
same_as_local results --to 3000

wheel=$(ARCH=aarch64 "$root/deploy/build-wheel.sh")
python3 -m zipfile --extract "$wheel" site
system=$("$root/deploy/test/beds/tools.sh" arm-python)/root
expect "the wheel works in an ARM Python" env PYTHONPATH=site qemu-aarch64 -L "$system" "$system/usr/bin/python3.11" -c '
import matoms
assert [tuple(row) for row in matoms.non_atoms(14, 14)] == [(14, 19), (14, 25), (14, 41)]
assert not matoms.is_atom(4, 5)'

cd "$root"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_{LINKER=aarch64-linux-gnu-gcc,RUNNER=qemu-aarch64}
cargo test --quiet --locked --release --target $target --package=matoms-{simd,search,store} --lib --test general --test sieve

# The archive's binary has no symbols, but the tests' has the same loops. For each, this counts all instructions,
# those on vector registers, and the table lookups (`tbl`) with which a loop drops lanes.
tests=$(find "$CARGO_TARGET_DIR/$target/release/deps" -name 'general-*' -type f -executable -printf '%T@ %p\n' | sort -n | tail -n 1)
aarch64-linux-gnu-objdump --disassemble --demangle --no-show-raw-insn "${tests#* }" >"$scratch/code"
for loop in sieve::kernel::{,portable::expand} general::kernel::portable::{choose,multiply,sift}; do
    read -r all neon lookups < <(awk -v name="$loop" '/^[0-9a-f]+ </ {within = index($0, name)}
        within && /^ / {all++; neon += /v[0-9]+\./; lookups += $2 == "tbl"} END {print all + 0, neon + 0, lookups + 0}' "$scratch/code")
    expect "$loop has $neon NEON instructions of $all, and $lookups that drop lanes" test "$lookups" -gt 0
done
