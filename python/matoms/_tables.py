"""The tables of `matoms list` and `matoms export`."""

import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, SupportsIndex, TypeAlias

from . import _native
from ._arguments import flags, natural, optional
from ._arrow import field_names
from ._display import SHOWN, table_latex, table_text
from ._row import Row, row_type

Name: TypeAlias = Literal["census", "factorizations", "non-atoms", "atoms"]
Family: TypeAlias = Literal["bisymmetric", "general"]

#: The seconds for which printing a table searches for its first rows.
_PATIENCE = 2.0


@dataclass(frozen=True, repr=False)
class Table:
    """The rows of a range. They are computed or read whenever they are asked for, and never all held.

    Iterating gives named tuples. `pyarrow.table(t)`, `polars.DataFrame(t)` and `duckdb.sql("from t")` take the rows
    far faster. Printing shows the first few. Two tables are equal if they ask the same question.

    Attributes:
        name: "census", "factorizations", "non-atoms" or "atoms".
        start: The first x of the range; in the general family, the first z.
        stop: The last.
        max_y: The largest y, if not the bound beyond which there is no non-atom.
        family: "bisymmetric" or "general".
        folder: The results folder that the rows are read from, or held against.
        threads: How many threads work, if not all that the process is allocated.
    """

    name: Name
    start: int
    stop: int
    max_y: int | None = None
    family: Family = "bisymmetric"
    folder: Path | None = None
    threads: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        self._query()

    def _query(self) -> _native.Query:
        extent = flags(family=self.family, **{"from": self.start, "to": self.stop})
        return _native.Query(self.name, extent, self.max_y, flags(threads=self.threads), self.folder)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self._query().columns())

    def count(self) -> int:
        """The number of rows, far faster than listing them. There is no `len`, since `list` would call it."""
        return self._query().count()

    def _batches(self) -> Iterator[Iterator[Row]]:
        query = self._query()
        make = functools.partial(tuple.__new__, row_type(tuple(query.columns())))
        for columns in query.batches():
            yield map(make, zip(*columns, strict=True))

    def __iter__(self) -> Iterator[Row]:
        for batch in self._batches():
            yield from batch

    def __arrow_c_schema__(self) -> object:
        """The columns, for Arrow's PyCapsule interface: int64, and uint64 for `residue`."""
        return self._query().arrow_schema()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows, for Arrow's PyCapsule interface. A request must have these columns; their types are fixed."""
        if requested_schema is not None and (asked := field_names(requested_schema)) != tuple(self.columns):
            raise ValueError(f"the table has the columns {', '.join(self.columns)}, and not {', '.join(asked)}")
        return self._query().arrow_stream()

    def _head(self) -> tuple[list[Row], bool]:
        """The first rows, and whether there may be more."""
        rows: list[Row] = []
        deadline = time.monotonic() + _PATIENCE
        for batch in self._batches():
            rows += batch
            if len(rows) > SHOWN or time.monotonic() > deadline:
                return rows[:SHOWN], True
        return rows, False

    def __repr__(self) -> str:
        columns = self.columns
        cut = "" if self.max_y is None else f", y ≤ {self.max_y}"
        title = f"{self.family} {self.name}, {columns[0]} = {self.start}..{self.stop}{cut}"
        return f"{title}\n{table_text(columns, *self._head())}"

    def _repr_latex_(self) -> str:
        return table_latex(self.columns, *self._head())


def table(
    name: Name,
    start: SupportsIndex,
    stop: SupportsIndex | None,
    max_y: SupportsIndex | None,
    family: Family,
    threads: SupportsIndex | None,
    folder: Path | None = None,
) -> Table:
    """A `Table` from a caller's arguments."""
    first, last = natural(start, "start"), natural(start if stop is None else stop, "stop")
    return Table(name, first, last, optional(max_y, "max_y"), family, folder, optional(threads, "threads"))


def census(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    max_y: SupportsIndex | None = None,
    family: Family = "bisymmetric",
    threads: SupportsIndex | None = None,
) -> Table:
    """The counts of each x: `x, factorizations, non_atoms, atoms, largest_y, residue`.

        >>> [(row.non_atoms, row.largest_y) for row in census(14)]
        [(3, 41)]

    In the general family a row has `z, w` in place of `x`.

    Args:
        start: The first minimum entry x; in the general family, the first z.
        stop: The last, which is included. Without it, the range is `start` alone.
        max_y: Only matrices with y up to this; by default, up to the bound beyond which there is no non-atom.
        family: "bisymmetric" for the coprime `[[x,y],[y,x]]` with x < y, or "general" for the coprime
            `[[w,x],[y,z]]` with w ≤ z < x ≤ y.
        threads: How many threads search; by default all that the process is allocated.

    Raises:
        TypeError: A number is no integer.
        ValueError: An argument is out of range.
    """
    return table("census", start, stop, max_y, family, threads)


def factorizations(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    max_y: SupportsIndex | None = None,
    family: Family = "bisymmetric",
    threads: SupportsIndex | None = None,
) -> Table:
    """The splits into two non-units: `x, y, a, b, c, d` for `[x,y] = [a,b]·[c,d]`.

        >>> list(factorizations(4))
        [Row(x=4, y=5, a=1, b=2, c=2, d=1)]

    In the general family a row is `z, w, x, y` and the entries `a` to `h` of the two factors. The arguments are
    those of `census`.
    """
    return table("factorizations", start, stop, max_y, family, threads)


def non_atoms(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    max_y: SupportsIndex | None = None,
    family: Family = "bisymmetric",
    threads: SupportsIndex | None = None,
) -> Table:
    """The non-atoms, each once: `x, y`, or `z, w, x, y` in the general family. The arguments are those of `census`.

    >>> non_atoms(14).count()
    3
    """
    return table("non-atoms", start, stop, max_y, family, threads)


def atoms(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    max_y: SupportsIndex | None = None,
    family: Family = "bisymmetric",
    threads: SupportsIndex | None = None,
) -> Table:
    """The coprime atoms: `x, y`, or `z, w, x, y` in the general family. The arguments are those of `census`.

    Every coprime matrix beyond the default `max_y` is an atom too.

        >>> [row.y for row in atoms(4, max_y=12)]
        [7, 9, 11]
    """
    return table("atoms", start, stop, max_y, family, threads)
