#!/usr/bin/env bash
# A matoms without the default features draws SVG and reads CSV, and names the feature for what it cannot do.
# The argument is the absolute path of such a binary; without it, one is built.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need cargo

export RUST_LOG=warn
matoms() { (cd "$root" && cargo run --quiet --locked --no-default-features -- "$@"); }
if [ $# -gt 0 ]; then
    binary=$1
    matoms() { "$binary" "$@"; }
fi

# refuses FEATURE ARGUMENT...: matoms ends with the status of bad input, and names the feature that it lacks.
refuses() {
    local status=0
    matoms "${@:2}" 2>refusal || status=$?
    cat refusal >&2
    [ "$status" = 2 ] && grep -q "without the feature \`$1\`" refusal
}

matoms run --to 100 --out "$PWD/results" >/dev/null
matoms plot "$PWD/results" --out "$PWD/plot.svg" >/dev/null
expect "an SVG has its map" grep data:image/png plot.svg
expect "CSV is read" grep non-atom <<<"$(matoms check --file - <<<$'x,y\n4,5')"
expect "a PNG is refused" refuses png plot "$PWD/results" --out "$PWD/plot.png"
expect "publishing is refused" refuses png publish "$PWD/results" --out "$PWD/published"
expect "neither leaves anything behind" test ! -e plot.png -a ! -e published
expect "a workbook is refused" refuses workbooks check --file "$root/input/tests/files/sheets.xlsx"
