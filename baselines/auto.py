"""``--method auto``: choose the method that proves a task fastest."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

import numpy as np

from baselines.engine import warmup
from baselines.engine.scope import WEEK, fastest, obstacles
from baselines.engine.search import Search
from baselines.engine.settings import NoSettings
from baselines.local import convex, merit_order, multistart
from baselines.local.convex_bound import has_waves
from baselines.local.ipopt import LARGE
from baselines.milp import method as milp
from baselines.scip.rival import race
from baselines.windows.method import Windows
from eedmodel.compiled.task import CompiledTask

# The most variables at which SCIP runs beside a compiled method, and beside the MILP.
_SMALL, _LARGE = 30, 2000
_REASONS = {
    "branch-and-bound": "nothing couples one period to another",
    "branch-and-price": "only water or an emission cap couples the periods",
    "decomposition": "ramps or priced constraints couple the periods",
    "multi-price": "nothing couples one period to another",
}


def prove(task: CompiledTask, search: Search, rng: np.random.Generator) -> str:
    """Run the best proving method, and return its name."""
    program = task.program
    merit_order.solve(task, search)
    if search.proven:
        return _chosen(
            search, "lambda", "only limits and the balance bind, so a sort gives each period's price"
        )
    smooth = not (has_waves(program) or program.choices or program.is_discrete)
    beyond = milp.obstacle(program, task.layout.name) if task.customised else None
    if beyond:
        search.begin("ipopt")
        local = Search(program, search.clock.within(search.clock.remaining / 4), search.gap)
        multistart.run(task, local, multistart.Settings(starts=1), rng)
        search.adopt(local)
        if search.proven:
            return _chosen(search, "ipopt", "convexity gives the proof")
        search.begin("scip")
        _scip(search)
        return _chosen(search, "scip", f"{beyond}, which is beyond our own methods")
    method, priced = fastest(task), None
    sided = task.customised or task.parts & {"storage", "hydro", "an emission cap"}
    if method == "decomposition" and sided and not has_waves(program):
        method = None  # without valve points, the MILP closes what the prices leave
    long = program.is_packed and method not in ("branch-and-bound", "multi-price")
    if long or (program.size >= LARGE and (smooth or not (method or has_waves(program)))):
        search.begin("convex")
        if (relaxed := convex.relax(search)) is None or search.finished:
            return _chosen(search, "convex", "the problem is large, so its convex relaxation came first")
        if not task.customised:
            search.begin("windows")
            (windows := Windows(task, search, relaxed)).mend()
            if long and not (method or _suits_period_prices(task)):
                windows.close()
            if search.finished or search.ended_by:
                return _chosen(search, "windows", "the convex relaxation was not exact in some periods")
    if smooth and not long:
        search.begin("ipopt")
        multistart.run(task, search, multistart.Settings(starts=1), rng)
        if search.finished:
            return _chosen(
                search, "ipopt", "there are no valve points or zones, so convexity can give the proof"
            )
    if method is None:
        reason = f"the compiled methods do not cover this system, as {' and '.join(_obstacles(task))}"
        reason = "without valve points, it is quicker than the decomposition" if fastest(task) else reason
        if _suits_period_prices(task) and (compiled := _compiled("period-prices", task, search, rng)):
            with search.hurried(0.6):
                compiled()
            priced = search.bound
    elif (compiled := _compiled(method, task, search, rng)) is None:
        reason = "the faster methods were still compiling, as they do on their first run"
    elif _raced(search, compiled, _SMALL):
        return _chosen(search, "scip", f"it ran beside {method}, and gave the better bound")
    elif search.finished or method == "decomposition":
        return _chosen(search, method, _REASONS[method])
    else:
        reason = f"{method} left a gap"
    search.begin("milp")
    if not (priced and search.finished) and _raced(search, partial(milp.minimise, search), _LARGE):
        return _chosen(search, "scip", f"{reason}; so it ran beside the MILP, and gave the better bound")
    if priced == search.bound:
        return _chosen(
            search, "period-prices", "the periods are tied together, and the MILP gave no better bound"
        )
    return _chosen(search, "milp", reason)


def _suits_period_prices(task: CompiledTask) -> bool:
    """The MILP alone is quicker on a small system, and on a cascade without valve points."""
    wide = task.system.is_wide and task.layout.outputs > _SMALL and task.layout.periods <= WEEK
    return (
        wide
        and (has_waves(task.program) or not task.system.reservoirs)
        and not obstacles("period-prices", task)
    )


def minimise(search: Search) -> None:
    """For a program that is no task's own, such as the distance to a schedule."""
    if milp.obstacle(search.program):
        _scip(search)
    else:
        milp.minimise(search)


def _scip(search: Search) -> None:
    from baselines.scip import method as scip

    scip.minimise(search)


def _raced(search: Search, ours: Callable[[], None], most_variables: int) -> bool:
    """Returns whether SCIP ran too, and gave the bound."""
    if search.program.size <= most_variables:
        return race(search, ours)
    ours()
    return False


def _obstacles(task: CompiledTask) -> list[str]:
    if task.customised or task.system.is_wide:
        return obstacles("decomposition" if task.system.storage else "multi-price", task)
    both = obstacles("branch-and-price", task)[:1] + obstacles("decomposition", task)[-1:]
    return list(dict.fromkeys(both))


def _compiled(
    method: str, task: CompiledTask, search: Search, rng: np.random.Generator
) -> Callable[[], None] | None:
    """The method, ready to run; None if half of the time went by in compiling."""
    search.begin(method)
    module = import_module(
        f"baselines.{method.replace('-', '_')}.method"
    )  # it loads numba, so not before now
    if not warmup.ready(module.exercise_kernels, search, search.clock.within(search.clock.remaining / 2)):
        return None
    return partial(module.run, task, search, NoSettings(), rng)


def _chosen(search: Search, method: str, reason: str) -> str:
    search.notes.append(f"auto chose {method}: {reason}.")
    return method
