"""A period as items that only rows tie together.

An item with one coordinate is a unit, a boiler, a line, a reservoir, or a variable that the user added. A chp unit
has two: power, then heat.

A row says that Σ (slope·x + bend·x²) equals its side, or is at least that. A lossy area has two rows, for either
sign of its price. The rows are the balances, the cap, the reserve, and then the period's side rows.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from baselines.engine.separable_losses import diagonal_below
from baselines.multi_price.extras import NO_EXTRAS, Extras
from eedmodel.algebra.forms import Floats, Integers
from eedmodel.algebra.program import Label
from eedmodel.compiled.arrays import AMPLITUDE, LINEAR, QUADRATIC, RATE
from eedmodel.compiled.task import CompiledTask
from eedmodel.system import Cost, Unit
from eedmodel.system.polygon import convex_pieces, half_planes

# A piece's fields. Its cost is smooth, and the reserve that it holds is linear. Each end is an ``End``.
LEFT, RIGHT, VALVE_POINT, COST, CUBIC, SPARE, PIECE_FIELDS = 0, 4, 8, 9, 14, 15, 17


class Market(NamedTuple):
    """What is the same in every period. Values are per hour."""

    pieces: Floats  # [piece, field]
    piece_range: Integers  # [item, first or end], for the items with one coordinate
    emission: Floats  # [item, column], likewise
    chp_cost: Floats  # [chp, coefficient], in the order of ChpCost
    sides: Floats  # [side]: its first corner, then its outward normal and that normal's limit
    side_starts: Integers  # each convex piece's first side
    piece_starts: Integers  # each chp unit's first convex piece
    balance_row: Integers  # each balance's first row, and then the end of those
    balance_of: Integers  # for each coordinate; −1 for a line or an added variable
    lossy: Integers  # the coordinates that count in a loss
    loss_matrix: Floats  # over those
    loss_linear: Floats
    loss_constant: Floats  # [balance]
    diagonals: Floats  # [under or over, those]
    is_equality: Any  # [row]
    cap_row: int  # −1 where there is none
    reserve_row: int


class Period(NamedTuple):
    demand: Floats  # [balance]
    share: Floats  # [balance, coordinate]; the areas, then heat
    slopes: Floats  # [coordinate, row]; for a lossy area, without its losses
    bends: Floats
    side: Floats  # [row]; those of a lossy area depend on the node
    slack: Floats  # [row]: by how much a schedule may miss a row that is no balance
    emission_weight: Floats  # [item]
    charges: Floats  # [item]: a linear and a square term that are added to its cost
    ceiling: float  # above the objective of any schedule
    price_scale: Floats  # [row]
    outranks: Any  # [i, j]: some optimum has x[i] ≥ x[j], for all such pairs at once
    twin: Integers  # for each item with one coordinate, an earlier one that is just the same, or −1


def _pieces(unit: Unit, cost_weight: float, with_reserve: bool) -> Floats:
    """A unit's range, cut at fuels, zones, valve points, corners of its cost, and the knee of its reserve."""
    knee = unit.p_max - (math.inf if unit.ramp_up is None else unit.ramp_up)
    rate = unit.emission.exp_rate if unit.emission and unit.emission.exp_amplitude else 0.0
    stretches = [(f.cost, f.p_min, low, high) for f, low, high in unit.stretches()]
    found = []
    for cost, origin, low, high in stretches or [(unit.cost, unit.p_min, unit.p_min, unit.p_max)]:
        amplitude = cost_weight * abs(cost.valve_amplitude) * cost.has_ripple
        frequency = abs(cost.valve_frequency) if amplitude else 0.0
        spacing = math.pi / frequency if amplitude else high - origin + 1
        valve_points = np.arange(origin, high + spacing, spacing)
        corners = [*valve_points.tolist(), *(place for place, _ in cost.points[1:-1]), *[knee] * with_reserve]
        for start, end in unit.bands():
            if (start := max(start, low)) <= (end := min(end, high)):
                cuts = [start, *sorted({place for place in corners if start < place < end}), end]
                table = np.zeros((len(cuts) - 1, PIECE_FIELDS))
                table[:, LEFT], table[:, RIGHT] = cuts[:-1], cuts[1:]
                middle = (table[:, LEFT] + table[:, RIGHT]) / 2
                table[:, VALVE_POINT] = valve_points[np.searchsorted(valve_points, middle, "right") - 1]
                table[:, COST:SPARE] = (
                    cost.constant,
                    cost.linear,
                    cost.quadratic,
                    amplitude,
                    frequency,
                    cost_weight * cost.cubic,
                )
                if cost.points:
                    table[:, COST : COST + 2] += [cost.line_at(place) for place in middle.tolist()]
                table[:, COST : COST + AMPLITUDE] *= cost_weight
                if with_reserve:
                    table[:, SPARE:] = np.where(
                        middle[:, None] >= knee, (unit.p_max, -1), (unit.ramp_up or 0, 0)
                    )
                found.append(table)
    table = np.vstack([np.zeros((0, PIECE_FIELDS)), *found])
    for end in (LEFT, RIGHT):
        angle = table[:, COST + RATE] * (table[:, end] - table[:, VALVE_POINT])
        table[:, end + 1 : end + 4] = np.transpose(
            [np.sin(angle), np.cos(angle), np.exp(rate * table[:, end])]
        )
    return table


