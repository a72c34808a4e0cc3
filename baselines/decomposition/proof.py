"""The lower bound's search: refine the grid while that pays, then split a unit's range and go on in each half."""

import heapq
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from baselines.decomposition.delivery import separate
from baselines.decomposition.fleet import Fleet
from baselines.decomposition.grid import Spans, count_nodes, spans_of
from baselines.decomposition.level import Level, Shares
from baselines.decomposition.reserve import within_reserve
from baselines.decomposition.sides import Prices, Sides, Tuning
from baselines.engine.clock import Clock
from baselines.engine.presolve import intersect
from baselines.engine.search import Search
from eedmodel.algebra.forms import Floats

_SWEEPS_PER_CHECK = 6
# Parts of the remaining gap: what those sweeps must gain to go on, and what a finer grid must gain to go finer.
_SWEEP_GAIN, _REFINE_GAIN = 0.004, 0.15
_CHEAP_SECONDS = 0.01
_ROOT_ROUNDS, _ROUNDS, _SOFTNESS = 12, 3, 0.003
_FINEST_STEP = 2.0**-16
_MOST_NODES, _MOST_SUMS, _MOST_STORED = 4e6, 4e7, 4e7


@dataclass(order=True)
class Branch:
    """A part of the schedules, with a bound on those of them that beat the incumbent."""

    bound: float
    spans: Spans = field(compare=False)
    prices: Prices = field(compare=False)
    step: float = field(compare=False)
    shares: Shares | None = field(default=None, compare=False)
    favourite: Floats | None = field(default=None, compare=False)


