"""A solution that is too large to read row by row, in a few short tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eed.reports.wording import Grid, number
from eedmodel.algebra.forms import Floats
from eedmodel.system import System

_MOST_PERIODS, _MOST_COLUMNS, _MOST_CELLS = 100, 1000, 12_000
_MOST_ROWS, _FEW_ROWS = 50, 15
_NEAR = 1e-4
"""MW from a limit that count as being at it."""


def is_long(system: System) -> bool:
    return len(system.demand) > _MOST_PERIODS


def is_large(system: System) -> bool:
    columns = system.shape[1] + len(system.areas) + len(system.lines)
    crowded = len(system.areas) + len(system.lines) > 150 or columns > _MOST_COLUMNS
    return is_long(system) or crowded or columns * len(system.demand) > _MOST_CELLS


def period_labels(system: System) -> list[str]:
    """Each period's number, with its time stamp if there is one."""
    numbers = [str(k) for k in range(1, len(system.demand) + 1)]
    return (
        [f"{k} ({time})" for k, time in zip(numbers, system.times, strict=True)] if system.times else numbers
    )


def curtailed(system: System, schedule: Floats) -> Floats:
    """[period, plant]: the MW that a unit with ``available`` could have given besides."""
    spare = np.zeros(schedule.shape)
    for k, unit in enumerate(system.units):
        if unit.available:
            spare[:, k] = np.maximum(np.minimum(unit.available, unit.p_max) - schedule[:, k], 0)
    return spare


def congestion(system: System, flows: Floats) -> tuple[Floats, Floats, Any]:
    """Each line's hours at its limit and its greatest share of that limit, and the lines from the worst down."""
    limits = np.array([line.limit for line in system.lines], dtype=float)
    hours = np.array(system.period_hours) @ (abs(flows) >= limits - _NEAR)
    peaks = abs(flows).max(axis=0)
    loading = np.nan_to_num(peaks / np.where(limits > 0, limits, np.nan), nan=0.0)
    return hours, loading, np.lexsort((-peaks, -limits, -loading.round(4), -hours))


def digest_grids(system: System, solution: Any) -> dict[str, Grid]:
    grids = {"output by unit": _plants(system, solution.schedule)}
    if system.storage:
        grids["stores"] = _stores(system, solution)
    if system.lines:
        grids["congested lines"] = _lines(system, solution.flow)
    if prices := getattr(solution, "area_prices", None):
        grids["prices by area"] = _prices(system, np.array(prices, dtype=float))
    return grids


def _grid(first: str, names: Sequence[str], columns: dict[str, Any], shown: Any, decimals: int = 2) -> Grid:
    rows = [
        [names[k], *(number(None if np.isnan(own[k]) else own[k], decimals, 1) for own in columns.values())]
        for k in shown
    ]
    return Grid([first, *columns], rows)


def _plants(system: System, schedule: Floats) -> Grid:
    hours, count = np.array(system.period_hours), system.shape[1] - len(system.storage)
    energy = hours @ schedule
    columns = {"Energy (MWh)": energy, "Share (%)": 100 * energy / (energy[:count].clip(0).sum() or np.nan)}
    if len(hours) > 1:
        columns |= {"Least (MW)": schedule.min(axis=0), "Most (MW)": schedule.max(axis=0)}
    varying = np.array([bool(getattr(plant, "available", None)) for plant in system.plants])
    if varying.any():
        columns["Curtailed (MWh)"] = np.where(varying, hours @ curtailed(system, schedule), np.nan)
    if count <= _MOST_ROWS:
        return _grid("Unit", system.unit_names, columns, range(count))
    order = np.argsort(-energy[:count], kind="stable")
    shown, rest = order[:_FEW_ROWS], order[_FEW_ROWS:]
    columns = {
        heading: np.append(own, np.nan if heading.endswith("(MW)") else np.nansum(own[rest]))
        for heading, own in columns.items()
    }
    return _grid("Unit, largest first", [*system.unit_names, f"{len(rest):,} others"], columns, [*shown, -1])


def _stores(system: System, solution: Any) -> Grid:
    hours, power = np.array(system.period_hours), solution.schedule[:, -len(system.storage) :]
    given = hours @ power.clip(0)
    sizes = np.array(
        [(s.energy_max - s.energy_min) * s.discharge_efficiency or np.nan for s in system.storage]
    )
    columns = {
        "Charged (MWh)": given - hours @ power,
        "Discharged (MWh)": given,
        "Full cycles": given / sizes,
    }
    columns["At the end (MWh)"] = solution.energy[-1]
    return _grid(
        "Store" + f", the first {_MOST_ROWS}" * (len(given) > _MOST_ROWS),
        system.tables["energy"],
        columns,
        range(len(given))[:_MOST_ROWS],
    )


def _lines(system: System, flows: Floats) -> Grid:
    hours, loading, order = congestion(system, flows)
    limits = np.array([line.limit for line in system.lines], dtype=float)
    peaks = flows[abs(flows).argmax(axis=0), np.arange(len(limits))]
    columns = {"Flow (MW)" if len(flows) == 1 else "Greatest flow (MW)": peaks, "Limit (MW)": limits}
    columns["Loading (%)"] = np.where(limits > 0, 100 * loading, np.nan)
    columns |= {"Hours at the limit": hours} if len(flows) > 1 else {}
    count = int((hours > 0).sum())
    title = f"Line ({count:,} of {len(limits):,} at a limit)"
    return _grid(title, system.tables["flow"], columns, order[: min(max(count, 5), _FEW_ROWS)])


def _prices(system: System, prices: Floats) -> Grid:
    """Of many areas, the dearest and the cheapest."""
    known, hours = ~np.isnan(prices), np.array(system.period_hours)
    mean = hours @ np.nan_to_num(prices) / np.where(known.any(axis=0), hours @ known, np.nan)
    columns = {"Price (per MWh)": mean}
    if len(prices) > 1:
        columns = {
            "Mean price (per MWh)": mean,
            "Least": np.fmin.reduce(prices),
            "Most": np.fmax.reduce(prices),
        }
    names, order = [area.name for area in system.areas], np.argsort(-mean)[: known.any(axis=0).sum()]
    if len(order) <= _FEW_ROWS:
        return _grid("Area", names, columns, np.sort(order))
    return _grid(f"Area (5 dearest, 5 cheapest of {len(names):,})", names, columns, [*order[:5], *order[-5:]])


def spread_grid(system: System, columns: dict[str, list[float | None]]) -> Grid:
    """For each series by period: its least, its mean, its most, and when that is."""
    labels, hours, rows = period_labels(system), np.array(system.period_hours), []
    for heading, values in ((heading, np.array(own, dtype=float)) for heading, own in columns.items()):
        if (known := ~np.isnan(values)).any() and values[known].any():
            figures = (
                values[known].min(),
                np.average(values[known], weights=hours[known]),
                values[known].max(),
            )
            rows.append(
                [heading, *(number(float(value), 2) for value in figures), labels[np.nanargmax(values)]]
            )
    return Grid([f"Over {len(hours):,} periods", "Least", "Mean", "Most", "Most in period"], rows)
