"""Run a front heuristic, or sweep a single-objective one over weights; then polish."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from baselines.engine.clock import Clock
from baselines.engine.search import ACCEPTED_VIOLATION, Search
from eedmodel.algebra.forms import Floats
from eedmodel.compiled.task import CompiledTask
from eedmodel.oracle.violations import worst_violation
from eedmodel.results.front import Candidate, efficient, pairs_of
from heuristics.fronts.problem import PairProblem
from heuristics.polish import Polisher, polish
from heuristics.problem import Problem
from heuristics.runner import run_heuristic

FrontAlgorithm = Callable[[PairProblem, Any, np.random.Generator], Iterator[Floats]]


def feasible_front(task: CompiledTask, points: Any) -> list[Candidate]:
    """Those of the points that the oracle passes and that no other dominates."""
    cost, emission = task.program, task.minimising("emission").program
    found = [
        Candidate(cost.value(p), emission.value(p), p)
        for p in points
        if worst_violation(cost, p) <= ACCEPTED_VIOLATION
    ]
    return [found[index] for index in efficient(pairs_of(found))]


def evolve(
    algorithm: FrontAlgorithm,
    task: CompiledTask,
    search: Search,
    budget: int,
    rng: np.random.Generator,
    settings: Any,
) -> list[Floats]:
    """The last whole population."""
    latest: list[Floats] = []

    def generations(problem: Problem, rng: np.random.Generator) -> None:
        for population in algorithm(PairProblem(problem._narrowed(), task), settings, rng):
            latest[:] = problem._solutions(np.asarray(population))

    leader = run_heuristic(generations, task, search, budget, rng, settings, then_polish=False)
    return latest or ([] if leader is None else [leader.ravel()])


def sweep(
    algorithm: Any,
    task: CompiledTask,
    search: Search,
    budget: int,
    rng: np.random.Generator,
    settings: Any,
    count: int,
    then_polish: bool,
) -> list[Floats]:
    """Minimise (1 − w) · cost + w · emission for ``count`` weights, on equal shares of the budget.

    The two ends come first. Their differences put the objectives on one scale.
    """
    found: list[Floats] = []
    scale, count, search.evaluations = 1.0, min(count, budget), 0
    for done, weight in enumerate([0.0, 1.0, *np.linspace(0, 1, count)[1:-1].tolist()][:count]):
        if done == 2 and len(ends := feasible_front(task, found)) == 2:
            scale = (ends[1].cost - ends[0].cost) / (ends[0].emission - ends[1].emission)
        own = task.minimising("emission") if weight == 1 else task.weighted(scale * weight / (1 - weight))
        clock = search.clock.within(search.clock.remaining / (count - done)) if done else search.clock
        if done and not clock.remaining:
            break
        part = Search(
            own.program,
            clock if done or math.isinf(clock.remaining) else clock.within(clock.remaining / count),
        )
        share = (budget - search.evaluations) // (count - done)
        leader = run_heuristic(algorithm, own, part, share, rng, settings, then_polish)
        if then_polish and leader is not None and part.clock.remaining:
            polish(own, part, leader)
            leader = leader if part.point is None else part.point
        found += [] if leader is None else [leader.ravel()]
        search.evaluations += part.evaluations or 0
        search.ended_by = part.ended_by
        search.report()
    return found


def polished(task: CompiledTask, front: list[Candidate], clock: Clock) -> list[Candidate]:
    """Move each point to a local optimum of cost at its own emission, and the two ends to their own objective's."""
    points = [candidate.point for candidate in front]
    starts = [(task, 0), (task.minimising("emission"), -1)] if front else []
    ends = [Polisher(own, own.program).polish(points[index], clock) for own, index in starts]
    for index, candidate in enumerate(front):
        if clock.remaining:
            better = Polisher(task, task.capped(candidate.emission).program).polish(candidate.point, clock)
            points[index] = candidate.point if better is None else better
    return feasible_front(task, [*(end for end in ends if end is not None), *points])
