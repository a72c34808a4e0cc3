"""A table of units, as the ``units`` of a system file."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from eedmodel import limits
from eedmodel.errors import InputError, notify
from eedmodel.files import numbers
from eedmodel.files.columns import (
    Column,
    check_columns,
    given_columns,
    guess_columns,
    read_heading,
    resolve_letters,
)
from eedmodel.files.labels import some
from eedmodel.files.tables import TOTAL, Cell, Rows, Table, from_text_cell, is_title, rectangular, transposed

# Where each field lies in a unit's record, and the power of MW in its unit of measure.
PLACES: dict[str, tuple[str | None, str, int]] = {
    "p_min": (None, "p_min", 1),
    "p_max": (None, "p_max", 1),
    **{f"cost_{key}": ("cost", key, -power) for power, key in enumerate(("constant", "linear", "quadratic"))},
    "valve_amplitude": ("cost", "valve_amplitude", 0),
    "valve_frequency": ("cost", "valve_frequency", -1),
    **{
        f"emission_{key}": ("emission", key, -power)
        for power, key in enumerate(("constant", "linear", "quadratic"))
    },
    "exp_amplitude": ("emission", "exp_amplitude", 0),
    "exp_rate": ("emission", "exp_rate", -1),
    **{
        f"discharge_{key}": ("discharge", key, -power)
        for power, key in enumerate(("constant", "linear", "quadratic"))
    },
    "water": (None, "water", 0),
    "ramp_up": (None, "ramp_up", 1),
    "ramp_down": (None, "ramp_down", 1),
    "p_initial": (None, "p_initial", 1),
}
_LOOKS_PER_UNIT = 15.0


class UnitTable(NamedTuple):
    units: list[dict[str, Any]]
    lines: list[int]
    columns: list[Column]
    texts: dict[str, str]
    """The currency and the emission unit, where the header shows them."""


def has_unit_header(row: list[Cell]) -> bool:
    return {"p_min", "p_max"} <= {read_heading(cell.text).field for cell in row if cell.number is None}


def read_units(
    table: Table, names: str | Sequence[str] | None, base_mva: float | None, demand: float | None
) -> UnitTable:
    """``demand`` is the peak, if known; limits that are tiny beside it are taken to be per unit by mistake."""
    place = table.place
    header, measures, body = _split(table, named=names is not None)
    if len(body) > limits.UNITS:
        raise InputError(f"{place}: {len(body):,} units; the limit is {limits.UNITS:,}.")
    doubts: list[str] = []
    if names is not None:
        columns = given_columns(names, header or [f"column {k + 1}" for k in range(len(body[0]))], place)
    elif header is None:
        raise InputError(
            f"{place} has no header with Pmin and Pmax. Name its columns; check and try: {guess_columns(body)}"
        )
    else:
        columns = [read_heading(*pair) for pair in zip(header, measures, strict=True)]
        if not header[0]:
            columns[0] = Column("", "name")
        check_columns(columns, place)
        columns, doubts = resolve_letters(columns, body)
    if not doubts:
        check_columns(columns, place)
    top = next(k for k, column in enumerate(columns) if column.field == "p_max")
    tops = [float(row[top].value(place)) for row in body]
    said = re.search(r"p\.?u\b", columns[top].measure)
    if base_mva is None and (said or (max(tops) < _LOOKS_PER_UNIT and (demand or 0) > 5 * sum(tops))):
        doubts.insert(0, f"the limits look per unit (p_max is at most {max(tops):g}): give --base-mva")
    if doubts:
        raise InputError(f"{place}: {'; and '.join(doubts)}")
    _tell(columns, place)
    factors = [_factor(column, base_mva or 1.0, place) for column in columns]
    units = [_unit(row, columns, factors, table) for row in body]
    for curve in ("cost", "emission"):
        lines = [
            str(row[0].line)
            for row, unit in zip(body, units, strict=True)
            if not {curve, "water"} & set(unit)
        ]
        if lines and any(curve in unit for unit in units):
            notify(
                f"{place}, line {some(lines)}: the {curve} cells are all empty, so that unit has no {curve}."
            )
    return UnitTable(units, [row[0].line for row in body], columns, _texts(columns))


def _split(table: Table, named: bool) -> tuple[list[str] | None, list[str], Rows]:
    """The headings, their units of measure, and the rows that are units."""
    rows = table.rows
    start = next((k for k, row in enumerate(rows[:50]) if has_unit_header(row)), None)
    if start is None and has_unit_header([row[0] for row in rows]):
        # The parameters run down, and the units across.
        rows, start = (
            transposed(rectangular(table, [row for row in rows if sum(bool(c.text) for c in row) > 1])),
            0,
        )
    if start is None:
        first = next((k for k, row in enumerate(rows) if not is_title(row)), len(rows))
        start = (
            first - 1
            if 0 < first < len(rows)
            and len(rows[first - 1]) == len(rows[first])
            and all(c.text for c in rows[first - 1][1:])
            else None
        )
    for row in rows[: start or 0]:
        if stated := next(filter(None, (re.search(r"(\(|\bin )[kG]W\b", cell.text) for cell in row)), None):
            raise InputError(
                f"{table.place}, line {row[0].line}: {stated[0][-2:]} is not converted. Give the table in MW."
            )
        if sum(cell.number is not None for cell in row) > 2:
            raise InputError(
                f"{table.place}, line {row[0].line}: numbers above the header. One table is expected."
            )
    header, rest = (None, rows) if start is None else (rows[start], rows[start + 1 :])
    measures = [""] * len(header or [])
    if header and rest and is_title(rest[0]) and sum(bool(cell.text) for cell in rest[0]) > 1:
        given, rest = [cell.text for cell in rest[0]], rest[1:]
        # Between spaces, the name column's missing unit leaves the row one short at its start.
        measures = ([*given, *measures] if table.aligned else [*measures, *given][-len(header) :])[
            : len(header)
        ]
        if not table.aligned and len(given) not in (len(header), len(header) - 1):
            raise InputError(
                f"{table.place}, line {header[0].line + 1}: the units of measure do not match the headings."
            )
    body: Rows = []
    for row in rest:
        label = next(cell for cell in row if cell.text)
        repeated = header is not None and [c.text for c in row] == [c.text for c in header]
        lone = sum(bool(cell.text) for cell in row) == 1 or not table.aligned
        partial = len(row) < len(header or row) or any(not cell.text for cell in row)
        if (
            (TOTAL.fullmatch(label.text) and (partial or row is rest[-1]))
            or repeated
            or (is_title(row) and lone)
        ):
            if (body or not is_title(row)) and not repeated:
                notify(f"{table.place}, line {label.line} ({label.text[:30]!r}) is not read as a unit.")
        else:
            body.append(row)
    if not body:
        raise InputError(f"{table.place}: the table has no units.")
    if header is None:
        return None, [], rectangular(table, body)
    if not table.aligned and read_heading(header[-1].text).field == "zones":
        body = [
            row + [Cell("", None, row[0].line, len(row) + 1)] * (len(row) == len(header) - 1) for row in body
        ]
    if named and not table.aligned and len(header) != len(body[0]):
        return None, [], rectangular(table, body)
    for row in body:
        if any(cell.text for cell in row[len(header) :]) or (len(row) < len(header) and not table.aligned):
            raise InputError(
                f"{table.place}, line {row[0].line}: {len(row)} cells, but the header has {len(header)}."
            )
    return (
        [cell.text for cell in header],
        measures,
        rectangular(table, [header, *(row[: len(header)] for row in body)])[1:],
    )


def _tell(columns: list[Column], place: str) -> None:
    if any(column.reason == "by size" for column in columns):
        letters = ", ".join(f"{c.heading} as {c.field}" for c in columns if c.reason.startswith("by "))
        notify(f"{place}: going by their sizes, read {letters}. --columns overrides that.")
    if skipped := [repr(c.heading) for c in columns if c.field == "skip" and not c.reason]:
        notify(
            f"{place}: ignored the column{'s' * (len(skipped) > 1)} {', '.join(skipped)}, for which "
            "the model has no use."
        )


def _factor(column: Column, base: float, place: str) -> float:
    """What turns the column's numbers into MW and hours."""
    if column.field in ("name", "skip"):
        return 1.0
    if strange := re.search(r"\b[kg]wh?|10\s*[\^e*−-]|\de-?\d|%|000|btu|\bgj\b", column.measure):
        raise InputError(
            f"{place}: the column {column.heading!r} is in {column.measure!r}, and '{strange[0]}' "
            "is not converted. Give it in MW and hours, unscaled."
        )
    factor = base ** (PLACES[column.field][2] if column.field in PLACES else 1)
    if column.field.startswith("ramp") and "min" in column.measure:
        return factor * 60 / int((re.findall(r"([1-9]\d*)\s*min", column.measure) or [1])[0])
    return factor * math.pi / 180 if column.field == "valve_frequency" and "deg" in column.measure else factor


