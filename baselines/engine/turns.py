"""Run a compiled search tree for each period, in short turns, until all are closed or the time is up."""

import math
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from baselines.engine.open_nodes import BEST, BOUND, FREE, IN_HEAP, IN_STACK, VISITED, grown, make_tree
from baselines.engine.search import Search
from eedmodel.algebra.forms import Floats

_TURN_SECONDS = 0.1


class Exploration:
    """The search of one period. ``explore`` takes working space, the tree, a gap, a budget and a heap limit."""

    def __init__(
        self, explore: Callable[..., None], lower: Floats, upper: Floats, budget: int, heap_limit: int
    ) -> None:
        self._explore, self._budget, self._heap_limit = explore, budget, heap_limit
        self.tree = make_tree(lower, upper)

    def restart(self) -> None:
        old, self.tree = self.tree, make_tree(*self.tree.limits)
        self.tree.best[:], self.tree.numbers[BEST] = old.best, old.numbers[BEST]

    def advance(self, work: Any, gap: float) -> None:
        began, goal = time.perf_counter(), self.visited + self._budget
        while self.is_open and self.visited < goal:
            if self.tree.counts[FREE] < 2:
                slots = len(self.tree.heap)
                self.tree = grown(self.tree, max(min(4 * slots, self._heap_limit), slots + 256))
            self._explore(work, self.tree, gap, goal - self.visited, self._heap_limit)
        if time.perf_counter() - began < _TURN_SECONDS / 2:
            self._budget *= 2

    @property
    def visited(self) -> int:
        return int(self.tree.counts[VISITED])

    @property
    def is_open(self) -> bool:
        return bool(self.tree.counts[IN_HEAP] + self.tree.counts[IN_STACK])

    @property
    def best(self) -> float:
        return float(self.tree.numbers[BEST])

    @property
    def bound(self) -> float:
        tree = self.tree
        slots = [*tree.heap[: min(tree.counts[IN_HEAP], 1)], *tree.stack[: tree.counts[IN_STACK]]]
        return float(tree.keys[slots, BOUND].min(initial=tree.numbers.min()))


def close_all(
    trees: Sequence[Exploration],
    search: Search,
    make_work: Callable[[], Any],
    as_point: Callable[[Floats], Floats],
    hours: Floats,
    constant: float = 0.0,
) -> None:
    """``as_point`` turns the trees' best solutions, a row for each, into a point of the search's program."""
    workers = min(os.cpu_count() or 1, len(trees))
    spaces = [make_work() for _ in range(workers)]

    def take_turns(worker: int, own: Sequence[Exploration], gap: float) -> None:
        for tree in own:
            # Every period gets its first turn however short the time, so that there is a schedule to return.
            if search.clock.remaining or not (tree.visited or search.clock.interrupted):
                # An easy period is closed further than asked, which costs little and gives the optimum's last digits.
                tree.advance(spaces[worker], gap if tree.visited else gap / 50)

    # Values of both signs can cancel, so that the sum needs a closer gap than its parts.
    for gap in (0.95 * search.gap, 1e-4 * search.gap):
        waiting, first = trees, True
        while waiting and not search.infeasible and (first or search.clock.remaining):
            if first or len(waiting) == 1:
                take_turns(0, waiting, gap)
            else:
                with ThreadPoolExecutor(workers) as pool:
                    shares = [waiting[k::workers] for k in range(workers)]
                    list(pool.map(take_turns, range(workers), shares, [gap] * workers))
            waiting, first = [tree for tree in waiting if tree.is_open], False
            if all(tree.best < math.inf for tree in trees):
                search.offer(as_point(np.array([tree.tree.best for tree in trees])))
            bounds = [tree.bound for tree in trees]
            if math.inf in bounds:
                search.prove_infeasible()
                break
            search.raise_bound(float(hours @ bounds) + constant)
        if search.finished:
            return
        for tree in trees:
            tree.restart()
