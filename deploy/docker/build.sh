#!/usr/bin/env bash
# Builds the image. Usage: build.sh [TAG [STATIC_BINARY]]
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)

# A release archive brings its binary; a checkout builds one.
binary=${2:-$here/../../bin/matoms}
[ $# -ge 2 ] || [ -x "$binary" ] || binary=$("$here/../build-static.sh")
context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
install -m 755 "$binary" "$context/matoms"
install -d -m 755 "$context"/volumes/{data,join}
cp "$here/Dockerfile" "$context"
docker build --tag "${1:-matoms}" "$context"