def _unit(row: list[Cell], columns: list[Column], factors: list[float], table: Table) -> dict[str, Any]:
    unit: dict[str, Any] = {}
    zones: list[float] = []
    edges: dict[str, list[Cell]] = {"zone_low": [], "zone_high": []}
    blank = []
    for cell, column, factor in zip(row, columns, factors, strict=True):
        field = column.field
        if field == "name":
            unit["name"] = from_text_cell(cell.text)
        elif field == "zones":
            zones += [edge * factor for edge in _zone_edges(cell, table)]
        elif field in edges:
            edges[field].append(cell)
        elif field != "skip" and cell.is_empty and field not in ("p_min", "p_max"):
            blank.append((cell, field))
        elif field != "skip" and not (field.startswith("ramp") and cell.text.lower() in ("inf", "∞")):
            for group, key, _ in (
                PLACES[f] for f in (("ramp_up", "ramp_down") if field == "ramp" else (field,))
            ):
                (unit.setdefault(group, {}) if group else unit)[key] = float(cell.value(table.place)) * factor
    for cell, field in blank:
        if field.partition("_")[0] in unit and field in PLACES and PLACES[field][0]:
            if cell.text.lower() == "nan":
                cell.value(table.place)
            notify(f"{cell.where(table.place)}: {field} is empty, and is taken as 0.")
    scale = next(
        (factor for column, factor in zip(columns, factors, strict=True) if column.field == "zone_low"), 1.0
    )
    for low, high in zip(*edges.values(), strict=True):
        if not (low.is_empty and high.is_empty):
            zones += [float(cell.value(table.place)) * scale for cell in (low, high)]
    pairs = list(zip(zones[::2], zones[1::2], strict=True))
    if any(low > high for low, high in pairs):
        notify(f"{table.place}, line {row[0].line}: a zone's ends are reversed, and are read in order.")
    return unit | {"zones": [sorted(pair) for pair in pairs if pair[0] != pair[1]]}


