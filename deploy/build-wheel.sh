#!/usr/bin/env bash
# Builds the source distribution and the wheel in dist/. The wheel serves Python 3.10 and later, on any Linux of this
# architecture with glibc 2.17 or later; or on a Mac, Macs. PROFILE and ARCH are those of build-portable.sh.
set -euo pipefail
cd "$(dirname "$0")/.."
. deploy/portable/tools.sh

flags=(--out dist --profile "${PROFILE:-release}")
[ "$system" != linux ] || flags+=(--compatibility manylinux_2_17)
ending=$ARCH.whl
[ "$system-$ARCH" != macos-aarch64 ] || ending=arm64.whl

rm -f dist/matoms-*"$ending"
maturin sdist --out dist >&2
maturin build "${flags[@]}" -- "${portable[@]}" >&2
echo "$PWD"/dist/matoms-*"$ending"
