"""Joins the rustdoc JSON of several crates into that of one, `workspace`, which has each as a module.

cargo-semver-checks reads one crate at a time. It would take an item that has moved to another crate, and is exported
from its old place, for removed.

rustdoc numbers the items of each crate from 0. Here each crate gets a `base` that is added to its numbers, and a
reference to an item of another of these crates gets the number of that item itself.

Usage: join_crates.py CRATE.json... >workspace.json
"""

import gc
import json
import sys
from pathlib import Path

# Each crate gets so many numbers, for its items and for the crates that it mentions. That is far more than any needs.
NUMBERS_PER_CRATE = 10_000_000
# The fields that hold the number of an item, or a list of them.
REFERENCES = {"id", "parent", "items", "fields", "variants", "impls", "implementations", "tuple"}


def renumbered(value, item_number, base, key=None):
    """A copy of some JSON with new numbers for all items and crates. `key` is the field that it was found in."""
    if isinstance(value, list):
        return [renumbered(each, item_number, base, key) for each in value]
    if isinstance(value, dict):
        # The links within documentation are of no use to the tool.
        if key == "links":
            return {}
        return {field: renumbered(each, item_number, base, field) for field, each in value.items()}
    if key == "crate_id":
        # The crate 0 is the one that is described, and so becomes the workspace.
        return base + value if value else value
    if key in REFERENCES and type(value) is int:
        return item_number(value)
    return value


def identity(summary):
    """The kind and the path of an item, which are the same in every crate that mentions it."""
    return summary["kind"], *summary["path"]


# The garbage collector would walk millions of objects again and again, and find no garbage.
gc.disable()
crates = {NUMBERS_PER_CRATE * n: json.loads(Path(path).read_text()) for n, path in enumerate(sys.argv[1:], 1)}
# The new number of each item that one of the crates defines.
defined = {
    identity(summary): base + int(number)
    for base, crate in crates.items()
    for number, summary in crate["paths"].items()
    if summary["crate_id"] == 0
}

index, paths, external = {}, {}, {}
for base, crate in crates.items():
    # The new numbers of the items that this crate mentions, and another of them defines.
    elsewhere = {
        int(number): defined[identity(summary)]
        for number, summary in crate["paths"].items()
        if summary["crate_id"] != 0 and identity(summary) in defined
    }

    def item_number(number, base=base, elsewhere=elsewhere):
        return elsewhere.get(number, base + number)

    for joined, own in (index, crate["index"]), (paths, crate["paths"]):
        for number, value in own.items():
            if int(number) not in elsewhere:
                joined[base + int(number)] = renumbered(value, item_number, base)
    external |= {base + int(number): value for number, value in crate["external_crates"].items()}
    index[base + crate["root"]]["inner"]["module"]["is_crate"] = False

# The tool sees a type alias only if it names one of our own types. Any other alias becomes an opaque struct, so that
# the tool notices its removal too.
for item in index.values():
    if alias := item["inner"].get("type_alias"):
        target = alias["type"].get("resolved_path", {}).get("id")
        if paths.get(target, {}).get("crate_id") != 0:
            opaque = {"plain": {"fields": [], "has_stripped_fields": True}}
            item["inner"] = {"struct": {"kind": opaque, "generics": alias["generics"], "impls": []}}

# The item 0 is the root of the new crate, and has the roots of the others as its modules.
roots = [base + crate["root"] for base, crate in crates.items()]
module = {"is_crate": True, "items": roots, "is_stripped": False}
index[0] = index[roots[0]] | {"id": 0, "name": "workspace", "attrs": [], "inner": {"module": module}}
paths[0] = {"crate_id": 0, "path": ["workspace"], "kind": "module"}
json.dump(
    crates[NUMBERS_PER_CRATE] | {"root": 0, "index": index, "paths": paths, "external_crates": external}, sys.stdout
)
