"""Better schedules: re-plan two units over a stretch of periods, with all others held.

The balance leaves the pair one degree of freedom per period, so the best plan is a shortest path. Its stops
are the places where an optimum can rest: valve points, band edges, and outputs one full ramp away from those.
Random noise on the stops turns the descent into annealing. Every move keeps the schedule feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.engine.by_reference import by_reference
from baselines.engine.formulas import loss_slope, objective_rate, step_for, zone_depth
from baselines.engine.kernels import draw, helper, inlined, kernel, uniform
from baselines.engine.unit_minimum import knee, reserve_used, valve_span
from eedmodel.algebra.forms import Floats, Integers
from eedmodel.compiled.arrays import TaskArrays

LONGEST_STRETCH = 12
_MOST_STOPS = 96
_MOST_RESTS = 24
_SLACK = 2e-8
# Fields of Pairs.stops, and of Pairs.links.
_FIRST, _SECOND, _TOTAL = range(3)
_SLOPE, _ROOM = 0, 2


class Pairs(NamedTuple):
    """A feasible schedule, and working space for moves on it."""

    schedule: Floats
    lower: Floats  # [period, unit]
    upper: Floats
    charges: Floats  # [period, unit, knot]: added to the objective, at even steps between the limits
    state: Integers  # the random generator
    units: Integers  # the pair in hand
    stops: Floats  # [place in the stretch, field, stop]
    previous: Integers  # [place, stop]
    counts: Integers  # [place]: stops
    rests: Integers  # [place]: how many of the stops, the first ones, do not depend on a neighbour
    links: Floats  # [place]: the two units' delivery per MW, and the reserve that they may use


def make_pairs(schedule: Floats, lower: Floats, upper: Floats, charges: Floats, seed: int) -> Pairs:
    places = LONGEST_STRETCH
    return Pairs(
        schedule.copy(),
        lower,
        upper,
        charges,
        np.array([seed], np.int64),
        np.zeros(2, np.int64),
        np.zeros((places, 3, _MOST_STOPS)),
        np.zeros((places, _MOST_STOPS), np.int64),
        np.zeros(places, np.int64),
        np.zeros(places, np.int64),
        np.zeros((places, 3)),
    )


@helper
def _add_stop(data: TaskArrays, pairs: Pairs, period: int, place: int, side: int, output: float) -> None:
    """Add the stop at which one unit of the pair has this output and the other keeps the balance."""
    own, other, count = pairs.units[side], pairs.units[1 - side], pairs.counts[place]
    if (
        count == _MOST_STOPS
        or not pairs.lower[period, own] - _SLACK <= output <= pairs.upper[period, own] + _SLACK
    ):
        return
    step = output - pairs.schedule[period, own]
    answer = -step
    if data.has_losses:
        matrix = data.loss_matrix
        change = (matrix[own, own] * step - pairs.links[place, _SLOPE + side]) * step
        slope = pairs.links[place, _SLOPE + 1 - side] - 2 * matrix[own, other] * step
        answer = step_for(change, slope, -matrix[other, other])
        if abs((slope - matrix[other, other] * answer) * answer - change) > 1e-10:
            return
    partner = pairs.schedule[period, other] + answer
    if not pairs.lower[period, other] - _SLACK <= partner <= pairs.upper[period, other] + _SLACK:
        return
    if data.band_count[own] > 1 and zone_depth(data, own, output) > _SLACK:
        return
    if data.band_count[other] > 1 and zone_depth(data, other, partner) > _SLACK:
        return
    if (
        reserve_used(data, own, output) + reserve_used(data, other, partner)
        > pairs.links[place, _ROOM] + _SLACK
    ):
        return
    for stop in range(count):
        if abs(pairs.stops[place, side, stop] - output) < 1e-9:
            return
    pairs.stops[place, side, count], pairs.stops[place, 1 - side, count] = output, partner
    pairs.counts[place] = count + 1


@helper
def _add_rests(data: TaskArrays, pairs: Pairs, period: int, place: int, nudge: float) -> None:
    """Start a period's stops: the present outputs, a nudge from them, valve points and edges."""
    outputs, first, second = pairs.schedule[period], pairs.units[0], pairs.units[1]
    room = math.inf
    if data.reserve[period] > -math.inf:
        room = -data.reserve[period]
        for unit in range(len(outputs)):
            room -= 0.0 if unit in (first, second) else reserve_used(data, unit, outputs[unit])
    pairs.links[place, _ROOM] = room
    for side in range(2):
        pairs.links[place, _SLOPE + side] = 1 - loss_slope(data, outputs, pairs.units[side])
        pairs.stops[place, side, 0] = outputs[pairs.units[side]]
    pairs.counts[place] = 1
    for side in range(2):
        unit, other = pairs.units[side], pairs.units[1 - side]
        if not side:
            _add_stop(data, pairs, period, place, side, outputs[unit] + nudge)
        below, above = valve_span(data, unit, outputs[unit])
        if above < math.inf:
            for turn in range(-2, 4):
                _add_stop(data, pairs, period, place, side, below + turn * (above - below))
        _add_stop(data, pairs, period, place, side, pairs.lower[period, unit])
        _add_stop(data, pairs, period, place, side, pairs.upper[period, unit])
        for band in range(1, data.band_count[unit]):
            if pairs.counts[place] < _MOST_RESTS:
                _add_stop(data, pairs, period, place, side, data.band_high[unit, band - 1])
                _add_stop(data, pairs, period, place, side, data.band_low[unit, band])
        if room < math.inf:
            # Where this unit uses all the reserve that is left, with the other under its knee.
            _add_stop(data, pairs, period, place, side, data.p_max[unit] + room + data.ramp_up[other])
            _add_stop(data, pairs, period, place, side, knee(data, unit))
    pairs.rests[place] = pairs.counts[place]


