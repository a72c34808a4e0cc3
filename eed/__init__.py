"""Economic and emission dispatch: proven optima, schedule validation and hybrid metaheuristics.

The names in ``__all__`` are the stable interface. They are imported on first use, so that ``import eed`` and
``eed --help`` answer at once.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from eed.shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

if TYPE_CHECKING:
    from eed.api.check import check
    from eed.api.inputs import build_model, load, save, systems
    from eed.api.pareto import pareto
    from eed.api.problem import Problem
    from eed.api.results import Check, Front, Result
    from eed.api.solve import solve
    from eed.auditing.audit import audit
    from eed.auditing.identify import Identification, identify
    from eed.auditing.results import Audit
    from eed.reproduction.record import records
    from eed.reproduction.reproduce import Reproduction, reproduce
    from eed.studies.study import Study, study
    from eedmodel.errors import InputError, InputWarning
    from eedmodel.oracle.violations import Violation
    from eedmodel.results.result import Progress
    from eedmodel.system import (
        Area,
        Boiler,
        Chp,
        ChpCost,
        Cost,
        Cubic,
        Emission,
        Fuel,
        HydroPower,
        Line,
        Losses,
        Quadratic,
        Reservoir,
        Store,
        System,
        Unit,
    )
    from heuristics.problem import BudgetSpent

__all__ = [
    "Area",
    "Audit",
    "Boiler",
    "BudgetSpent",
    "Check",
    "Chp",
    "ChpCost",
    "Cost",
    "Cubic",
    "Emission",
    "Front",
    "Fuel",
    "HydroPower",
    "Identification",
    "InputError",
    "InputWarning",
    "Line",
    "Losses",
    "Problem",
    "Progress",
    "Quadratic",
    "Reproduction",
    "Reservoir",
    "Result",
    "Store",
    "Study",
    "System",
    "Unit",
    "Violation",
    "audit",
    "build_model",
    "check",
    "identify",
    "load",
    "pareto",
    "records",
    "reproduce",
    "save",
    "solve",
    "study",
    "systems",
]

_HOMES = {
    "eed.api.check": ["check"],
    "eed.api.pareto": ["pareto"],
    "eed.api.results": ["Check", "Front", "Result"],
    "eed.auditing.audit": ["audit"],
    "eed.auditing.identify": ["Identification", "identify"],
    "eed.auditing.results": ["Audit"],
    "eed.reproduction.record": ["records"],
    "eed.reproduction.reproduce": ["Reproduction", "reproduce"],
    "eed.studies.study": ["Study", "study"],
    "eed.api.inputs": ["build_model", "load", "save", "systems"],
    "eed.api.problem": ["Problem"],
    "eed.api.solve": ["solve"],
    "heuristics.problem": ["BudgetSpent"],
    "eedmodel.errors": ["InputError", "InputWarning"],
    "eedmodel.oracle.violations": ["Violation"],
    "eedmodel.results.result": ["Progress"],
    "eedmodel.system": [
        "Area",
        "Boiler",
        "Chp",
        "ChpCost",
        "Cost",
        "Cubic",
        "Emission",
        "Fuel",
        "HydroPower",
        "Line",
        "Losses",
        "Quadratic",
        "Reservoir",
        "Store",
        "System",
        "Unit",
    ],
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("eedmodel")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home), name)
    raise AttributeError(f"module 'eed' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
