"""`plan`, `pieces`, `merge` and `plot`, which do what the commands of those names do.

Each function checks the types of its arguments and hands them to the native module. That checks their ranges, in the
words of the command's flags, and runs the command's own code.
"""

import json
import logging
import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, SupportsIndex

from . import _native
from ._arguments import choice, natural, optional
from ._folder import Folder, Level, open
from ._question import Family, Name


@dataclass(frozen=True)
class Plan:
    """What a run is expected to find and to cost.

    Attributes:
        family: "bisymmetric" or "general".
        level: What it keeps.
        start: The first x; in the general family, the first z.
        stop: The last.
        factorizations: About how many splits it finds.
        non_atoms: And of how many matrices.
        bytes: The size of the results.
        ledger_bytes: That of the ledger, which comes on top.
        disk_bytes: The two together.
        core_seconds: All its work, on the machine of the manual's benchmarks.
        core_seconds_of: The same by "search", "proof", "double_check" and "recomputation".
        wall_seconds: How long that takes on `cores`, if they were given.
        pieces: The range in as many pieces as were asked for, if any were.
    """

    family: Family
    level: Level
    start: int
    stop: int
    factorizations: int
    non_atoms: int
    bytes: int
    ledger_bytes: int
    disk_bytes: int
    core_seconds: float
    core_seconds_of: dict[str, float] = field(hash=False)
    wall_seconds: float | None = None
    pieces: tuple[tuple[int, int], ...] | None = None


def plan(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    keep: Level | None = None,
    family: Family | None = None,
    prove: bool = False,
    double_check: bool = False,
    recompute: float | None = None,
    cores: SupportsIndex | None = None,
    pieces: SupportsIndex | None = None,
) -> Plan:
    """Predicts the rows, bytes and core time of `run` with these arguments, as `matoms plan` does. It takes no search.

        >>> round(plan(1, 4000).non_atoms, -6)
        25000000

    Args:
        cores: Give the wall time on this many cores.
        pieces: Cut the range into this many runs of equal work. The other arguments are those of `run`.

    Raises:
        TypeError: A number is no integer.
        ValueError: An argument is out of range.
    """
    if stop is None:
        stop = start
    plan_json = _native.plan(
        start=natural(start, "start"),
        stop=natural(stop, "stop"),
        keep=choice(keep),
        family=choice(family),
        prove=bool(prove),
        double_check=bool(double_check),
        recompute=None if recompute is None else float(recompute),
        cores=optional(cores, "cores"),
        pieces=optional(pieces, "pieces"),
    )
    # The fields of the JSON are those of `Plan`, except that the range is one object and the pieces are lists.
    fields = json.loads(plan_json)
    ends = fields.pop("range")
    if "pieces" in fields:
        fields["pieces"] = tuple(tuple(piece) for piece in fields["pieces"])
    return Plan(start=ends["from"], stop=ends["to"], **fields)


def pieces(
    start: SupportsIndex,
    stop: SupportsIndex,
    count: SupportsIndex,
    *,
    table: Name = "factorizations",
    max_y: SupportsIndex | None = None,
    family: Family | None = None,
) -> list[tuple[int, int]]:
    """Cuts a range into pieces of equal work, as `matoms plan --pieces` does. Each includes both its ends.

        >>> pieces(1, 10**6, 2)
        [(1, 724609), (724610, 1000000)]

    Args:
        start: The first x; in the general family, the first z. Or the first height or determinant.
        stop: The last.
        count: How many pieces. A range with fewer numbers gives fewer.
        table: The table whose work counts, such as "lengths" or "heights".
        max_y: The bound on y that the table will be given.
        family: "bisymmetric" or "general"; by default that of the function with the table's name.

    Raises:
        TypeError: A number is no integer.
        ValueError: An argument is out of range.
    """
    ends = natural(start, "start"), natural(stop, "stop")
    name = format(table).replace("_", "-")
    return _native.pieces(name, choice(family), ends, optional(max_y, "max_y"), natural(count, "count"))


def merge(
    folders: Iterable[str | os.PathLike[str]],
    out: str | os.PathLike[str],
    *,
    keep: Level | None = None,
    threads: SupportsIndex | None = None,
) -> Folder:
    """Joins folders into the folder of their united range, as `matoms merge` does.

    Of an unfinished folder the complete part is taken, with a warning to the logger "matoms".

    Args:
        folders: Their paths, or `Folder`s, in any order. Their ranges must touch or overlap.
        out: The folder to write. The same call resumes it.
        keep: What to store beside the census; by default the lowest level among the folders.
        threads: How many threads work; by default all that the process is allocated.

    Raises:
        ValueError: The folders leave a gap or are of two families, or `out` holds other results.
        Error: They differ where they overlap, or one is damaged.
    """
    if isinstance(folders, (str, os.PathLike)):
        raise TypeError("folders must be a list of paths, not one path")
    path = Path(out).absolute()
    level = choice(keep)
    thread_count = optional(threads, "threads")
    paths = []
    for given in folders:
        folder = open(given)
        if folder.complete_to != folder.stop:
            logging.getLogger("matoms").warning("%r is unfinished: %s", str(folder.path), folder._title())
        paths.append(folder.path)
    _native.merge(folders=paths, out=path, keep=level, threads=thread_count)
    return open(path)


@dataclass(frozen=True)
class Picture:
    """What `plot` has drawn. A notebook shows it.

    Attributes:
        path: The file that it was written to, if any.
        sampled: How many x the map shows, if it does not show them all.
        svg: The picture, as a whole document.
    """

    path: Path | None
    sampled: int | None
    svg: str = field(repr=False)

    def _repr_svg_(self) -> str:
        return self.svg


def plot(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    kind: Literal["map", "census", "both", "bands"] | None = None,
    width: str | None = None,
    start: SupportsIndex | None = None,
    stop: SupportsIndex | None = None,
    threads: SupportsIndex | None = None,
) -> Picture:
    """Draws the map of the atoms and the growth of the census, as `matoms plot` does.

    Args:
        folder: Its path, or a `Folder`.
        out: A file to write, whose name ends in .svg or .png.
        kind: What to draw; by default "both", or "census" where a map would take a search.
        width: That of the whole picture, such as "12cm", "5in", "360pt" or "2000px".
        start: The first x or z; by default the folder's.
        stop: The last; by default the last that is complete.
        threads: How many threads work; by default all that the process is allocated.

    Raises:
        ValueError: It is no results folder, or an argument is out of range.
        Error: The folder is damaged, or the file cannot be written.
    """
    path = None if out is None else Path(out).absolute()
    # The native module always writes a file, so without `out` it gets one that is thrown away.
    with tempfile.TemporaryDirectory() as scratch:
        svg, sampled = _native.plot(
            out=path or Path(scratch, "plot.svg"),
            kind=choice(kind),
            width=choice(width),
            start=optional(start, "start"),
            stop=optional(stop, "stop"),
            threads=optional(threads, "threads"),
            folder=Path(folder).absolute(),
        )
    return Picture(path, sampled, svg)
