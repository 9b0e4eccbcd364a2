"""`Table`, which stands for a table of `matoms list` or `matoms export`, and the ways to read it.

A `Table` is only a question: a name, a range and some options. Every reading makes a native `Query` of it, which gives
the rows in batches, as the bytes of 64-bit numbers for each column. This module turns those into named tuples or a data
frame, and the native module turns them into Arrow.
"""

import functools
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, SupportsIndex

from . import _native, _sharing
from ._arguments import natural, optional
from ._arrow import field_names
from ._display import SHOWN, table_html, table_latex, table_text
from ._question import Family, Name, Question
from ._row import Row, row_type

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas

#: Printing a table searches at most this long for its first rows, so that a slow table does not block a prompt.
_SECONDS_FOR_HEAD = 2.0


def _decoders(query: _native.Query) -> dict[str, Callable[[int], object]]:
    """For each column whose numbers stand for something else, the function that gives what a number stands for.

    The functions are cached, since few different sets and fractions occur.
    """

    @functools.cache
    def decode_set(value: int) -> tuple[int, ...]:
        return tuple(query.members(value))

    @functools.cache
    def decode_fraction(value: int) -> Fraction:
        # The native module packs the numerator into the upper 32 bits, and the denominator into the lower 32.
        numerator, denominator = divmod(value, 2**32)
        return Fraction(numerator, denominator)

    return {"lengths": decode_set, "delta_set": decode_set, "elasticity": decode_fraction}


