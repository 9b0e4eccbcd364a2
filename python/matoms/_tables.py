"""One function for each table of `matoms list`.

They check their arguments and return a `Table`, which computes its rows only when it is read. The exception is a call
with an `executor`, which finds the rows at once.
"""

from typing import TYPE_CHECKING, SupportsIndex

from ._question import Family
from ._sharing import PIECES
from ._table import Table, table

# Importing `concurrent.futures` makes a logger, and importing matoms must change nothing. So it is only for the types.
if TYPE_CHECKING:
    from concurrent.futures import Executor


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


#: Another name for that table.
splits = factorizations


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


def invariants(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    max_y: SupportsIndex | None = None,
    family: Family = "bisymmetric",
    threads: SupportsIndex | None = None,
) -> Table:
    """The invariants of each non-atom. The arguments are those of `census`.

    The columns are `x, y, splits, ordered, unordered, min_length, max_length, lengths, catenary_degree`. The general
    family has `z, w, x, y, splits, ordered, min_length, max_length, lengths`. `select` and `records` also take
    `elasticity` and `delta_set`.

        >>> [(row.ordered, row.unordered, row.lengths) for row in invariants(29, max_y=34) if row.y == 34]
        [(5, 2, (2, 3))]
    """
    return table("invariants", start, stop, max_y, family, threads)


def lengths(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    max_y: SupportsIndex | None = None,
    family: Family = "bisymmetric",
    threads: SupportsIndex | None = None,
    executor: "Executor | None" = None,
    pieces: SupportsIndex = PIECES,
) -> Table:
    """Each set of lengths, how many non-atoms have it, and the first of them: `lengths, matrices, x, y`.

    In the general family that matrix is `z, w, x, y`. The arguments are those of `census`.

        >>> next(iter(lengths(1, 100, max_y=100)))
        Row(lengths=(2,), matrices=810, x=4, y=5)

    Args:
        executor: Any `concurrent.futures.Executor`, such as Dask's `client.get_executor()`. It finds the rows during
            this call, and the table holds them. `threads` then is of each task, and 1 by default.
        pieces: How many tasks of equal work the executor gets.
    """
    return table("lengths", start, stop, max_y, family, threads)._found_by(executor, pieces)


def heights(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    family: Family = "bisymmetric",
    threads: SupportsIndex | None = None,
    executor: "Executor | None" = None,
    pieces: SupportsIndex = PIECES,
) -> Table:
    """The counts by largest entry, from `start` to `stop`: `height, matrices, non_atoms, atoms`.

    The bisymmetric family counts the coprime `[x,height]` with 1 ≤ x < height, and the general one all non-units.
    `executor` and `pieces` are those of `lengths`.

        >>> [row.atoms for row in heights(1, 5, family="general")]
        [4, 6, 16, 16, 70]
    """
    return table("heights", start, stop, None, family, threads)._found_by(executor, pieces)


def determinants(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    threads: SupportsIndex | None = None,
) -> Table:
    """The candidates in normal form, counted by absolute determinant: `det, candidates, non_atoms, atoms`.

    >>> list(determinants(9))
    [Row(det=9, candidates=2, non_atoms=1, atoms=1)]
    """
    return table("determinants", start, stop, None, "general", threads)


def candidates(
    start: SupportsIndex,
    stop: SupportsIndex | None = None,
    *,
    threads: SupportsIndex | None = None,
) -> Table:
    """Those candidates themselves: `det, z, w, x, y, atom`, where `atom` is 1 or 0.

    >>> list(candidates(70))
    [Row(det=70, z=11, w=9, x=13, y=13, atom=0)]
    """
    return table("candidates", start, stop, None, "general", threads)
