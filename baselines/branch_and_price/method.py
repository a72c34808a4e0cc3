"""The tree: raise a box's bound by its prices, and split an output that the best mixture takes from two places."""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from baselines.branch_and_bound import method as branch_and_bound
from baselines.branch_and_bound.method import exercise_kernels
from baselines.branch_and_price.master import Proposal, propose
from baselines.branch_and_price.periods import Columns, Periods
from baselines.engine.presolve import NoOutputLeft, presolve
from baselines.engine.scope import obstacles, require
from baselines.engine.search import Search
from baselines.engine.settings import NoSettings
from baselines.engine.warmup import ready
from baselines.local.convex_bound import solve_relaxed
from baselines.local.ipopt import LocalSolver
from eedmodel.algebra.forms import Floats, Integers
from eedmodel.algebra.program import Program, distance_to_bands
from eedmodel.compiled.task import CompiledTask

_MEMORY = 400e6
_MOST_ROUNDS = 200
# Prices beyond this many times the typical ones mean that the box is all but empty.
_DEAREST = 1e7


def run(task: CompiledTask, search: Search, settings: NoSettings, rng: np.random.Generator) -> None:
    require("branch-and-price", task)
    if ready(exercise_kernels, search):
        minimise(task, search)


def minimise(task: CompiledTask, search: Search) -> None:
    if not obstacles("branch-and-bound", task):  # there is nothing to price that it does not
        branch_and_bound.minimise(task, search)
        return
    try:
        program = presolve(task.program)
    except NoOutputLeft:
        search.prove_infeasible()
        return
    _Tree(task, program, search).run()


@dataclass(order=True)
class _Node:
    bound: float
    box: Floats = field(compare=False)  # [lower or upper, period, unit]
    prices: Floats = field(compare=False)
    radius: Floats = field(compare=False)
    columns: Columns = field(compare=False)


class _Tree:
    def __init__(self, task: CompiledTask, program: Program, search: Search) -> None:
        self._search, self._clock, self._shape = search, search.clock, task.system.shape
        self._periods, self._local = Periods(task.arrays), LocalSolver(program)
        self._typical = self._periods.typical_prices()
        self._rounds = 0

    def run(self) -> None:
        search, clock, program = self._search, self._clock, self._local.program
        if search.point is None:
            self._polish(solve_relaxed(program, clock)[0].point)
        box = np.reshape([program.lower, program.upper], (2, *self._shape))
        none = self._periods.columns(np.zeros(0, np.int64), np.zeros((0, self._shape[1])))
        heap = [_Node(-math.inf, box, self._typical / 2, self._typical / 2, none)]
        closed = math.inf  # the least bound of the boxes that were not split
        while heap and clock.remaining and not search.proven:
            node = heapq.heappop(heap)
            mixture = self._raise_bound(node)
            halves = []
            if mixture is not None:
                mean = np.zeros(self._shape)
                np.add.at(mean, node.columns.period, mixture.weights[:, None] * node.columns.outputs)
                mean = mean.clip(*node.box)
                halves = self._split(node, mixture, mean)
                if not halves or self._local.iterations < 100 + 2 * self._rounds:
                    # Against a better schedule, a box that cannot be split needs closer prices.
                    halves = [node] if self._polish(mean.ravel()) and not halves else halves
            if not halves or node.bound >= self._cutoff:
                closed, halves = min(closed, node.bound), []
            for half in halves:
                heapq.heappush(heap, half)
            bound = min(closed, heap[0].bound if heap else math.inf)
            if bound == math.inf:
                search.prove_infeasible()
            elif search.point is not None:
                search.raise_bound(bound)
            if len(heap) * (node.box.nbytes + node.columns.outputs.nbytes + 2000) > _MEMORY:
                break

    @property
    def _cutoff(self) -> float:
        return self._search.value - 0.9 * self._search.allowed_gap

    def _polish(self, start: Floats) -> bool:
        """Returns whether that gave a better schedule."""
        return self._search.offer(self._local.polish(start, self._clock))

    def _raise_bound(self, node: _Node) -> Proposal | None:
        """Returns the mixture of the node's columns on which to split it, if it needs that and there is one."""
        periods, columns = self._periods, node.columns
        low, high = node.box[:, columns.period]
        columns = columns.where(
            np.flatnonzero(((low - 1e-9 <= columns.outputs) & (columns.outputs <= high + 1e-9)).all(axis=1))
        )
        prices, radius, best = node.prices, node.radius, -math.inf
        accuracy, proposal = 0.25 * self._search.allowed_gap, None
        for _ in range(_MOST_ROUNDS):
            if node.bound >= self._cutoff or (np.abs(prices) + radius > _DEAREST * self._typical).any():
                break
            bound, found = periods.solve(prices, node.box, columns, 0.3 * accuracy, self._clock)
            node.bound, self._rounds = max(node.bound, bound), self._rounds + 1
            if found is None or node.bound >= self._cutoff:
                return None
            size = float(np.abs(found.value).sum())
            accuracy = max(0.25 * self._search.allowed_gap or 1e-6 * size, 1e-12 * size, 1e-12)
            if bound > best:
                best, node.prices = bound, prices
                radius = radius * (4 if proposal and proposal.at_edge else 1)
            columns = node.columns = columns.joined(found)
            proposal = propose(periods, columns, node.prices, radius, accuracy)
            while proposal and proposal.at_edge and proposal.top - best <= accuracy:
                radius = 4 * radius
                if (radius > _DEAREST * self._typical).any():
                    return proposal
                proposal = propose(periods, columns, node.prices, radius, accuracy)
            if proposal is None:
                return None
            # Better prices could not close this box, so they are not worth finding exactly.
            short = min(self._cutoff - proposal.top, 1e-3 * size)
            if not proposal.at_edge and proposal.top - best <= max(accuracy, 0.2 * short):
                break
            prices = proposal.prices
        return proposal

    def _split(self, node: _Node, mixture: Proposal, mean: Floats) -> list[_Node]:
        """At the mean of the output whose priced curve there lies furthest above the mixture's value."""
        periods, columns, program = self._periods, node.columns, self._local.program

        def mixed(values: Floats) -> Floats:
            total = np.zeros(self._shape)
            np.add.at(total, columns.period, mixture.weights[:, None] * values)
            return total

        def priced(period: Integers, outputs: Floats) -> Floats:
            value, usage = periods.rates(period, outputs)
            return value + usage @ mixture.prices

        spread = mixed(np.abs(columns.outputs - mean[columns.period]))
        hidden = priced(np.arange(len(mean)), mean) - mixed(priced(columns.period, columns.outputs))
        for variable, bands, _ in program.choices:
            hidden.flat[variable] += 2 * program.steepest * abs(distance_to_bands(bands, mean.flat[variable]))
        # Where no curve explains the mixture, the losses do.
        score = np.where(spread > 1e-7, np.maximum(hidden, 0) + 1e-3 * program.steepest * spread, 0.0)
        if not score.any():
            return []
        period, unit = np.unravel_index(score.argmax(), self._shape)
        kept = columns.where(
            np.union1d(np.flatnonzero(mixture.weights), np.arange(len(columns.period))[-4 * len(mean) :])
        )
        radius = 0.02 * np.abs(node.prices) + 1e-3 * self._typical
        halves = [replace(node, box=node.box.copy(), radius=radius, columns=kept) for _ in range(2)]
        halves[0].box[1, period, unit] = halves[1].box[0, period, unit] = mean[period, unit]
        return halves
