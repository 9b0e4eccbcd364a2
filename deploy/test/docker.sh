#!/usr/bin/env bash
# Tests the shipped image and Compose file. One worker is killed, one is cut off and reconnected, and the coordinator is
# restarted. A double check follows, and the results must be byte-identical to those of a local run.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need docker
docker info >/dev/null 2>&1 || skip "no Docker engine answers"
if docker compose version >/dev/null 2>&1; then tool=(docker compose); else need docker-compose && tool=(docker-compose); fi
find_binary

project=matomstest$$
export MATOMS_IMAGE=$project MATOMS_TO=6000 MATOMS_KEEP=non-atoms MATOMS_LEASE_TIMEOUT=3s MATOMS_PAGE_PORT=0
compose() { "${tool[@]}" --project-name "$project" --file "$root/deploy/docker/compose.yaml" "$@"; }
cleanup() {
    [ "$1" = 0 ] || compose logs --tail 30
    compose down --volumes --timeout 1 >/dev/null 2>&1
    docker rmi "$project" >/dev/null 2>&1
}
# logged PATTERN [TIMES]: the coordinator's log has so many matching lines, or more.
logged() { [ "$(docker logs "$coordinator" 2>&1 | grep -c "$1")" -ge "${2:-1}" ]; }
# inspects_as CONTAINER FIELD VALUE: `docker inspect` gives this value for the field.
inspects_as() { [ "$(docker inspect --format "{{$2}}" "$1")" = "$3" ]; }

"$root/deploy/docker/build.sh" "$project" "$MATOMS" >/dev/null
compose up --no-start --scale worker=3 >/dev/null 2>&1
coordinator=$(compose ps --all --quiet coordinator)
mapfile -t workers < <(compose ps --all --quiet worker)
inspects_as "$coordinator" .Config.User 65532:65532
docker cp "$coordinator:/licenses" licenses >/dev/null
expect "the image has the notices" cmp licenses/THIRD-PARTY-NOTICES.txt "$root/deploy/notices/THIRD-PARTY-NOTICES.txt"
expect "and our licences" test -s licenses/LICENSE-MIT -a -s licenses/LICENSE-APACHE
expect "and those of its C library" grep --recursive 'GNU C Library' licenses/system
expect "with the version" grep --fixed-strings "$(getconf GNU_LIBC_VERSION | cut -d ' ' -f 2)" licenses/system/VERSION
docker start "$coordinator" >/dev/null
await "the coordinator is healthy" inspects_as "$coordinator" .State.Health.Status healthy

# Each fault meets a worker that is alone, so that the others cannot finish the run first.
docker start "${workers[0]}" >/dev/null
await "a worker has joined" logged ' joined '
docker kill "${workers[0]}" >/dev/null
docker start "${workers[1]}" >/dev/null
await "another has joined" logged ' joined ' 2
docker network disconnect "${project}_default" "${workers[1]}"
await "the killed worker and the cut-off one are lost" logged ' is lost' 2
docker network connect "${project}_default" "${workers[1]}"
await "the cut-off worker is back" logged ' joined ' 3
docker kill "$coordinator" >/dev/null
if logged 'is complete'; then echo "the run ended before the last fault" && exit 1; fi
docker start "$coordinator" "${workers[2]}" >/dev/null

for container in "$coordinator" "${workers[@]:1}"; do
    await "a container has exited" inspects_as "$container" .State.Status exited
    inspects_as "$container" .State.ExitCode 0
done
MATOMS_DOUBLE_CHECK=true MATOMS_NAME=second compose up --detach --scale worker=1 >/dev/null 2>&1
coordinator=$(compose ps --all --quiet coordinator)
await "a double check under another name confirms it all" logged '100.0% by two machines'
await "it has ended" inspects_as "$coordinator" .State.Status exited
docker cp "$coordinator:/data/results" results >/dev/null
same_as_local results