def make_market(
    task: CompiledTask, reach: Floats, reservoir_pieces: int = 0, extras: Extras = NO_EXTRAS
) -> Market:
    """``reach`` is the greatest size of each coordinate. Reservoirs get the last pieces, for the caller to fill."""
    system, units = task.system, len(task.system.units)
    items = [*system.units]
    items += [Unit(p_min=b.h_min, p_max=b.h_max, cost=Cost(**dict(b.cost))) for b in system.boilers]
    for line, most in zip(system.lines, reach[len(items) :].tolist(), strict=False):
        points = ((-1.0, line.cost), (0.0, 0.0), (1.0, line.cost)) if line.cost else ()
        items.append(Unit(p_min=-most, p_max=most, cost=Cost(points=points)))
    items += [Unit(p_min=-most, p_max=most) for most in reach[len(items) :][: extras.added.shape[1]].tolist()]
    cost_weight = task.cost_weight * extras.weight
    tables, ranges, known = [np.zeros((0, PIECE_FIELDS))], [], dict[Any, tuple[int, int]]()
    for k, item in enumerate(items):
        with_reserve = system.reserve is not None and k < units
        key = (
            item.p_min,
            item.p_max,
            item.cost,
            item.fuels,
            item.zones,
            item.emission,
            with_reserve and (item.ramp_up,),
        )
        if key not in known:
            first = next(reversed(known.values()), (0, 0))[1]
            tables.append(_pieces(item, cost_weight, with_reserve))
            known[key] = first, first + len(tables[-1])
        ranges.append(known[key])

    for _ in system.reservoirs:
        first = sum(map(len, tables))
        tables.append(np.zeros((reservoir_pieces, PIECE_FIELDS)))
        ranges.append((first, first + reservoir_pieces))

    areas, width = system.balanced, len(reach)
    power = np.array([*range(units), *range(len(ranges), width, 2), *range(len(items), len(ranges))])
    balance_of = np.full(width, len(areas))
    for k, area in enumerate(areas):
        balance_of[power[area.columns]] = k
    balance_of[units + len(system.boilers) : len(items)] = -1
    balances = len(areas) + (system.heat_demand is not None)

    lossy = [power[area.columns[: len(area.losses.B)] if area.losses else []] for area in areas]
    starts = np.cumsum([0, *map(len, lossy)])
    matrix, (linear, *diagonals), constant = (
        np.zeros((starts[-1],) * 2),
        np.zeros((3, starts[-1])),
        np.zeros(balances),
    )
    for k, (area, (first, end)) in enumerate(zip(areas, pairwise(starts), strict=True)):
        if area.losses:
            matrix[first:end, first:end], linear[first:end], constant[k] = area.losses.in_megawatts()
            for diagonal, sign in zip(diagonals, (1, -1), strict=True):
                diagonal[first:end] = sign * diagonal_below(sign * matrix[first:end, first:end])
    counts = [1 + bool(area.losses) for area in areas] + [1] * (balances - len(areas))
    has_cap, has_reserve = task.emission_cap is not None, system.reserve is not None

    polygons = [convex_pieces(unit.region) for unit in system.chp]
    convex = [piece for own in polygons for piece in own]
    return Market(
        pieces=np.vstack(tables),
        piece_range=np.array(ranges, dtype=np.int64).reshape(-1, 2),
        emission=np.vstack([task.arrays.emission, np.zeros((len(ranges) - units, 5))]),
        chp_cost=cost_weight * np.reshape([list(dict(u.cost).values()) for u in system.chp], (-1, 6)),
        sides=np.reshape(
            [(*c, *h) for piece in convex for c, h in zip(piece, half_planes(piece), strict=True)], (-1, 5)
        ),
        side_starts=np.cumsum([0, *map(len, convex)]),
        piece_starts=np.cumsum([0, *map(len, polygons)]),
        balance_row=np.cumsum([0, *counts]),
        balance_of=balance_of,
        lossy=np.concatenate(lossy),
        loss_matrix=matrix,
        loss_linear=linear,
        loss_constant=constant,
        diagonals=np.array(diagonals),
        is_equality=np.concatenate(
            [
                np.repeat(np.equal(counts, 1), counts),
                np.zeros(has_cap + has_reserve, bool),
                extras.is_equality,
            ]
        ),
        cap_row=sum(counts) if has_cap else -1,
        reserve_row=sum(counts) + has_cap if has_reserve else -1,
    )


