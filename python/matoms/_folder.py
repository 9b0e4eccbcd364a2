"""Results folders: `run` fills one, and `open` describes one as a `Folder`.

A `Folder` holds no open file and no rows. It is what the manifest and the record said at one moment, and its tables
go back to the files whenever they are read.
"""

import json
import logging
import os
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Literal, SupportsIndex, TypeAlias

from . import _native
from ._arguments import choice, optional
from ._display import table_latex
from ._progress import Show, watching
from ._question import Family, Name
from ._table import Table, table

Level: TypeAlias = Literal["factorizations", "non-atoms", "counts"]


@dataclass(frozen=True)
class Totals:
    """Sums over the complete part of a folder's census.

    Attributes:
        factorizations: The splits into two non-units.
        non_atoms: The matrices that have one.
        atoms: The coprime atoms, up to the bound beyond which there is no non-atom.
        residue: A checksum of the non-atoms, modulo 2^64.
    """

    factorizations: int
    non_atoms: int
    atoms: int
    residue: int

    def _repr_latex_(self) -> str:
        return table_latex([field.name for field in fields(self)], [astuple(self)], more=False)


@dataclass(frozen=True, repr=False)
class Folder:
    """A results folder, as it was when it was opened.

    Its tables are read from the files, which are held against their hashes. Rows that it does not store are
    computed, and held against its census.

    Attributes:
        path: Where it is.
        family: "bisymmetric" or "general".
        level: What it stores beside the census: "factorizations", "non-atoms", or nothing at "counts".
        start: The first x that was asked for; in the general family, the first z.
        stop: The last.
        complete_to: The last up to which all is found. It is below `stop`, or None, after an interrupted run.
        totals: The sums from `start` to `complete_to`.
        counted: The share of the range, by work, whose splits add up to their true number. This and the next three
            are what is on record; `matoms.verify` checks here and now.
        proved: The share that is counted, with every split checked.
        confirmed: The share that two machines attest.
        recomputed: The share that the plain method has computed again.
        provers: The machines whose proofs are on record.
    """

    path: Path
    family: Family
    level: Level
    start: int
    stop: int
    complete_to: int | None
    totals: Totals
    counted: float = 0.0
    proved: float = 0.0
    confirmed: float = 0.0
    recomputed: float = 0.0
    provers: tuple[str, ...] = ()

    def __fspath__(self) -> str:
        return str(self.path)

    def _title(self) -> str:
        """The family, the level, and how much of the range is complete, in one line."""
        asked = f"{self.start}..{self.stop}"
        if self.complete_to == self.stop:
            complete = asked
        elif self.complete_to is None:
            complete = f"none of {asked}"
        else:
            complete = f"only {self.start}..{self.complete_to} of {asked}"
        return f"{self.family} family, level {self.level}, complete for {complete}"

    def __repr__(self) -> str:
        return f"{str(self.path)!r}: {self._title()}\n{self.totals}"

    def _repr_latex_(self) -> str:
        return f"{self._title()}: {self.totals._repr_latex_()}"

    def _table(
        self,
        name: Name,
        start: SupportsIndex | None,
        stop: SupportsIndex | None,
        max_y: SupportsIndex | None,
        threads: SupportsIndex | None,
    ) -> Table:
        """The table `name` of this folder. As everywhere, `start` without `stop` is that one number."""
        if start is None:
            start = self.start
            if stop is None:
                # Not `complete_to`, so that an unfinished folder is an error and never passes for the whole.
                stop = self.stop
        return table(name, start, stop, max_y, self.family, threads, self.path)

    def census(
        self,
        start: SupportsIndex | None = None,
        stop: SupportsIndex | None = None,
        *,
        max_y: SupportsIndex | None = None,
        threads: SupportsIndex | None = None,
    ) -> Table:
        """As `matoms.census`; without a range, of the folder's whole range."""
        return self._table("census", start, stop, max_y, threads)

    def factorizations(
        self,
        start: SupportsIndex | None = None,
        stop: SupportsIndex | None = None,
        *,
        max_y: SupportsIndex | None = None,
        threads: SupportsIndex | None = None,
    ) -> Table:
        """As `matoms.factorizations`; without a range, of the folder's whole range."""
        return self._table("factorizations", start, stop, max_y, threads)

    splits = factorizations

    def non_atoms(
        self,
        start: SupportsIndex | None = None,
        stop: SupportsIndex | None = None,
        *,
        max_y: SupportsIndex | None = None,
        threads: SupportsIndex | None = None,
    ) -> Table:
        """As `matoms.non_atoms`; without a range, of the folder's whole range."""
        return self._table("non-atoms", start, stop, max_y, threads)

    def atoms(
        self,
        start: SupportsIndex | None = None,
        stop: SupportsIndex | None = None,
        *,
        max_y: SupportsIndex | None = None,
        threads: SupportsIndex | None = None,
    ) -> Table:
        """As `matoms.atoms`; without a range, of the folder's whole range."""
        return self._table("atoms", start, stop, max_y, threads)

    def invariants(
        self,
        start: SupportsIndex | None = None,
        stop: SupportsIndex | None = None,
        *,
        max_y: SupportsIndex | None = None,
        threads: SupportsIndex | None = None,
    ) -> Table:
        """As `matoms.invariants`; without a range, of the folder's whole range."""
        return self._table("invariants", start, stop, max_y, threads)

    def lengths(
        self,
        start: SupportsIndex | None = None,
        stop: SupportsIndex | None = None,
        *,
        max_y: SupportsIndex | None = None,
        threads: SupportsIndex | None = None,
    ) -> Table:
        """As `matoms.lengths`; without a range, of the folder's whole range."""
        return self._table("lengths", start, stop, max_y, threads)

    def heights(
        self,
        start: SupportsIndex | None = None,
        stop: SupportsIndex | None = None,
        *,
        threads: SupportsIndex | None = None,
    ) -> Table:
        """As `matoms.heights`. The folder must start at 1; without a range, the heights go as far as it does."""
        return self._table("heights", start, stop, None, threads)


