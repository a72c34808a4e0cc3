"""Marginal prices: the rate at which the objective rises per MWh of extra demand.

A solver's multiplier is not unique where units sit on limits or valve points, so the price comes from a linear
program instead: the cheapest direction of change that serves one more MW and keeps every binding constraint.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from baselines.engine.clock import Clock
from baselines.engine.linear_program import BadlyScaled, LinearProgram
from baselines.engine.presolve import NoOutputLeft, nearest_bands, presolve
from baselines.local.smooth import Smooth
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import Label, Program, Row
from eedmodel.compiled.balances import balances, stated_per_megawatt
from eedmodel.compiled.task import CompiledTask

_BINDING = 2e-5
# A schedule that is optimal to a tolerance leaves directions of slight descent, which would make the linear
# program unbounded. A small charge on movement removes them. Past the last, the schedule is no local optimum.
_CHARGES = (1e-8, 1e-6, 1e-4)


def marginal_prices(
    task: CompiledTask, point: Floats, seconds: float = 3.0, multipliers: tuple[Program, Floats] | None = None
) -> dict[str, Any]:
    """A result's price fields. A price is None where no more can be served, or the point is not a local optimum.

    Where there are ``multipliers``, the problem is too large for a linear program per price, and they stand in.
    """
    system, usable = task.system, multipliers and not task.customised
    found = _from_multipliers(task, *multipliers) if multipliers and usable else _prices(task, point, seconds)
    periods = range(1, len(system.demand) + 1)
    fields: dict[str, Any] = {"prices": [found.get(Label("balance", None, t)) for t in periods]}
    if system.heat_demand:
        fields["heat_prices"] = [found.get(Label("heat_balance", None, t)) for t in periods]
    if system.areas:
        fields["area_prices"] = [
            [found.get(Label("balance", a.name, t)) for a in system.areas] for t in periods
        ]
        # An area that only feeds power in is no customer.
        weights = np.maximum([area.demand for area in system.areas], 0).T
        weights[~weights.any(axis=1)] = 1
        means = np.average(np.where(weights > 0, np.array(fields["area_prices"], dtype=float), 0), 1, weights)
        fields["prices"] = [None if math.isnan(mean) else mean for mean in means.tolist()]
    return fields


def _from_multipliers(task: CompiledTask, program: Program, multipliers: Floats) -> dict[Label, float]:
    rows = program.packed_rows
    has_supply = np.bincount(rows.forms.linear.owner, minlength=len(rows)) > 0
    own = np.flatnonzero(
        program.each_row(lambda row: row.label.kind in ("balance", "heat_balance")) & has_supply
    )
    prices = 0.0 - multipliers[own] / np.array(task.system.period_hours)[rows.period[own] - 1]
    return dict(zip(program.labels(own), prices.tolist(), strict=True))


def _demands(task: CompiledTask) -> Iterator[tuple[Label, list[tuple[Row, float]]]]:
    """Each demand, with the rows that state it and how far their bounds move for one more MW."""
    for period, own in enumerate(() if task.system.areas else balances(task), 1):
        yield Label("balance", None, period), [(b.row, b.per_megawatt) for b in own]
    for row in task.program.rows if task.system.areas or task.system.heat_demand else ():
        if row.label.kind == "heat_balance" or (row.label.kind == "balance" and row.label.unit):
            yield row.label, [(row, stated_per_megawatt(task, row))]


def _prices(task: CompiledTask, point: Floats, seconds: float) -> dict[Label, float]:
    hours, prices = task.system.period_hours, dict[Label, float]()
    task = replace(task, program=task.program.settled(point)) if task.program.is_discrete else task
    try:
        program = presolve(task.program)
    except NoOutputLeft:  # the point is feasible only within tolerance
        return prices
    point = np.where(np.isnan(point), 0.0, point)
    smooth = Smooth(program)
    if task.customised and not np.isfinite(smooth.functions.jacobian(smooth.extend(point))).all():
        return prices
    directions, rates, binding = _directions(smooth, point)
    moved = np.arange(len(rates))
    steepest = np.max(np.abs(program.objective_function.jacobian(point)), initial=0.0) or 1.0
    try:
        highs = directions.to_highs(presolve="off", dual_feasibility_tolerance=1e-9)
    except BadlyScaled:
        return prices
    highs.setOptionValue("time_limit", 2 * seconds + 1)  # for all its runs together
    for charge in _CHARGES:
        highs.changeColsCost(len(moved), moved, rates / steepest + charge)
        highs.run()
        if highs.getModelStatus() in (
            highspy.HighsModelStatus.kOptimal,
            highspy.HighsModelStatus.kModelEmpty,
        ):
            break
    else:
        return prices
    clock = Clock(seconds)
    position = {row.label: index for index, row in enumerate(program.rows)}
    for label, own in _demands(task):
        shifts = {position[row.label]: shift for row, shift in own if shift and row.label in position}
        if not shifts or not clock.remaining:
            continue
        shifted = [(*binding[k], shift * smooth.row_scale[k]) for k, shift in shifts.items() if k in binding]
        for number, low, high, shift in shifted:
            highs.changeRowBounds(number, low + shift, high + shift)
        highs.run()
        if not shifted:
            prices[label] = 0.0
        elif highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            rate = float(rates @ np.array(highs.getSolution().col_value))
            prices[label] = task.sign * rate / hours[(label.period or 1) - 1]
        for number, low, high, _ in shifted:
            highs.changeRowBounds(number, low, high)
    return prices


def _directions(
    smooth: Smooth, point: Floats
) -> tuple[LinearProgram, Floats, dict[int, tuple[int, float, float]]]:
    """The cone of feasible directions, with a column for each way in which a variable can move.

    Also each column's rate of change of the objective, and the number and bounds of each binding row in the cone.
    """
    extended = smooth.extend(point)
    lower, upper = smooth.box(*nearest_bands(smooth.program, point))
    cone, nearness = LinearProgram(), np.maximum(_BINDING, 1e-8 * np.abs(extended))
    ways = [
        [(cone.column(0.0, math.inf), sign) for sign, room in ((1.0, above), (-1.0, below)) if room > near]
        for above, below, near in np.transpose([upper - extended, extended - lower, nearness]).tolist()
    ]
    functions, pattern = smooth.functions, smooth.functions.jacobian_pattern
    values, slopes = functions.values(extended)[:-1], functions.jacobian(extended).tolist()
    starts, columns = np.searchsorted(pattern.rows, np.arange(functions.size + 1)), pattern.columns.tolist()

    def entries(row: int) -> dict[int, float]:
        return {
            way: sign * slopes[k]
            for k in range(starts[row], starts[row + 1])
            for way, sign in ways[columns[k]]
        }

    on_lower = values - smooth.row_lower <= _BINDING
    on_upper = smooth.row_upper_at(point, hold_all=False) - values <= _BINDING
    binding = {}
    for row in np.flatnonzero(on_lower | on_upper).tolist():
        bounds = 0.0 if on_lower[row] else -math.inf, 0.0 if on_upper[row] else math.inf
        binding[row] = (cone.row(entries(row), *bounds), *bounds)
    rates = np.zeros(len(cone.cost))
    for way, rate in entries(functions.size - 1).items():
        rates[way] = rate
    return cone, rates, binding
