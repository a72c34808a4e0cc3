"""The rows that tie periods together, and each period's best dispatch at given prices on them."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import dok_array

from baselines.engine.clock import Clock
from baselines.engine.turns import Exploration
from baselines.multi_price.extras import coordinates
from baselines.multi_price.market import COST, make_market, make_period
from baselines.multi_price.tree import explore
from baselines.multi_price.work import make_work
from baselines.period_prices.reservoirs import PricedReservoir, count_pieces
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.program import Program
from eedmodel.compiled.task import CompiledTask

_TYING = ("ramp", "water", "volume", "emission_cap")
_GAP, _MOST_NODES = 2e-5, 1500


class Column(NamedTuple):
    """A dispatch of one period."""

    period: int
    values: Floats
    """Of the period's variables, which begin with its coordinates."""
    objective: float
    usage: Floats
    """What it adds to each row."""


class Periods:
    """``program`` is the task's, presolved. A row is a constant, the cap's emission, and squares and linear terms."""

    def __init__(self, task: CompiledTask, program: Program) -> None:
        system, self._program, self._hours = task.system, program, task.arrays.hours
        rows = [row for row in program.rows if row.label.kind in _TYING]
        self._caps = np.array([row.label.kind == "emission_cap" for row in rows], dtype=bool)
        linear, squares = (dok_array((len(rows), program.size)) for _ in range(2))
        for k in np.flatnonzero(~self._caps).tolist():
            for j, slope in rows[k].form.linear.items():
                linear[k, j] = slope
            for place, square in rows[k].form.quadratic.items():
                squares[k, place[0]] = square
        self.linear, self._squares = linear.tocsc(), squares.tocsc()
        self.sides = np.reshape([(row.lower, row.upper) for row in rows], (-1, 2)).T
        self.sides -= np.array([row.form.constant for row in rows]) * ~self._caps
        self._emissions = [
            Functions([form], program.size)
            for form in task.totals.forms[len(self._hours) :][: len(self._hours)]
        ]

        own = coordinates(task)
        self._box = np.array([program.lower[own], program.upper[own]])
        alone = replace(task, emission_cap=None)
        self._market = make_market(alone, np.abs(self._box).max(axis=(0, 1)), count_pieces(task))
        self._work = make_work(self._market)
        self._periods = [make_period(alone, self._market, t, *self._box[:, t]) for t in range(len(own))]
        self._no_prices = np.zeros(len(self._market.is_equality))  # a node keeps them after its coordinates
        singles, tables = len(self._market.piece_range), task.layout.views(np.arange(program.size))
        self._hydro = np.arange(singles - len(system.reservoirs), singles)
        self.units = len(system.units)
        heads, discharges = (tables.get(name, own[:, :0]) for name in ("volume", "discharge"))
        self._unheld = np.zeros(heads.shape, bool)
        """Where the head is the initial volume, and no variable."""
        if system.head == "start":
            heads, self._unheld[0] = np.roll(heads, 1, axis=0), True
        self._heads, self._discharges = heads, discharges
        initial = [plant.volume_initial for plant in system.reservoirs]
        volumes = np.where(self._unheld, initial, [program.lower[heads], program.upper[heads]])
        self.typical_price = float(np.mean([period.price_scale[0] for period in self._periods]))
        self._reservoirs = [
            PricedReservoir(task, k, volumes[..., k], self.typical_price) for k in range(len(initial))
        ]
        self.variables = [
            np.concatenate([own[t], discharges[t], heads[t][~self._unheld[t]]]) for t in range(len(own))
        ]
        self.loose = np.setdiff1d(self.linear.nonzero()[1], np.concatenate(self.variables))
        """The variables in the rows that no period has, such as spill."""
        self._blocks = [(self.linear[:, own], self._squares[:, own]) for own in self.variables]

    def typical_prices(self) -> Floats:
        """The size of a price at which a row would be worth about as much as the periods that it ties."""
        reach = np.maximum(-self._program.lower, self._program.upper)
        sizes = abs(self.linear) @ reach + abs(self._squares) @ reach**2
        sizes[self._caps] = np.abs(self.sides[1, self._caps])
        touched = np.transpose([(abs(linear).sum(axis=1) > 0) | self._caps for linear, _ in self._blocks])
        worth = touched @ (self._hours * [period.ceiling / 4 for period in self._periods])
        return worth / np.where(sizes > 0, sizes, 1.0)

    def solve(self, prices: Floats, clock: Clock) -> tuple[float, list[Column]]:
        """A bound, and each period's best dispatch if one was found.

        A price is positive where it presses its row down.
        """
        program, hours, loose = self._program, self._hours, self.loose
        linear, squares = prices @ self.linear, prices @ self._squares
        bound = np.minimum(linear[loose] * program.lower[loose], linear[loose] * program.upper[loose]).sum()
        bound -= prices @ np.where(prices > 0, self.sides[1], np.where(prices < 0, self.sides[0], 0.0))
        for k, reservoir in enumerate(self._reservoirs):
            by_volume = np.where(self._unheld[:, k], 0.0, linear[self._heads[:, k]])
            reservoir.set_prices(by_volume / hours, linear[self._discharges[:, k]] / hours)
            bound += hours @ reservoir.floor
        columns, weight = list[Column](), float(prices[self._caps].sum())
        for t, own in enumerate(self.variables):
            if not clock.remaining:
                return -math.inf, columns
            charges = np.column_stack([linear, squares])[own[: len(self._market.piece_range)]] / hours[t]
            tree = self._explored(t, charges, weight)
            bound += hours[t] * tree.bound
            if tree.best < math.inf:
                columns.append(self._column(t, tree, charges, weight))
        return float(bound * (1 - math.copysign(1e-12, bound))), columns

    def _explored(self, t: int, charges: Floats, weight: float) -> Exploration:
        market, period, box = self._market, self._periods[t], self._box[:, t]
        reach, ceiling = np.abs(box).max(axis=0)[: len(charges)], period.ceiling
        ceiling += 2 * float((np.abs(charges) * np.column_stack([reach, reach**2])).sum())
        for reservoir, item in zip(self._reservoirs, self._hydro, strict=True):
            market.pieces[slice(*market.piece_range[item])] = reservoir.pieces[t]
            ceiling += 2 * float((np.abs(reservoir.pieces[t, :, COST : COST + 2]) @ (1, reach[item])).max())
        if weight:
            low, high = self._emissions[t].forms[0].range(self._program.lower, self._program.upper)
            ceiling += 2 * weight * max(-low, high) / self._hours[t]
        # Only items that are still alike may be put in order.
        facts = np.pad(charges, ((0, box.shape[1] - len(charges)), (0, 0)))
        alike = (facts[:, None] == facts).all(axis=2) & (not weight)
        period = period._replace(
            charges=charges,
            emission_weight=period.emission_weight + weight,
            ceiling=ceiling,
            outranks=period.outranks & alike,
            twin=np.where(alike[np.arange(len(charges)), period.twin], period.twin, -1),
        )
        lower, upper = (np.append(side, self._no_prices) for side in box)
        tree = Exploration(partial(explore, market, period), lower, upper, _MOST_NODES, 4 * _MOST_NODES)
        tree.advance(self._work, _GAP)
        return tree

    def _column(self, t: int, tree: Exploration, charges: Floats, weight: float) -> Column:
        found, own = tree.tree.best[: self._box.shape[2]], self.variables[t]
        water = np.reshape(
            [r.water_for(t, found[j]) for r, j in zip(self._reservoirs, self._hydro, strict=True)], (-1, 3)
        )
        values = np.concatenate([found, water[:, 2], water[~self._unheld[t], 1]])
        singles, usage = (
            found[: len(charges)],
            self._blocks[t][0] @ values + self._blocks[t][1] @ values**2,
        )
        objective = self._hours[t] * (
            tree.best - water[:, 0].sum() - charges[:, 0] @ singles - charges[:, 1] @ singles**2
        )
        if self._caps.any():
            point = np.zeros(self._program.size)
            point[own] = values
            usage[self._caps] = emission = self._emissions[t].values(point)[0]
            objective -= weight * emission
        return Column(t, values, float(objective), usage)
