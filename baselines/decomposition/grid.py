"""A grid over each unit's delivery in each period, with costs and ramp windows that relax the true problem.

Nodes are ``step`` MW apart, and one lies on the centre. A true output between two nodes is treated as a random
choice between them that has the right mean. Node costs are low enough that the mean cost is no more than the
true one. Because delivery sums, and ramps, can be rounded consistently on one grid, each true schedule is then a
mixture of grid solutions of every period and of every unit's path. So what bounds those bounds it.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from baselines.decomposition.delivery import Delivery
from baselines.engine.by_reference import by_reference
from baselines.engine.formulas import step_for
from baselines.engine.kernels import helper, inlined, kernel
from baselines.engine.presolve import intersect
from baselines.engine.unit_minimum import (
    end_at,
    piece_from,
    piece_minimum,
    unit_curve,
    value_at,
)
from eedmodel.algebra.forms import Floats, Integers
from eedmodel.algebra.program import Band
from eedmodel.compiled.arrays import TaskArrays

# An output this close to a node, in MW, is on it.
_ON_NODE = 1e-9


class Spans(NamedTuple):
    """The outputs that are still possible. Slot period·units + unit owns edges[first[slot]:first[slot + 1]]."""

    edges: Floats  # [span, low or high]
    first: Integers

    def hull(self, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        return self.edges[self.first[:-1], 0].reshape(shape), self.edges[self.first[1:] - 1, 1].reshape(shape)

    def bands(self) -> list[tuple[Band, ...]]:
        edges = [(low, high) for low, high in self.edges.tolist()]
        return [tuple(edges[start:end]) for start, end in pairwise(self.first.tolist())]


class Grid(NamedTuple):
    """Slot period·units + unit owns the nodes from first[slot] to before first[slot + 1]."""

    step: float
    first: Integers
    origin: Integers  # [slot]: the first node's delivery, in steps
    output: Floats  # [node], clipped to the slot's range
    cost: Floats  # [node]: hours · (objective + priced sides − priced delivery); inf once it is ruled out
    open: Any  # [node]: whether an output between this node and the next is still possible
    reach: (
        Integers  # [node, 2]: the first and last node that its unit can go on to, counted within their slot
    )


def count_nodes(delivery: Delivery, spans: Spans, step: float) -> tuple[Integers, Integers]:
    """Each slot's origin, and how many nodes it needs."""
    low, high = (delivery.at(end).ravel() / step for end in spans.hull(delivery.centre.shape))
    origin = np.floor(low + _ON_NODE / 4 / step)
    return origin.astype(np.int64), np.maximum(np.ceil(high - _ON_NODE / 4 / step) - origin + 1, 2).astype(
        np.int64
    )


def make_grid(data: TaskArrays, delivery: Delivery, spans: Spans, prices: Floats, step: float) -> Grid:
    origin, counts = count_nodes(delivery, spans, step)
    first = np.concatenate([[0], np.cumsum(counts)])
    size = int(first[-1])
    grid = Grid(
        step,
        first,
        origin,
        np.empty(size),
        np.full(size, np.inf),
        np.zeros(size, bool),
        np.zeros((size, 2), np.int32),
    )
    _fill(data, delivery, spans, prices, grid)
    return grid


@inlined
def _delivered(delivery: Delivery, period: int, unit: int, output: float) -> float:
    step = output - delivery.centre[period, unit]
    return (
        delivery.base[period, unit]
        + (delivery.tangent[period, unit] - delivery.bend[period, unit] * step) * step
    )


@helper
def _least(
    data: TaskArrays,
    delivery: Delivery,
    prices: Floats,
    period: int,
    unit: int,
    low: float,
    high: float,
    tilt: float,
) -> tuple[float, float]:
    """The minimum over [low, high] of the hourly cost of a node there, less tilt · delivery; and its place."""
    price, centre = prices[period] + tilt, delivery.centre[period, unit]
    pull, bend = price * delivery.tangent[period, unit], price * delivery.bend[period, unit]
    constant = (pull + bend * centre) * centre - price * delivery.base[period, unit]
    curve = unit_curve(
        data, unit, data.emission_weight[period, unit], constant, -pull - 2 * bend * centre, bend
    )
    best, place = math.inf, low
    while True:
        valve_point, stop = piece_from(data, unit, low, high, False)
        left = end_at(curve, valve_point, low)
        value, output = value_at(curve, left), low
        if stop > low:
            value, output = piece_minimum(curve, valve_point, left, end_at(curve, valve_point, stop))
        if value < best:
            best, place = value, output
        if stop >= high:
            return best, place
        low = stop


@helper
def _price_interval(
    data: TaskArrays,
    delivery: Delivery,
    prices: Floats,
    grid: Grid,
    slot: int,
    node: int,
    low: float,
    high: float,
) -> None:
    """Lower two neighbouring nodes' costs to a line that lies under the curve from ``low`` to ``high``."""
    period, unit = divmod(slot, len(data.p_min))
    hours, left = data.hours[period], (grid.origin[slot] + node - grid.first[slot]) * grid.step
    start, end = (
        _delivered(delivery, period, unit, low) - left,
        _delivered(delivery, period, unit, high) - left,
    )
    flat = 0.0 * left
    level, place = _least(data, delivery, prices, period, unit, low, high, flat)
    lowest, tilt = _delivered(delivery, period, unit, place) - left, flat
    # The chord is the closest line, but across a valley it would dip below the valley's floor.
    if end - start > 1e-3 * grid.step and not _ON_NODE < lowest < grid.step - _ON_NODE:
        rise = (
            _least(data, delivery, prices, period, unit, high, high, flat)[0]
            - _least(data, delivery, prices, period, unit, low, low, flat)[0]
        )
        tilt = rise / (end - start)
        level = _least(data, delivery, prices, period, unit, low, high, tilt)[0] + tilt * left
    grid.open[node] = True
    if start < grid.step - _ON_NODE:
        grid.cost[node] = min(grid.cost[node], hours * level)
    if end > _ON_NODE:
        grid.cost[node + 1] = min(grid.cost[node + 1], hours * (level + tilt * grid.step))