def _zone_edges(cell: Cell, table: Table) -> list[float]:
    if cell.is_empty or cell.number == 0:
        return []
    mark, text = table.decimal_mark, numbers.tidy(cell.text) if cell.number is None else cell.text
    digits = r"\d+(?:\.\d+)?" if mark == "." else r"\d+(?:[.,]\d+)?"
    # A dash after a number joins two ends; anywhere else it is a minus.
    text = re.sub(r"(?<=\d)\s*-\s+|(?<=\d)-|\bto\b|\band\b|\.\.+|\bmw\b", " ", text, flags=re.IGNORECASE)
    number = rf"-?{digits}(?:[eE][-+]?\d+)?"
    found = re.findall(number, text)
    if len(found) % 2 or re.search(r"[^\s,;:/&|\[\](){}]", re.sub(number, "", text)):
        raise InputError(
            f"{cell.where(table.place)}: expected zones such as '210-240; 350-380', found {cell.text[:40]!r}."
        )
    return [float(edge.replace(",", ".")) for edge in found]


def _texts(columns: list[Column]) -> dict[str, str]:
    texts = {}
    for key, field in (("currency", "cost_constant"), ("emission_unit", "emission_constant")):
        measure = (
            next((column.measure for column in columns if column.field == field), "")
            .partition("/")[0]
            .strip()
        )
        if measure:
            texts[key] = measure.upper() if key == "currency" and len(measure) == 3 else measure
    return texts
