"""Formats matrices and tables as text for a terminal, and as HTML and LaTeX for a notebook.

The classes of results build their `repr` from these functions. They show only the start of anything long, so a table
is given as its first rows, and a flag `more` that says whether to end it with dots.
"""

import html
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TypeAlias

#: `[[w,x],[y,z]]` as `((w, x), (y, z))`.
Matrix: TypeAlias = tuple[tuple[int, int], tuple[int, int]]

#: How many rows, products or factors are shown. This many fit on one screen.
SHOWN = 20


def digits(number: int) -> str:
    """The digits of an integer of any size. `str` refuses one with more than 4300 digits."""
    return str(Decimal(number))


def matrix_text(matrix: Matrix) -> str:
    """A matrix as the command prints it."""
    w, x, y, z = map(digits, matrix[0] + matrix[1])
    return f"[[{w},{x}],[{y},{z}]]"


def matrix_latex(matrix: Matrix) -> str:
    """A matrix in LaTeX. It does not use the command's macro, which a notebook lacks."""
    w, x, y, z = map(digits, matrix[0] + matrix[1])
    return rf"\begin{{pmatrix}} {w} & {x} \\ {y} & {z} \end{{pmatrix}}"


def display_math(latex: str) -> str:
    """Wraps `latex` so that Jupyter shows it as a formula."""
    return rf"$\displaystyle {latex}$"


def _cell(value: int | tuple[int, ...], left_brace: str = "{", right_brace: str = "}") -> str:
    """The text of one value of a table. A tuple is shown as a set."""
    if isinstance(value, tuple):
        return left_brace + ", ".join(map(str, value)) + right_brace
    return str(value)


def table_html(title: str, columns: Sequence[str], rows: Iterable[Sequence[int]], more: bool) -> str:
    """A table with a caption, and dots if there are `more` rows."""
    cells = [[_cell(value) for value in row] for row in rows]
    if more:
        cells.append(["⋮"] * len(columns))
    body = ""
    for row in cells:
        body += "<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>"
    head = "".join(f"<th>{html.escape(name)}</th>" for name in columns)
    caption = f'<caption style="white-space: nowrap">{html.escape(title)}</caption>'
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def table_text(columns: Sequence[str], rows: Iterable[Sequence[int]], more: bool) -> str:
    """A table whose columns are flush right, with dots if there are `more` rows."""
    cells = [list(columns)]
    for row in rows:
        cells.append([_cell(value) for value in row])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]

    lines = []
    for texts in cells:
        padded = [text.rjust(width) for text, width in zip(texts, widths, strict=True)]
        lines.append("  ".join(padded))
    if more:
        lines.append("…")
    return "\n".join(lines)


def _latex_heading(name: str) -> str:
    """A column's name of one letter is a variable, and a longer one is words."""
    if len(name) == 1:
        return name
    words = name.replace("_", " ")
    return rf"\text{{{words}}}"


def table_latex(columns: Sequence[str], rows: Iterable[Sequence[int]], more: bool) -> str:
    """An array with a heading, and dots if there are `more` rows."""
    heading = " & ".join(map(_latex_heading, columns))
    lines = [" & ".join(_cell(value, r"\{", r"\}") for value in row) for row in rows]
    if more:
        lines.append(r"\vdots")
    body = r" \\ ".join(lines)
    alignment = "r" * len(columns)
    return display_math(rf"\begin{{array}}{{{alignment}}} {heading} \\ \hline {body} \end{{array}}")
