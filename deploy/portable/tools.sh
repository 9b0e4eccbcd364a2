# shellcheck shell=bash disable=SC2034 # The scripts that read this file use what it sets.
# The scripts that build for release source this file, from the top of the checkout. It installs maturin and the Zig
# linker into target/venv. On Linux, ARCH may name another architecture than this machine's. It sets:
#   system      linux or macos
#   native      this machine's architecture
#   ARCH        the architecture to build for
#   portable    the flags that make rustc strip its output and, on Linux, use that linker
#   run_built   a function that runs a binary of ARCH, under emulation if need be
# For this machine only the last link differs from Cargo's own build, so all that is compiled already is used again.
refuse() { echo "error: $1" >&2 && exit 2; }

native=$(uname -m | sed s/arm64/aarch64/)
export ARCH=${ARCH:-$native}
portable=(-C strip=symbols)
case $(uname -s) in
Linux) system=linux portable+=(-C "linker=$PWD/deploy/portable/zig-cc.sh" -C linker-flavor=gcc) ;;
Darwin) system=macos ;;
*) refuse "this builds on Linux and macOS; here use \`cargo install\` or \`pip install .\`" ;;
esac

if [ "$ARCH" = "$native" ]; then
    run_built() { "$@"; }
else
    [[ $system = linux && $ARCH =~ ^(aarch64|x86_64)$ ]] || refuse "ARCH is aarch64 or x86_64, and only Linux builds for another"
    export CARGO_BUILD_TARGET=$ARCH-unknown-linux-gnu LIBGCC_OF=$ARCH-linux-gnu-gcc
    export "CARGO_TARGET_$(echo "$CARGO_BUILD_TARGET" | tr a-z- A-Z_)_LINKER=$LIBGCC_OF"
    [ -d "$(rustc --print target-libdir --target "$CARGO_BUILD_TARGET")" ] ||
        refuse "Rust lacks that target; run \`rustup target add $CARGO_BUILD_TARGET\`"
    for program in "$LIBGCC_OF" "qemu-$ARCH"; do
        command -v "$program" >/dev/null || refuse "$program is not installed; docs/install.md names the packages"
    done
    run_built() { "qemu-$ARCH" -L "/usr/$ARCH-linux-gnu" "$@"; }
fi

[ -x target/venv/bin/pip ] || python3 -m venv target/venv
target/venv/bin/pip install --quiet --requirement deploy/portable/requirements.txt >&2
export PATH=$PWD/target/venv/bin:$PATH
