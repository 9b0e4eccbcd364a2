#!/usr/bin/env bash
# No public item of a release is gone from a library crate, or has changed so that a program would not compile.
# Items may be added, deprecated or hidden from the docs. cargo-semver-checks does not compare the types of arguments,
# results and fields, so the tests of each compat.rs must hold those.
# SEMVER_CHECKS names the tool's binary; without it, the first run builds one. It must know this Rust's rustdoc JSON.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need cargo git python3

# The commits of the releases, newest first.
releases=(fa60f01 3d7e315 58a764d)
# The version of cargo-semver-checks.
version=0.51.0
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}

for release in "${releases[@]}"; do
    git -C "$root" cat-file -e "$release" 2>/dev/null || skip "this checkout's history lacks $release"
done

if [ -z "${SEMVER_CHECKS:-}" ]; then
    tools=$CARGO_TARGET_DIR/semver-checks-$version
    SEMVER_CHECKS=$tools/bin/cargo-semver-checks
    # Optimising it would take far longer than it saves.
    [ -x "$SEMVER_CHECKS" ] || cargo install --quiet --locked --debug --root "$tools" --target-dir "$scratch/tool" \
        --config 'profile.dev.package."*".opt-level=0' --config profile.dev.debug=false "cargo-semver-checks@$version"
fi

# JSON is an unstable output. Build scripts watch this variable, so only rustdoc may see it, or all is built anew.
printf '#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n' >rustdoc
chmod +x rustdoc
as_json="-Zunstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow"

# describe NAME: takes a workspace as a tar stream, and writes the items of its libraries to NAME.json.
describe() {
    mkdir "$1"
    tar --extract --touch -C "$1"
    # With a version of its own it shares the build of the dependencies, and Cargo cannot take its crates for ours.
    sed -i "0,/^version = .*/s//version = \"0.0.0-at$1\"/" "$1/Cargo.toml"
    # The tool would take a hidden item for removed, and not look at it any further.
    find "$1" -name '*.rs' -exec sed -i 's/#!\?\[doc(hidden)\]//; s/deny(missing_docs)/allow(missing_docs)/' {} +
    rm -f "$CARGO_TARGET_DIR"/doc/matoms*.json
    (cd "$1" && RUSTDOC=$scratch/rustdoc RUSTDOCFLAGS="$as_json" \
        cargo doc --quiet --workspace --exclude matoms-python --lib --no-deps 2>"$scratch/log") || { cat log >&2 && exit 1; }
    python3 "$root/deploy/test/join_crates.py" "$CARGO_TARGET_DIR"/doc/matoms*.json >"$1.json"
}

# breaks OLD NEW: prints each break on a line, with the name of its lint and without its place.
breaks() {
    local status=0
    # Whatever the version numbers say, only what a minor release may do is allowed.
    "$SEMVER_CHECKS" semver-checks --color never --release-type minor \
        --baseline-rustdoc "$1.json" --current-rustdoc "$2.json" >report 2>log || status=$?
    awk '/^--- / { lint = $2 == "failure" ? $3 : "" } /^$/ { listing = 0 } listing && lint { $1 = $1; print lint, $0 }
        /^Failed in:/ { listing = 1 }' report | sed -E 's/,? (previously )?(in|at) (file )?[^ ]+:[0-9]+//' | sort -u >found
    # A failure with nothing to show is the tool's own.
    [ "$status" = 0 ] || [ -s found ] || { cat report log >&2 && exit 1; }
    cat found
}

git -C "$root" ls-files -z --cached --others --exclude-standard |
    tar --create -C "$root" --null --ignore-failed-read --files-from - | describe now
for release in "${releases[@]}"; do git -C "$root" archive "$release" | describe "$release"; done

latest=${releases[0]}
breaks "$latest" now | sed "s/^/  against $latest: /" >broken
for earlier in "${releases[@]:1}"; do
    # What the latest release changed cannot be changed back without breaking the programs that were written against it.
    breaks "$earlier" "$latest" >released
    breaks "$earlier" now | comm -23 - released | sed "s/^/  against $earlier: /" >>broken
    sed "s/^/  released so since $earlier: /" released
done
cat broken
expect "nothing else breaks a program that was written against ${releases[*]}" test ! -s broken
