"""Tables of cells, from text in any common layout."""

from __future__ import annotations

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from eedmodel import limits
from eedmodel.errors import InputError
from eedmodel.files import numbers

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "'", "#", " ")
_NOTHING = {"", "-", "--", "–", "—", "nan", "na", "n/a", "none", "null", "nil"}
# Between spaces: quoted text, a run of bracketed pairs, or a word with its unit or its power of ten.
_WORD = re.compile(r'"([^"]*)"|((?:\[[^\[\]]{0,80}\],?\s*)+|\S+(?: ?[×x] ?10\S+| \([^()\d][^()]{0,30}\))?)')
_NUMBERED = re.compile(r"^\s*((?:unit|gen|generator|hour|period) \d+)(?=\s)", re.IGNORECASE)
TOTAL = re.compile(r"(grand )?(total|sum|summe|somme|gesamt|σ|∑)(\b.*)?", re.IGNORECASE)


class Cell(NamedTuple):
    text: str
    number: Decimal | None
    line: int
    column: int

    @property
    def is_empty(self) -> bool:
        """Blank, or a mark that stands for no value."""
        return self.text.lower() in _NOTHING

    @property
    def is_missing(self) -> bool:
        """A mark for a value that should be there, as data frames and spreadsheets write it."""
        return bool(re.fullmatch(r"nan|n/?a|null|none|#[A-Z/0]+[!?]?", self.text, re.IGNORECASE))

    def value(self, place: str) -> Decimal:
        if self.number is None or abs(float(self.number)) > limits.LARGEST_NUMBER:
            found = repr(self.text[:40]) if self.text else "an empty cell"
            raise InputError(f"{self.where(place)}: expected a finite number, found {found}.")
        return self.number

    def where(self, place: str) -> str:
        return f"{place}, line {self.line}, column {self.column}"


Rows = list[list[Cell]]


class Table(NamedTuple):
    place: str
    rows: Rows
    """Without empty rows, and without columns that are empty in every row."""
    decimal_mark: str = "."
    aligned: bool = True
    """Whether separators keep an empty cell's place, as spaces do not."""


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula or turn into a number, nor we take for a total."""
    return (
        f"'{text}"
        if text.startswith(_FORMULA_START)
        or TOTAL.fullmatch(text)
        or any(numbers.parse(text.strip(), mark) is not None for mark in ".,")
        else text
    )


def from_text_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and as_text_cell(text[1:]) == text else text


def is_title(row: list[Cell]) -> bool:
    return all(cell.number is None for cell in row)


def rectangular(table: Table, rows: Rows) -> Rows:
    """Rows of one length. Short ones are padded, where separators show that only their ends are missing."""
    width = max(map(len, rows))
    for row in rows:
        if len(row) != width and not table.aligned:
            raise InputError(
                f"{table.place}, line {row[0].line}: {len(row)} cells, where other lines have {width}."
            )
    return [row + [Cell("", None, row[0].line, k + 1) for k in range(len(row), width)] for row in rows]


def transposed(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


def parse_table(text: str, place: str) -> Table:
    lines = re.split(r"\r\n|\r|\n", text)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    lines = [
        "" if line.startswith(("# ", "% ")) and not re.search(r"[;,\t]", line[:3]) else line for line in lines
    ]
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    if (text.count(separator) if separator else len(text) // 8) + len(lines) > limits.CELLS:
        raise InputError(f"{place}: the table has more than {limits.CELLS:,} cells, which is the limit.")
    try:
        if separator is None:
            if sum(bool(_NUMBERED.match(line)) for line in lines) > 1:
                lines = [_NUMBERED.sub(r'"\1"', line) for line in lines]
            rows = [
                (k, [m[1] or m[2] or "" for m in _WORD.finditer(line)]) for k, line in enumerate(lines, 1)
            ]
        else:
            reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
            rows = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise InputError(f"{place}: not a readable table: {error}.") from None
    if separator == "|":
        rows = [(line, row) for line, row in rows if not all(re.fullmatch(r"[\s:-]*", cell) for cell in row)]
    return make_table(place, rows, separator)._replace(aligned=separator is not None)


def _separator(lines: list[str]) -> str | None:
    """The mark that most lines with digits share; None for spaces."""
    sample = [
        re.sub(r'"[^"]*"|\[[^\[\]]*\]', "_", line).strip(" ")
        for line in lines[:300]
        if re.search(r"\w", line)
    ]
    sample = [line for line in sample if re.search(r"\d", line)] or sample
    for mark in "\t;|,":
        if 2 * sum(mark in line for line in sample) >= max(len(sample), 1):
            # Commas that all sit inside numbers, between which there are spaces, are decimal marks.
            fields = Counter(
                bool(re.search(r"\d\s+[-−]?\d+[,.\s]", field + ","))
                for line in sample
                for field in line.split(",")
            )
            inside = not any(re.search(r"(?<!\d),|,(?!\d)|\d,\d+,\d|\.\d+,", line) for line in sample)
            return None if mark == "," and fields[True] and inside else mark
    return None


def make_table(place: str, rows: Iterable[tuple[int, Sequence[Any]]], separator: str | None = None) -> Table:
    """From numbered rows of text or of Python values."""
    raw = [
        (
            line,
            [
                (value.strip().strip("\u200b\ufeff"), None) if isinstance(value, str) else _typed(value)
                for value in row
            ],
        )
        for line, row in rows
    ]
    raw = [(line, row) for line, row in raw if any(text for text, _ in row)]
    if not raw:
        raise InputError(f"{place}: the table is empty.")
    used = sorted({column for _, row in raw for column, (text, _) in enumerate(row) if text})
    mark = _decimal_mark(
        place, [(line, text) for line, row in raw for text, typed in row if typed is None], separator
    )
    kept = set(used)
    return Table(
        place,
        [
            [
                Cell(text, numbers.parse(text, mark) if typed is None else typed, line, column + 1)
                for column, (text, typed) in enumerate(row)
                if column in kept
            ]
            for line, row in raw
        ],
        mark,
    )


def _typed(value: Any) -> tuple[str, Decimal | None]:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "", None
    text = str(value).removesuffix(".0") if isinstance(value, Real) else str(value)
    return text, numbers.parse(text)


def _decimal_mark(place: str, texts: list[tuple[int, str]], separator: str | None) -> str:
    seen = {case: texts[position] for case, position in numbers.evidence(text for _, text in texts).items()}
    if "." in seen and "," in seen:
        (first, point), (second, comma) = seen["."], seen[","]
        raise InputError(
            f"{place}: line {first} has {point} and line {second} has {comma}. Use one decimal mark throughout."
        )
    if "." in seen or "," in seen:
        return "." if "." in seen else ","
    doubtful = seen.get("?,") if separator != "," else None
    doubtful = doubtful or (seen.get("?.") if separator == ";" else None)
    if doubtful:
        line, text = doubtful
        raise InputError(
            f"{place}, line {line}: {text} could be a decimal or have a thousands mark, and no other number shows "
            f"which. Write it as {re.sub('[.,]', '', text)} or as {text}0."
        )
    return "."
