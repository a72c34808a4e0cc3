"""What ``eed solve``, ``check`` and ``pareto`` print. The answer comes last, where the eye lands."""

import math
from typing import Any

from eed.cli.terminal import print_grid, print_summary, print_table, width
from eed.reports.digests import digest_grids, is_large, period_labels
from eed.reports.front_text import checked_points, front_summary, point_grid
from eed.reports.result_text import (
    check_summary,
    counted,
    period_grid,
    result_summary,
    violation_grid,
    worst,
    worth_listing,
)
from eed.reports.solution_grids import plant_grid, table_grids, variable_grids
from eed.reports.wording import number
from eedmodel.results.front import Front
from eedmodel.results.result import Check, Result
from eedmodel.system import System

_MOST_VIOLATIONS = 100


def print_result(result: Result) -> None:
    if result.schedule is not None:
        _print_solution(result.data, result, "MW")
        print_grid(period_grid(result, result.prices))
    print_summary(result_summary(result))


def print_check(report: Check) -> None:
    if report.schedule is not None and len(report.schedule) > 1:
        print_grid(period_grid(report, None))
    if report.repaired:
        _print_solution(report.data, report.repaired, "Repaired, MW")
    print_grid(checked_points(report))
    listed = worth_listing(report.violations)
    print_grid(violation_grid(listed if len(listed) <= _MOST_VIOLATIONS else worst(listed, 20)))
    if len(listed) > _MOST_VIOLATIONS:
        print(f"\nThese are the largest of {counted(listed)}. --json lists all.")
    print_summary(check_summary(report))


def print_front(front: Front) -> None:
    print_grid(point_grid(front))
    print_summary(front_summary(front))


def _print_solution(system: System, solution: Any, title: str) -> None:
    if is_large(system):
        for grid in (variable_grids(solution) | digest_grids(system, solution)).values():
            print_grid(grid)
        print("\nThis is a summary. --out FILE.csv or --json gives every value.")
        return
    if len(solution.schedule) > 1:
        rows = [
            [period, *map(number, row, [3] * len(row), [1] * len(row))]
            for period, row in zip(period_labels(system), solution.schedule, strict=True)
        ]
        print_table([f"Period ({title})", *system.unit_names], rows)
    else:
        _print_in_blocks(*plant_grid(system, solution, title)[:2])
    for grid in table_grids(system, solution).values():
        print_grid(grid)


def _print_in_blocks(header: list[str], rows: list[list[str]]) -> None:
    """Units run down as many blocks of columns as are useful and fit."""
    names, *others = zip(header, *rows, strict=True)
    room = (
        max(map(len, names))
        + sum(max(*map(len, column), 10 * ("MW" in column[0])) + 2 for column in others)
        + 4
    )
    across = max(1, min(math.ceil(len(rows) / 10), width() // room))
    down = math.ceil(len(rows) / across)
    rows = rows + [[""] * len(header)] * (across * down - len(rows))

    def joined(blocks: list[list[str]]) -> list[str]:
        return [cell for k, (name, *rest) in enumerate(blocks) for cell in ("  " * (k > 0) + name, *rest)]

    print_table(
        joined([header] * across), [joined(rows[line::down]) for line in range(down)], repeat=len(header)
    )