def open(path: str | os.PathLike[str]) -> Folder:
    """Opens a results folder, whichever way it was made, or a published one.

    Raises:
        ValueError: It is no results folder.
        Error: It cannot be read, or its manifest is damaged.
    """
    manifest_json, record_json = _native.folder(Path(path))
    manifest = json.loads(manifest_json)
    record = json.loads(record_json)
    return Folder(
        path=Path(path).absolute(),
        # A manifest names its family only if that is not the default.
        family=manifest.get("family", "bisymmetric"),
        level=manifest["level"],
        start=manifest["range"]["from"],
        stop=manifest["range"]["to"],
        complete_to=manifest["complete_to"],
        totals=_read_totals(manifest["totals"]),
        counted=record["share_counted"],
        proved=record["share_proved"],
        confirmed=record["share_confirmed"],
        recomputed=record["share_recomputed"],
        provers=tuple(record["provers"]),
    )


def _read_totals(totals: dict[str, int | str]) -> Totals:
    """Reads the totals of a manifest. It may have a number as a string, in decimal or after `0x` in hexadecimal."""
    numbers = {field.name: int(str(totals[field.name]), base=0) for field in fields(Totals)}
    return Totals(**numbers)


def run(
    start: SupportsIndex | None = None,
    stop: SupportsIndex | None = None,
    *,
    out: str | os.PathLike[str] = "results",
    keep: Level | None = None,
    family: Family | None = None,
    threads: SupportsIndex | None = None,
    audit: float | None = None,
    double_check: bool = False,
    prove: bool = False,
    recompute: float | None = None,
    ignore_disk_space: bool = False,
    progress: bool | Show = True,
) -> Folder:
    """Searches a range and stores it, as `matoms run` does. `run(1, 4000)` is the paper's range.

    Ctrl-C keeps what is finished. The same call resumes, and a higher `stop` extends the folder. In a folder that
    exists, the range, `keep` and `family` may be left out. Warnings go to the logger "matoms".

    Args:
        start: The first minimum entry x; in the general family, the first z.
        stop: The last, which is included. Without it, the range is `start` alone.
        out: The results folder.
        keep: What to store beside the census: "factorizations" (the default), "non-atoms", or nothing for "counts".
        family: "bisymmetric" (the default) or "general", as for `census`.
        threads: How many threads search; by default all that the process is allocated.
        audit: The share of the work that is done twice; 0.02 by default.
        double_check: Compute again all that two machines have not confirmed, and mend what differs.
        prove: End only when all of the range is proved. Only what is not proved yet is done.
        recompute: End only when this share of the range has been computed again by the plain method.
        ignore_disk_space: Start even if the results are not expected to fit on the disk.
        progress: Whether to show a bar in a terminal or a notebook; or a function to call with the share that is
            done and a line of text.

    Raises:
        TypeError: A number is no integer.
        ValueError: An argument is out of range, or does not suit what is in the folder.
        Error: The folder is in use or damaged, or the disk fails.
    """
    # The run must not follow another thread's change of directory.
    path = Path(out).absolute()
    first = optional(start, "start")
    last = optional(start if stop is None else stop, "stop")
    thread_count = optional(threads, "threads")
    audit_share = None if audit is None else float(audit)
    with watching(progress) as show:
        work = _native.Run(
            family=choice(family),
            start=first,
            stop=last,
            threads=thread_count,
            out=path,
            keep=choice(keep),
            audit=audit_share,
            double_check=bool(double_check),
            prove=bool(prove),
            recompute=None if recompute is None else float(recompute),
            ignore_disk_space=bool(ignore_disk_space),
        )
        _wait_for(work, show)
    return open(path)


def _wait_for(work: _native.Run, show: Show) -> None:
    """Shows the progress of `work` until it ends. Any exception, such as that of Ctrl-C, stops the run."""
    try:
        while progress := work.wait():
            _log_warnings(work)
            share, text = progress
            show(share, text)
    finally:
        work.stop()
        _log_warnings(work)


def _log_warnings(work: _native.Run) -> None:
    """Passes the run's new warnings on to the logger "matoms"."""
    for warning in work.warnings():
        logging.getLogger("matoms").warning(warning)
