#!/usr/bin/env bash
# Tests what a coordinator serves under --http. Its metrics must pass promtool. Chromium must show the live page of a
# run, and the final page of a proof, with the markup in a worker's name as plain text.
# Usage: page.sh [SCREENSHOT [FINAL_SCREENSHOT]], with absolute paths
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need chromium promtool curl
find_binary

"$MATOMS" coordinator --to 1e5 --keep counts --listen 127.0.0.1:0 --http 127.0.0.1:0 2>log &
processes=($!)
cleanup() { kill "${processes[@]}" && wait; }
for worker in node1 '<img src=x>'; do
    "$MATOMS" worker --join results/.work/join.json --threads 1 --name "$worker" 2>/dev/null &
    processes+=($!)
done
await "the run is under way" grep ' done, .* 2 worker' log
url=$(grep -o 'http://[0-9.:]*/' log)

curl --silent --fail --noproxy '*' "${url}metrics" >scraped
promtool check metrics <scraped
grep -q '^matoms_workers{state="working"} 2$' scraped
if grep -v '^#\|^matoms_' scraped; then exit 1; fi

# The browser reaches loopback and nothing else.
browse() {
    timeout 60 chromium --headless --no-sandbox --disable-gpu --user-data-dir=profile --no-proxy-server \
        --disable-background-networking --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' \
        --virtual-time-budget=1500 --window-size=1060,840 "$@" "$url" 2>/dev/null
}
browse --dump-dom >page.html
for expected in '<td>&lt;img src=x&gt;</td>' '<td>node1</td>' 'id="live">2<' 'id="counted">[0-9.]*%<' 'id="total-atoms">[0-9]' \
    'class="done" title="1\.\.' 'class="leased" title' 'd="M0 100L0 '; do
    grep -q "$expected" page.html || { echo "the page lacks $expected" && exit 1; }
done
[ $# = 0 ] || browse --screenshot="$1"

"$MATOMS" coordinator --out proved --to 900 --keep counts --prove --listen 127.0.0.1:0 --http 127.0.0.1:0 --linger 5m 2>proof.log >/dev/null &
processes+=($!)
"$MATOMS" worker --join proved/.work/join.json --threads 1 --name '<img src=x>' 2>/dev/null
await "a proof is complete" grep 'to tell late workers' proof.log
url=$(grep -o 'http://[0-9.:]*/' proof.log)
browse --dump-dom >page.html
for expected in '<section id="outcome">' '<li>All of the range is proved' 'Proved by &lt;img src=x&gt;' '>matoms publish FOLDER --out NEW<' \
    '<section class="running" hidden'; do
    grep -q "$expected" page.html || { echo "the final page lacks $expected" && exit 1; }
done
[ $# -lt 2 ] || browse --screenshot="$2"
