#!/usr/bin/env bash
# Builds dist/matoms, which needs no shared library and so runs on any Linux of this architecture.
# PROFILE names another Cargo profile than release.
set -euo pipefail
cd "$(dirname "$0")/.."

built=$(cargo rustc --locked --profile "${PROFILE:-release}" --bin matoms --message-format json-render-diagnostics \
    -- -C target-feature=+crt-static -C strip=symbols | sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
install -D "$built" dist/matoms
echo "$PWD/dist/matoms"
