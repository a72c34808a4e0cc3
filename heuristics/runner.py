"""The one loop around every metaheuristic."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from baselines.engine.search import Search
from baselines.engine.warmup import ready
from eedmodel.algebra.forms import Floats
from eedmodel.compiled.arrays import sample_arrays
from eedmodel.compiled.task import CompiledTask
from heuristics.algorithms import clpso, pso, tlbo
from heuristics.problem import BudgetSpent, Problem, bounded, keep_better
from heuristics.repair import wider
from heuristics.repair.evaluation import score
from heuristics.repair.plan import make_plan
from heuristics.repair.slack import close_balance
from heuristics.repair.sweep import repair_and_rank
from heuristics.settings import HeuristicSettings

# Of a time limit, the share that is kept for the polish.
_POLISH_SHARE = 0.2


def exercise_kernels() -> None:
    data, schedules = sample_arrays(), np.zeros((1, 2, 2))
    plan = make_plan(data, snap=True)
    repair_and_rank(data, plan, schedules, np.empty(1), 1.0)
    score(data, schedules, np.empty((2, 1)))
    close_balance(data, plan, 0, schedules)
    table, row, state, followed = (
        np.zeros((4, 4)),
        np.zeros(4),
        np.zeros(1, np.int64),
        np.zeros((4, 4), np.int64),
    )
    keep_better(table, row, table, row)
    pso.fly(table, table, table, 0, table, (0.0, 0.0, 0.0), state)
    tlbo.teach(table, 0, row, table, state)
    tlbo.pair_up(table, row, table, state)
    clpso.choose_exemplars(followed, np.arange(4), row, row, state)
    clpso.fly(table, table, table, followed, table, 0.0, 0.0, state)


def run_heuristic(
    algorithm: Callable[[Problem, np.random.Generator], object],
    task: CompiledTask,
    search: Search,
    budget: int,
    rng: np.random.Generator,
    settings: HeuristicSettings,
    then_polish: bool,
) -> Floats | None:
    """Run until the budget or the time is spent. Returns the best-ranked schedule, feasible or not."""
    bounded(task)  # a refusal should not wait for compiling
    needed = {
        exercise_kernels: True,
        wider.exercise_kernels: task.system.reservoirs or task.system.lines,
        wider.exercise_planning_kernels: wider.PLANNING.intersection(task.system.features),
    }
    if not all(ready(exercise, search) for exercise, wanted in needed.items() if wanted):
        return None
    clock = search.clock
    if then_polish and math.isfinite(clock.remaining):
        clock = clock.within((1 - _POLISH_SHARE) * clock.remaining)
    problem = Problem(task, search, clock, budget, rng, settings)
    with suppress(BudgetSpent):
        algorithm(problem, rng)
    if not problem.evaluations:
        search.notes.append("The algorithm returned without calling problem.evaluate.")
    elif problem.snaps:
        search.notes.append(
            "The repair snapped outputs to valve points (--set constraints=repair turns that off)."
        )
    best = problem._best_point()
    return (
        problem._solutions(problem.leader[None])[0] if best is None and problem.leader is not None else best
    )
