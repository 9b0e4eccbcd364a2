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
    "factor",
    "is_atom",
    "main",
    "manifest",
    "parse_matrix",
]

_Entries: TypeAlias = tuple[int, int, int, int]

VERSION: str

class Error(RuntimeError):
    """A failure that is not the arguments' fault, such as a damaged file."""

class Undecided(Error):
    """A matrix was given up at `time_limit` or `max_divisors`."""

@final
class Batches:
    def __iter__(self) -> Self: ...
    def __next__(self) -> list[list[int]]: ...

@final
class Query:
    def __new__(
        cls, table: str, range: Sequence[str], max_y: int | None, cores: Sequence[str], folder: Path | None
    ) -> Self: ...
    def columns(self) -> list[str]: ...
    def count(self) -> int: ...
    def batches(self) -> Batches: ...
    def arrow_schema(self) -> object: ...
    def arrow_stream(self) -> object: ...

def main(words: Sequence[str]) -> int: ...
def parse_matrix(text: str) -> _Entries: ...
def is_atom(entries: _Entries, time_limit: float | None) -> bool: ...
def check(entries: _Entries, time_limit: float | None) -> dict[str, Any]: ...
def factor(
    entries: _Entries, limit: int | None, time_limit: float | None, max_divisors: int | None
) -> dict[str, Any]: ...
def manifest(path: Path) -> bytes: ...

@final
class Run:
    def __new__(cls, flags: Sequence[str]) -> Self: ...
    def wait(self) -> tuple[float, str] | None: ...
    def warnings(self) -> list[str]: ...
    def stop(self) -> None: ...
