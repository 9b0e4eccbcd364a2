"""Text, HTML and LaTeX for the results."""

import html
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TypeAlias

#: `[[w,x],[y,z]]` as `((w, x), (y, z))`.
Matrix: TypeAlias = tuple[tuple[int, int], tuple[int, int]]

#: How many rows, products or factors are shown.
SHOWN = 20


def digits(number: int) -> str:
    """An integer of any size, where `str` stops at 4300 digits."""
    return str(Decimal(number))


def matrix_text(matrix: Matrix) -> str:
    """As the command prints it."""
    w, x, y, z = map(digits, matrix[0] + matrix[1])
    return f"[[{w},{x}],[{y},{z}]]"


def matrix_latex(matrix: Matrix) -> str:
    """Without the command's macro, which a notebook lacks."""
    w, x, y, z = map(digits, matrix[0] + matrix[1])
    return rf"\begin{{pmatrix}} {w} & {x} \\ {y} & {z} \end{{pmatrix}}"


def display_math(latex: str) -> str:
    """What Jupyter takes for a formula."""
    return rf"$\displaystyle {latex}$"


def _cell(value: int | tuple[int, ...], left: str = "{", right: str = "}") -> str:
    return left + ", ".join(map(str, value)) + right if isinstance(value, tuple) else str(value)


def table_html(title: str, columns: Sequence[str], rows: Iterable[Sequence[int]], more: bool) -> str:
    """A table with a caption, and dots if there are `more` rows."""
    cells = [[_cell(value) for value in row] for row in rows] + [["⋮"] * len(columns)] * more
    head = "".join(f"<th>{html.escape(name)}</th>" for name in columns)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in cells)
    caption = f'<caption style="white-space: nowrap">{html.escape(title)}</caption>'
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def table_text(columns: Sequence[str], rows: Iterable[Sequence[int]], more: bool) -> str:
    """Columns flush right, and dots if there are `more` rows."""
    cells = [list(columns), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    return "\n".join(lines + ["…"] * more)


def table_latex(columns: Sequence[str], rows: Iterable[Sequence[int]], more: bool) -> str:
    """An array with a heading, and dots if there are `more` rows."""
    heading = " & ".join(name if len(name) == 1 else rf"\text{{{name.replace('_', ' ')}}}" for name in columns)
    body = r" \\ ".join([" & ".join(_cell(value, r"\{", r"\}") for value in row) for row in rows] + [r"\vdots"] * more)
    return display_math(rf"\begin{{array}}{{{'r' * len(columns)}}} {heading} \\ \hline {body} \end{{array}}")
