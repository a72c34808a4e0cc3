"""The least weighted sum of moves that meets linear rows, by a dual simplex that takes in a row once it is broken.

Everything is measured from the start, so each variable is 0 at first. The rows' values are numbered after the
variables. Each of either has four edges, and so three stretches, along which its cost falls, is flat and rises. Breaking a
row is only dear, so where no moves meet all rows, the result breaks them least.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.engine.by_reference import by_reference
from baselines.engine.kernels import helper, inlined, kernel, uniform
from eedmodel.algebra.forms import Floats, Integers

_MET, _FLAT, _BROKEN = 1e-9, 1e-7, 1e5
_MOST_ENTRIES = 20_000_000
_ABSENT = -(2**62)


class Tableau(NamedTuple):
    """A slot holds what rests on an edge, and a line gives another in terms of the slots."""

    starts: Integers  # the rows, as a compressed sparse matrix
    columns: Integers
    slopes: Floats
    weights: Floats  # [variable]: the price of a move
    # These run over the variables and then the rows:
    low: Floats
    high: Floats
    value: Floats
    # Working space:
    price: Floats
    stretch: Integers  # of what is in a line
    place: Integers  # its slot, or minus its line
    edges: Floats
    in_slot: Integers
    in_line: Integers
    lines: Floats  # [line, slot]; line 0 is what those in the other lines cost
    state: Integers


def make_tableau(starts: Integers, columns: Integers, slopes: Floats, weights: Floats, seed: int) -> Tableau:
    size, rows = len(weights), len(starts) - 1
    lines = 1 + min(rows, _MOST_ENTRIES // size)
    low, high, value, price = np.zeros((4, size + rows))
    stretch, place = np.zeros((2, size + rows), np.int64)
    tables = (
        np.zeros((size + rows, 4)),
        np.zeros(size, np.int64),
        np.zeros(lines, np.int64),
        np.zeros((lines, size)),
    )
    return Tableau(
        starts, columns, slopes, weights, low, high, value, price, stretch, place, *tables, np.array([seed])
    )


@helper
def _add(target: Floats, source: Floats, scale: float) -> None:
    for slot in range(len(target)):
        target[slot] += scale * source[slot]


@inlined
def _stretch_from(tableau: Tableau, j: int, value: float, way: float) -> int:
    """The stretch that begins there and leads that way: −1 or 3 if there is none."""
    stretch = -1
    for edge in range(4):
        stretch += tableau.edges[j, edge] < value + way * _MET
    return stretch


@helper
def _pivot(tableau: Tableau, count: int, line: int, step: float) -> None:
    """Move what is in a line back to its stretch, with the slot that does it most cheaply, and swap the two."""
    own, costs, value, price = tableau.lines[line], tableau.lines[0], tableau.value, tableau.price
    leaving, best = tableau.in_line[line], -1
    # Or else it stays out, and takes the next stretch.
    was, chosen = tableau.stretch[leaving], tableau.stretch[leaving] + (1 if step < 0 else -1)
    least = price[leaving] if 0 <= chosen <= 2 else math.inf
    for slot in range(len(own)):
        if abs(own[slot]) > _FLAT:
            j, way = tableau.in_slot[slot], math.copysign(1.0, step * own[slot])
            stretch = _stretch_from(tableau, j, value[j], way)
            ratio = (way * ((stretch - 1) * price[j] + costs[slot]) + 1e-9) / abs(own[slot])
            if 0 <= stretch <= 2 and ratio < least:
                best, least, chosen = slot, ratio, stretch
    if best < 0:
        _add(costs, own, (chosen - was) * price[leaving])
        tableau.stretch[leaving] = chosen
        return
    entering, slope = tableau.in_slot[best], own[best]
    value[entering], value[leaving] = value[entering] + step / slope, value[leaving] + step
    tableau.stretch[entering], own[best] = chosen, -1.0
    costs[best] += (chosen - 1) * price[entering]
    for slot in range(len(own)):
        own[slot] /= -slope
    for other in range(count):
        share = tableau.lines[other, best]
        if share and other != line:
            value[tableau.in_line[other]] += share * step / slope * (other > 0)
            tableau.lines[other, best] = 0.0
            _add(tableau.lines[other], own, share)
    costs[best] -= (was - 1) * price[leaving]
    tableau.in_slot[best], tableau.in_line[line] = leaving, entering
    tableau.place[leaving], tableau.place[entering] = best, -line


@helper
def _settle(tableau: Tableau, count: int) -> None:
    """Pivot on the line that is furthest out of its stretch, until none is."""
    for _ in range(20 + 5 * count):
        worst, step = 0, _MET
        for line in range(1, count):
            j = tableau.in_line[line]
            stretch, value = tableau.stretch[j], tableau.value[j]
            if 0 <= stretch <= 2:  # only rounding can put it beyond its last edge
                missing = min(max(value, tableau.edges[j, stretch]), tableau.edges[j, stretch + 1]) - value
                if abs(missing) > abs(step):
                    worst, step = line, missing
        if not worst:
            return
        _pivot(tableau, count, worst, step)


@kernel
def least_moves(tableau: Tableau) -> None:
    """Given ``low`` and ``high``, set ``value``. Weights vary at random, so that ties fall differently each time."""
    tableau = by_reference(tableau)
    size, value, place, edges = len(tableau.weights), tableau.value, tableau.place, tableau.edges
    for j in range(size):
        edges[j, 0], edges[j, 1], edges[j, 2], edges[j, 3] = tableau.low[j], 0.0, 0.0, tableau.high[j]
        tableau.price[j] = tableau.weights[j] * (1 + uniform(tableau.state))
        value[j], place[j], tableau.in_slot[j], tableau.lines[0, j] = 0.0, j, j, 0.0
    for j in range(size, len(value)):
        edges[j, 0], edges[j, 1], edges[j, 2], edges[j, 3] = (
            -math.inf,
            tableau.low[j],
            tableau.high[j],
            math.inf,
        )
        tableau.price[j], tableau.stretch[j], place[j] = _BROKEN, 1, _ABSENT
    before, count = 0, 1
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
