"""Matrices in MATLAB's notation, as tables. Nothing is run."""

from __future__ import annotations

import re
from decimal import Decimal

from eedmodel.errors import InputError
from eedmodel.files import numbers
from eedmodel.files.tables import Table, make_table

_FACTOR = r"1[eE][-+]?\d{1,2}|10\^\(?[-+]?\d{1,2}\)?|0\.0{0,15}1"
_STATEMENT = re.compile(
    rf"\s*(?:(?P<name>[\w.]+)\s*=\s*)?(?:(?P<before>{_FACTOR})\s*\.?\*\s*)?"
    rf"(?:\[(?P<rows>[^\[\]{{}}]*)\](?P<turned>\.?')?|(?P<scalar>[-+.\deE]+))"
    rf"(?:\s*\.?\*\s*(?P<after>{_FACTOR}))?[;\s]*"
)


def has_matrix(text: str) -> bool:
    return bool(
        re.search(r"\A(\s*%.*\n)*\s*\[|^[ \t]*[\w.]+[ \t]*=[-+*^(). \t\deE]*\[", text[:5000], re.MULTILINE)
    )


def parse_matrices(text: str, place: str, several: bool) -> Table | None:
    """None for JSON. With ``several``, each matrix stands under a row with its name."""
    if re.match(r"\s*(\{|\[\s*[\[{])", text):
        return None
    text = re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", re.sub(r"\r\n?", "\n", text))).rstrip()
    statements: list[re.Match[str]] = []
    end = 0
    while end < len(text):
        statement = _STATEMENT.match(text, end)
        if statement is None or (statements and not (several and statement["name"])):
            raise InputError(
                f"{place}: expected {'matrices' if several else 'one matrix'} of plain numbers, "
                f"found {text[end:].strip()[:30]!r}."
            )
        statements.append(statement)
        end = statement.end()
    rows: list[list[str]] = []
    for statement in statements:
        rows += [[statement["name"]]] * (len(statements) > 1 and bool(statement["name"])) + _rows(
            statement, place
        )
    return make_table(place, enumerate(rows, 1), ",")._replace(aligned=False)


def _rows(statement: re.Match[str], place: str) -> list[list[str]]:
    # A line that ends in a comma goes on, as in a wrapped JSON array.
    content = statement["scalar"] or re.sub(r",\s*\n|\n\s*,", ",", statement["rows"])
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", content) if row.strip()]
    for factor in filter(None, statement.group("before", "after")):
        scale = Decimal(re.sub(r"[()]", "", factor).replace("10^", "1e"))
        rows = [
            [word if (n := numbers.parse(word)) is None else str(n * scale) for word in row] for row in rows
        ]
    if statement["turned"] and len(set(map(len, rows))) > 1:
        raise InputError(f"{place}: the rows of a transposed matrix must be of one length.")
    return [list(column) for column in zip(*rows, strict=True)] if statement["turned"] else rows
