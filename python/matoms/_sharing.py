"""Shares the work of a table out among the workers of an executor, such as a process pool or a Dask cluster.

The table's range is cut into pieces of equal work. Each task computes the same table for one piece, and returns its
columns. Those are joined into a `Found`, which the table then holds. Whatever depends on rows of other pieces, such as
running totals and the true records, is worked out afterwards from the joined rows. The result is that of one process.

A record, here, is a row whose value in a chosen column exceeds that of all rows before it.
"""

import uuid
from array import array
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, SupportsIndex, TypeVar

from . import _native
from ._arguments import choice, natural
from ._question import Column, Found, Question, records_within_pieces, rows_key

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

#: The default number of pieces. An executor does not tell how many workers it has, and this many pieces keep a hundred
#: busy and cost little on two.
PIECES = 256

_COLUMNS_OF_SETS = ("lengths", "delta_set")
#: Counting the rows of these tables is the work of a census.
_COUNTED_BY_CENSUS = ("factorizations", "non-atoms", "atoms", "invariants")

T = TypeVar("T")


def find(table: Question, executor: "Executor", pieces: SupportsIndex) -> Found:
    """Has `executor` compute the rows that `table` is made of."""
    names = tuple(table._query().all_columns())
    task_table = replace(table, records_of=records_within_pieces(table), selected=names, is_cumulative=False)
    # An executor is asked for the invariants only to find their records. Most columns are then computed only for those
    # few rows, so a piece takes about as long as it does for the table of lengths.
    costs_like = "lengths" if table.name == "invariants" else table.name
    ranges = _cut(table, costs_like, pieces)
    columns_of_pieces = _run_tasks(_columns, task_table, ranges, executor)

    columns = []
    for index, name in enumerate(names):
        parts = [piece[index] for piece in columns_of_pieces]
        columns.append(_concatenate(name, parts))
    if table.name == "lengths":
        columns = _add_up_lengths(columns)
    return Found(rows_key(table), task_table.records_of, columns)


def count(table: Question, executor: "Executor", pieces: SupportsIndex) -> int:
    """Has `executor` count the rows of a table in which no row depends on another."""
    costs_like = "census" if table.name in _COUNTED_BY_CENSUS else table.name
    ranges = _cut(table, costs_like, pieces)
    return sum(_run_tasks(_count, table, ranges, executor))


def _cut(table: Question, costs_like: str, pieces: SupportsIndex) -> list[tuple[int, int]]:
    """Cuts the range of `table` into pieces that are equal work for the table with the name `costs_like`."""
    whole = table.start, table.stop
    # This is called even where the range stays whole, since it also checks `pieces`.
    ranges = _native.pieces(costs_like, choice(table.family), whole, table.max_y, natural(pieces, "pieces"))
    if table.name == "heights" and table.folder:
        # The count for a height needs the folder's rows from 1 on. Each piece would read again all that the pieces
        # before it read, so cutting gains nothing.
        return [whole]
    return ranges


def _run_tasks(
    work: Callable[[Question], T], table: Question, ranges: list[tuple[int, int]], executor: "Executor"
) -> list[T]:
    """Calls `work` on `table` for each of the `ranges`, and returns the results in order. A failure cancels all."""
    # Dask takes equal calls for one task, and so would cancel those of another caller along with ours.
    call_id = uuid.uuid4().hex
    # An executor runs a task on each core, so by default a task takes one thread.
    threads = table.threads or 1
    futures: list[Future[T]] = []
    try:
        for start, stop in ranges:
            piece = replace(table, start=start, stop=stop, threads=threads, _found=None)
            futures.append(executor.submit(_task, work, piece, _native.VERSION, call_id))
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _task(work: Callable[[Question], T], piece: Question, version: str, _call_id: str) -> T:
    """What a worker runs. `version` is the caller's, and `_call_id` only makes the call differ from all others."""
    if version != _native.VERSION:
        raise _native.Error(f"a worker has matoms {_native.VERSION} and its caller {version}; install the same on both")
    return work(piece)


def _count(piece: Question) -> int:
    """The work of a task that counts rows."""
    return piece._query().count()


def _columns(piece: Question) -> list[Column]:
    """The work of a task that finds rows: it returns all their values, column by column."""
    query = piece._query()
    batches = [batch for batch in query.batches() if batch]
    columns: list[Column] = []
    for index, name in enumerate(query.columns()):
        values = b"".join(batch[index] for batch in batches)
        if name in _COLUMNS_OF_SETS:
            # The number that stands for a set means something only to this query, so its members are returned.
            columns.append([tuple(query.members(value)) for value in array("Q", values)])
        else:
            columns.append(values)
    return columns


def _concatenate(name: str, parts: list[Column]) -> Column:
    """Joins the values that the pieces have in the column `name`."""
    if name not in _COLUMNS_OF_SETS:
        return b"".join(_as_numbers(part).tobytes() for part in parts)
    sets: list[tuple[int, ...]] = []
    for part in parts:
        # An executor may have turned the tuples into lists on the way.
        sets.extend(tuple(members) for members in _as_sets(part))
    return sets


def _as_sets(column: Column) -> list[tuple[int, ...]]:
    assert not isinstance(column, bytes)
    return column


def _as_numbers(column: Column) -> "array[int]":
    assert isinstance(column, bytes)
    return array("Q", column)


def _add_up_lengths(columns: list[Column]) -> list[Column]:
    """Merges the rows that several pieces have for the same set of lengths.

    A row is a set of lengths, the number of matrices that have it, and the entries of the first such matrix. The merged
    row has the sum of those numbers, and the matrix of the earliest piece.
    """
    sets, matrix_counts, *entry_columns = columns
    first_rows: dict[tuple[int, ...], int] = {}
    totals: dict[tuple[int, ...], int] = {}
    for row, (lengths, matrices) in enumerate(zip(_as_sets(sets), _as_numbers(matrix_counts), strict=True)):
        if lengths in totals:
            totals[lengths] += matrices
        else:
            totals[lengths] = matrices
            first_rows[lengths] = row

    merged: list[Column] = [list(totals), array("Q", totals.values()).tobytes()]
    for column in entry_columns:
        entries = _as_numbers(column)
        first_entries = array("Q", (entries[row] for row in first_rows.values()))
        merged.append(first_entries.tobytes())
    return merged
