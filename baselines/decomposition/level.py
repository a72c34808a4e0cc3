"""The decomposition on one grid."""

import math
import time
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from baselines.decomposition.delivery import Delivery
from baselines.decomposition.grid import Spans, make_grid, surviving
from baselines.decomposition.knapsack import make_knapsack
from baselines.decomposition.messages import Messages, sweep
from baselines.decomposition.sides import Prices, Sides
from baselines.engine.clock import Clock
from baselines.engine.output_windows import loss_range
from eedmodel.algebra.forms import Floats, Integers
from eedmodel.compiled.arrays import TaskArrays

_CALL_SECONDS = 0.1


class Shares(NamedTuple):
    """A split of costs, as a start for another grid: each slot's live nodes' outputs and shares."""

    outputs: Floats
    values: Floats
    first: Integers


class Level:
    """Bounds the schedules that lie in ``spans`` and cost no more than the least aim given so far."""

    def __init__(
        self,
        data: TaskArrays,
        delivery: Delivery,
        spans: Spans,
        prices: Prices,
        step: float,
        shares: Shares | None,
        sides: Sides | None = None,
    ) -> None:
        self._data, self._centre, self._prices = data, delivery.centre, prices
        self._spans, self._shape = spans, delivery.centre.shape
        self.grid = grid = make_grid(data, delivery, spans, prices.power, step)
        periods, counts = self._shape[0], np.diff(grid.first).reshape(self._shape)
        balanced = -grid.origin.reshape(self._shape).sum(axis=1)
        self._sack = make_knapsack(
            counts, balanced, balanced + np.ceil(delivery.surplus / step).astype(np.int64)
        )
        self._constant, self._sides, self._slot = (
            0.0,
            sides,
            np.repeat(np.arange(counts.size), counts.ravel()),
        )
        self.best = -math.inf
        """The highest that the bound has been."""
        if sides is not None:
            steps = np.arange(len(grid.cost)) + (grid.origin - grid.first[:-1])[self._slot]
            outputs = delivery.outputs_for(self._slot, steps * step)
            ends = outputs[[grid.first[:-1], grid.first[1:] - 1]] - delivery.centre.ravel()
            slopes = (delivery.tangent.ravel() - 2 * delivery.bend.ravel() * ends).min(axis=0)
            bows = np.abs(delivery.bend.ravel()) * step**2 / (4 * slopes**3)
            self._usage, self._errors = (
                sides.usage(outputs, grid.first),
                sides.errors(outputs, grid.first, step / slopes, bows),
            )
            self._charges = np.zeros(len(grid.cost))
            self._charge(sides, prices.sides)
        self._slots = [slice(*ends) for ends in pairwise(grid.first.tolist())]
        alive, share = np.isfinite(grid.cost), grid.cost.copy()
        if shares is not None:
            for own, (start, end) in zip(self._slots, pairwise(shares.first.tolist()), strict=True):
                share[own] = np.interp(grid.output[own], shares.outputs[start:end], shares.values[start:end])
            share[~alive] = np.inf
        most, least = (
            pick.reduceat(np.where(alive, grid.cost, np.nan), grid.first[:-1]) for pick in (np.fmax, np.fmin)
        )
        earlier, later, excess = np.zeros((3, len(share)))
        self._messages = Messages(
            share=share,
            earlier=earlier,
            later=later,
            minima=np.full(periods, -np.inf),
            lifts=np.nan_to_num(most - least).reshape(self._shape).max(axis=1) + 1e-9,
            balanced=balanced,
            surplus_cost=prices.power * data.hours * step,
            excess=excess,
            queue=np.zeros(int(counts.max()), np.int64),
        )
        sweep(grid, self._messages, self._sack, periods - 1, periods, -1, math.nan)
        self._direction, self._batch = 1, 1

    @property
    def bound(self) -> float:
        """−inf until every period has been visited; +inf once no schedule is left."""
        minima = self._messages.minima
        return math.inf if minima.max() == math.inf else self._constant + float(minima.sum())

    def _charge(self, sides: Sides, prices: Floats) -> Floats:
        """Returns the change in each node's cost."""
        weights, before = np.append(prices, 1.0), self._charges
        self._charges, self._constant = (
            self._usage @ weights - self._errors @ np.abs(weights),
            sides.rest(prices),
        )
        self.grid.cost[:] += self._charges - before
        return self._charges - before

    def reprice(self, prices: Floats) -> None:
        """What was ruled out stays so. No knapsack's minimum can fall by more than its slots' costs do."""
        if self._sides is not None:
            change = np.where(np.isfinite(self.grid.cost), self._charge(self._sides, prices), np.inf)
            self._messages.minima[:] += (
                np.minimum.reduceat(change, self.grid.first[:-1]).reshape(self._shape).sum(axis=1)
            )

    def usage(self, softness: float) -> Floats:
        """Of the side rows, with each slot spread over the nodes whose excess is within about ``softness``."""
        excess, starts = self._excess(), self.grid.first[:-1]
        weights = np.exp((np.minimum.reduceat(excess, starts)[self._slot] - excess) / softness)
        return (weights / np.add.reduceat(weights, starts)[self._slot]) @ self._usage

    def sweep(self, aim: float, clock: Clock) -> None:
        """Visit every period, forward and backward on alternate calls. A stop part-way leaves the bound valid."""
        order = range(self._shape[0])[:: self._direction]
        while order and clock.remaining and self.bound < math.inf:
            began, count = time.perf_counter(), min(self._batch, len(order))
            sweep(
                self.grid, self._messages, self._sack, order[0], count, self._direction, aim - self._constant
            )
            order = order[count:]
            if time.perf_counter() - began < _CALL_SECONDS / 2:
                self._batch = min(2 * self._batch, self._shape[0])
        self._direction, self.best = -self._direction, max(self.best, self.bound)

    def survivors(self) -> Spans | None:
        return surviving(self.grid, self._spans)

    def shares(self) -> Shares:
        alive = np.isfinite(self._messages.share)
        first = np.concatenate([[0], np.cumsum(alive)])[self.grid.first]
        return Shares(
            self.grid.output[alive].astype(np.float32), self._messages.share[alive].astype(np.float32), first
        )

    def _excess(self) -> Floats:
        return np.where(np.isfinite(self.grid.cost), self._messages.excess, np.inf)

    def favourite(self) -> Floats:
        """Each slot's output of least excess. Near the optimum, that is nearly a schedule."""
        excess = self._excess()
        least = np.flatnonzero(excess == np.minimum.reduceat(excess, self.grid.first[:-1])[self._slot])
        return self.grid.output[least[np.searchsorted(least, self.grid.first[:-1])]].reshape(self._shape)

    def doubt(self, gap: float) -> tuple[int, float]:
        """The slot that the relaxation leaves most undecided, and the output at which to split it."""
        if (found := self._hidden_loss(gap)) is not None:
            return found
        excess, outputs = self._excess(), self.grid.output
        best = (-1.0, 0, 0.0)
        for slot, own in enumerate(self._slots):
            values, places = excess[own], outputs[own]
            # Each side of a cut keeps its cheapest node. Both should be cheap, and the cut on a ridge between them.
            left, right = np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1]
            close = np.flatnonzero(values <= values.min() + 0.02 * gap)
            spread = places[close[-1]] - places[close[0]]
            between = slice(close[0], close[-1] + 1)
            ridge = np.minimum(values[between], gap) + 0.1 * gap * (
                1 - np.abs(np.linspace(-1, 1, len(values[between])))
            )
            cut = close[0] + int(ridge.argmax())
            score = spread * (ridge.max() / gap) ** 0.5 / (1 + 100 * (left[cut] + right[cut]) / gap)
            best = max(best, (float(score), slot, float(places[cut])))
        return best[1], best[2]

    def _hidden_loss(self, gap: float) -> tuple[int, float] | None:
        """Where the favourite lies so far from the centre that the loss's error matters, a cut between the two."""
        data, outputs = self._data, self.favourite()
        if not data.has_losses:
            return None
        imbalance = np.abs(outputs.sum(axis=1) - loss_range(data, outputs, outputs)[0] - data.demand)
        hidden = (imbalance - self.grid.step) * np.abs(self._prices.power) * data.hours
        period = int(hidden.argmax())
        distance = np.abs(outputs - self._centre)[period]
        unit = int(distance.argmax())
        if hidden[period] < 0.04 * gap or distance[unit] < 8 * self.grid.step:
            return None
        return period * len(distance) + unit, float(outputs[period, unit] + self._centre[period, unit]) / 2
