"""The true balances: their tangents for the bound, and feasible dispatches made from the relaxation's mean."""

import math

from baselines.engine.formulas import step_for
from baselines.engine.kernels import helper, inlined
from baselines.engine.open_nodes import BEST, CENTRE, LOWER, UPPER, Tree
from baselines.multi_price.items import column_at
from baselines.multi_price.market import Market, Period
from baselines.multi_price.work import ROWS, SIDE, Work
from eedmodel.algebra.forms import Floats

_BALANCED = 1e-7


@inlined
def _pulled(market: Market, k: int, point: Floats) -> float:
    """Row k of B · P"""
    total = 0.0
    for other in range(len(market.lossy)):
        total += market.loss_matrix[k, other] * point[market.lossy[other]]
    return total


@helper
def linearise(market: Market, period: Period, work: Work) -> None:
    """Set the rows. With Δ = P − centre, a loss's ΔᵀBΔ is replaced by a diagonal under it, and by one over it."""
    centre, sides = work.node[CENTRE], work.vectors[SIDE]
    for row in range(len(sides)):
        sides[row] = period.side[row]
        for j in range(len(work.slope)):
            work.slope[j, row], work.bend[j, row] = period.slopes[j, row], period.bends[j, row]
    for balance in range(len(period.demand)):
        row = market.balance_row[balance]
        if not market.is_equality[row]:
            sides[row] += market.loss_constant[balance]
            sides[row + 1] = -sides[row]
    for k in range(len(market.lossy)):
        j, pulled = market.lossy[k], _pulled(market, k, centre)
        for which in range(2):
            row, sign = market.balance_row[market.balance_of[j]] + which, 1 - 2 * which
            rest = pulled - market.diagonals[which, k] * centre[j]
            work.slope[j, row] = sign * (1 - market.loss_linear[k] - 2 * rest)
            work.bend[j, row] = -sign * market.diagonals[which, k]
            sides[row] -= sign * rest * centre[j]


@helper
def shortfall(market: Market, period: Period, balance: int, point: Floats) -> float:
    total = period.demand[balance] + market.loss_constant[balance]
    for j in range(len(point)):
        total -= period.share[balance, j] * point[j]
    for k in range(len(market.lossy)):
        if market.balance_of[market.lossy[k]] == balance:
            total += (market.loss_linear[k] + _pulled(market, k, point)) * point[market.lossy[k]]
    return total


@helper
def _absorb(market: Market, period: Period, work: Work, tree: Tree, balance: int, missing: float) -> bool:
    """Let the plant for which it costs least take up a shortfall. False if none can."""
    point, singles = work.points[1], len(market.piece_range)
    least, chosen, place, value = math.inf, -1, 0.0, 0.0
    for j in range(len(point)):
        if market.balance_of[j] == balance:
            item, before, slope, square = min(j, (j + singles) >> 1), point[j], 1.0, 0.0
            for k in range(len(market.lossy)):
                if market.lossy[k] == j:
                    slope, square = (
                        1 - market.loss_linear[k] - 2 * _pulled(market, k, point),
                        -market.loss_matrix[k, k],
                    )
            point[j] += step_for(missing, slope, square)
            if tree.limits[LOWER, j] <= point[j] <= tree.limits[UPPER, j]:
                found = column_at(market, period, work, item, point)
                if found - work.values[item] < least:
                    least, chosen, place, value = found - work.values[item], j, point[j], found
            point[j] = before
    if chosen < 0:
        return False
    point[chosen], work.values[min(chosen, (chosen + singles) >> 1)] = place, value
    return abs(shortfall(market, period, balance, point)) <= _BALANCED


@helper
def try_dispatch(market: Market, period: Period, work: Work, tree: Tree) -> None:
    """Balance ``points[1]``, and keep it if it is then feasible and the best."""
    point, items = work.points[1], len(work.values)
    for item in range(items):
        work.values[item] = column_at(market, period, work, item, point)
        if work.values[item] == math.inf:
            return
    for balance in range(len(period.demand)):
        missing = shortfall(market, period, balance, point)
        if not abs(missing) <= _BALANCED and not _absorb(market, period, work, tree, balance, missing):
            return
    total = 0.0
    for item in range(items):
        total += work.values[item]
    if total < tree.numbers[BEST]:
        for row in range(market.balance_row[len(period.demand)], len(period.side)):
            missing = period.side[row]
            for item in range(items):
                column_at(market, period, work, item, point)
                missing -= work.column[ROWS + row]
            if (abs(missing) if market.is_equality[row] else missing) > period.slack[row]:
                return
        tree.numbers[BEST] = total
        for j in range(len(point)):
            tree.best[j] = point[j]