def make_period(
    task: CompiledTask, market: Market, number: int, lower: Floats, upper: Floats, extras: Extras = NO_EXTRAS
) -> Period:
    system, singles = task.system, len(market.piece_range)
    demand = [
        extras.demands.get(Label("balance", a.name, number + 1), a.demand[number]) for a in system.balanced
    ]
    demand += [system.heat_demand[number]] if system.heat_demand else []
    weight = np.zeros(singles)
    weight[: len(system.units)] = extras.weight * task.arrays.emission_weight[number]
    ends, reach = np.array([lower, upper])[:, :singles], np.maximum(-lower, upper)
    table, growth = (
        market.pieces,
        weight * market.emission[:, AMPLITUDE] * np.exp(market.emission[:, RATE] * ends),
    )
    far = np.abs(table[:, [LEFT, RIGHT]]).max(axis=1)
    sizes = (np.abs(table[:, COST : COST + AMPLITUDE]) * far[:, None] ** np.arange(3)).sum(axis=1) + table[
        :, COST + AMPLITUDE
    ]
    sizes += np.abs(table[:, CUBIC]) * far**3
    ceiling = (
        sum(sizes[first:end].max(initial=0.0) for first, end in market.piece_range.tolist())
        + np.abs(growth).sum()
    )
    ceiling += (
        np.abs(weight[:, None] * market.emission[:, :AMPLITUDE]) * reach[:singles, None] ** np.arange(3)
    ).sum()
    power, heat = reach[singles::2], reach[singles + 1 :: 2]
    ceiling += (np.abs(market.chp_cost.T) * [power**0, power, power**2, heat, heat**2, power * heat]).sum()
    own = extras.of(number, len(lower))
    ceiling += (np.abs(own.charges) * reach[:, None] ** [1, 2]).sum()
    scale = np.full(len(market.is_equality), (ceiling or 1.0) / (reach[market.balance_of >= 0].sum() or 1.0))

    side, slack = np.zeros((2, len(scale)))
    side[market.balance_row[:-1]] = demand
    if task.emission_cap is not None:
        cap, size = np.divide([task.emission_cap, abs(task.emission_cap) or 1.0], system.period_hours[number])
        row = market.cap_row
        side[row], slack[row], scale[row] = -cap - 1e-11 * size, 1e-9 * size, (ceiling or 1.0) / size
    if system.reserve is not None:
        side[market.reserve_row], slack[market.reserve_row] = system.reserve[number] - 1e-9, 1e-7
    share = _shares(task, market, len(demand), own.feeds)
    slopes, bends, first = *np.zeros((2, len(lower), len(side))), len(side) - len(own.sides)
    for balance, (start, end) in enumerate(pairwise(market.balance_row)):
        slopes[:, start:end] = share[balance, :, None] * [1, -1][: end - start]
    slopes[:, first:], bends[:, first:], side[first:], slack[first:] = own.slopes, own.bends, own.sides, 1e-7
    scale[first:] /= np.where(
        (steepest := (abs(own.slopes) + 2 * abs(own.bends) * reach[:, None]).max(axis=0)), steepest, 1.0
    )
    ranks, twin = _order(task, market, weight, np.column_stack([lower, upper, slopes, bends, own.charges]))
    return Period(
        np.array(demand, dtype=float),
        share,
        slopes,
        bends,
        side,
        slack,
        weight,
        own.charges[:singles].copy(),
        2 * float(ceiling) + 1,
        scale,
        ranks,
        twin,
    )


