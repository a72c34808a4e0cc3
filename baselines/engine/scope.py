"""Which parts of the problem each method that reads plain arrays can take.

A method stands aside from any part that is not listed for it, so also from one that it has never heard of.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from baselines.engine.additions import Additions, NotAnAddition, additions, periods_of
from baselines.engine.output_windows import ramps_couple
from baselines.engine.presolve import NoOutputLeft, presolve
from eedmodel.algebra.forms import Form
from eedmodel.algebra.program import Program
from eedmodel.compiled.arrays import AMPLITUDE, QUADRATIC
from eedmodel.compiled.task import CompiledTask, compile_task
from eedmodel.errors import InputError

_CONVEX = {"emission", "losses", "ramps"}
_CURVES = _CONVEX | {"valve points", "zones", "reserve", "a concave curve", "an indefinite loss matrix"}
_WIDE_CAP, _FALLING = (
    "a cap over several periods or beside reserve",
    "valve points or a cube beside a concave exponential",
)
_ENDLESS = 1e7  # a flow that may be larger stalls the simplex method of multi-price
_RESERVE_BESIDE = "reserve beside availability"
# The search for schedules beside side rows has a table of periods by rows.
WEEK, _MANY_SIDES = 168, "over 168 periods with a store, or with reserve beside another priced constraint"
_FORMAT_1 = _CURVES | {_MANY_SIDES, "hydro", "an emission cap", "ramps between periods", _WIDE_CAP, _FALLING}
_WIDER = _CURVES | {"an emission cap", "cubic costs", "cost points", "fuels", "heat", "areas", "availability"}
_EXACT = {
    "branch-and-bound": _CURVES | {"an emission cap"},
    "branch-and-price": _CURVES | {"an emission cap", _WIDE_CAP, _MANY_SIDES, "hydro"},
    "multi-price": _WIDER | {"reactances"},
    "decomposition": _FORMAT_1 - {_FALLING, _MANY_SIDES} | {"availability", "storage", _RESERVE_BESIDE},
}
TAKES = _EXACT | {
    "period-prices": _WIDER | {"ramps between periods", _WIDE_CAP, _MANY_SIDES, "hydro", "reservoirs"},
    "lambda": _CONVEX,
    "merit order": _FORMAT_1 - {"losses", "a concave curve"},  # it leaves out what only adds constraints
    "simple causes": _FORMAT_1,
    "repair": _FORMAT_1,
}


def _is_concave(task: CompiledTask) -> bool:
    data = task.arrays
    squares = data.cost_weight * data.cost[:, QUADRATIC] + data.emission_weight * data.emission[:, QUADRATIC]
    return bool((squares < 0).any() or (data.emission_weight * data.emission[:, AMPLITUDE] < 0).any())


def _is_indefinite(task: CompiledTask) -> bool:
    matrix = task.arrays.loss_matrix
    return bool(matrix.size and np.linalg.eigvalsh(matrix)[0] < -1e-12 * np.abs(matrix).max())


def _falls_beside_ripple(task: CompiledTask) -> bool:
    data = task.arrays
    weights = np.append(data.emission_weight, task.emission_cap is not None)
    bent = [
        u.has_valve_points or u.cost.cubic or any(f.cost.cubic for f in u.fuels) for u in task.system.units
    ]
    rippled = np.array(bent, dtype=bool) & bool(task.cost_weight)
    return bool((np.outer([weights.min(), weights.max()], data.emission[rippled, AMPLITUDE]) < 0).any())


@lru_cache(maxsize=1)  # every method asks, and a year takes long to presolve
def _stays_unbounded(program: Program) -> bool:
    try:
        program = presolve(program) if (program.upper > _ENDLESS).any() else program
    except NoOutputLeft:
        return False
    return bool((program.upper > _ENDLESS).any())


# What counts only where the numbers say so.
_TESTS: dict[str, Callable[[CompiledTask], object]] = {
    "valve points": lambda task: task.cost_weight and "valve points" in task.parts,
    "zones": lambda task: task.program.choices and presolve(task.program).choices,
    "a concave curve": _is_concave,
    "an indefinite loss matrix": _is_indefinite,
    "ramps between periods": lambda task: ramps_couple(task.arrays),
    _WIDE_CAP: lambda task: (
        "an emission cap" in task.parts and (task.system.demand[1:] or task.system.reserve)
    ),
    _FALLING: _falls_beside_ripple,
    _RESERVE_BESIDE: lambda task: task.system.reserve and "availability" in task.parts,
    _MANY_SIDES: lambda task: (
        task.layout.periods > WEEK
        and (
            task.system.storage
            or (task.system.reserve and task.parts & {"hydro", "an emission cap", "availability"})
        )
    ),
    "over 40 areas": lambda task: len(task.system.areas) > 40,  # a dense basis would be too slow
    "a loop of lines without limits": lambda task: (
        "reactances" in task.parts and _stays_unbounded(task.program)
    ),
}


def _curved_loose(task: CompiledTask, more: Additions) -> str | None:
    """A variable that is in no balance must be linear, but for a convex square in the objective."""
    *rows, objective = more.forms
    if (len(rows) + task.layout.periods * bool(task.system.reserve)) * task.layout.periods > 20 * WEEK**2:
        return "it has too many constraints for so long a horizon"
    concave = {pair: weight for pair, weight in objective.quadratic.items() if weight < 0}
    curves = [Form(quadratic=row.quadratic, terms=row.terms) for row in rows]
    for form in [*curves, Form(quadratic=concave, terms=objective.terms)]:
        for j in form.variables() - more.feeds.keys():
            if j >= task.layout.outputs:
                return f"{task.layout.name(j)} is in a curve and in no balance"
    return None


def _beyond_periods(task: CompiledTask, more: Additions) -> str | None:
    tables, system = task.layout.views(np.arange(task.layout.tabled)), task.system
    if len(set(periods_of(task, more)[tables["schedule"][:, 0]].tolist())) < task.layout.periods:
        return "a constraint ties its periods together"
    single = [
        tables["schedule"][:, : len(system.units)],
        *(tables[name] for name in ("flow",) if name in tables),
    ]
    allowed = {*np.hstack(single).ravel().tolist(), *range(task.layout.tabled, task.program.size)}
    if any(form.terms or form.variables() - allowed for form in more.forms):
        return "an addition is more than a quadratic in the units' outputs, the flows and added variables"
    if set(task.program.choices) - set(compile_task(task.plain).program.choices):
        return "it has a disjunction"
    return None


# The methods that take what a user adds, each with a test for what it still cannot.
_PRICING: dict[str, Callable[[CompiledTask, Additions], str | None]] = {
    "decomposition": _curved_loose,
    "multi-price": _beyond_periods,
}
_PHRASES = {
    "a changed model": "the model has been changed",
    "ramps between periods": "ramps couple its periods",
    "hydro": "it has hydro water",
}


def obstacles(method: str, task: CompiledTask) -> list[str]:
    """Why a method cannot take a task; nothing if it can."""
    if task.customised and method in _PRICING:
        return obstacles(method, compile_task(task.plain)) or _beyond_prices(method, task)
    found = sorted(task.parts - TAKES[method] - _TESTS.keys())
    if not task.customised:
        found = [part for part, test in _TESTS.items() if part not in TAKES[method] and test(task)] + found
    elif task.layout.added:
        return [f"the model has been changed, and has the variable {task.layout.added[0]}"]
    elif own := next((row.label.name for row in task.program.rows if row.label.name), None):
        return [f"the model has been changed, and {'has ' * (not own.endswith(' is fixed'))}{own}"]
    return [_PHRASES.get(part, f"it has {part}") for part in found]


def _beyond_prices(method: str, task: CompiledTask) -> list[str]:
    try:
        more, program = additions(task), presolve(task.program)
    except NotAnAddition as error:
        return [f"the model has been changed, and {error}"]
    except NoOutputLeft:
        return []
    for j in np.flatnonzero(np.isinf(program.upper - program.lower)).tolist():
        return [f"{task.layout.name(j)} needs a lower and an upper bound"]
    reason = _PRICING[method](task, more)
    return [f"the model has been changed, and {reason}"] if reason else []


def fastest(task: CompiledTask) -> str | None:
    """The first of the compiled exact methods that takes a task."""
    return next((method for method in _EXACT if not obstacles(method, task)), None)


def _is_plain(task: CompiledTask) -> bool:
    program = task.program
    return not (
        program.sets
        or program.definitions
        or len(program.switches[0])
        or any(term.is_partial for form in program.forms for term in form.terms)
    )


def require(method: str, task: CompiledTask) -> None:
    if found := obstacles(method, task):
        raise InputError(
            f"{method} cannot solve this system: {' and '.join(found)}. "
            f"Use the method {', '.join(filter(None, [fastest(task), 'milp' * _is_plain(task), 'scip']))} or auto."
        )
