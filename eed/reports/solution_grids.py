"""A solution's tables as text. One period has a row for each plant, line or area; several have a row each."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from eed.reports.digests import period_labels
from eed.reports.wording import Grid, number
from eedmodel.system import System

_MOST_VARIABLES = 2000
_MEASURES = {"heat": ", MWth", "flow": ", MW", "energy": ", MWh"}


def plant_grid(system: System, solution: Any, title: str = "MW") -> Grid:
    """For one period: each plant's power, with any area, heat and fuel."""
    plants = system.plants + system.boilers
    columns: dict[str, dict[str, Any]] = {
        "Area": {plant.name: plant.area for plant in plants if plant.area},
        title: dict(zip(system.unit_names, solution.schedule[0], strict=True)),
    }
    columns["Available (MW)"] = {unit.name: unit.available[0] for unit in system.units if unit.available}
    for heading, table in (("MWth", "heat"), ("Stored (MWh)", "energy"), ("Fuel", "fuel")):
        names, values = solution._tables.get(table, ([], [[]]))
        columns[heading] = dict(zip(names, values[0], strict=True))
    used = {heading: own for heading, own in columns.items() if own}
    rows = [[plant.name, *(_cell(own.get(plant.name), 1) for own in used.values())] for plant in plants]
    return Grid(["Unit", *used], rows)


def variable_grids(solution: Any) -> dict[str, Grid]:
    rows = [[name, number(value)] for name, value in list(solution.variables.items())[:_MOST_VARIABLES]]
    return {"variables": Grid(["Variable", "Value"], rows)} if rows else {}


def table_grids(system: System, solution: Any, cells: int = 10**9, periods: int = 10**9) -> dict[str, Grid]:
    """The user's variables, and the tables that neither the schedule nor ``plant_grid`` shows, up to that size."""
    grids, by_period = variable_grids(solution), partial(_period_rows, period_labels(system)[:periods], cells)
    single, prices = len(system.demand) == 1, getattr(solution, "area_prices", None)
    for name, (columns, values) in solution._tables.items():
        if not (single and name in ("heat", "fuel", "flow", "energy")):
            grids[name] = by_period(name + _MEASURES.get(name, ""), columns, values)
    if single and system.lines:
        flows = zip(system.lines, solution.flow[0], strict=True)
        rows = [[line.name, _cell(flow, 1), _cell(line.limit, 1)] for line, flow in flows]
        grids["flow"] = Grid(["Line", "Flow (MW)", "Limit (MW)"], rows)
    if single and system.areas:
        grids["areas"] = _area_grid(system, solution, prices)
    elif prices:
        grids["area prices"] = by_period("price per MWh", [area.name for area in system.areas], prices)
    return grids


def _cell(value: Any, size: float | None = None) -> str:
    return value if isinstance(value, str) else number(value, size=size)


def _period_rows(labels: Sequence[str], cells: int, title: str, columns: Sequence[str], values: Any) -> Grid:
    """The first periods, as many as have labels and fit into that many cells."""
    size = float(np.abs(values).max().round(8)) if isinstance(values, np.ndarray) else None
    shown = zip(labels, values[: max(cells // len(columns), 1)], strict=False)
    return Grid(
        [f"Period ({title})", *columns], [[t, *(_cell(value, size) for value in row)] for t, row in shown]
    )


def _area_grid(system: System, solution: Any, prices: Any) -> Grid:
    imports = {area.name: 0.0 for area in system.areas}
    for line, flow in zip(system.lines, solution.flow[0] if system.lines else (), strict=True):
        imports[line.from_] -= flow
        imports[line.to] += flow
    rows = [
        [
            str(name),
            *(
                _cell(value, 1)
                for value in (demand[0], solution.schedule[0, columns].sum(), imports[str(name)])
            ),
            *([number(prices[0][k])] if prices else []),
        ]
        for k, (name, demand, _, columns) in enumerate(system.balanced)
    ]
    return Grid(
        ["Area", "Demand (MW)", "Output (MW)", "Imports (MW)", *["Price (per MWh)"] * bool(prices)], rows
    )
