"""The least weighted sum of moves that meets linear rows, by a dual simplex that takes in a row once it is broken.

Everything is measured from the start, so each variable is 0 at first. The rows' values are numbered after the
variables. Each slot holds one that is set, and each line of the tableau gives another in terms of the slots.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.engine.by_reference import by_reference
from baselines.engine.kernels import helper, kernel, uniform
from eedmodel.algebra.forms import Floats, Integers

_MET, _FLAT = 1e-9, 1e-7
_MOST_ENTRIES = 20_000_000
_ABSENT = -(2**62)


class Tableau(NamedTuple):
    starts: Integers  # the rows, as a compressed sparse matrix
    columns: Integers
    slopes: Floats
    weights: Floats  # [variable]: the price of a move
    # These run over the variables and then the rows:
    low: Floats
    high: Floats
    value: Floats
    # Working space:
    price: Floats  # in a line, it has the sign of the side of 0 to which the variable keeps
    place: Integers  # its slot, or minus its line
    in_slot: Integers
    in_line: Integers
    lines: Floats  # [line, slot]; line 0 is what the variables in lines cost
    state: Integers


def make_tableau(starts: Integers, columns: Integers, slopes: Floats, weights: Floats, seed: int) -> Tableau:
    size, rows = len(weights), len(starts) - 1
    lines = 1 + min(rows, _MOST_ENTRIES // size)
    floats = (np.zeros(size + rows) for _ in range(4))
    integers = (np.zeros(length, np.int64) for length in (size + rows, size, lines))
    return Tableau(
        starts, columns, slopes, weights, *floats, *integers, np.zeros((lines, size)), np.array([seed])
    )  # type: ignore[call-arg]


@helper
def _add(target: Floats, source: Floats, scale: float) -> None:
    for slot in range(len(target)):
        target[slot] += scale * source[slot]


@helper
def _pivot(tableau: Tableau, count: int, line: int, step: float) -> None:
    """Move a line's variable by ``step``, with the slot that does it most cheaply, and let the two change places."""
    own, costs, value, price = tableau.lines[line], tableau.lines[0], tableau.value, tableau.price
    leaving, best, least, signed = tableau.in_line[line], -1, math.inf, 0.0
    for slot in range(len(own)):
        if abs(own[slot]) > _FLAT:
            j, way = tableau.in_slot[slot], math.copysign(1.0, step * own[slot])
            if way * ((tableau.high[j] if way > 0 else tableau.low[j]) - value[j]) > _MET:
                own_price = math.copysign(price[j], value[j] if abs(value[j]) > _MET else way)
                ratio = (way * (own_price + costs[slot]) + 1e-9) / abs(own[slot])
                if ratio < least:
                    best, least, signed = slot, ratio, own_price
    beyond = (tableau.low[leaving] if step > 0 else -tableau.high[leaving]) < -_MET
    if price[leaving] * step > 0 and beyond and 2 * abs(price[leaving]) < least:  # it had better cross 0
        _add(costs, own, -2 * price[leaving])
        price[leaving] = -price[leaving]
    elif best < 0:  # it cannot be met, and must not keep the others from being met
        tableau.low[leaving] = min(tableau.low[leaving], value[leaving])
        tableau.high[leaving] = max(tableau.high[leaving], value[leaving])
    else:
        entering, slope = tableau.in_slot[best], own[best]
        value[entering], value[leaving] = value[entering] + step / slope, value[leaving] + step
        price[entering], own[best] = signed, -1.0
        costs[best] += signed
        for slot in range(len(own)):
            own[slot] /= -slope
        for other in range(count):
            share = tableau.lines[other, best]
            if share and other != line:
                value[tableau.in_line[other]] += share * step / slope * (other > 0)
                tableau.lines[other, best] = 0.0
                _add(tableau.lines[other], own, share)
        costs[best] -= price[leaving]
        tableau.in_slot[best], tableau.in_line[line] = leaving, entering
        tableau.place[leaving], tableau.place[entering] = best, -line


@helper
def _settle(tableau: Tableau, count: int) -> None:
    """Pivot on the line that is furthest out, until none is."""
    for _ in range(20 + 5 * count):
        worst, step = 0, _MET
        for line in range(1, count):
            j = tableau.in_line[line]
            low = 0.0 if tableau.price[j] > 0 else tableau.low[j]
            high = 0.0 if tableau.price[j] < 0 else tableau.high[j]
            missing = min(max(tableau.value[j], low), high) - tableau.value[j]
            if abs(missing) > abs(step):
                worst, step = line, missing
        if not worst:
            return
        _pivot(tableau, count, worst, step)


@kernel
def least_moves(tableau: Tableau) -> None:
    """Given ``low`` and ``high``, set ``value``. Weights vary at random, so that ties fall differently each time."""
    tableau = by_reference(tableau)
    size, value, place, count = len(tableau.weights), tableau.value, tableau.place, 1
    for j in range(len(value)):
        value[j], tableau.price[j], place[j] = 0.0, 0.0, _ABSENT
    for j in range(size):
        tableau.price[j] = tableau.weights[j] * (1 + uniform(tableau.state))
        place[j], tableau.in_slot[j], tableau.lines[0, j] = j, j, 0.0
    before = 0
    while before < count:
        before = count
        for j in range(size, len(value)):
            if place[j] != _ABSENT or count == len(tableau.lines):
                continue
            entries, value[j] = range(tableau.starts[j - size], tableau.starts[j - size + 1]), 0.0
            for entry in entries:
                value[j] += tableau.slopes[entry] * value[tableau.columns[entry]]
            if not tableau.low[j] - _MET <= value[j] <= tableau.high[j] + _MET:
                own = tableau.lines[count]
                for slot in range(size):
                    own[slot] = 0.0
                for entry in entries:
                    at = place[tableau.columns[entry]]
                    if at >= 0:
                        own[at] += tableau.slopes[entry]
                    else:
                        _add(own, tableau.lines[-at], tableau.slopes[entry])
                tableau.in_line[count], place[j], count = j, -count, count + 1
                _settle(tableau, count)
