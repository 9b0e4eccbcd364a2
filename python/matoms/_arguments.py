"""Turns the arguments of a call into plain integers and the four entries of a matrix.

Callers have their numbers and matrices from Python, numpy, pandas, SymPy, Sage, PARI, FLINT or fpylll. None of those
libraries is imported here, so their objects are recognised by their attributes. Whatever could give a wrong matrix is
refused: a float, a bool, a residue class, or a row whose labels leave the order of its entries in doubt.
"""

import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, SupportsIndex, TypeAlias

from . import _native


class _Limit(NamedTuple):
    """The largest number that is accepted, and how an error names it."""

    largest: int
    description: str


#: The native module takes every number but an entry or a prime as 64 bits.
_WORD_LIMIT = _Limit(2**64 - 1, "2^64 − 1")
#: The command has the same limit for an entry.
_ENTRY_LIMIT = _Limit(10**10_000 - 1, "10,000 digits")
#: The shapes of an array that can be a matrix or one of its rows.
_ARRAY_SHAPES = ((2, 2), (2,), (4,))
#: An error gives the digits of a number of up to this many bits, which about fill a line. Otherwise it gives the size.
_MOST_BITS_SHOWN = 256
#: An error lists at most this many labels, so that it stays short.
_MOST_LABELS_SHOWN = 12


class _Array(Protocol):
    """An array of numpy, or a matrix of SymPy."""

    def tolist(self) -> Any: ...  # noqa: ANN401


class _Matrix(Protocol):
    """A matrix of Sage, PARI, FLINT or fpylll."""

    @property
    def nrows(self) -> Any: ...  # noqa: ANN401


class _Labelled(Protocol):
    """A mapping, or a row of pandas or of a database."""

    def keys(self) -> Iterable[Any]: ...


#: An entry of a matrix, or a whole one.
MatrixLike: TypeAlias = (
    SupportsIndex | str | Sequence[SupportsIndex] | Sequence[Sequence[SupportsIndex]] | _Array | _Matrix | _Labelled
)
#: The entries w, x, y, z of `[[w,x],[y,z]]`.
Entries: TypeAlias = tuple[int, int, int, int]


def natural(value: Any, name: str, limit: _Limit = _WORD_LIMIT) -> int:  # noqa: ANN401
    """`value` as an `int` from 0 to the limit. An error calls it by `name`."""
    number: int = value if type(value) is int else _to_int(value, name)
    if 0 <= number <= limit.largest:
        return number
    shown = number if number.bit_length() <= _MOST_BITS_SHOWN else f"of {number.bit_length()} bits"
    if number < 0:
        raise ValueError(f"{name} {shown} is negative: the least is 0")
    raise ValueError(f"{name} {shown} is too large: the limit is {limit.description}")


def _to_int(value: Any, name: str) -> int:  # noqa: ANN401
    """Converts an integer of another library. A bool and a residue class are refused, though they would convert."""
    kind = type(value).__name__
    # numpy 1 lets its `bool_` pass for an index.
    if kind in ("bool", "bool_") or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {kind}")
    if _is_modular(value):
        raise TypeError(f"{name} must be an integer, not the residue class {value}")
    return operator.index(value)


def optional(value: SupportsIndex | None, name: str) -> int | None:
    """As `natural`, but None stays None."""
    return None if value is None else natural(value, name)


def choice(value: object) -> str | None:
    """An argument that is a name, such as a family, as a `str` for the native module to check.

    None and False mean that the argument is left out.
    """
    return None if value is None or value is False else format(value)


def entries(given: Sequence[Any]) -> Entries:
    """The entries of the matrix that the positional arguments `given` stand for: one object, or two or four numbers."""
    if len(given) == 1:
        if isinstance(given[0], str):
            return _native.parse_matrix(given[0])
        given = _flatten(given[0])
    if len(given) == 2:
        x = _entry(given[0])
        y = _entry(given[1])
        return x, y, y, x
    if len(given) == 4:
        w, x, y, z = given
        return _entry(w), _entry(x), _entry(y), _entry(z)
    raise TypeError(f"a matrix is given as x, y or as w, x, y, z or as one object, not as {len(given)} arguments")


def _entry(value: Any) -> int:  # noqa: ANN401
    """One entry of a matrix, as an `int`."""
    # The usual case saves a call, which counts when `is_atom` takes a few microseconds.
    if type(value) is int and 0 <= value <= _ENTRY_LIMIT.largest:
        return value
    return natural(value, "the entry", _ENTRY_LIMIT)


def known_primes(primes: Iterable[SupportsIndex]) -> list[int]:
    """The argument `primes` as integers from 2 up. Whether they are prime is tested only where they are used."""
    known = [natural(prime, "the prime", _ENTRY_LIMIT) for prime in primes]
    if known and min(known) < 2:
        raise ValueError(f"the prime {min(known)} is too small: the least is 2")
    return known


