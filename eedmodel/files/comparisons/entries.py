"""The claims of a comparison table: for each method and setting, its figures and its outputs, as printed."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from eedmodel import limits
from eedmodel.errors import InputError, notify
from eedmodel.files.comparisons.figures import Printed, decimal_mark, is_nothing, readings, stated_power
from eedmodel.files.comparisons.headings import (
    Heading,
    Setting,
    heading_of,
    is_aside,
    is_measure,
    is_output,
    is_setting,
    label_of,
    mentions_cost,
    setting_of,
)
from eedmodel.files.comparisons.layout import Block, blocks
from eedmodel.files.comparisons.sources import open_document
from eedmodel.files.grid.cells import TOTAL, Cell, from_text_cell, transposed
from eedmodel.files.meaning.labels import some

_FIGURES = ("cost", "mean", "worst", "emission")
_LABELS = ("method", "system", "units", "demand", "case", "statistic")


class Column(NamedTuple):
    role: str
    """One of the figures or labels; else empty, as for an output."""
    title: str
    """Its headings, without the setting."""
    setting: Setting
    group: str
    """The heading above, where that alone tells it from a like column."""
    leaf: str
    statistic: str = ""


class Entry(NamedTuple):
    sheet: str
    line: int
    method: str
    caption: Setting
    setting: Setting
    """What its section, column and row say, which counts for more than the caption."""
    figures: dict[str, tuple[str, Printed]]
    """By role: the heading, and the cell."""
    others: list[tuple[str, Printed]]
    """The other cells that hold something, among which are any outputs."""
    shown: dict[str, str]
    """Every cell by its heading, to be written back."""
    paired: bool
    """False where its cost and its emission are each the best of their own."""
    aside: bool
    """Whether it is no claim, but such as a deviation or the units' limits."""
    turned: bool
    fault: str


class Comparison(NamedTuple):
    place: str
    entries: list[Entry]
    citations: Mapping[str, str]


def read_comparison(source: Any, names: tuple[str, ...]) -> Comparison:
    """``names`` are those of the systems that a table may mention."""
    place, sheets, citations = open_document(source, names)
    limits.check(sum(len(sheet.lines) for sheet in sheets), limits.COMPARISON_ROWS, "lines", place)
    entries, refusals = [], []
    for sheet in sheets:
        for block in blocks(sheet, names):
            try:
                entries += list(_entries(block, sheet.name, names))
            except InputError as error:
                where = f"{place}, sheet {sheet.name!r}" if sheet.name else place
                refusals.append(f"{where}, line {(block.header or block.body)[-1][0].line}: {error}")
    if all(entry.aside for entry in entries):
        raise InputError(
            next(iter(refusals), f"{place}: found no table with a method and a cost in each row.")
        )
    for refusal in dict.fromkeys(refusals):
        notify(f"{refusal} That table is left out.")
    return Comparison(place, entries, citations)


def _paths(block: Block) -> list[list[str]]:
    """Each column's headings from the top. A blank above a heading belongs to the group on its left."""
    paths: list[list[str]] = []
    for column in transposed(block.header) or [[] for _ in block.body[0]]:
        own = [cell.text * (not is_nothing(cell.text)) for cell in column]
        for level, text in enumerate(own[:-1] if len(paths) > 1 else ()):
            if text or not any(own[level + 1 :]) or label_of(own[-1]) == "method":
                break
            own[level] = paths[-1][level] * any(paths[-1][level + 1 :])
        paths.append(own)
    corners = [label_of(text) for text in paths[0]]
    for path in paths[1:]:
        for level, text in enumerate(path):
            kinds = {corners[level], label_of(path[level - 1]) if level else ""}
            if readings(text) and (noun := "MW" if "demand" in kinds else "units" * ("units" in kinds)):
                path[level] = f"{text.removesuffix('MW').strip()} {noun}"
    return [list(dict.fromkeys(filter(None, path))) for path in paths]


