"""The exact cost–emission trade-off: the least cost under each of some emission caps, with proven bounds."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from baselines.analysis.least_relaxation import explain
from baselines.analysis.simple_causes import simple_cause
from baselines.auto import prove
from baselines.engine.clock import Clock
from baselines.engine.presolve import presolve
from baselines.engine.scope import obstacles
from baselines.engine.search import Search
from baselines.local.convex_bound import has_waves
from baselines.local.ipopt import LocalSolver
from eedmodel.algebra.forms import Floats
from eedmodel.compiled.task import CompiledTask
from eedmodel.results.front import Candidate, efficient, pairs_of
from eedmodel.results.result import Progress, relative_gap

# In breaking a tie at an end, the other objective's whole range weighs this much of the first.
_TIE_WEIGHT = 1e-6
# Over a day, all caps are brought to each of these gaps before any goes further.
_RUNGS = (1e-3, 1e-4, 0.0)
_STEEP = 1000


class TradeOff:
    """What is known of one task's trade-off: feasible schedules, and bounds that hold for any cap."""

    def __init__(
        self, task: CompiledTask, gap: float, listener: Callable[[Progress], None] | None = None
    ) -> None:
        self.task, self.gap, self._listener = task.minimising("cost"), gap, listener
        self._emission = task.minimising("emission")
        self.found: list[Candidate] = []
        self.emission_bound = -math.inf
        self.infeasible, self.reason = False, ""
        self._asked: list[float] = []
        self._weighted: list[tuple[float, float]] = []  # (h, bound): cost + h · emission ≥ bound
        self._capped: list[tuple[float, float]] = []  # (cap, bound): cost ≥ bound, under that cap

    def bound(self, cap: float) -> float:
        """No schedule that emits at most ``cap`` costs less than this."""
        bounds = [bound - weight * cap for weight, bound in self._weighted]
        return max([-math.inf, *bounds, *(bound for limit, bound in self._capped if limit >= cap)])

    def cheapest(self, cap: float) -> Candidate | None:
        within = [found for found in self.found if found.emission <= cap + 5e-9 * abs(cap)]
        return min(within, key=lambda found: (found.cost, found.emission), default=None)

    def _gap_at(self, cap: float) -> float:
        best = self.cheapest(cap)
        gap = None if best is None else relative_gap(best.cost, self.bound(cap))
        return math.inf if gap is None else gap

    def is_settled(self, cap: float) -> bool:
        return self._gap_at(cap) <= self.gap

    def end(self, objective: int) -> Candidate:
        """The lexicographic optimum of cost (0) or emission (1).

        At a smooth optimum, any tolerance on one objective buys a little of the other. So only a clear gain
        counts as a tie broken.
        """
        pairs = pairs_of(self.found)
        first, second = pairs[:, objective], pairs[:, 1 - objective]
        best = int(np.lexsort((second, first))[0])
        tied = np.flatnonzero(first <= first[best] + 1e-8 * abs(first[best]))
        other = int(tied[second[tied].argmin()])
        return self.found[
            other if second[best] - second[other] > 5e-3 * (second[best] - second.min()) else best
        ]

    @property
    def conflict(self) -> bool:
        """Whether the two ends differ, by more than the gap in both objectives."""
        cheap, clean = self.end(0), self.end(1)
        margin = max(self.gap, 1e-9)
        return clean.cost - cheap.cost > margin * abs(
            cheap.cost
        ) and cheap.emission - clean.emission > margin * abs(clean.emission)

    @property
    def has_proven_ends(self) -> bool:
        gaps = (
            relative_gap(self.end(0).cost, self.bound(self.end(0).emission)),
            relative_gap(self.end(1).emission, self.emission_bound),
        )
        return all(gap is not None and gap <= self.gap for gap in gaps)

    @property
    def has_proven_caps(self) -> bool:
        """Whether every cap that was asked for is settled."""
        return all(map(self.is_settled, self._asked))

    def find_ends(self, clock: Clock) -> None:
        if cause := simple_cause(self.task):
            self.infeasible, self.reason = True, cause.text
            return
        began = clock.elapsed
        search = self._solve(self._emission, clock.within(0.15 * clock.remaining), self.gap, "least emission")
        if search.point is None and not search.infeasible:
            search = self._solve(self._emission, clock, self.gap, "least emission")
        if search.infeasible:
            self.reason = explain(search, self._emission, clock.within(10))[1]
            self.infeasible = search.infeasible
            self.keep(search.point)
        if search.point is None:
            return
        self.emission_bound = -math.inf if search.lower_bound is None else search.lower_bound
        self._weigh(0.0, clock.within((0.15 if self._by_weights else 0.3) * clock.remaining), self.gap)
        if self.conflict:
            cheap, clean = self.end(0), self.end(1)
            seconds = min(0.03 * clock.remaining, 0.3 + (clock.elapsed - began) / 4)
            costs, emissions = clean.cost - cheap.cost, cheap.emission - clean.emission
            for weight in (
                _TIE_WEIGHT * (abs(cheap.cost) + costs) / emissions,
                costs / (_TIE_WEIGHT * (abs(clean.emission) + emissions)),
            ):
                self._weigh(weight, clock.within(seconds), 1e-10)
            # A steep weight bounds the clean end's cost better than the steepest, whose own gap counts for too much.
            if self._gap_at(self.end(1).emission) > _RUNGS[1]:
                self._weigh(_STEEP * costs / emissions, clock.within(seconds), 1e-10)

    def settle(self, caps: Sequence[float], clock: Clock, margin: float = 1e-7) -> None:
        """Find the least cost under each cap, and prove it as far as the time allows.

        Caps within ``margin`` of the least emission are left out: they leave a solver next to no room.
        """
        least = self.end(1).emission
        waiting = sorted(
            {cap for cap in caps if cap > least + margin * abs(least) and not self.is_settled(cap)}
        )
        self._asked += waiting
        if waiting and self._by_weights and obstacles("branch-and-price", self.task.capped(waiting[0])):
            self._settle_by_rungs(waiting, clock)
            return
        workers = min(os.cpu_count() or 1, 4)

        def take_turns(own: list[float]) -> None:
            # By rising cap, so that each solve starts from its neighbour's schedule.
            for done, cap in enumerate(own):
                if clock.remaining and not self.is_settled(cap):
                    self._cap(cap, clock.within(clock.remaining / (len(own) - done)), self.gap)

        # The second round gives the hard caps the time that the easy ones left.
        for _ in range(2):
            waiting = [cap for cap in waiting if not self.is_settled(cap)]
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(take_turns, [waiting[start::workers] for start in range(workers)]))

    def _settle_by_rungs(self, caps: list[float], clock: Clock) -> None:
        """One cap at a time, as the decomposition uses every core. Weights first, as each one bounds every cap."""
        self._weigh_between(caps, clock.within(min(0.6 * clock.remaining, len(caps))))
        for cap in _spread(caps):
            self._descend(cap, clock)
        for gap in (max(rung, self.gap) for rung in _RUNGS for _ in range(2)):
            waiting = sorted((cap for cap in caps if self._gap_at(cap) > gap), key=self._gap_at)
            for done, cap in enumerate(waiting):
                if clock.remaining > 0.3 and self._gap_at(cap) > gap:
                    self._cap(cap, clock.within(clock.remaining * min(1.5 / (len(waiting) - done), 1)), gap)

    def _cap(self, cap: float, clock: Clock, gap: float) -> None:
        search = self._solve(self.task.capped(cap), clock, gap, f"cap {cap:.6g}")
        self._capped += [] if search.lower_bound is None else [(cap, search.lower_bound)]

    @property
    def _by_weights(self) -> bool:
        task = self.task
        rough = has_waves(task.program) or bool(task.program.choices)
        return rough and len(task.system.demand) > 1 and not obstacles("decomposition", task)

    def _solve(self, task: CompiledTask, clock: Clock, gap: float, stage: str) -> Search:
        listener = self._listener

        def report(state: Progress) -> None:
            if listener:
                listener(
                    Progress(
                        state.seconds, state.objective, state.lower_bound, None, f"{stage}: {state.stage}"
                    )
                )

        search = Search(task.program, clock, gap, report if listener else None)
        cap = task.emission_cap
        starts = list(self.found) if cap is None else [self.cheapest(cap)]
        for start in filter(None, starts):
            search.offer(start.point)
        prove(task, search, np.random.default_rng(0))
        self.keep(search.point)
        return search

    def keep(self, point: Floats | None) -> None:
        """Add a schedule that the oracle has passed."""
        if point is not None:
            self.found.append(self._priced(point))

    def _weigh(self, weight: float, clock: Clock, gap: float) -> None:
        if clock.remaining:
            task = self.task.weighted(weight) if weight else self.task
            bound = self._solve(
                task, clock, gap, f"weight {weight:.3g}" if weight else "least cost"
            ).lower_bound
            # A large weight magnifies rounding, which must not lift the bound.
            self._weighted += [] if bound is None else [(weight, bound - 1e-14 * abs(bound))]

    def _weigh_between(self, caps: list[float], clock: Clock) -> None:
        """For each cap in turn, minimise along the slope that the known schedules' convex hull has there."""
        for done, cap in enumerate(_spread(caps)):
            pairs = pairs_of(self.found)
            for cheap, clean in pairwise(_lower_hull(pairs[efficient(pairs)])):
                if clean[1] <= cap < cheap[1]:
                    weight = float((clean[0] - cheap[0]) / (cheap[1] - clean[1]))
                    if not any(math.isclose(weight, tried, rel_tol=1e-3) for tried, _ in self._weighted):
                        self._weigh(
                            weight, clock.within(clock.remaining / (len(caps) - done)), max(self.gap, 1e-5)
                        )

    def slide(self, start: Candidate, clock: Clock) -> Candidate:
        """The local optimum of cost that lies downhill from a schedule, whatever it emits."""
        point = LocalSolver(presolve(self.task.program)).polish(start.point, clock)
        return start if point is None else self._priced(point)

    def _priced(self, point: Floats) -> Candidate:
        return Candidate(self.task.program.value(point), self._emission.program.value(point), point)

    def _descend(self, cap: float, clock: Clock) -> None:
        """Move the schedule that is nearest in emission onto the cap, or failing that the next nearest."""
        if clock.remaining:
            pairs = pairs_of(self.found)
            solver = LocalSolver(presolve(self.task.capped(cap).program))
            for index in sorted(efficient(pairs), key=lambda index: abs(pairs[index, 1] - cap))[:2]:
                self.keep(solver.polish(self.found[index].point, clock))
                best = self.cheapest(cap)
                if best is not None and best.emission >= cap - 1e-6 * abs(cap):
                    break


def _lower_hull(pairs: Floats) -> list[Floats]:
    """Of efficient pairs by rising cost, those that some weighted sum would choose."""
    hull: list[Floats] = []
    for pair in pairs:
        while len(hull) > 1 and np.linalg.det([hull[-1] - hull[-2], pair - hull[-2]]) <= 0:
            hull.pop()
        hull.append(pair)
    return hull


def _spread(caps: list[float]) -> list[float]:
    """The middle cap first, then the middles of the halves, so that a stop leaves an even front."""
    spans, order = [(0, len(caps))], []
    for start, end in spans:
        if start < end:
            middle = (start + end) // 2
            order.append(caps[middle])
            spans += [(start, middle), (middle + 1, end)]
    return order
