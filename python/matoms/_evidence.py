"""`verify` and `publish`, which check a results folder and prepare it for readers.

Publishing starts with verifying, so both make the same call of the native module, and both return its `Evidence`.
"""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, SupportsIndex

from . import _native
from ._arguments import optional


@dataclass(frozen=True)
class CheckedNow:
    """What one call of `verify` has established by itself.

    Attributes:
        proved: The share of the range that it has proved.
        recomputed: The share that it has searched again by a slow method.
    """

    proved: float = 0.0
    recomputed: float = 0.0


@dataclass(frozen=True)
class Evidence:
    """What `verify` has established, with the fields of `matoms verify --json`. It is true if the folder is intact.

    Attributes:
        intact: No file is damaged, or all are repaired.
        counted: The splits add up to their true number.
        proved: The share of the range that is proved, from 0 to 1.
        confirmed: The share that two machines have computed alike.
        recomputed: The share that a slow method has searched again.
        machines: The names of those that confirm.
        manifest_sha256: The hash that names the very files which were checked.
        build: The program that checked them.
        faults: Each damaged file, with what is wrong with it.
        checked_now: The shares of this call alone. Those above include what is on record for the same bytes.
        provers: The names of the machines that have proved any of it.
    """

    intact: bool
    counted: bool
    proved: float
    confirmed: float
    recomputed: float
    machines: tuple[str, ...]
    manifest_sha256: str | None
    build: str
    faults: tuple[tuple[str, str], ...]
    checked_now: CheckedNow = CheckedNow()
    provers: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.intact


def _verify_keywords(
    *,
    quick: bool,
    prove: bool,
    repair: bool,
    start: SupportsIndex | None,
    stop: SupportsIndex | None,
    seed: SupportsIndex | None,
    threads: SupportsIndex | None,
    recompute: float,
    name: str | None,
) -> dict[str, Any]:
    """The arguments that `verify` and `publish` share, in the types that the native module takes."""
    return {
        "quick": bool(quick),
        "prove": bool(prove),
        "repair": bool(repair),
        "start": optional(start, "start"),
        "stop": optional(stop, "stop"),
        "seed": optional(seed, "seed"),
        "threads": optional(threads, "threads"),
        "recompute": float(recompute),
        "name": name,
    }


def _read_evidence(evidence_json: str) -> Evidence:
    """Reads the JSON of `matoms verify --json`. Its lists become tuples, since `Evidence` is immutable."""
    found = json.loads(evidence_json)
    return Evidence(
        intact=found["intact"],
        counted=found["counted"],
        proved=found["proved"],
        confirmed=found["confirmed"],
        recomputed=found["recomputed"],
        machines=tuple(found["machines"]),
        manifest_sha256=found["manifest_sha256"],
        build=found["build"],
        faults=tuple((fault["path"], fault["fault"]) for fault in found["faults"]),
        checked_now=CheckedNow(**found["checked_now"]),
        provers=tuple(found["provers"]),
    )


def verify(
    folder: str | os.PathLike[str],
    *,
    prove: bool = False,
    quick: bool = False,
    start: SupportsIndex | None = None,
    stop: SupportsIndex | None = None,
    recompute: float = 0.0,
    repair: bool = False,
    seed: SupportsIndex | None = None,
    threads: SupportsIndex | None = None,
    name: str | None = None,
) -> Evidence:
    """Checks a results folder, as `matoms verify` does. Damage is no exception: look at `intact` and `faults`.

    Args:
        folder: Its path, or a `Folder`.
        prove: Prove a folder that does not store its splits, by finding and checking them.
        quick: Leave the count out; a missing row can then pass.
        start: With `prove`, the first x to prove.
        stop: And the last.
        recompute: The share of the range to search again, by a far slower method.
        repair: Compute damaged parts again.
        seed: Picks the sample; by default it is random.
        threads: How many threads work; by default all that the process is allocated.
        name: That of this machine, under which what it finds goes on record; by default its host name.

    Raises:
        ValueError: It is no results folder, or an argument is out of range.
        Error: It cannot be read or repaired.
    """
    keywords = _verify_keywords(
        quick=quick,
        prove=prove,
        repair=repair,
        start=start,
        stop=stop,
        seed=seed,
        threads=threads,
        recompute=recompute,
        name=name,
    )
    # The last argument would describe a publication. With None, the folder is only verified.
    return _read_evidence(_native.verify(Path(folder).absolute(), keywords, None))


def publish(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    title: str | None = None,
    authors: str | Iterable[str] = (),
    license: str | None = None,
    prove: bool = False,
    quick: bool = False,
    start: SupportsIndex | None = None,
    stop: SupportsIndex | None = None,
    recompute: float = 0.0,
    repair: bool = False,
    seed: SupportsIndex | None = None,
    threads: SupportsIndex | None = None,
    name: str | None = None,
) -> Evidence:
    """Verifies a folder and writes one for readers, as `matoms publish` does.

    Args:
        folder: Its path, or a `Folder`.
        out: The folder to write, which must be new or empty; or NAME.zip.
        title: That of the page and of the citation; by default one that names the range.
        authors: One name, or several.
        license: The SPDX identifier of the licence of the data. The other arguments are those of `verify`.

    Raises:
        ValueError: An argument is out of range, the run is unfinished, or `out` is in use.
        Error: The folder is damaged. Nothing is published then.
    """
    names = [authors] if isinstance(authors, str) else list(authors)
    publication = {"out": Path(out).absolute(), "title": title, "authors": names, "license": license}
    keywords = _verify_keywords(
        quick=quick,
        prove=prove,
        repair=repair,
        start=start,
        stop=stop,
        seed=seed,
        threads=threads,
        recompute=recompute,
        name=name,
    )
    evidence = _read_evidence(_native.verify(Path(folder).absolute(), keywords, publication))
    if not evidence.intact:
        path, fault = evidence.faults[0]
        raise _native.Error(f"nothing is published, since {path!r} is damaged: {fault}")
    return evidence
