"""Integers and matrices, as Python, numpy, pandas, SymPy, Sage, PARI, FLINT and fpylll have them."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, SupportsIndex, TypeAlias

from . import _native

# The largest number, and how an error names it.
_WORD = (2**64 - 1, "2^64 − 1")
_ENTRY = (10**10_000 - 1, "10,000 digits")
_SHAPES = ((2, 2), (2,), (4,))


class _Array(Protocol):
    def tolist(self) -> Any: ...  # noqa: ANN401


class _Matrix(Protocol):
    @property
    def nrows(self) -> Any: ...  # noqa: ANN401


class _Labelled(Protocol):
    def keys(self) -> Iterable[Any]: ...


#: An entry of a matrix, or a whole one.
MatrixLike: TypeAlias = (
    SupportsIndex | str | Sequence[SupportsIndex] | Sequence[Sequence[SupportsIndex]] | _Array | _Matrix | _Labelled
)
Entries: TypeAlias = tuple[int, int, int, int]


def natural(value: Any, name: str, limit: tuple[int, str] = _WORD) -> int:  # noqa: ANN401
    """`value` as an `int` from 0 to the limit. `name` says what it is, for an error."""
    if type(value) is not int:
        kind = type(value).__name__
        # numpy 1 lets its `bool_` pass for an index.
        if kind in ("bool", "bool_") or not hasattr(value, "__index__"):
            raise TypeError(f"{name} must be an integer, not {kind}")
        if _is_modular(value):
            raise TypeError(f"{name} must be an integer, not the residue class {value}")
        value = operator.index(value)
    number: int = value
    if 0 <= number <= limit[0]:
        return number
    shown = number if number.bit_length() <= 256 else f"of {number.bit_length()} bits"
    cause = "is negative: the least is 0" if number < 0 else f"is too large: the limit is {limit[1]}"
    raise ValueError(f"{name} {shown} {cause}")


def optional(value: SupportsIndex | None, name: str) -> int | None:
    """`natural`, but None stays None."""
    return None if value is None else natural(value, name)


def choice(value: object) -> str | None:
    """The name of a family or a level, or None to leave it to its variable. The native part checks it."""
    return None if value is None or value is False else format(value)


def entries(given: Sequence[Any]) -> Entries:
    """The entries w, x, y, z of `[[w,x],[y,z]]`, from the arguments of a call."""
    if len(given) == 1:
        if isinstance(given[0], str):
            return _native.parse_matrix(given[0])
        given = _flatten(given[0])
    if len(given) == 2:
        x, y = _entry(given[0]), _entry(given[1])
        return x, y, y, x
    if len(given) == 4:
        w, x, y, z = given
        return _entry(w), _entry(x), _entry(y), _entry(z)
    raise TypeError(f"a matrix is given as x, y or as w, x, y, z or as one object, not as {len(given)} arguments")


def _entry(value: Any) -> int:  # noqa: ANN401
    return value if type(value) is int and 0 <= value <= _ENTRY[0] else natural(value, "the entry", _ENTRY)


def known_primes(primes: Iterable[SupportsIndex]) -> list[int]:
    """The argument `primes`."""
    known = [natural(prime, "the prime", _ENTRY) for prime in primes]
    if known and min(known) < 2:
        raise ValueError(f"the prime {min(known)} is too small: the least is 2")
    return known


def _pari_type(value: Any) -> str | None:  # noqa: ANN401
    """PARI has one class for everything, with every method, and some of those crash on the wrong type."""
    return str(value.type()) if type(value).__name__ == "Gen" and hasattr(value, "matsize") else None


def _is_modular(value: Any) -> bool:  # noqa: ANN401
    if kind := _pari_type(value):
        return kind == "t_INTMOD"
    ring = value.parent() if callable(getattr(value, "parent", None)) else type(value)
    characteristic = getattr(ring, "characteristic", 0)
    return bool(characteristic() if callable(characteristic) else characteristic) or hasattr(value, "modulus")


def _labelled(row: Any) -> list[tuple[Any, Any]] | None:  # noqa: ANN401
    """The labels and values of a named tuple, a record of numpy's, a mapping, or a row of pandas or of a database."""
    if _pari_type(row) or len(getattr(row, "shape", ())) > 1:
        return None
    if names := getattr(row, "_fields", None) or getattr(getattr(row, "dtype", None), "names", None):
        return list(zip(names, row, strict=True)) if not getattr(row, "shape", ()) else None
    # The order of a mapping means nothing, so it needs the very labels.
    if not hasattr(row, "keys") or (isinstance(row, Mapping) and not {"x", "X"} & set(row)):
        return None
    return [(label, row[label]) for label in row.keys()]  # noqa: SIM118


def _by_labels(pairs: list[tuple[Any, Any]]) -> list[Any]:
    """The rows of the general family begin with z, so labels count and not their order."""
    labels = [label for label, _ in pairs]
    names = [str(label).strip().lower() for label in labels]
    known = sorted(name for name in names if name in ("w", "x", "y", "z"))
    if known in (["x", "y"], ["w", "x", "y", "z"]):
        return [pairs[names.index(name)][1] for name in known]
    # Other labels leave the order as it is only if they rise, as 0, 1, 2, 3 and m11, m12, m21, m22 do.
    if not known and (names == sorted(set(names)) or names == ["min", "max"]):
        return [value for _, value in pairs]
    raise ValueError(f"the labels of a matrix are x and y, or w, x, y and z; these are {labels[:12]}")


def _flatten(matrix: Any) -> Sequence[Any]:  # noqa: ANN401
    pairs = _labelled(matrix)
    outer = _items(matrix) if pairs is None else _by_labels(pairs)
    if outer is None:
        raise TypeError(
            f"a matrix is nested lists, a string, a labelled row or a library's matrix, not {type(matrix).__name__}"
        )
    rows = [_items(row) for row in outer[:5]]
    if len(outer) in (2, 4) and all(row is None for row in rows):
        return outer
    if len(outer) == 2 and all(row is not None and len(row) == 2 for row in rows):
        return [entry for row in rows for entry in row or ()]
    raise ValueError("a matrix has two rows of two entries")


def _items(value: Any) -> Sequence[Any] | None:  # noqa: ANN401
    """The rows of a matrix or the entries of a row. Sets and data frames iterate too, but not as those."""
    if isinstance(value, (list, tuple)):
        return value
    kind = _pari_type(value)
    if kind and kind != "t_MAT":
        return list(value) if kind in ("t_VEC", "t_COL", "t_VECSMALL") else None
    if hasattr(value, "nrows"):  # Sage, PARI, FLINT and fpylll.
        if [size() if callable(size) else size for size in (value.nrows, value.ncols)] != [2, 2]:
            return ()
        return [[value[row, column] for column in (0, 1)] for row in (0, 1)]
    if hasattr(value, "dot_product"):  # A vector of Sage's.
        return list(value)
    shape = getattr(value, "shape", None)
    if shape and hasattr(value, "tolist"):  # numpy and SymPy.
        if _is_modular(value):
            raise TypeError(f"a matrix has integer entries, and not those of {type(value).__name__}")
        return list(value.tolist()) if tuple(shape) in _SHAPES else ()
    return None
