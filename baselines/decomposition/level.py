"""The decomposition on one grid."""

import copy
import math
import time
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from baselines.decomposition.borders import Borders
from baselines.decomposition.delivery import Delivery
from baselines.decomposition.grid import Spans, make_grid, surviving
from baselines.decomposition.knapsack import make_knapsack
from baselines.decomposition.messages import Messages, sweep
from baselines.decomposition.sides import Prices, Sides
from baselines.engine.clock import Clock
from baselines.engine.output_windows import loss_range
from eedmodel.algebra.forms import Floats, Integers
from eedmodel.algebra.shapes import Band
from eedmodel.compiled.arrays import TaskArrays

_CALL_SECONDS = 0.1
_MOST_ERROR = 1e7


class Drowned(Exception):
    """A side curve is so steep on this grid that rounding would swallow the other costs."""


class Shares(NamedTuple):
    """A split of costs, as a start for another grid: each slot's live nodes' outputs and shares."""

    outputs: Floats
    values: Floats
    first: Integers

    def of(self, slots: slice) -> "Shares":
        first = self.first[slots.start : slots.stop + 1]
        return Shares(self.outputs[first[0] : first[-1]], self.values[first[0] : first[-1]], first - first[0])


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
        borders: Borders | None = None,
    ) -> None:
        self._data, self._delivery, self._prices = data, delivery, prices
        self._spans, self._shape = spans, delivery.centre.shape
        self.grid = grid = make_grid(data, delivery, spans, prices.power, step)
        periods, counts = self._shape[0], np.diff(grid.first).reshape(self._shape)
        balanced = -grid.origin.reshape(self._shape).sum(axis=1)
        self._sack = make_knapsack(
            counts, balanced, balanced + np.ceil(delivery.surplus / step).astype(np.int64)
        )
        self._constant, self._slot = 0.0, np.repeat(np.arange(counts.size), counts.ravel())
        self._sides, self._charges = sides, np.zeros(len(grid.cost))
        self.best = -math.inf
        """The highest that the bound has been."""
        steps = np.arange(len(grid.cost)) + (grid.origin - grid.first[:-1])[self._slot]
        if borders is not None:
            grid.cost[:] += borders.at(self._slot, steps * step)
        if sides is not None:
            outputs = delivery.outputs_for(self._slot, steps * step)
            ends = outputs[[grid.first[:-1], grid.first[1:] - 1]] - delivery.centre.ravel()
            slopes = (delivery.tangent.ravel() - 2 * delivery.bend.ravel() * ends).min(axis=0)
            bows = np.abs(delivery.bend.ravel()) * step**2 / (4 * slopes**3)
            with np.errstate(over="ignore", invalid="ignore"):
                self._usage = sides.usage(outputs, grid.first)
                self._errors = sides.errors(outputs, grid.first, step / slopes, bows)
            size = np.abs(grid.cost[np.isfinite(grid.cost)]).max(initial=1.0)
            if not (self._errors @ np.append(sides.typical, 1.0)).max() <= _MOST_ERROR * size:
                raise Drowned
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
        clock.spend(self._seconds())
        while order and clock.remaining and self.bound < math.inf:
            began, count = time.perf_counter(), min(self._batch, len(order))
            sweep(
                self.grid, self._messages, self._sack, order[0], count, self._direction, aim - self._constant
            )
            order = order[count:]
            if time.perf_counter() - began < _CALL_SECONDS / 2:
                self._batch = min(2 * self._batch, self._shape[0])
        self._direction, self.best = -self._direction, max(self.best, self.bound)

    def _seconds(self) -> float:
        """An estimate for the next sweep."""
        runs, counts = self._sack.runs[:, :-1], self._sack.run_counts[:, :-1, None]
        used = np.arange(most := counts.max()) < counts
        sums = ((runs[:, :, :most, 1] - runs[:, :, :most, 0]) * used).sum(axis=2).ravel()
        alive = np.add.reduceat(np.isfinite(self.grid.cost), self.grid.first[:-1])
        return 2e-4 + 2e-8 * len(self.grid.cost) + float(alive @ (3e-8 + 1.5e-10 * sums))

    def cut(self) -> tuple[Borders, Borders]:
        """What each node is charged in place of the ramps: where a cut follows its period, and where one precedes it.

        Along any step that the ramps allow, the two add up to at most 0. Each side keeps half of what the paths know.
        """
        grid, messages, periods = self.grid, self._messages, self._shape[0]
        for direction in (1, -1):
            sweep(grid, messages, self._sack, (periods - 1) * (direction < 0), periods, direction, math.nan)
        alive = np.isfinite(messages.earlier + messages.share + messages.later)
        before, after = np.full(len(alive), np.inf), np.zeros(len(alive))
        before[alive] = (messages.later[alive] - messages.earlier[alive] - messages.share[alive]) / 2
        passed = messages._replace(share=np.where(alive, -before, np.inf), earlier=after)
        for period in reversed(range(periods - 1)):  # each from a period that nothing has been passed to yet
            sweep(grid, passed, self._sack, period, 1, 1, math.nan)
        whole = Borders(self._delivery, grid.step, grid.first, grid.origin, before, np.ones(periods, bool))
        return whole, whole._replace(values=after)

    def disagreement(self, outputs: Floats) -> Floats:
        """For each period: how far the relaxation is from these outputs, in the objective's unit."""
        excess = Borders(
            self._delivery,
            self.grid.step,
            self.grid.first,
            self.grid.origin,
            self._excess(),
            np.ones(len(outputs), bool),
        )
        moved = (
            np.abs(self.favourite() - outputs).sum(axis=1)
            * np.abs(self._prices.power).mean()
            * self._data.hours
        )
        return excess.of(outputs) + 0.01 * moved

    def within(self, slot: int, band: Band) -> "Level":
        """A copy without the nodes that no output of this slot in the band can round to."""
        other, own = copy.copy(self), self._slots[slot]
        other.grid = grid = self.grid._replace(cost=self.grid.cost.copy(), open=self.grid.open.copy())
        other._messages, other._sack = copy.deepcopy((self._messages, self._sack))
        outputs = grid.output[own]
        gone = (np.append(outputs[1:], outputs[-1]) < band[0]) | (
            np.append(outputs[0], outputs[:-1]) > band[1]
        )
        grid.cost[own][gone] = other._messages.share[own][gone] = np.inf
        return other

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

    def doubts(self, gap: float, count: int) -> list[tuple[int, float]]:
        """The slots that the relaxation leaves most undecided, each with the output at which to split it."""
        if (found := self._hidden_loss(gap)) is not None:
            return [found]
        excess, outputs = self._excess(), self.grid.output
        scored = []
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
            scored.append((float(score), slot, float(places[cut])))
        return [(slot, cut) for _, slot, cut in sorted(scored, reverse=True)[:count]]

    def _hidden_loss(self, gap: float) -> tuple[int, float] | None:
        """Where the favourite lies so far from the centre that the loss's error matters, a cut between the two."""
        data, outputs = self._data, self.favourite()
        if not data.has_losses:
            return None
        imbalance = np.abs(outputs.sum(axis=1) - loss_range(data, outputs, outputs)[0] - data.demand)
        hidden = (imbalance - self.grid.step) * np.abs(self._prices.power) * data.hours
        period = int(hidden.argmax())
        distance = np.abs(outputs - self._delivery.centre)[period]
        unit = int(distance.argmax())
        if hidden[period] < 0.04 * gap or distance[unit] < 8 * self.grid.step:
            return None
        return period * len(distance) + unit, float(
            outputs[period, unit] + self._delivery.centre[period, unit]
        ) / 2