def _shares(
    task: CompiledTask, market: Market, balances: int, feeds: list[tuple[int, str | None, float]]
) -> Floats:
    system, share = task.system, np.zeros((balances, len(market.balance_of)))
    share[market.balance_of[market.balance_of >= 0], market.balance_of >= 0] = 1
    position = {area.name: k for k, area in enumerate(system.balanced)}
    for j, line in enumerate(system.lines, len(system.units) + len(system.boilers)):
        share[position[line.from_], j], share[position[line.to], j] = -1, 1
    for j, area, megawatts in feeds:
        share[position[area], j] = megawatts
    return share


def _order(task: CompiledTask, market: Market, weight: Floats, facts: Floats) -> tuple[Any, Integers]:
    """Items that can swap without breaking a row, where i's curve is nowhere steeper than j's; and exact twins.

    ``facts`` has each coordinate's limits, and then all that must be the same too.
    """
    lower, upper = facts[:, :2].T
    singles, lossy = len(weight), set(market.lossy.tolist())
    families: dict[Any, list[int]] = {}
    slopes, twin, latest = np.zeros((2, len(lower))), np.full(singles, -1), dict[Any, int]()
    shapes: dict[tuple[int, int], bytes] = {}
    for j, (first, end) in enumerate(market.piece_range.tolist()):
        if j in lossy or first == end or j >= singles - len(task.system.reservoirs):
            continue
        if (first, end) not in shapes:
            table = market.pieces[first:end].copy()
            if (
                table[:, COST:SPARE] == table[0, COST:SPARE]
            ).all():  # one polynomial, which the slopes compare
                table[:, COST : COST + AMPLITUDE] = 0
            shapes[first, end] = table.tobytes()
        curve = market.pieces[first, COST:CUBIC] + weight[j] * market.emission[j]
        slopes[:, j] = curve[LINEAR] + 2 * curve[QUADRATIC] * np.array([lower[j], upper[j]])
        emission = (
            (*market.emission[j, LINEAR:], weight[j])
            if market.cap_row >= 0
            else (weight[j] * market.emission[j, AMPLITUDE],)
        )
        place = facts[j].tobytes(), *emission, market.emission[j, RATE]
        families.setdefault((shapes[first, end], *place), []).append(j)
        twin[j], latest[same] = latest.get(same := (first, weight[j], *place), -1), j
    for j, unit in zip(range(singles, len(lower), 2), task.system.chp, strict=True):
        if j not in lossy:
            families.setdefault((unit.region, unit.cost, facts[j : j + 2].tobytes()), []).append(j)
    outranks = np.zeros((len(lower), len(lower)), dtype=bool)
    for members in families.values():
        if len(members) > 1:
            ordered = np.array(members)[np.argsort(slopes[:, members].sum(axis=0), kind="stable")]
            own = slopes[:, ordered]
            outranks[np.ix_(ordered, ordered)] = np.triu((own[:, :, None] <= own[:, None, :]).all(axis=0), 1)
    return outranks, twin
