"""Shows the progress of `run`: as a bar in a terminal or a notebook, through the caller's function, or not at all.

Each way is a context that gives a `Show` function. A bar is removed when its context ends.
"""

import contextlib
import html
import os
import sys
from collections.abc import Callable, Iterator
from typing import TypeAlias

#: The width that is assumed if the terminal does not tell its own.
_DEFAULT_WIDTH = 80

#: A function that takes the share of the work that is done, and a line of text.
Show: TypeAlias = Callable[[float, str], object]


def watching(progress: bool | Show) -> contextlib.AbstractContextManager[Show]:
    """Chooses the way to show progress from the argument `progress` of `run`, and from where Python is running."""
    if callable(progress):
        return contextlib.nullcontext(progress)
    if progress and _in_notebook():
        return _notebook_bar()
    if progress and sys.stderr is not None and sys.stderr.isatty():
        return _terminal_bar()
    return contextlib.nullcontext(lambda share, text: None)


def _in_notebook() -> bool:
    """Whether this is a Jupyter kernel, as opposed to plain Python or IPython in a terminal."""
    # Where IPython is not loaded yet, there is no notebook.
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def _notebook_bar() -> Iterator[Show]:
    """A bar in the output of a notebook's cell. It is plain HTML, so it needs no widgets."""
    handle = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)

    def show(share: float, text: str) -> None:
        bar = f'<progress value="{share}"></progress> <code>{html.escape(text)}</code>'
        handle.update({"text/html": bar, "text/plain": text}, raw=True)

    try:
        yield show
    finally:
        handle.update({"text/plain": ""}, raw=True)


@contextlib.contextmanager
def _terminal_bar() -> Iterator[Show]:
    """A bar on one line of standard error."""

    def draw(line: str) -> None:
        # This returns to the start of the line, writes over it, and erases what is left of the old text.
        print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)

    def show(share: float, text: str) -> None:
        # The last column stays empty, since some terminals start a new line once it is filled.
        line_width = _terminal_width() - 1
        bar_width = max(0, line_width - len(text) - 1)
        filled = "#" * round(share * bar_width)
        line = f"{filled.ljust(bar_width, '-')} {text}"
        draw(line[:line_width])

    try:
        yield show
    finally:
        draw("")


def _terminal_width() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or _DEFAULT_WIDTH
    except (OSError, ValueError):
        return _DEFAULT_WIDTH
