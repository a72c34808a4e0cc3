"""``--method convex``: solve the relaxation without ripple or anything discrete, in one piece."""

from typing import NamedTuple

import numpy as np

from baselines.engine.presolve import presolve
from baselines.engine.search import Search
from baselines.engine.settings import NoSettings
from baselines.local.convex_bound import solve_relaxed
from baselines.local.ipopt import LocalSolution
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.program import MW_TOLERANCE, Program
from eedmodel.compiled.task import CompiledTask

# No machine takes less than about this many seconds for each variable.
_FASTEST = 1e-5


class Relaxed(NamedTuple):
    program: Program
    """Presolved."""
    point: Floats
    multipliers: Floats
    bound: float


def run(task: CompiledTask, search: Search, settings: NoSettings, rng: np.random.Generator) -> None:
    if relax(search) and search.point is None and not search.finished:
        search.notes.append("The relaxation's optimum is no schedule. Use the method auto.")


def relax(search: Search) -> Relaxed | None:
    """None where it would only use up the memory, as the time is far too short."""
    if search.program.size * _FASTEST > max(search.clock.remaining, 0.1):
        search.notes.append(f"The time limit is too short for {search.program.size:,} variables.")
        search.ended_by = "time_limit"
        return None
    program = presolve(search.program)
    solution, bound = solve_relaxed(program, search.clock, search.report)
    search.offer(solution.point)
    search.raise_bound(bound)
    relaxed = Relaxed(program, solution.point, multipliers_of(program, solution), bound)
    keep_multipliers(search, relaxed)
    return relaxed


def multipliers_of(program: Program, solution: LocalSolution) -> Floats:
    """For the program's own rows, none of which may have a ``when``. None presses on a side that is missing."""
    found = np.nan_to_num(solution.multipliers[: len(program.rows)])
    if len(found) < len(program.rows):
        return np.zeros(len(program.rows))
    sides = np.where(found > 0, program.row_upper, program.row_lower)
    return found * np.isfinite(sides) * MW_TOLERANCE / program.row_tolerance


def keep_multipliers(search: Search, relaxed: Relaxed) -> None:
    """They hold at any schedule that is as good as the relaxation. Without one, they may be what refutes all."""
    if search.infeasible or (
        search.point is not None and search.value - relaxed.bound <= 1e-6 * abs(search.value)
    ):
        search.multipliers = relaxed.program, relaxed.multipliers
