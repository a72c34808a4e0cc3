"""The table of methods. ``eed methods``, ``--help`` and ``solve`` all follow from it."""

import importlib
from dataclasses import dataclass, fields
from typing import Any, Literal

from baselines.engine.settings import NoSettings
from eed.api.own_method import Algorithm, checked_algorithm, load_algorithm
from eedmodel.errors import InputError, suggestion
from heuristics.settings import HeuristicSettings


@dataclass(frozen=True)
class Method:
    """``module`` has a function ``run`` and may have a dataclass ``Settings``."""

    name: str
    kind: Literal["proving", "local", "heuristic", "front"]
    module: str
    summary: str
    seeded: bool = True
    polished: bool = False
    function: str = "run"
    own: Algorithm | None = None
    """The user's function, in place of a module."""

    def implementation(self) -> Any:
        return importlib.import_module(self.module)

    def algorithm(self, settings: Any) -> Algorithm:
        """A heuristic as a function of (problem, rng)."""
        if self.own is not None:
            return self.own
        run = self.implementation().run
        return lambda problem, rng: run(problem._narrowed(), settings, rng)

    def settings_class(self) -> Any:
        if self.own is not None:
            return HeuristicSettings
        return getattr(self.implementation(), "Settings", NoSettings)

    def describe(self) -> dict[str, Any]:
        settings = [
            {"name": field.name, "default": field.default, "meaning": field.metadata["meaning"]}
            for field in fields(self.settings_class())
        ]
        return {"name": self.name, "kind": self.kind, "summary": self.summary, "settings": settings}


def _proving(name: str, module: str, summary: str, seeded: bool = False) -> Method:
    return Method(name, "proving", f"baselines.{module}", summary, seeded)


def _heuristic(name: str, module: str, summary: str, polished: bool = False) -> Method:
    return Method(name, "heuristic", f"heuristics.algorithms.{module}", summary, polished=polished)


METHODS = {
    method.name: method
    for method in (
        _proving("auto", "auto", "The best proving method for the system"),
        _proving("branch-and-bound", "branch_and_bound.method", "Compiled, for periods that nothing couples"),
        _proving(
            "decomposition", "decomposition.method", "Compiled, for periods coupled by ramps", seeded=True
        ),
        _proving(
            "branch-and-price",
            "branch_and_price.method",
            "For periods that only water or an emission cap couples",
        ),
        _proving(
            "multi-price",
            "multi_price.method",
            "Compiled, for fuels, heat and areas in periods that nothing couples",
        ),
        _proving(
            "period-prices",
            "period_prices.method",
            "A bound and schedules for cascades, and format 2 with ramps or a cap",
            seeded=True,
        ),
        _proving(
            "convex",
            "local.convex",
            "The convex relaxation in one piece, on Clarabel or Ipopt; for networks and years",
        ),
        _proving(
            "windows",
            "windows.method",
            "The convex relaxation, then the MILP on the stretches where it is not exact",
        ),
        _proving("milp", "milp.method", "Adaptive piecewise MILP on HiGHS, with added rows and variables"),
        _proving("scip", "scip.method", "SCIP's spatial branch and bound, for any model"),
        Method(
            "ipopt",
            "local",
            "baselines.local.multistart",
            "Multi-start NLP; optimal only where convexity proves it",
        ),
        Method(
            "lambda",
            "local",
            "baselines.local.lambda_iteration",
            "Lambda iteration, for convex systems",
            False,
        ),
        _heuristic("clpso", "clpso", "Comprehensive learning PSO (Mahadevan et al. 2015)"),
        _heuristic("ep", "ep", "Evolutionary programming; with --polish, hybrid EP (Mahadevan et al. 2015)"),
        _heuristic("pso", "pso", "Particle swarm optimisation (Kaushal and Thakur 2020)"),
        _heuristic("tlbo", "tlbo", "Teaching-learning-based optimisation (Kaushal and Thakur 2020)"),
        _heuristic(
            "pso-tlbo", "pso_tlbo", "Teacher phase, PSO step, learner phase (Kaushal and Thakur 2020)"
        ),
        _heuristic("ga", "ga", "Genetic algorithm (Si Tayeb et al. 2016)"),
        _heuristic("tabu", "tabu", "Tabu search (Si Tayeb et al. 2016)"),
        _heuristic("ga-ts", "ga_ts", "The genetic algorithm, then tabu search (Si Tayeb et al. 2016)"),
        _heuristic("gsa", "gsa", "Gravitational search (the GSA-SQP paper)"),
        _heuristic(
            "gsa-sqp", "gsa", "Gravitational search, then the polish (the GSA-SQP paper)", polished=True
        ),
        _heuristic("lshade", "lshade", "L-SHADE differential evolution (Tanabe and Fukunaga 2014)"),
    )
}

FRONT_METHODS = {
    method.name: method
    for method in (
        Method(
            "exact",
            "front",
            "baselines.analysis.exact_front",
            "Least cost under evenly spaced emission caps, with bounds",
        ),
        Method(
            "nspso",
            "front",
            "heuristics.fronts.nspso",
            "Non-dominated sorting PSO (Alshammari and Guesmi 2017)",
        ),
        Method(
            "nsga2", "front", "heuristics.fronts.genetic", "pymoo's NSGA-II on our repair", function="nsga2"
        ),
        Method(
            "spea2", "front", "heuristics.fronts.genetic", "pymoo's SPEA2 on our repair", function="spea2"
        ),
    )
}


def find_front_method(method: object) -> Method:
    """A front's own method, or a heuristic that is to sweep the weight."""
    if isinstance(method, str) and ".py" not in method:
        known = FRONT_METHODS | {name: found for name, found in METHODS.items() if found.kind == "heuristic"}
        if method not in known:
            raise InputError(f"Unknown method {method!r} for a front. {suggestion(method, known)}")
        return known[method]
    return find_method(method)


def find_method(method: object) -> Method:
    """A method from the table, or the user's own: a function, or ``file.py:function``."""
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]
    if callable(method):
        name = getattr(method, "__name__", type(method).__name__)
        return Method(name, "heuristic", "", "", own=checked_algorithm(method, name))
    if isinstance(method, str) and (method.endswith(".py") or ".py:" in method):
        return Method(method, "heuristic", "", "", own=load_algorithm(method))
    if isinstance(method, str) and method in FRONT_METHODS:
        raise InputError(f"The method {method} finds a front. Use it with pareto.")
    raise InputError(f"Unknown method {method!r}. {suggestion(str(method), METHODS)}")
