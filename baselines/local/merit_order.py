"""Periods of convex quadratic curves without losses, solved by sorting the prices at which units meet their limits."""

import numpy as np

from baselines.engine.scope import obstacles
from baselines.engine.search import Search
from baselines.local.convex_bound import without_waves
from eedmodel.algebra.forms import Floats, Integers, Shape
from eedmodel.algebra.functions import Functions
from eedmodel.compiled.arrays import LINEAR, QUADRATIC
from eedmodel.compiled.task import CompiledTask


def solve(task: CompiledTask, search: Search) -> None:
    """Offer the optimum under limits, initial ramps and the balance alone, and its bound; nothing for other curves.

    The other constraints can only raise the optimum, so the bound holds with them too.
    """
    ripple = {Shape.RIPPLE} if task.program.is_packed else set()  # over a year, a first bound is worth having
    if task.program.objective_function.shapes - ripple or obstacles("merit order", task):
        return
    data = task.arrays
    linear, square = (
        data.cost_weight * data.cost[:, column] + data.emission_weight * data.emission[:, column]
        for column in (LINEAR, QUADRATIC)
    )
    lower, upper = (np.tile(limit, (len(linear), 1)) for limit in (data.p_min, data.p_max))
    lower[0] = np.fmax(lower[0], data.p_initial - data.ramp_down * data.hours[0])
    upper[0] = np.fmin(upper[0], data.p_initial + data.ramp_up * data.hours[0])
    first, last = linear + 2 * square * lower, linear + 2 * square * upper
    breakpoints, periods = np.sort(np.hstack([first, last])), np.arange(len(linear))

    def respond(prices: Floats, ties: Floats | Integers) -> Floats:
        """Each unit's best output. Linear units at exactly the price fill the share ``ties`` of their range."""
        price = prices[:, None]
        share = np.where(price == first, ties[:, None], price > first).astype(float)
        np.divide(price.clip(first, last) - first, last - first, out=share, where=last > first)
        return lower + share * (upper - lower)

    def at(step: Integers) -> Floats:
        """Two steps per breakpoint: its ties empty, then full. From one step to the next, outputs are linear."""
        return respond(breakpoints[periods, step // 2], step % 2)

    # Equal breakpoints make the supply fall back between them. Any two neighbours around the demand still serve.
    low, high = np.zeros_like(periods), np.full_like(periods, 2 * breakpoints.shape[1] - 1)
    while (high - low > 1).any():
        middle = (low + high) // 2
        short = (at(middle).sum(axis=1) < data.demand) | (middle == low)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    under, over = at(low), at(high)
    span = (over - under).sum(axis=1)
    share = ((data.demand - under.sum(axis=1)) / np.where(span > 0, span, np.inf)).clip(0, 1)
    search.offer(under + share[:, None] * (over - under))

    # The Lagrangian at its own minimum, which is a bound at any prices.
    cheap, dear = breakpoints[periods, low // 2], breakpoints[periods, high // 2]
    prices = cheap + share * (dear - cheap)
    best, worth = respond(prices, share), data.hours * prices
    rounding = 1e-14 * np.abs(worth) @ np.abs(best).sum(axis=1)
    smooth = Functions(without_waves(task.program.objective_function.packed)[0], best.size)
    search.raise_bound(smooth.values(best.ravel())[0] + worth @ (data.demand - best.sum(axis=1)) - rounding)
