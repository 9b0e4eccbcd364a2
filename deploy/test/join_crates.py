"""Joins the rustdoc JSON of several crates into that of one, `workspace`, which has each as a module.

cargo-semver-checks reads one crate at a time. It would take an item that has moved to another crate, and is exported
from its old place, for removed.
"""

import gc
import json
import sys
from pathlib import Path

# Each crate gets so many numbers, for its items and for the crates that it mentions.
ROOM = 10_000_000
# The fields that hold the number of an item, or a list of them.
REFERENCES = {"id", "parent", "items", "fields", "variants", "impls", "implementations", "tuple"}


def renumbered(value, item_number, base, key=None):
    if isinstance(value, list):
        return [renumbered(each, item_number, base, key) for each in value]
    if isinstance(value, dict):
        return {} if key == "links" else {k: renumbered(v, item_number, base, k) for k, v in value.items()}
    if key == "crate_id":
        return value and base + value
    return item_number(value) if key in REFERENCES and type(value) is int else value


def place(summary):
    return summary["kind"], *summary["path"]


# It would walk millions of objects again and again, and find no garbage.
gc.disable()
crates = {ROOM * n: json.loads(Path(path).read_text()) for n, path in enumerate(sys.argv[1:], 1)}
defined = {
    place(summary): base + int(number)
    for base, crate in crates.items()
    for number, summary in crate["paths"].items()
    if summary["crate_id"] == 0
}

index, paths, external = {}, {}, {}
for base, crate in crates.items():
    elsewhere = {
        int(number): defined[place(summary)]
        for number, summary in crate["paths"].items()
        if summary["crate_id"] != 0 and place(summary) in defined
    }

    def item_number(number, base=base, elsewhere=elsewhere):
        return elsewhere.get(number, base + number)

    for joined, own in (index, crate["index"]), (paths, crate["paths"]):
        for number, value in own.items():
            if int(number) not in elsewhere:
                joined[base + int(number)] = renumbered(value, item_number, base)
    external |= {base + int(number): value for number, value in crate["external_crates"].items()}
    index[base + crate["root"]]["inner"]["module"]["is_crate"] = False

# The tool knows an alias only as another name of one of our types. It must miss the others too, if they go.
for item in index.values():
    if alias := item["inner"].get("type_alias"):
        target = alias["type"].get("resolved_path", {}).get("id")
        if paths.get(target, {}).get("crate_id") != 0:
            opaque = {"plain": {"fields": [], "has_stripped_fields": True}}
            item["inner"] = {"struct": {"kind": opaque, "generics": alias["generics"], "impls": []}}

roots = [base + crate["root"] for base, crate in crates.items()]
module = {"is_crate": True, "items": roots, "is_stripped": False}
index[0] = index[roots[0]] | {"id": 0, "name": "workspace", "attrs": [], "inner": {"module": module}}
paths[0] = {"crate_id": 0, "path": ["workspace"], "kind": "module"}
json.dump(crates[ROOM] | {"root": 0, "index": index, "paths": paths, "external_crates": external}, sys.stdout)
