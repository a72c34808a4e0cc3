"""The judge of schedules: it evaluates the model's own constraints."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eedmodel.algebra.forms import Floats, Integers, Shape
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.program import MW_TOLERANCE, Label, Program, distance_to_bands
from eedmodel.compiled.task import CompiledTask
from eedmodel.model.part import HIDDEN

Verdict = Literal["feasible", "rounding", "infeasible"]


@dataclass(frozen=True)
class Violation:
    """One broken constraint. ``amount`` is positive, in the constraint's own unit."""

    kind: str
    unit: str | None
    period: int | None
    side: Literal["under", "over"]
    amount: float
    allowance: float
    """How much of ``amount`` the rounding of a printed schedule can explain."""
    within_rounding: bool
    name: str | None = None
    """The Pyomo name of a user's constraint or variable."""


@dataclass(frozen=True)
class PeriodTotals:
    """One period's share of the totals, weighted by its hours."""

    cost: float
    emission: float | None
    loss: float


def row_excess(program: Program, point: Floats) -> Floats:
    """How far each row lies above (+) or below (−) its range, at a completed point or a stack of them.

    It is NaN for a row that is undefined, and 0 for one that does not count.
    """
    values = program.row_functions.values(point)
    excess = np.where(
        values > program.row_upper, values - program.row_upper, np.minimum(values - program.row_lower, 0)
    )
    rows, switches = program.switches
    if len(rows):
        excess[..., rows] = np.where(point[..., switches] > 0.5, excess[..., rows], 0.0)
    if program.definitions:
        excess[..., list(program.definitions.values())] = 0.0
    return excess


def bound_excess(program: Program, point: Floats) -> Floats:
    """How far each variable lies above (+) or below (−) its bounds, or else a whole number if it must be one."""
    excess = np.where(point > program.upper, point - program.upper, np.minimum(point - program.lower, 0))
    if whole := list(program.integers):
        excess[..., whole] += (excess[..., whole] == 0) * (point[..., whole] - np.rint(point[..., whole]))
    if program.definitions:
        excess[..., list(program.definitions)] = 0.0
    return excess


def worst_violation(program: Program, point: Floats) -> float:
    """The largest violation, in tolerances: a point is feasible where this is at most 1."""
    point = program.completed(point)
    if not np.isfinite(outside := bound_excess(program, point)).all() or _is_undefined(program, point):
        return np.inf
    rows = np.max(np.abs(row_excess(program, point)) / program.row_tolerance, initial=0.0)
    in_sets = [abs(point[j]) for group in program.sets for j in group.outside(point)]
    limits = max(
        [np.abs(outside).max(initial=0.0), program.choice_distances(point).max(initial=0.0), *in_sets]
    )
    return np.inf if np.isnan(rows) else float(max(rows, limits / MW_TOLERANCE))


def _is_undefined(program: Program, point: Floats) -> bool:
    return not program.shapes.isdisjoint({Shape.LOG, Shape.POWER}) and bool(np.isnan(program.value(point)))


def find_violations(
    task: CompiledTask, schedule: Floats, errors: Floats | None = None, tolerance: float = MW_TOLERANCE
) -> list[Violation]:
    """Every constraint that ``schedule`` breaks, by period.

    ``errors`` says how far each entry may be off through rounding. ``tolerance`` replaces 1e-6 MW.
    """
    point = task.program.completed(schedule.ravel())
    spread = np.zeros(len(point)) if errors is None else errors.ravel()
    found = [
        Violation(
            "undefined" if math.isnan(excess) else label.kind,
            label.unit,
            label.period,
            "over" if excess > 0 else "under",
            abs(_finite(excess)),
            _finite(allowance),
            bool(abs(excess) <= allowance + slack),
            label.name,
        )
        for label, excess, allowance, slack in _broken(task, point, spread, tolerance)
    ]
    # A hidden row breaks only where a stated constraint does, unless the user has loosened that one.
    stated = {(v.unit, v.period) for v in found if v.kind != HIDDEN}
    found = [v for v in found if v.kind != HIDDEN or (task.customised and (v.unit, v.period) not in stated)]
    # The limits of a unit with a region are just the box around it.
    outside = {(v.unit, v.period) for v in found if v.kind == "region"}
    found = [v for v in found if v.kind not in ("limit", "heat_limit") or (v.unit, v.period) not in outside]
    return sorted(found, key=lambda violation: violation.period or np.inf)