class Proof:
    """Shared by two threads. It reads the search's incumbent, and leaves reporting to its caller."""

    def __init__(self, fleet: Fleet, sides: Sides | None, search: Search, root: Branch) -> None:
        self.fleet, self._sides, self._search, self.root = fleet, sides, search, root
        self._data, self._shape = fleet.data, fleet.shape
        self._lock = threading.Lock()
        self._open = [root]
        self._held: dict[int, Branch] = {}
        self._stuck, self._first_step, self._first_pace = math.inf, root.step, root.prices.pace
        self.has_branched = False
        self.hint: Floats | None = None
        """The latest favourite, for the search for schedules."""

    @property
    def aim(self) -> float:
        """Schedules above this are of no interest. It only falls."""
        return self._search.value - 0.9 * self._search.allowed_gap

    @property
    def bound(self) -> float:
        with self._lock:
            return min(self.aim, self._stuck, *(b.bound for b in (*self._open[:1], *self._held.values())))

    @property
    def exhausted(self) -> bool:
        with self._lock:
            return not self._open and not self._held

    def work(self, clock: Clock, tick: Callable[[], None] = lambda: None) -> bool:
        """Refine the open branch of least bound until it closes or splits. False if none was free."""
        with self._lock:
            if not self._open:
                return False
            branch = self._held[threading.get_ident()] = heapq.heappop(self._open)
        children = self._descend(branch, clock, tick)
        with self._lock:
            for child in children:
                heapq.heappush(self._open, child)
            del self._held[threading.get_ident()]
        return True

    def _descend(self, branch: Branch, clock: Clock, tick: Callable[[], None]) -> list[Branch]:
        coarser, level, poor = -math.inf, None, 0
        seen: list[Floats] = []
        while branch.bound < self.aim:
            began, spans = clock.elapsed, within_reserve(self._data, branch.spans)
            if spans is None:
                return []
            branch.spans = spans
            finer = self._level(branch)
            if finer is None:
                break
            level = finer
            seen = self._converge(level, branch, clock, tick)
            if not clock.remaining:
                return [branch]
            spans = None if level.best >= self.aim else level.survivors()
            if spans is None:
                return []
            branch.spans, branch.shares, branch.favourite = spans, level.shares(), level.favourite()
            self.hint = branch.favourite
            # One halving can gain nothing by chance, so a grid that costs little gets a second try.
            poor = poor + 1 if level.best - coarser < _REFINE_GAIN * (self.aim - level.best) else 0
            if poor > (clock.elapsed - began < _CHEAP_SECONDS):
                break
            coarser, branch.step = level.best, branch.step / 2
        if branch.bound >= self.aim:
            return []
        children = [] if level is None else self._split(branch, level, seen)
        if not children:
            with self._lock:
                self._stuck = min(self._stuck, branch.bound)
        return children

    def _level(self, branch: Branch) -> Level | None:
        """None where the grid would be too large or too fine, or losses are too steep for one."""
        lower, upper = branch.spans.hull(self._shape)
        centre = self.fleet.outputs(self._search.schedule((1, -1))[0])
        if branch.favourite is not None:
            near = (np.abs(centre - np.clip(centre, lower, upper)) <= branch.step).all(axis=1, keepdims=True)
            centre = np.where(near, centre, branch.favourite)
        delivery = separate(self._data, centre, lower, upper)
        if branch.step < _FINEST_STEP or not delivery.rises(lower, upper, 12 * branch.step):
            return None
        counts = count_nodes(delivery, branch.spans, branch.step)[1].reshape(self._shape)
        if counts.sum() > _MOST_NODES or counts.sum(axis=1).max() * self._shape[1] > _MOST_SUMS:
            return None
        return Level(
            self._data, delivery, branch.spans, branch.prices, branch.step, branch.shares, self._sides
        )

    def _converge(self, level: Level, branch: Branch, clock: Clock, tick: Callable[[], None]) -> list[Floats]:
        """Sweep, and tune the prices of the side rows. Returns the favourites at the last few prices."""
        before, seen, rounds = -math.inf, list[Floats](), _ROOT_ROUNDS if branch is self.root else _ROUNDS
        tuning = Tuning(self._sides, branch.prices) if self._sides and len(branch.prices.sides) else None
        while clock.remaining:
            for number in range(_SWEEPS_PER_CHECK):
                if tuning and number % 2 == 0 and math.isfinite(level.bound):
                    seen = [*seen[-5:], level.favourite()]
                    if tuning.step(level.usage(_SOFTNESS * max(self.aim - level.best, 1e-9))):
                        level.reprice(tuning.prices.sides)
                        branch.prices = tuning.prices._replace(
                            pace=np.minimum(8 * tuning.prices.pace, self._first_pace)
                        )
                        rounds -= 1
                    else:
                        rounds = 0
                level.sweep(self.aim, clock)
                branch.bound = max(branch.bound, level.bound)
                tick()
            slow = level.best - before <= _SWEEP_GAIN * max(self.aim - level.best, 0)
            if level.best >= self.aim or (slow and not (tuning and rounds > 0)):
                break
            before = level.best
        return seen

    def _unsettled(self, branch: Branch, seen: list[Floats]) -> tuple[float, int, float]:
        """The output that the last changes of price moved most: by how much, its slot, and its middle."""
        if not self._sides or len(seen) < 2:
            return 0.0, 0, 0.0
        low, high = np.min(seen, axis=0).ravel(), np.max(seen, axis=0).ravel()
        slot = int((moved := (high - low) * self._sides.touching(branch.prices.sides != 0)).argmax())
        return float(moved[slot]), slot, float(low[slot] + moved[slot] / 2)

    def _split(self, branch: Branch, level: Level, seen: list[Floats]) -> list[Branch]:
        bands = branch.spans.bands()
        moved, slot, cut = self._unsettled(branch, seen)
        if moved < 4 * level.grid.step or not bands[slot][0][0] < cut < bands[slot][-1][1]:
            slot, cut = level.doubt(max(self.aim - level.best, 1e-12))
        if not bands[slot][0][0] < cut < bands[slot][-1][1]:
            slot = max(range(len(bands)), key=lambda k: bands[k][-1][1] - bands[k][0][0])
            cut = (bands[slot][0][0] + bands[slot][-1][1]) / 2
        if bands[slot][-1][1] - bands[slot][0][0] < _FINEST_STEP:
            return []
        self.has_branched = True
        crowded = branch.shares is not None and len(self._open) * len(branch.shares.values) > _MOST_STORED
        halves = [intersect(bands[slot], [half]) for half in ((-math.inf, cut), (cut, math.inf))]
        return [
            replace(
                branch,
                spans=spans_of([*bands[:slot], half, *bands[slot + 1 :]]),
                step=min(2 * level.grid.step, self._first_step),
                shares=None if crowded else branch.shares,
            )
            for half in halves
        ]
