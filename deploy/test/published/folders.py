"""Makes published folders, and forges them as a faulty machine would: with every hash and total to match."""

import hashlib
import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

Row = dict[str, int]


def matoms(*words: str | Path, given: str = "") -> str:
    """Runs matoms with `given` as its input, and returns its output. It must succeed."""
    done = subprocess.run([os.environ["MATOMS"], *words], input=given, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    return done.stdout


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def restate(folder: Path, **claims: object) -> None:
    """Changes fields of the manifest, and makes evidence.json agree."""
    manifest_path = folder / "results/manifest.json"
    manifest = json.loads(manifest_path.read_text()) | claims
    manifest_path.write_text(json.dumps(manifest))

    evidence = json.loads((folder / "evidence.json").read_text())
    evidence["manifest_sha256"] = sha256(manifest_path)
    for field in ("level", "range", "totals"):
        evidence[field] = manifest[field]
    (folder / "evidence.json").write_text(json.dumps(evidence))


class Tables(NamedTuple):
    """The rows of a part: its census, and the splits or non-atoms that its level stores."""

    census: list[Row]
    stored: list[Row]

    def census_at(self, **position: int) -> Row:
        return next(row for row in self.census if position.items() <= row.items())


@contextmanager
def forging(folder: Path) -> Iterator[Tables]:
    """Gives the rows of a folder that has one part, and then writes back what has become of them."""
    (part,) = json.loads((folder / "results/manifest.json").read_text())["parts"]
    paths = [folder / "results" / file["path"] for file in part["files"]]
    originals = [pq.read_table(path) for path in paths]
    rows = [table.to_pylist() for table in originals]
    tables = Tables(census=rows[0], stored=rows[1] if len(rows) > 1 else [])
    yield tables

    for file, path, original, changed in zip(part["files"], paths, originals, rows, strict=True):
        # Small row groups let the rows of one position span several.
        pq.write_table(pa.Table.from_pylist(changed, original.schema), path, row_group_size=100)
        file["bytes"] = path.stat().st_size
        file["sha256"] = sha256(path)
    for column in ("factorizations", "non_atoms", "atoms"):
        part["totals"][column] = sum(row[column] for row in tables.census)
    part["totals"]["residue"] = f"{sum(row['residue'] for row in tables.census) % 2**64:#018x}"
    restate(folder, parts=[part], totals=part["totals"])
    (folder / "totals.csv").unlink()
