#!/usr/bin/env bash
# Builds dist/matoms, which runs on any Linux of this architecture with glibc 2.17 or later; or on a Mac, for Macs.
# It is not static: static glibc loads the host's name-service modules all the same, and dies of another release's.
# PROFILE names another Cargo profile than release. With ARCH=aarch64 it builds dist/aarch64/matoms for ARM.
set -euo pipefail
cd "$(dirname "$0")/.."
. deploy/portable/tools.sh

built=$(cargo rustc --locked --profile "${PROFILE:-release}" --bin matoms --message-format json-render-diagnostics \
    -- "${portable[@]}" | sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
folder=dist
[ "$ARCH" = "$native" ] || folder=dist/$ARCH
mkdir -p "$folder"
install "$built" "$folder/matoms"
echo "$PWD/$folder/matoms"
