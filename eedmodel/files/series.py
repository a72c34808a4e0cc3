"""What schedules, demand profiles and losses share: a file as a table or as JSON, and a table's body."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import Any

from eedmodel.errors import InputError
from eedmodel.files.labels import is_summary
from eedmodel.files.matlab import has_matrix, parse_matrices
from eedmodel.files.tables import Cell, Rows, Table, is_title, parse_table, rectangular
from eedmodel.files.text import PathLike, check_format_version, parse_json
from eedmodel.files.workbooks import read_table


def read_values(path: PathLike, sheet_words: tuple[str, ...], several: bool = False) -> Any:
    """A file as a Table, or as JSON data with its printed digits. ``several`` allows many MATLAB matrices."""
    found, place = read_table(path, sheet_words), str(path)
    if isinstance(found, Table):
        return found
    if not (found.lstrip().startswith("{") or has_matrix(found)):
        return parse_table(found, place)
    return parse_matrices(found, place, several) or parse_json(found, place, Decimal)


def check_table_version(table: Table, newest: int) -> None:
    """The tables that we write end in a column of their format's version."""
    if table.rows[0][-1].text == "format_version" and len(table.rows) > 1:
        version = table.rows[1][-1].number
        if version is not None and version > newest:
            check_format_version({"format_version": int(min(version, Decimal(10**6)))}, table.place, newest)


def body_of(table: Table) -> Rows:
    """The rows without titles above and notes below, all of one length."""
    rows = [row for row in table.rows if not re.fullmatch(r"table|fig(ure|\.)?", row[0].text, re.IGNORECASE)]
    numeric = [k for k, row in enumerate(rows) if not is_title(row)]
    if not numeric:
        raise InputError(f"{table.place}: the table has no numbers.")
    width = len(rows[numeric[-1 if len(numeric) < 3 else 1]])

    def is_note(row: list[Cell]) -> bool:
        if table.aligned:
            return is_title(row) and sum(bool(cell.text) for cell in row) == 1 < width
        return len(row) != width and sum(cell.number is not None for cell in row) <= (
            len(row) > 2 and row[-1].number is None
        )

    kept = [row for row in rows if not is_note(row)]
    if not table.aligned:
        # Between spaces, a label of several words takes several cells, and a total row lacks some.
        kept = [row for row in kept if len(row) == width or not is_summary(row[0])]
    while len(kept) > 2 and is_title(kept[0]) and is_heading(kept[1]) and width == 1:
        kept = kept[1:]
    return rectangular(table, kept or rows)


def is_heading(row: list[Cell]) -> bool:
    """A row of text, as opposed to one whose values are missing."""
    return is_title(row) and not row[-1].is_missing
