"""Compiled pricing of schedules, and how far they are from feasible."""

import math

from baselines.engine.by_reference import by_reference
from baselines.engine.formulas import delivered, emission_rate, objective_rate, polynomial, zone_depth
from baselines.engine.kernels import helper, inlined, kernel
from eedmodel.algebra.forms import Floats
from eedmodel.compiled.arrays import TaskArrays

# A quarter of the oracle's tolerances, so that what passes here passes there.
MW_SLACK = 2.5e-7
SIZE_SLACK = 2.5e-9

OBJECTIVE, VIOLATION = range(2)


@inlined
def _beyond(excess: float, slack: float) -> float:
    return excess if excess > slack else 0.0


@inlined
def reserve_shortfall(data: TaskArrays, period: int, outputs: Floats, ceiling: Floats) -> float:
    shortfall = data.reserve[period]
    if shortfall > -math.inf:
        for unit in range(len(outputs)):
            shortfall -= min(ceiling[unit] - outputs[unit], data.ramp_up[unit])
    return shortfall


@helper
def water_used(data: TaskArrays, schedule: Floats, unit: int) -> float:
    total = 0.0
    for period in range(len(schedule)):
        total += data.hours[period] * polynomial(data.discharge, unit, schedule[period, unit])
    return total


@helper
def total_emission(data: TaskArrays, schedule: Floats) -> float:
    total = 0.0
    for period in range(len(schedule)):
        for unit in range(schedule.shape[1]):
            total += data.hours[period] * emission_rate(data, unit, schedule[period, unit])
    return total


@helper
def power_violation(data: TaskArrays, schedule: Floats) -> float:
    """MW by which balance, limits, zones, ramps and reserve are broken, in all."""
    total = 0.0
    for period in range(len(schedule)):
        outputs, hours = schedule[period], data.hours[period]
        total += _beyond(abs(delivered(data, outputs) - data.demand[period]), MW_SLACK)
        total += _beyond(reserve_shortfall(data, period, outputs, data.p_max), MW_SLACK)
        for unit in range(len(outputs)):
            if not data.band_low[unit, 0] <= outputs[unit] <= data.band_high[unit, 0]:
                total += _beyond(zone_depth(data, unit, outputs[unit]), MW_SLACK)
            change = outputs[unit] - (schedule[period - 1, unit] if period else data.p_initial[unit])
            if change > data.ramp_up[unit] * hours or -change > data.ramp_down[unit] * hours:
                total += _beyond(
                    max(change - data.ramp_up[unit] * hours, -change - data.ramp_down[unit] * hours), MW_SLACK
                )
    return total


@helper
def horizon_violation(data: TaskArrays, schedule: Floats) -> float:
    """By how much water and the emission cap are missed, in percent of their size."""
    total = 0.0
    for unit in range(schedule.shape[1]):
        if data.water[unit] >= 0:
            size = data.water[unit] if data.water[unit] else 1.0
            total += _beyond(abs(water_used(data, schedule, unit) - data.water[unit]) / size, SIZE_SLACK)
    if data.emission_cap < math.inf:
        size = abs(data.emission_cap) if data.emission_cap else 1.0
        total += _beyond((total_emission(data, schedule) - data.emission_cap) / size, SIZE_SLACK)
    return 100 * total


@helper
def objective(data: TaskArrays, schedule: Floats) -> float:
    total = 0.0
    for period in range(len(schedule)):
        rate = 0.0
        for unit in range(schedule.shape[1]):
            rate += objective_rate(data, period, unit, schedule[period, unit])
        total += data.hours[period] * rate
    return total


@kernel
def score(data: TaskArrays, schedules: Floats, scores: Floats) -> None:
    """Fill scores[OBJECTIVE] and scores[VIOLATION] for schedules [member, period, unit]."""
    data = by_reference(data)
    for member in range(len(schedules)):
        schedule = schedules[member]
        scores[OBJECTIVE, member] = objective(data, schedule)
        scores[VIOLATION, member] = power_violation(data, schedule) + horizon_violation(data, schedule)
