"""The rows of tables, as named tuples.

Each choice of columns gets a class of its own, which is made when it is first needed. All of them derive from `Row`.
"""

import functools
from collections import namedtuple
from typing import TYPE_CHECKING

from ._display import table_latex


class Row(tuple[int, ...]):
    """A row of a table: a named tuple of integers, whose fields are the table's columns.

    `lengths` and `delta_set` are tuples, and `elasticity` is a `Fraction`.
    """

    __slots__ = ()
    _fields: tuple[str, ...]

    if TYPE_CHECKING:
        # This tells type checkers that any name may be a column.
        def __getattr__(self, column: str) -> int: ...

    def __reduce__(self) -> tuple[object, ...]:
        # Pickle cannot find a class that was made at run time, so a row is pickled as its columns and its values.
        return _unpickle, (self._fields, tuple(self))

    def _repr_latex_(self) -> str:
        return table_latex(self._fields, [self], more=False)


@functools.cache
def row_type(columns: tuple[str, ...]) -> type[Row]:
    """The class of the rows that have these columns."""
    bases = (namedtuple("Row", columns), Row)
    return type("Row", bases, {"__slots__": (), "__doc__": Row.__doc__})


def _unpickle(columns: tuple[str, ...], values: tuple[int, ...]) -> Row:
    return tuple.__new__(row_type(columns), values)
