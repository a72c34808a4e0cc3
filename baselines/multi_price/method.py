"""Set up a search tree for each period, close them, and polish the result."""

from functools import partial

import numpy as np

from baselines.engine.presolve import NoOutputLeft, presolve
from baselines.engine.scope import require
from baselines.engine.search import Search
from baselines.engine.settings import NoSettings
from baselines.engine.turns import Exploration, close_all
from baselines.engine.warmup import ready
from baselines.local.ipopt import LocalSolver
from baselines.multi_price.extras import NO_EXTRAS, Extras, coordinates, read_extras
from baselines.multi_price.market import Market, make_market, make_period
from baselines.multi_price.tree import explore
from baselines.multi_price.work import make_work
from eedmodel.algebra.forms import Floats
from eedmodel.compiled.task import CompiledTask, compile_task
from eedmodel.system import System, Unit
from eedmodel.system.task import Task

_MEMORY = 400e6


def run(task: CompiledTask, search: Search, settings: NoSettings, rng: np.random.Generator) -> None:
    require("multi-price", task)
    if ready(exercise_kernels, search):
        minimise(task, search)


def exercise_kernels() -> None:
    task = compile_task.__wrapped__(Task(System(demand=(1.0,), units=(Unit(p_min=0, p_max=1),) * 2)))
    market, (tree,) = _trees(task, np.zeros((1, 2)), np.ones((1, 2)), NO_EXTRAS)
    tree.advance(make_work(market), 1e-6)


def minimise(task: CompiledTask, search: Search) -> None:
    try:
        program, extras = presolve(task.program), read_extras(task)
    except NoOutputLeft:
        search.prove_infeasible()
        return
    # A coordinate that stands for no variable has the number −1, and stays at 0.
    variables = coordinates(task, extras.added)
    market, trees = _trees(
        task, np.append(program.lower, 0)[variables], np.append(program.upper, 0)[variables], extras
    )

    def as_point(best: Floats) -> Floats:
        point = np.zeros(program.size + 1)
        point[variables] = best[:, : variables.shape[1]]
        return point[:-1]

    close_all(trees, search, partial(make_work, market), as_point, task.arrays.hours, extras.constant)
    if search.point is not None and search.clock.remaining:
        # The gap leaves outputs a little off their optimum, which would blur the prices.
        search.offer(LocalSolver(program).polish(search.point, search.clock))


def _trees(
    task: CompiledTask, lower: Floats, upper: Floats, extras: Extras
) -> tuple[Market, list[Exploration]]:
    market = make_market(task, np.maximum(-lower, upper).max(axis=0), 0, extras)
    prices = np.zeros(len(market.is_equality))  # a node keeps them after its coordinates
    heap_limit = max(int(_MEMORY / (len(lower) * (24 * (lower.shape[1] + len(prices)) + 48))), 16)
    budget = max(10_000 // (lower.shape[1] * len(prices)), 5)
    return market, [
        Exploration(
            partial(explore, market, make_period(task, market, number, box[0], box[1], extras)),
            np.append(box[0], prices),
            np.append(box[1], prices),
            budget,
            heap_limit,
        )
        for number, box in enumerate(zip(lower, upper, strict=True))
    ]