@helper
def _link(data: TaskArrays, delivery: Delivery, grid: Grid, slot: int, side: int) -> None:
    """Fill one end of each node's ramp window.

    Rounding two periods by the same random threshold moves a unit by at most the ceiling of its true change
    in steps. That change is bounded over all outputs that can round to the node.
    """
    units = len(data.p_min)
    period, unit = divmod(slot, units)
    sign, following = 2.0 * side - 1.0, slot + units
    ramp = sign * data.hours[period + 1] * (data.ramp_up[unit] if side else data.ramp_down[unit])
    first, last = grid.first[slot], grid.first[slot + 1] - 1
    lowest, highest = grid.output[grid.first[following]], grid.output[grid.first[following + 1] - 1]
    top = grid.first[following + 1] - grid.first[following] - 1
    curvature = abs(delivery.bend[period + 1, unit] - delivery.bend[period, unit])
    furthest = -1 if side else top + 1
    for turn in range(last - first + 1):
        node = first + turn if side else last - turn
        low, high = grid.output[max(node - 1, first)], grid.output[min(node + 1, last)]
        if side and low + ramp >= highest:
            furthest = top
        elif not side and high + ramp <= lowest:
            furthest = 0
        elif high + ramp >= lowest - _ON_NODE if side else low + ramp <= highest + _ON_NODE:
            change = max(
                sign
                * (
                    _delivered(delivery, period + 1, unit, low + ramp)
                    - _delivered(delivery, period, unit, low)
                ),
                sign
                * (
                    _delivered(delivery, period + 1, unit, high + ramp)
                    - _delivered(delivery, period, unit, high)
                ),
            )
            steps = int(sign) * math.ceil(
                (change + curvature * (high - low) ** 2 / 4 - 4 * _ON_NODE) / grid.step
            )
            target = grid.origin[slot] + node - first + steps - grid.origin[following]
            # Windows are kept in order, which can only widen them.
            furthest = min(max(furthest, target), top) if side else max(min(furthest, target), 0)
        grid.reach[node, side] = furthest


@kernel
def _fill(data: TaskArrays, delivery: Delivery, spans: Spans, prices: Floats, grid: Grid) -> None:
    data, delivery, grid = by_reference(data), by_reference(delivery), by_reference(grid)
    units = len(data.p_min)
    for slot in range(len(grid.origin)):
        period, unit = divmod(slot, units)
        first, last, span, end = (
            grid.first[slot],
            grid.first[slot + 1] - 1,
            spans.first[slot],
            spans.first[slot + 1],
        )
        lowest, highest = spans.edges[span, 0], spans.edges[end - 1, 1]
        for node in range(first, last + 1):
            sent = (grid.origin[slot] + node - first) * grid.step - delivery.base[period, unit]
            output = delivery.centre[period, unit] + step_for(
                sent, delivery.tangent[period, unit], -delivery.bend[period, unit]
            )
            grid.output[node] = min(max(output, lowest), highest)
        grid.output[first], grid.output[last] = lowest, highest
        for node in range(first, last):
            while span < end - 1 and spans.edges[span, 1] < grid.output[node]:
                span += 1
            for other in range(span, end):
                low, high = (
                    max(spans.edges[other, 0], grid.output[node]),
                    min(spans.edges[other, 1], grid.output[node + 1]),
                )
                if low > high:
                    break
                _price_interval(data, delivery, prices, grid, slot, node, low, high)
    for slot in range(len(grid.origin) - units):
        for side in range(2):
            _link(data, delivery, grid, slot, side)


@kernel
def _collect(grid: Grid, edges: Floats, first: Integers) -> None:
    count = 0
    for slot in range(len(grid.origin)):
        first[slot] = count
        for node in range(grid.first[slot], grid.first[slot + 1] - 1):
            left, right = grid.cost[node] < math.inf, grid.cost[node + 1] < math.inf
            if grid.open[node] and (left or right):
                low, high = grid.output[node if left else node + 1], grid.output[node + 1 if right else node]
                if count == first[slot] or edges[count - 1, 1] < low:
                    edges[count, 0] = low
                    count += 1
                edges[count - 1, 1] = high
    first[len(grid.origin)] = count


def surviving(grid: Grid, before: Spans) -> Spans | None:
    """The part of ``before`` that the grid has not ruled out; None if some slot has nothing left."""
    edges, first = np.empty((int(grid.open.sum()), 2)), np.zeros(len(grid.first), np.int64)
    _collect(grid, edges, first)
    kept = [
        intersect(*pair)
        for pair in zip(Spans(edges[: first[-1]], first).bands(), before.bands(), strict=True)
    ]
    return spans_of(kept) if all(kept) else None


def spans_of(bands: list[tuple[Band, ...]]) -> Spans:
    edges = np.array([band for own in bands for band in own], dtype=float)
    return Spans(edges, np.concatenate([[0], np.cumsum([len(own) for own in bands])]))
