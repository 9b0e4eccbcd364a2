# The types of the native module, which is built from python/src. Its functions are documented there.

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias, final

from typing_extensions import Self

__all__ = [
    "VERSION",
    "Batches",
    "Error",
    "Query",
    "Run",
    "Undecided",
    "check",
    "explain",
    "factor",
    "folder",
    "is_atom",
    "main",
    "merge",
    "parse_matrix",
    "pieces",
    "plan",
    "plot",
    "splits",
    "verify",
]

_Entries: TypeAlias = tuple[int, int, int, int]
_Matrix: TypeAlias = tuple[tuple[int, int], tuple[int, int]]

VERSION: str

class Error(RuntimeError):
    """A failure that is not the arguments' fault, such as a damaged file."""

class Undecided(Error):
    """A matrix was given up at `time_limit` or `max_divisors`."""

@final
class Batches:
    def __iter__(self) -> Self: ...
    def __next__(self) -> list[bytes]: ...

@final
class Query:
    def __new__(
        cls,
        table: str,
        *,
        family: str | None,
        range: tuple[int, int],
        max_y: int | None,
        threads: int | None,
        folder: Path | None,
        records: str | None,
        selected: Sequence[str] | None,
        cumulative: bool,
    ) -> Self: ...
    def axis(self) -> str: ...
    def columns(self) -> list[str]: ...
    def all_columns(self) -> list[str]: ...
    def recall(self, columns: Sequence[bytes | Sequence[Sequence[int]]]) -> Query: ...
    def members(self, set: int) -> list[int]: ...
    def count(self) -> int: ...
    def batches(self) -> Batches: ...
    def arrow_schema(self) -> object: ...
    def arrow_stream(self) -> object: ...

def main(words: Sequence[str]) -> int: ...
def parse_matrix(text: str) -> _Entries: ...
def is_atom(entries: _Entries, primes: Sequence[int], time_limit: float | None) -> bool: ...
def check(entries: _Entries, primes: Sequence[int], time_limit: float | None) -> dict[str, Any]: ...
def explain(entries: _Entries, primes: Sequence[int], time_limit: float | None, latex: bool) -> str: ...
def factor(
    entries: _Entries,
    primes: Sequence[int],
    time_limit: float | None,
    max_divisors: int | None,
    limit: int | None,
    each_length: bool,
    unordered: bool,
) -> dict[str, Any]: ...
def splits(
    entries: _Entries, primes: Sequence[int], time_limit: float | None, max_divisors: int | None
) -> tuple[tuple[_Matrix, _Matrix], ...]: ...
def folder(path: Path) -> tuple[bytes, str]: ...
def plan(
    *,
    start: int,
    stop: int,
    keep: str | None,
    family: str | None,
    prove: bool,
    double_check: bool,
    recompute: float | None,
    cores: int | None,
    pieces: int | None,
) -> str: ...
def pieces(
    table: str, family: str | None, range: tuple[int, int], max_y: int | None, count: int
) -> list[tuple[int, int]]: ...
def merge(*, folders: Sequence[Path], out: Path, keep: str | None, threads: int | None) -> None: ...
def plot(
    *,
    folder: Path,
    out: Path,
    kind: str | None,
    width: str | None,
    start: int | None,
    stop: int | None,
    threads: int | None,
) -> tuple[str, int | None]: ...
def verify(path: Path, keywords: dict[str, Any], publication: dict[str, Any] | None) -> str: ...

@final
class Run:
    def __new__(
        cls,
        *,
        family: str | None,
        start: int | None,
        stop: int | None,
        threads: int | None,
        out: Path,
        keep: str | None,
        audit: float | None,
        double_check: bool,
        prove: bool,
        recompute: float | None,
        ignore_disk_space: bool,
    ) -> Self: ...
    def wait(self) -> tuple[float, str] | None: ...
    def warnings(self) -> list[str]: ...
    def stop(self) -> None: ...
