#!/usr/bin/env bash
# The units pass `systemd-analyze verify`, and their exposure is rated 2.0 of 10 at most.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need systemd-analyze
find_binary

for role in coordinator worker; do
    unit=./matoms-$role.service
    sed "s|/usr/local/bin/matoms|$MATOMS|" "$root/deploy/systemd/$unit" >"$unit"
    # A misspelt setting is only a warning, so any word about the unit counts as failure.
    systemd-analyze verify "$unit" >findings 2>&1 || { cat findings && exit 1; }
    if grep matoms findings; then exit 1; fi
    systemd-analyze security --offline=true --threshold=20 "$unit" | tail -n 1
done