@dataclass(frozen=True, repr=False)
class Table(Question):
    """The rows of a range. They are computed or read whenever they are asked for, and never all held.

    Only a table that an `executor` has found holds its rows.

    Iterating gives named tuples. `t.to_pandas()`, `pyarrow.table(t)`, `polars.DataFrame(t)` and `duckdb.sql("from t")`
    take the rows far faster. Printing shows the first few. Two tables are equal if they ask the same question.

    Attributes:
        name: As `matoms list` takes it, such as "census" or "non-atoms".
        start: The first x of the range; in the general family, the first z. Or the first height or determinant.
        stop: The last.
        max_y: The largest y, if not the bound beyond which there is no non-atom.
        family: "bisymmetric" or "general".
        folder: The results folder that the rows are read from, or held against.
        threads: How many threads work, if not all that the process is allocated.
        records_of: The column that was given to `records`.
        selected: The columns that were given to `select`.
        is_cumulative: Whether it has the running totals of `cumulative`.
    """

    def _found_by(self, executor: "Executor | None", pieces: SupportsIndex) -> "Table":
        """The same table, which holds its rows if there is an executor to find them."""
        if executor is None:
            return self
        if self._found and self._found.answers(self):
            return self
        return replace(self, _found=_sharing.find(self, executor, pieces))

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self._query().columns())

    def count(self, *, executor: "Executor | None" = None, pieces: SupportsIndex = _sharing.PIECES) -> int:
        """The number of rows, far faster than listing them. There is no `len`, since `list` would call it.

        `executor` and `pieces` are those of `matoms.lengths`.
        """
        # The counts of the pieces add up unless a row depends on those of other pieces.
        counts_add_up = self.records_of is None and self.name != "lengths"
        if executor is not None and counts_add_up:
            return _sharing.count(self, executor, pieces)
        return self._found_by(executor, pieces)._query().count()

    def records(
        self, column: str, *, executor: "Executor | None" = None, pieces: SupportsIndex = _sharing.PIECES
    ) -> "Table":
        """The rows whose value in `column` exceeds that of all rows before them.

        `executor` and `pieces` are those of `matoms.lengths`.
        """
        if self.records_of is not None:
            raise ValueError(f"the table has only the records of {self.records_of} already")
        return replace(self, records_of=column)._found_by(executor, pieces)

    def cumulative(self) -> "Table":
        """The running totals of a census, of heights or of determinants, from the start of the range."""
        if self.records_of is not None:
            raise ValueError("the totals are of all rows, so call cumulative before records")
        return replace(self, is_cumulative=True)

    def select(self, *columns: str) -> "Table":
        """These columns, in this order."""
        return replace(self, selected=columns)

    def to_pandas(self) -> "pandas.DataFrame":
        """All rows. Columns are int64, `residue` is uint64, and sets and fractions are objects. It needs no pyarrow."""
        import numpy
        import pandas

        query = self._query()
        batches = [batch for batch in query.batches() if batch]
        decoders = _decoders(query)
        frame: dict[str, object] = {}
        for index, name in enumerate(query.columns()):
            # Over a bytearray, unlike over bytes, numpy's array may be written to.
            column_bytes = bytearray().join(batch[index] for batch in batches)
            values = numpy.frombuffer(column_bytes, numpy.uint64)
            if name in decoders:
                frame[name] = pandas.Series(map(decoders[name], values.tolist()), dtype=object)
            elif name == "residue" or values.max(initial=0) >= 2**63:
                frame[name] = values
            else:
                # All values are below 2^63, so the same bytes are the same numbers as int64.
                frame[name] = values.view(numpy.int64)
        return pandas.DataFrame(frame, copy=False)

    def _batches(self) -> Iterator[Iterator[Row]]:
        """The rows, a batch at a time. While the search finds no row, the batches are empty."""
        query = self._query()
        names = tuple(query.columns())
        decoders = _decoders(query)
        # With `tuple.__new__`, `map` and `zip`, making a row runs no Python code, which is far faster.
        make_row = functools.partial(tuple.__new__, row_type(names))
        for batch in query.batches():
            columns: list[Iterable[object]] = []
            # An empty batch has no columns at all.
            for name, column_bytes in zip(names, batch, strict=False):
                values = memoryview(column_bytes).cast("Q").tolist()
                columns.append(map(decoders[name], values) if name in decoders else values)
            yield map(make_row, zip(*columns, strict=True))

    def __iter__(self) -> Iterator[Row]:
        for batch in self._batches():
            yield from batch

    def __arrow_c_schema__(self) -> object:
        """The columns, for Arrow's PyCapsule interface: int64, uint64 for `residue`, lists for sets, and strings."""
        return self._query().arrow_schema()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows, for Arrow's PyCapsule interface. A request must have these columns; their types are fixed."""
        if requested_schema is not None:
            asked = field_names(requested_schema)
            if asked != self.columns:
                raise ValueError(f"the table has the columns {', '.join(self.columns)}, and not {', '.join(asked)}")
        return self._query().arrow_stream()

    def _head(self) -> tuple[list[Row], bool]:
        """The first rows, and whether there may be more."""
        rows: list[Row] = []
        deadline = time.monotonic() + _SECONDS_FOR_HEAD
        for batch in self._batches():
            rows += batch
            if len(rows) > SHOWN or time.monotonic() > deadline:
                return rows[:SHOWN], True
        return rows, False

    def _title(self) -> str:
        """The question that the table answers, in one line."""
        title = f"{self.family} {self.name}, {self._query().axis()} = {self.start}..{self.stop}"
        if self.max_y is not None:
            title += f", y ≤ {self.max_y}"
        if self.is_cumulative:
            title += ", running totals"
        if self.records_of is not None:
            title += f", records of {self.records_of}"
        return title

    def __repr__(self) -> str:
        return f"{self._title()}\n{table_text(self.columns, *self._head())}"

    def _repr_html_(self) -> str:
        return table_html(self._title(), self.columns, *self._head())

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
    """A `Table` from a caller's arguments, which may be any kind of integer. Without `stop`, it is `start`."""
    first = natural(start, "start")
    last = natural(start if stop is None else stop, "stop")
    return Table(name, first, last, optional(max_y, "max_y"), family, folder, optional(threads, "threads"))
