#!/usr/bin/env bash
# check.py of a published folder accepts right results and refuses wrong ones, and Chromium shows its page.
# Usage: published.sh [ABSOLUTE_PATH_OF_SCREENSHOT]
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need python3 chromium
python3 -c 'import pyarrow' 2>/dev/null || skip "Python lacks pyarrow"
find_binary
export RUST_LOG=warn

# Publishes a run, and expects check.py to say this of it.
check() {
    local name=$1 verdict=$2
    shift 2
    "$MATOMS" run --out "$name-run" "$@" >/dev/null
    "$MATOMS" publish "$name-run" --out "$name" --author '<img src=x>' >/dev/null
    (cd "$name" && python3 check.py results) | grep "^$verdict"
}
check rows Proved --to 1100
check short Proved --from 30030 --to 30031
check census Counted --from 50 --to 900 --keep counts
check matrices Counted --to 300 --keep non-atoms
check general "The hashes and the totals" --family general --to 20

# Each forgery has every hash and total right, as a faulty machine would leave it.
python3 - <<'PYTHON'
import hashlib, json, pathlib, shutil, subprocess, sys
import pyarrow as pa, pyarrow.parquet as pq

def refuses(source, change, cause, **claims):
    shutil.rmtree("forged", ignore_errors=True)
    folder = pathlib.Path(shutil.copytree(f"{source}/results", "forged"))
    manifest = json.loads((folder / "manifest.json").read_text())
    files = manifest["parts"][-1]["files"]
    tables = [pq.read_table(folder / file["path"]) for file in files]
    rows = [table.to_pylist() for table in tables]
    manifest["totals"]["factorizations"] += change(*rows)
    for file, table, own in zip(files, tables, rows):
        pq.write_table(pa.Table.from_pylist(own, table.schema), folder / file["path"])
        file["sha256"] = hashlib.sha256((folder / file["path"]).read_bytes()).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest | claims))
    checked = subprocess.run([sys.executable, f"{source}/check.py", "forged"], capture_output=True, text=True)
    assert checked.returncode == 1 and cause in checked.stderr, checked

def twin(rows):
    return next(at for at in range(1, len(rows)) if rows[at]["y"] == rows[at - 1]["y"])

def miscount(census, rows=None):
    census[0]["factorizations"] -= 1
    if rows:
        del rows[twin(rows)]
    return -1

def repeat(census, rows):
    at = twin(rows)
    rows[at] = rows[at - 1]
    return 0

def misprint(census, rows):
    rows[7]["c"] += 1
    return 0

def misstate(census, rows):
    census[0]["non_atoms"], census[1]["non_atoms"] = census[1]["non_atoms"], census[0]["non_atoms"]
    return 0

refuses("matrices", lambda *_: 0, "is of its level", level="factorizations")
refuses("general", lambda *_: 0, "the run is finished", complete_to=19)
refuses("rows", miscount, "the folder has all")
refuses("short", miscount, "the folder has all")
refuses("census", miscount, "the folder has all")
refuses("short", repeat, "right and in order")
refuses("short", misprint, "right and in order")
refuses("short", misstate, "is that of its rows")
PYTHON
printf x >>census/results/census/000000050-000000900.parquet
if python3 census/check.py census/results 2>refusal; then exit 1; fi
grep -q 'is whole' refusal

browse() {
    timeout 60 chromium --headless --no-sandbox --disable-gpu --user-data-dir=profile --no-proxy-server \
        --disable-background-networking --host-resolver-rules='MAP * ~NOTFOUND' --window-size=1000,1500 \
        "$@" "file://$PWD/rows/index.html" 2>/dev/null
}
browse --dump-dom >page.html
grep -q '<p>&lt;img src=x&gt;</p>' page.html
grep -q 'Every other one is an atom' page.html
[ $# = 0 ] || browse --screenshot="$1"
