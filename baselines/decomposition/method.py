"""Some threads raise the bound. One looks for schedules, and helps with the bound once they stop improving."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from baselines.decomposition.delivery import separate
from baselines.decomposition.fleet import Fleet
from baselines.decomposition.grid import spans_of
from baselines.decomposition.level import Level
from baselines.decomposition.pairs import anneal, make_pairs, price_periods
from baselines.decomposition.proof import Branch
from baselines.decomposition.schedules import Schedules
from baselines.decomposition.side_schedules import SideSchedules
from baselines.decomposition.sides import Prices
from baselines.decomposition.stages import Stages
from baselines.engine.clock import Clock
from baselines.engine.output_windows import reachable
from baselines.engine.presolve import NoOutputLeft, intersect
from baselines.engine.scope import require
from baselines.engine.search import Search
from baselines.engine.settings import NoSettings
from baselines.engine.team import Team
from baselines.engine.warmup import ready
from baselines.local.convex import multipliers_of
from baselines.local.convex_bound import solve_relaxed
from baselines.local.ipopt import LocalSolver
from baselines.milp import method as milp
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import Program
from eedmodel.compiled.arrays import sample_arrays
from eedmodel.compiled.task import CompiledTask

# Up to this many outputs, the MILP on what survives closes the last of the gap sooner than more branching.
_SMALL = 60
_FIRST_NODES_PER_UNIT = 48
# When each thread of the bound starts. They are the same on any machine, so that the result is.
_STARTS = (0, 3, 10, 120, 120, 120, 120)


def run(task: CompiledTask, search: Search, settings: NoSettings, rng: np.random.Generator) -> None:
    require("decomposition", task)
    if ready(exercise_kernels, search):
        minimise(task, search, rng)


def exercise_kernels() -> None:
    data, schedule = sample_arrays(), np.full((2, 2), 0.5)
    lower, upper = np.zeros((2, 2)), np.ones((2, 2))
    anneal(data, make_pairs(schedule, lower, upper, np.zeros((2, 2, 0)), 0), np.arange(2), 0, 2, 1, 0.0, 0.0)
    price_periods(data, schedule, np.empty(2))
    spans, prices = spans_of([((0.0, 1.0),)] * 4), Prices(*np.zeros((3, 2)))
    Level(data, separate(data, schedule, lower, upper), spans, prices, 0.5, None).survivors()


def minimise(task: CompiledTask, search: Search, rng: np.random.Generator) -> None:
    try:
        fleet = Fleet(task)
    except NoOutputLeft:
        search.prove_infeasible()
        return
    program = fleet.program
    relaxed, bound = solve_relaxed(program, search.clock)
    search.offer(relaxed.point)
    search.raise_bound(bound)
    if search.point is None:
        _find_any_schedule(program, relaxed.point, search)
    if search.point is None or search.finished:
        return
    stages = Stages(fleet, search, _root(fleet, multipliers_of(program, relaxed), search.bound))
    # The last of the time is for polishing the best schedule.
    team = Team(search.clock.remaining - min(0.03 * search.clock.remaining, 2.0), search.clock)

    def publish() -> None:
        search.raise_bound(stages.attempt.bound)
        if search.proven:
            team.dismiss()

    schedules = Schedules(fleet, search, rng)
    if fleet.sides and not fleet.is_only_reserve:
        schedules = SideSchedules(fleet, search, rng, fleet.sides, lambda: stages.root.prices)
    improve = partial(_improve, fleet, schedules, stages, search, team, publish)
    team.run([(0, improve), *((start, partial(_prove, stages, team, publish)) for start in _STARTS)])
    search.raise_bound(stages.attempt.bound)
    if stages.attempt.exhausted and not search.finished:
        _finish_by_milp(fleet, stages, search, search.clock)
    schedules.finish(search.clock)
    if not search.proven and not search.clock.interrupted and not stages.attempt.exhausted:
        search.ended_by = "time_limit"


def _find_any_schedule(program: Program, start: Floats, search: Search) -> None:
    search.offer(LocalSolver(program).polish(start, search.clock))
    if search.point is None:
        first = Search(search.program, search.clock, gap=math.inf)
        milp.minimise(first)
        search.notes += first.notes
        search.adopt(first)


def _root(fleet: Fleet, multipliers: Floats, bound: float) -> Branch:
    """All schedules, with the prices of the problem without ripple and zones."""
    data, program, sides = fleet.data, fleet.program, fleet.sides
    # At full output a multiplier can be as large as Ipopt likes, and would drown the costs in rounding.
    steepest = program.steepest / data.hours.min()
    power = np.clip(-np.append(multipliers, 0.0)[fleet.balances] / data.hours, -10 * steepest, 10 * steepest)
    prices = (
        sides.first_prices(power, multipliers[fleet.numbers]) if sides else Prices(power, *np.zeros((2, 0)))
    )
    windows = zip(*(ends.ravel().tolist() for ends in reachable(data)), strict=True)
    spans = spans_of(
        [intersect(bands, [window]) or bands for bands, window in zip(fleet.bands(), windows, strict=True)]
    )
    ranges = fleet.upper - fleet.lower
    step = 2.0 ** round(math.log2(max(ranges.mean(), 1e-3) / _FIRST_NODES_PER_UNIT))
    return Branch(bound, spans, prices, step)


def _prove(stages: Stages, clock: Clock, publish: Callable[[], None]) -> None:
    while clock.remaining and not stages.attempt.exhausted:
        if not stages.work(clock, publish):
            clock.pause(0.02)


def _improve(
    fleet: Fleet,
    schedules: Schedules,
    stages: Stages,
    search: Search,
    clock: Clock,
    publish: Callable[[], None],
) -> None:
    improved_at, fruitless, tried_milp = 0.0, 0.0, False
    while clock.remaining:
        value, now = search.value, clock.elapsed
        if stages.attempt.whole.splits and search.program.size <= _SMALL and not tried_milp and now > 0.5:
            tried_milp = True
            _finish_by_milp(fleet, stages, search, clock)
        elif fruitless < max(2.0, 0.2 * (now - improved_at)) or not stages.work(clock, publish):
            clock.pause(2e-3)  # a run that has nothing to move must not keep the turn
            schedules.improve(clock)
            fruitless += clock.elapsed - now
        if (hint := stages.attempt.take_hint()) is not None:
            schedules.follow(hint, clock)
        if search.value < value - search.allowed_gap:
            improved_at, fruitless = clock.elapsed, 0.0
        publish()


def _finish_by_milp(fleet: Fleet, stages: Stages, search: Search, clock: Clock) -> None:
    """Solve the model on the outputs that the root has not ruled out. All others cost more than the aim."""
    kept = fleet.choices(stages.root.spans.bands())
    program = replace(search.program, choices=search.program.choices + kept)
    aim, inner = stages.attempt.whole.aim, Search(program, clock.within(math.inf), 0.9 * search.gap)
    inner.offer(search.point)
    with clock.apart(math.inf):
        milp.minimise(inner)
    search.offer(inner.point)
    if inner.infeasible or inner.lower_bound is not None:
        search.raise_bound(min(aim, inner.bound, inner.value))
