"""``eed.Problem``: the repair and evaluation of our heuristics, for an algorithm of the user's."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.engine.clock import Clock
from baselines.engine.search import Search
from baselines.engine.settings import parse_settings
from eed.api.inputs import to_compiled
from eedmodel.errors import checked_count
from heuristics import problem
from heuristics.settings import HeuristicSettings


class Problem(problem.Problem):
    """A system as a box-bounded function to minimise. A point is a schedule, flattened period by period.

    Any other tables follow it, each flattened likewise: heat, discharge, spill, volume, energy and flow. Energy,
    and the flow on a line with a reactance, follow from the outputs. Their box is 0 to 0, and ``evaluate`` fills
    them in.

    ``evaluations`` is a budget, past which ``evaluate`` raises ``eed.BudgetSpent``. ``seed`` makes the repair
    repeatable. ``settings`` may hold ``constraints`` and ``penalty_weight``.
    """

    def __init__(
        self,
        system: Any,
        *,
        demand: Any = None,
        objective: str | None = None,
        penalty: str | float | None = None,
        emission_cap: float | None = None,
        evaluations: int | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        task = to_compiled(system, demand, objective=objective, penalty=penalty, emission_cap=emission_cap)
        budget = math.inf if evaluations is None else checked_count("evaluations", evaluations, least=1)
        rng = np.random.default_rng(None if seed is None else checked_count("The seed", seed, least=0))
        clock, parsed = Clock(), parse_settings(HeuristicSettings, settings or {}, "A problem")
        super().__init__(task, Search(task.program, clock), clock, budget, rng, parsed)
