#!/usr/bin/env bash
# What Linux can tell of macOS: all code compiles for it without a warning, and the release workflow is well formed.
# Nothing is linked or run.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need micromamba python3
PATH=$("$root/deploy/test/beds/tools.sh" cross)/bin:$PATH
cd "$root"
. deploy/portable/tools.sh
expect "actionlint accepts the release workflow" actionlint .github/workflows/release.yml

# Two dependencies have C in them, and Zig brings the headers of macOS.
mkdir -p target/cross
cat >target/cross/apple-cc <<'END'
#!/bin/sh
exec maturin zig cc -- -target aarch64-macos "$@"
END
chmod +x target/cross/apple-cc
CC_aarch64_apple_darwin=$root/target/cross/apple-cc CARGO_TARGET_DIR=target/cross CARGO_INCREMENTAL=0 \
    cargo clippy --quiet --locked --workspace --all-targets --target aarch64-apple-darwin -- -D warnings