def _column(path: list[str], names: tuple[str, ...]) -> Column:
    setting, parts = Setting(), []
    for text in path:
        own, rest = setting_of(text, names)
        setting = setting.updated(own)
        parts += [text if not any(own) else rest] * (not is_setting(text, names))
    parts = [
        part
        for part in parts
        if not (any(setting) and label_of(part) in ("demand", "system", "units") and len(parts) > 1)
    ]
    title = " ".join(parts)
    named = [part for part in parts if not is_measure(part)] or parts
    leaf, above = (named[-1], named[:-1]) if named else ("", [])
    if not any(setting) and above and label_of(above[-1]) in ("demand", "system") and not heading_of(leaf):
        leaf = above.pop()  # with a measure below it
    if label_of(leaf) and not (any(setting) and len(path) > 1 and path[-1] != leaf):
        return Column(label_of(leaf), title, setting, " ".join(above), leaf)
    heading = heading_of(f"{leaf} {' '.join(filter(is_measure, parts))}") if not label_of(leaf) else None
    if any(setting) and (not leaf or label_of(leaf)):
        heading, title = Heading("cost"), "Cost"
    if heading and heading.quantity in ("", "value") and above:
        upper = heading_of(above[-1])
        unknown = is_aside(above[-1]) or re.search(r"(?i)loss|power|output|\((?:s|mw)\)", above[-1])
        heading = (
            None
            if unknown
            else Heading(
                upper.quantity if upper else "", heading.statistic or (upper.statistic if upper else "")
            )
        )
        above = above[:-1] if upper else above
    elif (
        heading
        and above
        and not heading.statistic
        and (upper := heading_of(above[-1]))
        and not upper.quantity
    ):
        heading, above = heading._replace(statistic=upper.statistic), above[:-1]
    if heading is None or (heading.quantity == "emission" and heading.statistic in ("mean", "worst")):
        return Column("", title, setting, " ".join(above), " ".join([leaf, *filter(is_measure, parts[1:])]))
    role = "emission" if heading.quantity == "emission" else heading.statistic.replace("best", "") or "cost"
    return Column(role, title, setting, " ".join(above), leaf, heading.statistic)


def _columns(block: Block, names: tuple[str, ...]) -> list[Column]:
    columns = [_column(path, names) for path in _paths(block)]
    cells = [[cell.text for cell in column if not is_nothing(cell.text)] for column in transposed(block.body)]
    numeric = [
        k for k, own in enumerate(cells) if own and 2 * sum(bool(readings(t)) for t in own) >= len(own)
    ]

    def assign(k: int, role: str) -> None:
        columns[k] = columns[k]._replace(role=role, title=columns[k].title or role.capitalize())

    if block.turned:
        columns[0] = Column("method", "Method", Setting(), "", "")
    for k, own in enumerate(cells):
        kind = columns[k].role
        if kind == "period" and k in numeric and not block.turned:
            raise InputError(
                "it has a row for each period, so it is a schedule. Judge that with 'eed check'."
            )
        if k in numeric or not own or kind in ("method", "system", "demand"):
            continue
        if len(set(own)) > 1 and all(heading_of(text) or is_aside(text) for text in own):
            assign(k, "statistic")
        elif kind not in _FIGURES and all(is_setting(text, names) for text in own):
            assign(k, "case")
        elif kind == "statistic" or (kind in _FIGURES and k == 0):
            assign(k, "")
    if "method" not in (column.role for column in columns):
        free = [k for k, c in enumerate(columns) if not c.role and k not in numeric and cells[k]]
        for k in free[:1]:
            assign(k, "method")
    if not any(column.role in _FIGURES[:3] for column in columns):
        free = [k for k in numeric if not columns[k].role]
        costs = [k for k in free if mentions_cost(columns[k].title)]
        if len(found := costs or [k for k in free if len(free) == 1 and not columns[k].title]) == 1:
            assign(found[0], "cost")
        elif not any(
            c.role == "emission" or is_output(c.leaf) or (c.leaf == "1" and block.turned) for c in columns
        ):
            seen = some([repr(column.title[:30]) for column in columns if column.title])
            raise InputError(
                f"no column is known as the cost{f' among {seen}' * bool(seen)}. Head one 'cost'."
            )
    return _told_apart(columns)


def _told_apart(columns: list[Column]) -> list[Column]:
    """Like columns are separate claims, under the heading above them or else their own."""

    def repeated() -> set[tuple[str, Setting, str]]:
        counts = Counter((c.role, c.setting, c.group) for c in columns if c.role in _FIGURES)
        return {key for key, count in counts.items() if count > 1}

    grouped, columns = columns, [column._replace(group="") for column in columns]
    if repeated():
        columns = grouped
    twice = repeated()
    for k, c in enumerate(columns):
        if (c.role, c.setting, c.group) in twice:
            twins = [
                o.title.lower()
                for o in grouped
                if (o.role, o.setting, o.group) == (c.role, c.setting, c.group)
            ]
            if c.role != "cost" or (
                any("fuel" in title for title in twins) and "fuel" not in c.title.lower()
            ):
                columns[k] = c._replace(
                    role=""
                )  # beside a fuel cost, a total also holds the price of emission
            elif not any("fuel" in title for title in twins):
                columns[k] = c._replace(group=c.title)
    if repeated():
        raise InputError("several columns have the same heading of cost, and nothing says what each is for.")
    return columns


