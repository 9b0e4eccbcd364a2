"""The question that a table asks, and the rows that an executor may have found for it.

A `Question` has all the fields of a `Table`, and makes the native query of them. `Table` adds the ways to read the
rows, and `_sharing` cuts a question into smaller ones for an executor.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from . import _native
from ._arguments import choice

Name: TypeAlias = Literal[
    "census", "factorizations", "non-atoms", "atoms", "invariants", "lengths", "heights", "determinants", "candidates"
]
Family: TypeAlias = Literal["bisymmetric", "general"]

#: The values of a column: the bytes of 64-bit numbers, or for a column of sets the members of each.
Column: TypeAlias = bytes | list[tuple[int, ...]]


@dataclass(frozen=True)
class Found:
    """The rows of a table, before running totals, records and the choice of columns.

    Attributes:
        key: Which table and range they are of, as `rows_key` gives it.
        records_of: If only the records of each piece are here, the column that they are records of.
        columns: The values of every column that the table can have.
    """

    key: tuple[object, ...]
    records_of: str | None
    columns: list[Column]

    def answers(self, table: "Question") -> bool:
        """Whether `table` can be made of these rows."""
        if self.key != rows_key(table):
            return False
        has_all_rows = self.records_of is None
        return has_all_rows or self.records_of == records_within_pieces(table)


def rows_key(table: "Question") -> tuple[object, ...]:
    """The fields that decide which rows `table` is made of."""
    return table.name, table.start, table.stop, table.max_y, table.family, table.folder


def records_within_pieces(table: "Question") -> str | None:
    """The column of which a task need return only its piece's records, or None if it must return all rows.

    A record of the whole range is a record of its piece too. That fails only where a value depends on other pieces: in
    running totals, and in the table of lengths, whose rows are sums over the range.
    """
    if table.is_cumulative or table.name == "lengths":
        return None
    return table.records_of


@dataclass(frozen=True, repr=False)
class Question:
    """Which rows and columns of which table are wanted. The docstring of `Table` describes the fields."""

    name: Name
    start: int
    stop: int
    max_y: int | None = None
    family: Family = "bisymmetric"
    folder: Path | None = None
    threads: int | None = field(default=None, compare=False)
    records_of: str | None = None
    selected: tuple[str, ...] | None = None
    is_cumulative: bool = False
    # The rows that an executor has found. `replace` copies them, so they may be those of another question.
    _found: Found | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        # Making the query checks the arguments, so a bad one fails at the call and not at the first reading.
        self._query()

    def _query(self) -> _native.Query:
        """The native query for this table. It answers from the rows that an executor has found, if those fit."""
        query = _native.Query(
            self.name,
            family=choice(self.family),
            range=(self.start, self.stop),
            max_y=self.max_y,
            threads=self.threads,
            folder=self.folder,
            records=self.records_of,
            selected=self.selected,
            cumulative=self.is_cumulative,
        )
        if self._found and self._found.answers(self):
            return query.recall(self._found.columns)
        return query
