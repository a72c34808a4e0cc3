"""The compiled repair: turn any point into a nearby schedule that meets every constraint, if it can."""

import math

from baselines.engine.by_reference import by_reference
from baselines.engine.formulas import delivered
from baselines.engine.kernels import helper, inlined, kernel
from eedmodel.algebra.forms import Floats
from eedmodel.compiled.arrays import TaskArrays
from heuristics.repair.balance import BALANCED, allowed, balance, open_window, pull_to_knees, snapped
from heuristics.repair.evaluation import horizon_violation, objective, power_violation, reserve_shortfall
from heuristics.repair.horizon import level_water, meet_cap, meet_water
from heuristics.repair.plan import Plan

_SWEEPS = 5


@inlined
def _look_ahead(data: TaskArrays, plan: Plan, period: int, outputs: Floats, direction: int) -> bool:
    """Leave room to ramp to the demand of the next few periods. Returns whether any output had to move."""
    hours, moved = 0.0, False
    for distance in range(1, plan.look + 1):
        target = period + direction * distance
        if not 0 <= target < len(data.demand):
            break
        hours += data.hours[target if direction > 0 else target + 1]
        side = 1.0 if data.demand[target] > data.demand[period] else -1.0
        ramps = plan.limits.ramp_up if side * direction > 0 else plan.limits.ramp_down
        ends = plan.upper if side > 0 else plan.lower
        total = 0.0
        for unit in range(len(outputs)):
            plan.probe[unit] = side * min(
                side * ends[target, unit], side * outputs[unit] + ramps[unit] * hours
            )
            total += plan.probe[unit]
        worst_loss = plan.most_loss[target] if side > 0 else plan.least_loss[target]
        demand = plan.limits.served[target, 0 if side > 0 else 1]
        if side * (total - worst_loss - demand) >= 0:
            continue
        missing = side * (demand - delivered(data, plan.probe))
        if missing > BALANCED:
            for unit in range(len(outputs)):
                plan.knee[unit] = ends[target, unit] - side * ramps[unit] * hours
            pull_to_knees(data, plan, period, outputs, missing * (1.25 if data.has_losses else 1.0), side)
            moved = True
    return moved


@inlined
def _keep_reserve(data: TaskArrays, plan: Plan, period: int, outputs: Floats) -> bool:
    """Returns whether any output had to move."""
    for attempt in range(3):
        missing = reserve_shortfall(data, period, outputs, plan.ceiling[period])
        if missing <= BALANCED:
            return attempt > 0
        for unit in range(len(outputs)):
            plan.knee[unit] = plan.ceiling[period, unit] - data.ramp_up[unit]
        pull_to_knees(data, plan, period, outputs, missing, 1.0)
    return True


@helper
def _sweep(data: TaskArrays, plan: Plan, schedule: Floats, direction: int, snap: bool) -> bool:
    """Repair the periods in order, each within the ramps of the last. Returns whether all came out right."""
    periods, units = schedule.shape
    right = True
    for step in range(periods):
        period = step if direction > 0 else periods - 1 - step
        outputs = schedule[period]
        open_window(data, plan, schedule, period, direction > 0, direction < 0)
        for unit in range(units):
            low, high = plan.low[unit], plan.high[unit]
            output = min(max(outputs[unit], low), high)
            if snap and plan.spacing[period, unit]:
                output = snapped(data, unit, output, plan.spacing[period, unit], low, high)
            row = period * plan.limits.stride + unit
            inside = data.band_low[row, 0] <= output <= data.band_high[row, 0]
            outputs[unit] = output if inside else allowed(data, plan, period, unit, output, low, high)
        shortfall = balance(data, plan, period, outputs, 0)
        if _look_ahead(data, plan, period, outputs, direction) | _keep_reserve(data, plan, period, outputs):
            # Those two narrow the window, but demand comes first.
            open_window(data, plan, schedule, period, direction > 0, direction < 0)
            shortfall = balance(data, plan, period, outputs, 0)
            right = right and reserve_shortfall(data, period, outputs, plan.ceiling[period]) <= 100 * BALANCED
        right = right and abs(shortfall) <= 100 * BALANCED
    return right


@helper
def _repair(data: TaskArrays, plan: Plan, schedule: Floats) -> None:
    hydro = schedule.shape[1] if plan.has_hydro else 0
    for unit in range(hydro):
        if data.water[unit] >= 0:
            level_water(data, plan, schedule, unit)
    # A period that cannot be reached going forward leads the next sweep, which goes backward.
    for sweep in range(_SWEEPS):
        if _sweep(data, plan, schedule, 1 - 2 * (sweep % 2), sweep == 0):
            break
    for unit in range(hydro):
        if data.water[unit] >= 0:
            meet_water(data, plan, schedule, unit)
    if data.emission_cap < math.inf:
        meet_cap(data, plan, schedule)


@kernel
def repair_and_rank(data: TaskArrays, plan: Plan, schedules: Floats, values: Floats, ceiling: float) -> int:
    """Repair schedules [member, period, unit] in place, and price them. Returns the best, or −1 if one has a NaN.

    One that cannot be repaired gets a value above ``ceiling``, rising with its violation.
    """
    data, plan, best = by_reference(data), by_reference(plan), 0
    for member in range(len(schedules)):
        schedule, broken = schedules[member], False
        for period in range(len(schedule)):
            for unit in range(schedule.shape[1]):
                broken |= math.isnan(schedule[period, unit])
                low, high = plan.limits.lower[period, unit], plan.limits.upper[period, unit]
                schedule[period, unit] = min(max(schedule[period, unit], low), high)
        if broken:
            return -1
        _repair(data, plan, schedule)
        violation = power_violation(data, schedule)
        if plan.has_hydro or data.emission_cap < math.inf:
            violation += horizon_violation(data, schedule)
        values[member] = ceiling * (1 + violation) if violation > 0 else objective(data, schedule)
        best = member if values[member] < values[best] else best
    return best