def _entries(block: Block, sheet: str, names: tuple[str, ...]) -> Iterator[Entry]:
    columns = _columns(block, names)
    mark = decimal_mark(cell.text for row in block.body for cell in row[1:])
    cases = list(dict.fromkeys((c.setting, c.group) for c in columns if c.role in _FIGURES[:3])) or [
        (Setting(), "")
    ]
    caption, section = (setting_of(text, names)[0] for text in (block.caption, block.section))
    for row, fault in _filled(block, columns):
        for setting, group in cases:
            own = [
                (c, cell)
                for c, cell in zip(columns, row, strict=True)
                if len(cases) == 1
                or c.role == "method"
                or (
                    c.setting in (setting, Setting())
                    and (c.group in (group, "") or ((c.setting, c.group) not in cases and not group))
                )
            ]
            labels = {c.role: from_text_cell(cell.text) for c, cell in reversed(own) if c.role in _LABELS}
            if statistic := labels.get("statistic", ""):
                heading = heading_of(statistic)
                role = heading and (
                    "emission"
                    if heading.quantity == "emission"
                    else heading.statistic.replace("best", "") or "cost"
                )
                own = [(c._replace(role=role or "") if c.role == "cost" else c, cell) for c, cell in own]
            name = labels.get("method", "")

            def printed(column: Column, cell: Cell) -> Printed:
                power = column.role in _FIGURES and (
                    stated_power(column.title) or stated_power(block.caption)
                )
                return Printed([cell], mark, power, block.ragged.get(cell.line, ""))

            given = [(c, cell) for c, cell in own if not is_nothing(cell.text) or cell.line in block.ragged]
            figures = {c.role: (c.title, printed(c, cell)) for c, cell in given if c.role in _FIGURES}
            if (
                not figures
                and len(cases) > 1
                and any(
                    not is_nothing(cell.text)
                    for c, cell in zip(columns, row, strict=True)
                    if c.role in _FIGURES
                )
            ):
                continue
            bests = {c.role for c, _ in own if c.statistic == "best"}
            yield Entry(
                sheet,
                figures["cost"][1].cells[0].line if "cost" in figures else row[0].line,
                " ".join(filter(None, [name, statistic, group and (f"({group})" if name else group)])),
                caption,
                _row_setting(section.updated(setting), labels, names),
                figures,
                [(c.leaf, printed(c, cell)) for c, cell in given if not c.role],
                _shown(own, group),
                not {"cost", "emission"} <= bests,
                is_aside(name)
                or is_aside(statistic)
                or bool(TOTAL.fullmatch(name))
                or (
                    block.turned
                    and (
                        _is_beside_outputs(name)
                        or (bool(given[2:]) and not any(readings(cell.text) for cell in row[1:]))
                    )
                ),
                block.turned,
                fault,
            )


def _is_beside_outputs(name: str) -> bool:
    return bool(
        re.search(
            r"(?i)^(?:min|max)\w*\.?(?: ?\(.*\))?$|\bfuel(?: type)?$|\b(?:std|sd|time)\W*(?:\(s\))?$", name
        )
    )


def _filled(block: Block, columns: list[Column]) -> Iterator[tuple[list[Cell], str]]:
    """A label left of another, as a system is left of its methods, also holds for the blanks below it."""
    labels = [k for k, column in enumerate(columns) if column.role in _LABELS]
    outer = [] if block.turned else [k for k in labels[:-1] if "method" not in (c.role for c in columns[:k])]
    above = block.body[0]
    for row in block.body:
        row, fault = list(row), ""
        for k in outer:
            if row[k].text and row[k].text != above[k].text:
                break
            if not row[k].text and block.body[0][k].text:
                row[k] = row[k]._replace(text=above[k].text)
            elif (
                not row[k].text and columns[k].role != "method" and any(other[k].text for other in block.body)
            ):
                fault = (
                    f"line {row[k].line}: its {columns[k].role} is blank, and so is that of the first row."
                )
        yield row, fault
        above = row


def _row_setting(setting: Setting, labels: dict[str, str], names: tuple[str, ...]) -> Setting:
    for role in ("method", "case", "units", "system", "demand"):
        text = labels.get(role, "")
        own = setting_of(text, names)[0]
        if is_nothing(text):
            continue
        if role == "demand":
            own = Setting(demand=own.demand or text)
        elif (
            role in ("units", "system")
            and re.fullmatch(r"\d{1,5}", text)
            and (role == "units" or int(text) > 5)
        ):
            own = Setting(units=int(text))
        elif role == "system" and not own.system and not own.units:
            own = own._replace(system=text, case="")
        elif role == "case" and not any(own):
            own = Setting(case=text)
        setting = setting.updated(
            own._replace(case="") if role == "method" and not is_setting(text, names) else own
        )
    return setting


def _shown(cells: list[tuple[Column, Cell]], group: str) -> dict[str, str]:
    shown: dict[str, str] = {}
    for column, cell in cells:
        title = column.title.removeprefix(group).strip() or column.role.capitalize()
        if title or cell.text:
            shown[f"{title} ({cell.column})" if title in shown else title] = from_text_cell(cell.text)
    return shown | ({"Case" if "Case" not in shown else "Group": group} if group else {})
