"""Repair of the constraints that span all periods: water and the emission cap.

Each step moves one output and rebalances its period between its two neighbours, so nothing else breaks.
"""

import math

from baselines.engine.formulas import emission_rate, loss_slope, polynomial, step_for
from baselines.engine.kernels import draw, helper, inlined
from eedmodel.algebra.forms import Floats
from eedmodel.compiled.arrays import AMPLITUDE, LINEAR, QUADRATIC, RATE, TaskArrays
from heuristics.repair.balance import BALANCED, absorb, allowed, balance, lacking, open_window
from heuristics.repair.evaluation import MW_SLACK, reserve_shortfall, total_emission, water_used
from heuristics.repair.plan import Plan


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for unit in range(len(source)):
        target[unit] = source[unit]


@helper
def level_water(data: TaskArrays, plan: Plan, schedule: Floats, unit: int) -> None:
    """Before balancing: shift all of a hydro unit's outputs alike, by Newton's method, until it uses its water."""
    for _ in range(8):
        missing, slope = lacking(plan.limits.water, unit, water_used(data, schedule, unit)), 0.0
        if abs(missing) <= 1e-10 * data.water[unit]:
            return
        for period in range(len(schedule)):
            output = schedule[period, unit]
            if output < plan.upper[period, unit] if missing > 0 else output > plan.lower[period, unit]:
                slope += data.hours[period] * (
                    data.discharge[unit, LINEAR] + 2 * data.discharge[unit, QUADRATIC] * output
                )
        if slope <= 0:
            return
        for period in range(len(schedule)):
            shifted = schedule[period, unit] + missing / slope
            schedule[period, unit] = min(max(shifted, plan.lower[period, unit]), plan.upper[period, unit])


@helper
def _move(
    data: TaskArrays, plan: Plan, period: int, outputs: Floats, unit: int, wanted: float, partner: int
) -> bool:
    """Move one output towards ``wanted`` within the open window, as far as the others can make up for it.

    ``partner``, unless it is −1, makes up for it first. On failure the outputs are as they were.
    """
    _copy(outputs, plan.saved)
    low, high = plan.low[unit], plan.high[unit]
    for _ in range(4):
        output = allowed(data, plan, period, unit, wanted, low, high)
        step, slope = output - outputs[unit], 1 - loss_slope(data, outputs, unit)
        outputs[unit] = plan.low[unit] = plan.high[unit] = output
        if partner >= 0:
            square = data.loss_matrix[unit, unit] if data.has_losses else 0.0
            absorb(data, plan, period, outputs, partner, (square * step - slope) * step, 0.0)
        shortfall = balance(data, plan, period, outputs, unit + 1 if partner < 0 else len(outputs))
        plan.low[unit], plan.high[unit] = low, high
        if abs(shortfall) > BALANCED:
            shortfall = absorb(data, plan, period, outputs, unit, shortfall, 0.0)
        if (
            abs(shortfall) <= MW_SLACK
            and reserve_shortfall(data, period, outputs, plan.ceiling[period]) <= MW_SLACK
        ):
            return True
        _copy(plan.saved, outputs)
        wanted = (output + outputs[unit]) / 2
    return False


@helper
def meet_water(data: TaskArrays, plan: Plan, schedule: Floats, unit: int) -> None:
    """Let periods take up a hydro unit's missing water in turn, from a random one."""
    periods = len(schedule)
    missing, start = (
        lacking(plan.limits.water, unit, water_used(data, schedule, unit)),
        draw(plan.state, periods),
    )
    for turn in range(4 * periods):
        if abs(missing) <= 1e-10 * data.water[unit]:
            return
        period = (start + turn) % periods
        hours, output = data.hours[period], schedule[period, unit]
        square = data.discharge[unit, QUADRATIC]
        step = step_for(missing / hours, data.discharge[unit, LINEAR] + 2 * square * output, square)
        open_window(data, plan, schedule, period, True, True)
        _move(data, plan, period, schedule[period], unit, output + step, -1)
        missing -= hours * (
            polynomial(data.discharge, unit, schedule[period, unit])
            - polynomial(data.discharge, unit, output)
        )


@helper
def _trade_emission(data: TaskArrays, plan: Plan, period: int, outputs: Floats, excess: float) -> float:
    """Shift load from the thermal unit with the highest marginal emission to that with the lowest.

    Returns the emission per hour that is saved.
    """
    giver, taker, highest, lowest, bend_giver, bend_taker = -1, -1, -math.inf, math.inf, 0.0, 0.0
    for unit in range(len(outputs)):
        if data.water[unit] >= 0:
            continue
        output, rate, square = outputs[unit], data.emission[unit, RATE], data.emission[unit, QUADRATIC]
        growth = data.emission[unit, AMPLITUDE] * rate * math.exp(rate * output)
        slope = (data.emission[unit, LINEAR] + 2 * square * output + growth) / (
            1 - loss_slope(data, outputs, unit)
        )
        bend = (
            2 * square
            + growth * rate
            + (2 * abs(slope * data.loss_matrix[unit, unit]) if data.has_losses else 0.0)
        )
        low, high = plan.low[unit], plan.high[unit]
        # A unit on the edge of a zone cannot take a small step that way.
        if slope > highest and allowed(data, plan, period, unit, output - 1e-3, low, high) < output - 1e-6:
            giver, highest, bend_giver = unit, slope, bend
        if slope < lowest and allowed(data, plan, period, unit, output + 1e-3, low, high) > output + 1e-6:
            taker, lowest, bend_taker = unit, slope, bend
    if giver < 0 or taker < 0 or highest <= lowest:
        return 0.0
    step = min(
        step_for(1.001 * excess, highest - lowest, -(bend_giver + bend_taker) / 2),
        plan.high[taker] - outputs[taker],
    )
    if not _move(data, plan, period, outputs, giver, outputs[giver] - step, taker):
        return 0.0
    saved = 0.0
    for unit in range(len(outputs)):
        if outputs[unit] != plan.saved[unit]:
            saved += emission_rate(data, unit, plan.saved[unit]) - emission_rate(data, unit, outputs[unit])
    if saved < 0:
        _copy(plan.saved, outputs)
    return max(saved, 0.0)


@helper
def meet_cap(data: TaskArrays, plan: Plan, schedule: Floats) -> None:
    """Trade emission in one period after another until the cap holds, or no trade helps."""
    periods, units = schedule.shape
    excess, start, idle = total_emission(data, schedule) - data.emission_cap, draw(plan.state, periods), 0
    for turn in range(periods * (4 * units + 8)):
        if excess <= 1e-10 * abs(data.emission_cap) or idle == periods:
            return
        period = (start + turn) % periods
        open_window(data, plan, schedule, period, True, True)
        saved = _trade_emission(data, plan, period, schedule[period], excess / data.hours[period])
        excess -= data.hours[period] * saved
        idle = 0 if saved > 0 else idle + 1