def _finite(number: float) -> float:
    return float(number if math.isfinite(number) else np.nan_to_num(number))


def _broken(
    task: CompiledTask, point: Floats, errors: Floats, tolerance: float
) -> Iterator[tuple[Label, float, float, float]]:
    """The label, signed excess, allowance and tolerance of each broken constraint."""
    program = task.program
    excess = row_excess(program, point)
    replaced = program.each_row(lambda row: row.tolerance == MW_TOLERANCE and not row.relative)
    slack = np.where(replaced, tolerance, program.row_tolerance)
    if len(broken := np.flatnonzero(~(np.abs(excess) <= slack))):
        allowances = _allowances(program, point, errors, broken, excess[broken])
        yield from zip(program.labels(broken), excess[broken], allowances, slack[broken], strict=True)

    if _is_undefined(program, point):
        yield Label("user", name="objective"), np.nan, 0.0, 0.0
    for group in program.sets:
        worst = max(group.outside(point), key=lambda j: abs(point[j]), default=None)
        if worst is not None and abs(point[worst]) > tolerance:
            yield group.label, point[worst], errors[worst], tolerance

    outside = bound_excess(program, point)
    for index in np.flatnonzero(np.abs(outside) > tolerance):
        yield task.layout.label(int(index)), outside[index], errors[index], tolerance

    for number in np.flatnonzero(program.choice_distances(point) > tolerance).tolist():
        # The amount is the way to a band that the limits allow.
        variable, bands, label = program.choices[number]
        lower, upper = program.lower[variable], program.upper[variable]
        reachable = tuple(band for band in bands if band[0] <= upper and band[1] >= lower)
        distance = distance_to_bands(reachable or bands or ((lower - 1, lower - 1),), float(point[variable]))
        yield label, distance, errors[variable], tolerance


def _allowances(program: Program, point: Floats, errors: Floats, rows: Integers, excess: Floats) -> Floats:
    """How much of these rows' excess the outputs can undo, each moving by its error and within its limits."""
    functions = Functions(program.row_functions.packed.take(rows), program.size)
    pattern, errors = functions.jacobian_pattern, spread_errors(program, point, errors)
    up, down = np.clip(program.upper - point, 0, errors), np.clip(point - program.lower, 0, errors)
    # Slopes are taken at both ends of the move, which covers curvature and kinks.
    slopes = -np.sign(excess)[pattern.rows] * [functions.jacobian(point + step) for step in (up, -down)]
    gains = np.maximum(slopes * up[pattern.columns], -slopes * down[pattern.columns]).max(axis=0)
    return np.bincount(pattern.rows, gains, functions.size).astype(float)


def spread_errors(program: Program, point: Floats, errors: Floats) -> Floats:
    """With those that the defined variables inherit."""
    errors, defined, rows = errors.copy(), list(program.definitions), list(program.definitions.values())
    for _ in range(min(len(defined), 8)):
        own, errors[defined] = (
            errors[defined],
            np.nan_to_num(program.row_functions.sensitivity(point, errors)[rows]),
        )
        errors[defined] -= own
    return errors


def verdict_of(violations: list[Violation]) -> Verdict:
    if not violations:
        return "feasible"
    return "rounding" if all(violation.within_rounding for violation in violations) else "infeasible"


def period_totals(task: CompiledTask, schedule: Floats) -> list[PeriodTotals]:
    """Cost, emission and loss of each period, recomputed from the schedule."""
    emits = task.system.has_emission
    table = task.totals.values(schedule.ravel()).reshape(3, -1).T.tolist()
    return [PeriodTotals(cost, emission if emits else None, loss) for cost, emission, loss in table]


def sum_totals(periods: list[PeriodTotals]) -> PeriodTotals:
    emissions = [period.emission for period in periods if period.emission is not None]
    return PeriodTotals(
        sum(period.cost for period in periods),
        sum(emissions) if emissions else None,
        sum(period.loss for period in periods),
    )
