"""Where no simple cause explains infeasibility: the smallest relaxation that would make the task feasible."""

import math
from collections.abc import Container
from dataclasses import replace

import numpy as np

from baselines.analysis.simple_causes import simple_cause
from baselines.auto import minimise
from baselines.engine.clock import Clock
from baselines.engine.search import Search
from baselines.local.convex import Relaxed
from baselines.windows.stretches import Stretches
from eedmodel.algebra.forms import Floats, Form
from eedmodel.algebra.program import Program
from eedmodel.compiled.task import CompiledTask
from eedmodel.model.part import HIDDEN
from eedmodel.oracle.violations import worst_violation
from eedmodel.results.result import Cause

_BLAMED = (
    "emission_cap",
    "user",
    "reserve",
    "water",
    "line",
    "final_volume",
    "balance",
    "heat_balance",
    "volume",
)
_IN_MEGAWATTS = ("balance", "reserve", "ramp", "line", "hydro_power", "available", "kirchhoff")


def explain(search: Search, task: CompiledTask, clock: Clock) -> tuple[list[Cause], str]:
    """The causes, and a message, for a search that has proven its task infeasible.

    That proof is for the exact constraints. If the oracle's tolerance is all that the task lacks, it is withdrawn.
    """
    if cause := simple_cause(task):
        return [cause], cause.text
    if causes := _where_refuted(search, task, clock):
        return causes, _in_words(causes)
    causes, point = _least_relaxation(task.program, clock)
    if point is not None and worst_violation(task.program, point) <= 1:
        search.bound = -math.inf
        search.offer(point)
        return [], "The constraints can be met only within the oracle's tolerance, so no bound is proven."
    return causes, _in_words(causes)


def _where_refuted(search: Search, task: CompiledTask, clock: Clock) -> list[Cause]:
    """Over a long horizon, the causes within the periods on which the proof of infeasibility leans most."""
    if not search.multipliers or not task.program.is_packed:
        return []
    program, ray = search.multipliers
    weights = np.bincount(program.packed_rows.period, np.abs(ray) * program.row_tolerance)
    stretches, middle = (
        Stretches(task, Relaxed(task.program, program.centre, np.zeros(len(task.program.rows)), 0.0)),
        int(weights[1:].argmax()),
    )
    for margin in (12, 100):
        window = range(max(middle - margin, 0), min(middle + margin, task.layout.periods))
        if causes := _least_relaxation(stretches.priced(window)[0], clock.within(clock.remaining / 2))[0]:
            return causes
    return []


def _least_relaxation(program: Program, clock: Clock) -> tuple[list[Cause], Floats | None]:
    """The causes, and the schedule that the relaxation allows. Neither, if the time runs out first."""
    kinds = {row.label.kind for row in program.packed_rows.samples} - {"definition", HIDDEN}
    # The first of these whose relaxation alone is enough is the one to blame.
    trials = [{kind} for kind in _BLAMED if kind in kinds] + [kinds]
    for relaxed in trials:
        search = Search(elastic(program, relaxed), clock.within(clock.remaining / 2), gap=1e-6)
        minimise(search)
        if search.point is not None:
            return _causes(program, relaxed, search), search.point[: program.size]
    return [], None


def elastic(program: Program, kinds: set[str], cheap: Container[str] = ()) -> Program:
    """Each row of these kinds gets two slacks, one each way, and their sum is minimised. ``cheap`` ones go first."""
    rows, upper, objective = list(program.rows), program.upper.tolist(), Form()
    for index, row in enumerate(program.rows):
        if row.label.kind in kinds:
            rows[index] = row._replace(
                form=Form(linear={len(upper): 1.0, len(upper) + 1: -1.0}).add(row.form)
            )
            objective.linear |= dict.fromkeys(
                (len(upper), len(upper) + 1), 1e-2 if row.label.kind in cheap else 1.0
            )
            sides = [abs(side) for side in (row.lower, row.upper) if math.isfinite(side)]
            upper += [max(map(abs, row.form.range(program.lower, program.upper))) + sum(sides) + 1] * 2
    lower = np.append(program.lower, np.zeros(len(upper) - program.size))
    return replace(
        program, lower=lower, upper=np.array(upper), objective=objective, rows=tuple(rows), derive=None
    )


def _causes(program: Program, kinds: set[str], search: Search) -> list[Cause]:
    slacks = search.schedule((1, -1))[0, program.size :].reshape(-1, 2)
    rows = [row for row in program.rows if row.label.kind in kinds]
    least = "the least" if search.proven else "the least found"
    causes, noise = [], 1e-5 * np.abs(np.diff(slacks)).max(initial=0)
    for row, (raised, lowered) in zip(rows, slacks.tolist(), strict=True):
        (kind, unit, period, name), amount = row.label, abs(raised - lowered)
        if amount <= max(row.tolerance, noise):
            continue
        change = (
            f"{amount:.6g}{' MW' * (kind in _IN_MEGAWATTS)} "
            f"{'lower' if raised > lowered and kind != 'line' else 'higher'}"
        )
        if kind == "emission_cap":
            text = (
                f"The emission cap of {row.upper:.8g} is {amount:.6g} under {least} emission, "
                f"{row.upper + amount:.8g}."
            )
        else:
            what = {
                "balance": f"the demand of {unit}" if unit else "the demand",
                "heat_balance": "the heat demand",
                "final_volume": f"the final volume of {unit}",
                "volume": f"the water that reaches {unit}",
                "hydro_power": f"the power that {unit} gets from its water",
                "region": f"the edge of the region of {unit}",
                "line": f"the limit of the line {unit}",
                "kirchhoff": f"the flow that the angles drive along {unit}",
                "available": f"the available power of {unit}",
                "energy": f"the energy of {unit}",
                "water": f"the water of {unit}",
                "ramp": f"the ramp of {unit}",
                "user": f"the limit of {name}",
                "domain": f"the bound of {name}",
            }
            text = f"{f'Period {period}: ' * bool(period)}{what.get(kind, f'the {kind}')} would have to be {change}."
            text = text[0].upper() + text[1:]
        causes.append(Cause(kind, period, unit, amount, text))
    return causes


def _in_words(causes: list[Cause]) -> str:
    texts = [cause.text for cause in causes[:5]] + [f"And {len(causes) - 5} more."] * (len(causes) > 5)
    if not (len(causes) == 1 and causes[0].kind == "emission_cap"):
        texts.insert(
            0,
            "No schedule meets all the constraints at once."
            + " The smallest relaxation found:" * bool(causes),
        )
    return " ".join(texts)