@helper
def _add_ramped(
    data: TaskArrays, pairs: Pairs, period: int, place: int, first: float, second: float, source: int
) -> None:
    """Add the two furthest stops that ramps allow from the outputs of the neighbouring period ``source``."""
    hours, forward = data.hours[max(period, source)], source < period
    one, two = pairs.units[0], pairs.units[1]
    rise, fall = (data.ramp_up, data.ramp_down) if forward else (data.ramp_down, data.ramp_up)
    now_one, now_two = pairs.schedule[period, one], pairs.schedule[period, two]
    # One unit rises as the other falls; the limit that leaves less room is the one that binds.
    for sign in (1.0, -1.0):
        end_one = first + sign * hours * (rise[one] if sign > 0 else fall[one])
        end_two = second - sign * hours * (fall[two] if sign > 0 else rise[two])
        room_one, room_two = (
            sign * (end_one - now_one) * pairs.links[place, 0],
            sign * (now_two - end_two) * pairs.links[place, 1],
        )
        side = 0 if room_one <= room_two else 1
        _add_stop(data, pairs, period, place, side, end_two if side else end_one)


@inlined
def _reaches(data: TaskArrays, unit: int, hours: float, before: float, after: float) -> bool:
    change = after - before
    return (change <= data.ramp_up[unit] * hours + _SLACK) & (
        -change <= data.ramp_down[unit] * hours + _SLACK
    )


@inlined
def _charge(pairs: Pairs, period: int, unit: int, output: float) -> float:
    low, steps = pairs.lower[period, unit], pairs.charges.shape[2] - 1
    place = steps * (output - low) / max(pairs.upper[period, unit] - low, 1e-9)
    knot = min(max(int(place), 0), steps - 1)
    left = pairs.charges[period, unit, knot]
    return left + (place - knot) * (pairs.charges[period, unit, knot + 1] - left)


