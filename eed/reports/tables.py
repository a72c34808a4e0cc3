"""Tables for a paper: CSV, Markdown and LaTeX. Users' text stays text in each."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from eed.reports.wording import Grid, printable
from eedmodel.files.grid.cells import as_text_cell

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
# What pdfLaTeX cannot set as text.
_MATH = (
    "−- ≈\\approx ≤\\le ≥\\ge α\\alpha β\\beta γ\\gamma δ\\delta ε\\epsilon θ\\theta λ\\lambda μ\\mu σ\\sigma"
)
_LATEX |= {sign[0]: f"${sign[1:]}$" for sign in f"{_MATH} Δ\\Delta Σ\\Sigma".split()}


def as_csv(rows: Sequence[dict[str, Any]]) -> str:
    """At full precision."""
    stream = io.StringIO()
    cells = (
        [as_text_cell(value) if isinstance(value, str) else value for value in row.values()] for row in rows
    )
    csv.writer(stream).writerows([list(rows[0]), *cells] if rows else [])
    return stream.getvalue()


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", printable(text)).replace("&", "&amp;").replace("<", "&lt;")


def as_markdown(grid: Grid) -> str:
    lines = ["| " + " | ".join(map(markdown_text, row)) + " |" for row in (grid.header, *grid.rows)]
    rule = "|" + "---|" * grid.left + "--:|" * (len(grid.header) - grid.left)
    return "\n".join([lines[0], rule, *lines[1:]]) + "\n"


def latex_text(text: str) -> str:
    return re.sub(
        rf"[&%$#_{{}}{re.escape(''.join(_LATEX))}]", lambda m: _LATEX.get(m[0], "\\" + m[0]), printable(text)
    )


def as_latex(grid: Grid) -> str:
    """A tabular for the booktabs package."""

    def line(row: Sequence[str]) -> str:
        return " & ".join(map(latex_text, row)) + r" \\"

    columns = "l" * grid.left + "r" * (len(grid.header) - grid.left)
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        line(grid.header),
        r"\midrule",
        *map(line, grid.rows),
    ]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"]) + "\n"
