"""One self-contained HTML page for any result, with the answer first."""

from __future__ import annotations

import base64
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

import eed
from eed.reports import figures, front_text, result_text
from eed.reports.curves import MOST_CURVES, unit_curves
from eed.wording import Grid, Summary, number, printable
from eedmodel.errors import InputError
from eedmodel.files.text import PathLike, check_writable, write_text
from eedmodel.front import Front
from eedmodel.result import Check, Result

_MOST_CELLS = 60_000


@dataclass
class Section:
    title: str
    text: str = ""
    image: str | None = None
    grid: Grid | None = None
    marks: dict[tuple[int, int], tuple[str, str]] = field(default_factory=dict)
    """By row and column of the grid: a style and an explanation."""
    curves: list[dict[str, Any]] = field(default_factory=list)


def check_report_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report must end in .html.")
    check_writable(path)


def write_report(item: Any, path: PathLike) -> None:
    check_report_path(path)
    write_text(path, render(item))


def render(item: Any) -> str:
    if isinstance(item, Front):
        summary, sections = front_text.front_summary(item), _front(item)
    elif isinstance(item, Result | Check):
        summary = (
            result_text.result_summary(item) if isinstance(item, Result) else result_text.check_summary(item)
        )
        sections = _dispatch(item)
    elif hasattr(item, "samples"):
        summary, sections = _study(item)
    else:
        summary, sections = _reproduction(item)
    if hasattr(item, "data") and (item.data.source or item.data.notes):
        sections.append(
            Section(
                "The data",
                ". ".join(filter(None, (item.data.description, item.data.source, item.data.notes))),
            )
        )
    environment = Environment(
        loader=PackageLoader("eed.reports"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = printable
    return environment.get_template("page.html").render(
        summary=summary, sections=sections, version=eed.__version__
    )


def _pictures(*entries: tuple[str, str, Any]) -> list[Section]:
    return [
        Section(title, text, base64.b64encode(figure.encoded("png")).decode())
        for title, text, figure in entries
        if figure
    ]


def _dispatch(item: Result | Check) -> list[Section]:
    if isinstance(item, Check) and item.points:
        return [
            *_pictures(("The front", "", figures.main_figure(item))),
            Section("Points", grid=front_text.checked_points(item)),
        ]
    if item.schedule is None:
        return []
    sections = []
    if isinstance(item, Check) and item.violations:
        sections.append(Section("Violations", grid=result_text.violation_grid(item.violations[:2000])))
    sections += _pictures(("Dispatch", "", figures.main_figure(item)))
    if isinstance(item, Result):
        sections += _pictures(
            ("Prices", "", figures.prices_figure(item)), ("The search", "", figures.history_figure(item))
        )
    sections.append(
        _schedule("Schedule", item.units, item.schedule, item.violations if isinstance(item, Check) else [])
    )
    if isinstance(item, Check) and item.repaired:
        sections.append(_schedule("Repaired schedule", item.units, item.repaired.schedule, []))
    sections.append(
        Section("Totals by period", grid=result_text.period_grid(item, getattr(item, "prices", None)))
    )
    emission = item.minimised == "emission"
    text = "Dots are operating points, and red bands are prohibited zones."
    text += f" The first {MOST_CURVES} units are shown." * (len(item.units) > MOST_CURVES)
    return [
        *sections,
        Section(
            "Emission curves" if emission else "Cost curves",
            text,
            curves=unit_curves(item.data, item.schedule, emission),
        ),
    ]


def _schedule(title: str, names: list[str], schedule: Any, violations: list[Any]) -> Section:
    """One period has a row per unit, and several have a row per period."""
    shown, single = schedule[: max(_MOST_CELLS // len(names), 1)], len(schedule) == 1
    grid = Grid(
        ["Period", *names],
        [[str(t), *(number(p, 3, size=1) for p in row)] for t, row in enumerate(shown.tolist(), 1)],
    )
    if single:
        grid = Grid(
            ["Unit", "MW"],
            [[name, number(output, size=1)] for name, output in zip(names, shown[0].tolist(), strict=True)],
        )
    marks, position = {}, {name: index for index, name in enumerate(names)}
    for found in sorted(violations, key=lambda violation: not violation.within_rounding):
        for period in range(len(shown)) if found.period is None else [found.period - 1]:
            unit = position.get(found.unit, -1)
            cell = ((unit, 1) if unit >= 0 else (-1, -1)) if single else (period, unit + 1)
            marks[cell] = (
                "rounding" if found.within_rounding else "broken",
                f"{found.kind}: {found.amount:.6g} {found.side}",
            )
    text = (
        "In MW."
        + " Red marks a violation, and yellow one within rounding; point at it for its amount." * bool(marks)
    )
    return Section(
        title,
        text + f" The first {len(shown)} periods are shown." * (len(shown) < len(schedule)),
        grid=grid,
        marks=marks,
    )


def _front(front: Front) -> list[Section]:
    if front.compromise is None:
        return []
    return [
        *_pictures(("The front", "", figures.main_figure(front))),
        Section("Points", grid=front_text.point_grid(front)),
        _schedule("The best compromise", front.units, front.points[front.compromise].schedule, []),
    ]


def _study(study: Any) -> tuple[Summary, list[Section]]:
    from eed.reports.studies import box_plots, convergence_bands, grids, study_summary

    tables = grids(study)
    about_tests = (
        "Two-sided rank-sum tests, corrected by Holm's method within each system. A is the chance that "
        "a trial of the first method beats one of the second. An infeasible trial ranks last."
    )
    versions = ", ".join(f"{name} {version}" for name, version in study.settings["versions"].items())
    return study_summary(study), [
        Section(
            "Results",
            "Statistics are over feasible trials. Gaps are to the proven bound; seconds are a median.",
            grid=tables["summary"],
        ),
        *_pictures(
            ("Final values", "", box_plots(study)),
            ("Convergence", "The median and quartiles, before any polish.", convergence_bands(study)),
        ),
        *([Section("Tests", about_tests, grid=tables["comparisons"])] if study.comparisons else []),
        Section("Ranks", "The mean over systems of the rank of each method's median.", grid=tables["ranks"]),
        Section("Libraries", versions),
    ]


def _reproduction(reproduction: Any) -> tuple[Summary, list[Section]]:
    from eed.reproduction.findings import chapters, reproduction_summary

    sections = []
    for chapter in chapters(reproduction):
        sections += [Section(chapter.title, chapter.verdict, grid=chapter.audit)]
        sections += [Section("", text) for text in chapter.caveats]
        sections += [Section("", chapter.setup, grid=chapter.runs)] if chapter.runs else []
    return reproduction_summary(reproduction), sections