@helper
def _replan(
    data: TaskArrays, pairs: Pairs, start: int, length: int, temperature: float, nudge: float
) -> None:
    schedule, stops, one, two = pairs.schedule, pairs.stops, pairs.units[0], pairs.units[1]
    for place in range(length):
        _add_rests(data, pairs, start + place, place, nudge)
    best, chosen = math.inf, -1
    for place in range(length):
        period, last = start + place, place == length - 1
        if not last:
            for stop in range(pairs.rests[place + 1]):
                _add_ramped(
                    data,
                    pairs,
                    period,
                    place,
                    stops[place + 1, _FIRST, stop],
                    stops[place + 1, _SECOND, stop],
                    period + 1,
                )
        elif period + 1 < len(schedule):
            _add_ramped(
                data, pairs, period, place, schedule[period + 1, one], schedule[period + 1, two], period + 1
            )
        if place:
            for stop in range(pairs.counts[place - 1]):
                if stop < pairs.rests[place - 1] or stops[place - 1, _TOTAL, stop] < best + 2 * temperature:
                    _add_ramped(
                        data,
                        pairs,
                        period,
                        place,
                        stops[place - 1, _FIRST, stop],
                        stops[place - 1, _SECOND, stop],
                        period - 1,
                    )
        elif period:
            _add_ramped(
                data, pairs, period, place, schedule[period - 1, one], schedule[period - 1, two], period - 1
            )
        best, hours = math.inf, data.hours[period]
        for stop in range(pairs.counts[place]):
            first, second = stops[place, _FIRST, stop], stops[place, _SECOND, stop]
            total = math.inf
            if place:
                for before in range(pairs.counts[place - 1]):
                    joined = _reaches(data, one, hours, stops[place - 1, _FIRST, before], first)
                    joined &= _reaches(data, two, hours, stops[place - 1, _SECOND, before], second)
                    if joined & (stops[place - 1, _TOTAL, before] < total):
                        total, pairs.previous[place, stop] = stops[place - 1, _TOTAL, before], before
            elif not period or (
                _reaches(data, one, hours, schedule[period - 1, one], first)
                and _reaches(data, two, hours, schedule[period - 1, two], second)
            ):
                total = 0.0
            if last and period + 1 < len(schedule):
                later = data.hours[period + 1]
                if not (
                    _reaches(data, one, later, first, schedule[period + 1, one])
                    and _reaches(data, two, later, second, schedule[period + 1, two])
                ):
                    total = math.inf
            if total < math.inf:
                total += hours * (
                    objective_rate(data, period, one, first) + objective_rate(data, period, two, second)
                )
                if pairs.charges.shape[2]:
                    total += _charge(pairs, period, one, first) + _charge(pairs, period, two, second)
                if temperature:
                    total += temperature * math.log(uniform(pairs.state))
            stops[place, _TOTAL, stop] = total
            if total < best:
                best, chosen = total, stop
        if best == math.inf:
            return
    for place in range(length - 1, -1, -1):
        schedule[start + place, one], schedule[start + place, two] = (
            stops[place, _FIRST, chosen],
            stops[place, _SECOND, chosen],
        )
        chosen = pairs.previous[place, chosen]


@kernel
def anneal(
    data: TaskArrays,
    pairs: Pairs,
    movable: Integers,
    first: int,
    last: int,
    moves: int,
    hot: float,
    cold: float,
) -> None:
    """Make random moves on the periods from ``first`` to before ``last``, cooling from ``hot`` to ``cold``."""
    data, pairs = by_reference(data), by_reference(pairs)
    for move in range(moves):
        one, other = draw(pairs.state, len(movable)), draw(pairs.state, len(movable) - 1)
        pairs.units[0], pairs.units[1] = movable[one], movable[other + (other >= one)]
        length = 1 + draw(pairs.state, LONGEST_STRETCH)
        start = first - length + 1 + draw(pairs.state, last - first + length - 1)
        start, end = max(start, first), min(start + length, last)
        reach = data.p_max[movable[one]] - data.p_min[movable[one]]
        nudge = (uniform(pairs.state) - 0.5) * reach * 0.5 ** draw(pairs.state, 12)
        _replan(data, pairs, start, end - start, hot + (cold - hot) * move / moves, nudge)


@kernel
def price_periods(data: TaskArrays, schedule: Floats, values: Floats) -> None:
    """Fill each period's share of the objective."""
    for period in range(len(schedule)):
        values[period] = 0.0
        for unit in range(schedule.shape[1]):
            values[period] += data.hours[period] * objective_rate(data, period, unit, schedule[period, unit])