def _pari_type(value: Any) -> str | None:  # noqa: ANN401
    """The type of an object of PARI, such as "t_MAT", or None for any other object.

    PARI has one Python class for everything, with every method, and some of those crash on the wrong type. So its
    objects must be recognised before any other attribute is tried.
    """
    if type(value).__name__ == "Gen" and hasattr(value, "matsize"):
        return str(value.type())
    return None


def _is_modular(value: Any) -> bool:  # noqa: ANN401
    """Whether `value` is a residue class, an element of a finite field, or an array of those."""
    pari_type = _pari_type(value)
    if pari_type:
        return pari_type == "t_INTMOD"
    # In Sage an element's ring is its `parent()`. Elsewhere the class may stand for the ring.
    ring = value.parent() if callable(getattr(value, "parent", None)) else type(value)
    characteristic = getattr(ring, "characteristic", 0)
    if callable(characteristic):
        characteristic = characteristic()
    return bool(characteristic) or hasattr(value, "modulus")


def _flatten(matrix: Any) -> Sequence[Any]:  # noqa: ANN401
    """The two or four entries of a matrix that is given as one object. They are not checked yet."""
    labelled = _labelled_values(matrix)
    outer = _items(matrix) if labelled is None else _order_by_labels(labelled)
    if outer is None:
        raise TypeError(
            f"a matrix is nested lists, a string, a labelled row or a library's matrix, not {type(matrix).__name__}"
        )
    # A fifth item already shows that this is no matrix, so a long list is not gone through.
    rows = [_items(row) for row in outer[:5]]
    if len(outer) in (2, 4) and all(row is None for row in rows):
        return outer
    if len(outer) == 2:
        top, bottom = rows
        if top is not None and bottom is not None and len(top) == len(bottom) == 2:
            return [*top, *bottom]
    raise ValueError("a matrix has two rows of two entries")


def _labelled_values(row: Any) -> list[tuple[Any, Any]] | None:  # noqa: ANN401
    """Each label of `row` with its value, or None if `row` is not one row with labels.

    It takes a named tuple, a record of numpy, a mapping, and a row of pandas or of a database.
    """
    if _pari_type(row):
        return None
    dimensions = len(getattr(row, "shape", ()))
    if dimensions > 1:
        return None

    field_names = getattr(row, "_fields", None) or getattr(getattr(row, "dtype", None), "names", None)
    if field_names:
        is_array_of_records = dimensions == 1
        return None if is_array_of_records else list(zip(field_names, row, strict=True))

    if not hasattr(row, "keys"):
        return None
    # The order of a mapping means nothing, so it counts only if it names its entries, of which x is always one.
    if isinstance(row, Mapping) and {"x", "X"}.isdisjoint(row):
        return None
    return [(label, row[label]) for label in row.keys()]  # noqa: SIM118


def _order_by_labels(labelled: list[tuple[Any, Any]]) -> list[Any]:
    """The values of a labelled row in the order x, y or w, x, y, z. Its other columns are left out.

    The rows of the general family begin with z, so the labels must decide and not their order.
    """
    labels = [label for label, _ in labelled]
    values = [value for _, value in labelled]
    names = [str(label).strip().lower() for label in labels]
    entry_names = sorted(name for name in names if name in ("w", "x", "y", "z"))
    if entry_names in (["x", "y"], ["w", "x", "y", "z"]):
        return [values[names.index(name)] for name in entry_names]

    # With other labels, the order is trusted only if they rise, as 0, 1, 2, 3 and m11, m12, m21, m22 do.
    is_in_order = names == sorted(set(names)) or names == ["min", "max"]
    if not entry_names and is_in_order:
        return values
    raise ValueError(f"the labels of a matrix are x and y, or w, x, y and z; these are {labels[:_MOST_LABELS_SHOWN]}")


def _items(value: Any) -> Sequence[Any] | None:  # noqa: ANN401
    """The rows of a matrix, or the entries of a row.

    It returns None for anything else, also for sets and data frames, which iterate but not over rows. For a library's
    matrix of the wrong size it returns no items, which the caller refuses as not 2×2.
    """
    if isinstance(value, (list, tuple)):
        return value

    pari_type = _pari_type(value)
    if pari_type and pari_type != "t_MAT":
        is_vector = pari_type in ("t_VEC", "t_COL", "t_VECSMALL")
        return list(value) if is_vector else None

    if hasattr(value, "nrows"):  # A matrix of Sage, PARI, FLINT or fpylll.
        # Some of them have their sizes as methods, and some as attributes.
        sizes = [size() if callable(size) else size for size in (value.nrows, value.ncols)]
        if sizes != [2, 2]:
            return ()
        return [[value[0, 0], value[0, 1]], [value[1, 0], value[1, 1]]]

    if hasattr(value, "dot_product"):  # A vector of Sage.
        return list(value)

    shape = getattr(value, "shape", None)
    if shape and hasattr(value, "tolist"):  # An array of numpy, or a matrix of SymPy.
        if _is_modular(value):
            raise TypeError(f"a matrix has integer entries, and not those of {type(value).__name__}")
        return list(value.tolist()) if tuple(shape) in _ARRAY_SHAPES else ()
    return None
