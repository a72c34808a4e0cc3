"""One self-contained HTML page for any result, with the answer first."""

import base64
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from eed.reports import figures, front_text, result_text
from eed.reports.curves import MOST_CURVES, unit_curves
from eed.reports.digests import digest_grids, is_large, period_labels
from eed.reports.price_figures import prices_figure
from eed.reports.solution_grids import plant_grid, table_grids
from eed.reports.wording import Grid, Summary, number, printable
from eedmodel.results.front import Front
from eedmodel.results.result import Check, Result
from eedmodel.system import System

_MOST_CELLS, _MOST_PERIODS, _MOST_ROWS, _MOST_VIOLATIONS = 60_000, 168, 4000, 2000
_CELLS_BESIDE_A_SUMMARY = 10_000
# The table in which a kind of violation is marked, where that is not the schedule.
_MARKED_IN = {"heat_limit": "heat", "heat_balance": "heat", "final_volume": "volume", "line": "flow"}
_MARKED_IN |= {"discharge_zone": "discharge"} | {
    name: name for name in ("volume", "discharge", "spill", "energy")
}
_MARKED_IN |= {"kirchhoff": "flow"}


@dataclass
class Section:
    title: str
    text: str = ""
    image: str | None = None
    grid: Grid | None = None
    marks: dict[tuple[int, int], tuple[str, str]] = field(default_factory=dict)
    """By row and column of the grid: a style and an explanation."""
    curves: list[dict[str, Any]] = field(default_factory=list)


Page = tuple[Summary, list[Section]]


def page_of(item: Result | Check | Front) -> Page:
    if isinstance(item, Front):
        summary, sections = front_text.front_summary(item), _front(item)
    else:
        summary, sections = (
            (
                result_text.result_summary(item)
                if isinstance(item, Result)
                else result_text.check_summary(item)
            ),
            _dispatch(item),
        )
    if item.data.source or item.data.notes:
        sections.append(
            Section(
                "The data",
                ". ".join(filter(None, (item.data.description, item.data.source, item.data.notes))),
            )
        )
    return summary, sections


def render(summary: Summary, sections: list[Section]) -> str:
    from jinja2 import Environment, PackageLoader

    environment = Environment(
        loader=PackageLoader("eed.reports"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = printable
    return environment.get_template("page.html").render(
        summary=summary, sections=sections, version=version("eedmodel")
    )


def pictures(*entries: tuple[str, str, Any]) -> list[Section]:
    return [
        Section(title, text, base64.b64encode(figure.encoded("png")).decode())
        for title, text, figure in entries
        if figure
    ]


def _dispatch(item: Result | Check) -> list[Section]:
    if isinstance(item, Check) and item.points:
        return [
            *pictures(("The front", "", figures.main_figure(item))),
            Section("Points", grid=front_text.checked_points(item)),
        ]
    if item.schedule is None:
        return []
    sections, violations = [], item.violations if isinstance(item, Check) else []
    if listed := result_text.worst(violations, _MOST_VIOLATIONS):
        more = f"The largest of {result_text.counted(violations)}." if len(listed) < len(violations) else ""
        sections.append(Section("Violations", more, grid=result_text.violation_grid(listed)))
    sections += pictures(("Dispatch", "", figures.main_figure(item)))
    if isinstance(item, Result):
        sections += pictures(
            ("Prices", "", prices_figure(item)), ("The search", "", figures.history_figure(item))
        )
    sections += _solution("Schedule", item.data, item, listed)
    if isinstance(item, Check) and item.repaired:
        sections += _solution("Repaired schedule", item.data, item.repaired, [])
    sections.append(
        Section("Totals by period", grid=result_text.period_grid(item, getattr(item, "prices", None)))
    )
    if not item.data.units:
        return sections
    emission = item.minimised == "emission"
    text = "Dots are operating points, and red bands are prohibited zones."
    text += f" The first {MOST_CURVES} units are shown." * (len(item.data.units) > MOST_CURVES)
    return [
        *sections,
        Section(
            "Emission curves" if emission else "Cost curves",
            text,
            curves=unit_curves(item.data, item.schedule, emission),
        ),
    ]


def _solution(title: str, system: System, solution: Any, violations: list[Any]) -> list[Section]:
    """One period has a row per unit, and several have a row per period."""
    large, single = is_large(system), len(system.demand) == 1
    cells, labels = _CELLS_BESIDE_A_SUMMARY if large else _MOST_CELLS, period_labels(system)[:_MOST_PERIODS]
    outputs = zip(labels, solution.schedule[: max(cells // system.shape[1], 1)], strict=False)
    first = Grid(
        ["Period", *system.unit_names], [[t, *(number(p, 3, size=1) for p in row)] for t, row in outputs]
    )
    grids = digest_grids(system, solution) if large else {}
    grids["schedule"] = plant_grid(system, solution) if single else first
    sections = {}
    for name, grid in (grids | table_grids(system, solution, cells, _MOST_PERIODS)).items():
        section = sections[name] = Section(name.capitalize() if title == "Schedule" else f"{title}: {name}")
        section.grid = grid._replace(rows=grid.rows[:_MOST_ROWS])
        if grid.header[0].startswith("Period") and len(grid.rows) < len(system.demand):
            section.text = f"The first {len(grid.rows)} of {len(system.demand):,} periods are shown."
        elif len(grid.rows) > _MOST_ROWS:
            section.text = f"The first {_MOST_ROWS:,} of {len(grid.rows):,} rows are shown."
    for found in sorted(violations, key=lambda violation: not violation.within_rounding):
        table = "areas" if found.kind == "balance" else _MARKED_IN.get(found.kind, "schedule")
        section = sections.get(table, sections["schedule"])
        for cell in _cells(section.grid or first, found):
            section.marks[cell] = (
                "rounding" if found.within_rounding else "broken",
                f"{found.kind}: {found.amount:.6g} {found.side}",
            )
    marked = any(section.marks for section in sections.values())
    legend = " Red marks a violation, and yellow one within rounding; point at it for its amount." * marked
    main = sections["schedule"]
    main.title, main.text = title, f"In MW.{legend} {main.text}".strip()
    return list(sections.values())


def _cells(grid: Grid, violation: Any) -> list[tuple[int, int]]:
    header, unit = grid.header, violation.unit
    if not header[0].startswith("Period"):
        heading = "MWth" if violation.kind == "heat_limit" else "MW"
        column = header.index(heading) if heading in header else 1
        return [(k, column) for k, row in enumerate(grid.rows) if row[0] == unit]
    column = header.index(unit, 1) if unit in header[1:] else 0
    periods = [violation.period - 1] if violation.period else range(len(grid.rows))
    return [(row, column) for row in (periods[-1:] if violation.kind == "final_volume" else periods)]


def _front(front: Front) -> list[Section]:
    if front.compromise is None:
        return []
    return [
        *pictures(("The front", "", figures.main_figure(front))),
        Section("Points", grid=front_text.point_grid(front)),
        *_solution("The best compromise", front.data, front.points[front.compromise], []),
    ]
