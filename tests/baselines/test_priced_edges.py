"""Priced rows and plans at the edges of what they take."""

import pyomo.environ as pyo
import pytest

import eed
from baselines.engine.clock import Clock
from baselines.engine.search import Search
from baselines.local.convex import relax
from baselines.milp import method as milp
from baselines.windows.stretches import Stretches
from eed.api.inputs import to_compiled
from tests.support.random_models import supply
from tests.support.random_sides import bound_when_denied, random_sided
from tests.support.wider import random_wider


def _unit(low, high, linear, **more):
    cost = {"linear": linear, "quadratic": 0.002, "valve_amplitude": 60, "valve_frequency": 0.06}
    return {"p_min": low, "p_max": high, "cost": cost, **more}


@pytest.mark.parametrize("seed", [87, 97])
@pytest.mark.parametrize("rate", [40, 1000])
def test_a_curve_that_is_steep_beyond_its_range_rules_nothing_out(seed, rate, compiled):
    model = random_sided(seed, units=3, periods=2, hydro=False, cap=False, reserve=False, losses=False)
    best = eed.solve(model, method="decomposition", gap=1e-3).objective + 1
    model.idle = pyo.Var(bounds=(0, 0))
    supply(model, 2, model.idle)
    model.objective.expr += pyo.exp(rate * model.idle)
    assert bound_when_denied(model, "decomposition", best, 0.3) <= best * (1 + 1e-6)


def test_a_tie_line_without_a_limit_may_run_beside_a_loop():
    lines = [{"from": a, "to": b, "reactance": 1e-3} for a, b in ("AB", "BC", "AC")]
    units = [_unit(20, 200, 8, area="A"), _unit(30, 250, 9, area="B")]
    data = {
        "units": units,
        "areas": [{"name": name, "demand": [100]} for name in "ABC"],
        "lines": [*lines, {"from": "A", "to": "C"}],
    }
    result = eed.solve(data)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        eed.solve({"units": [_unit(20, 200, 8), _unit(30, 250, 9)], "demand": [300]}).objective
    )
    with pytest.raises(eed.InputError, match="a loop of lines without limits"):
        eed.solve(data, method="multi-price")


def test_a_window_does_not_hold_the_head_from_before_it():
    plant = {
        "p_min": -900,
        "p_max": 900,
        "power": {"volume2": -1, "discharge2": -1.1, "volume_discharge": 2, "discharge": 10, "constant": 50},
        "volume_min": 0,
        "volume_max": 30,
        "volume_initial": 10,
        "volume_final": 10,
        "discharge_min": 0,
        "discharge_max": 30,
        "discharge_zones": [[11.3, 13.3]],
        "inflow": [10, 15, 10],
    }
    data = {
        "units": [{"p_min": 0, "p_max": 500, "cost": {"linear": 10, "quadratic": 1e-3}}],
        "demand": [300] * 3,
        "hours": [10, 1, 10],
        "reservoirs": [plant],
        "head": "start",
        "clip_hydro_power": False,
        "spill": False,
    }
    task = to_compiled(data, None)
    relaxed = relax(Search(task.program, Clock(10)))
    program, counted = Stretches(task, relaxed).priced(range(1, 2))
    milp.minimise(window := Search(program, Clock(10)))
    assert 0.5 < window.bound - counted <= 33967.2443 - relaxed.bound  # the optimum, by SCIP


def test_a_faint_coefficient_in_an_equality_does_not_lift_the_bound_of_scip(compiled):
    data, options, _ = random_wider(1089, ["reactances", "available"], periods=2, units=3, ramps=False)
    model = eed.build_model(data, **options)
    power, flow = model.power, model.flow
    model.x, model.y, model.z = (pyo.Var(bounds=(0, most)) for most in (1e5, 300, 3e4))
    supply(model, (2, "B1"), 0.1 * (model.x + model.y))
    supply(model, (1, "B2"), 1e-3 * model.z)
    faint = 1e-7 * (flow[2, "B2-B1 (2)"] + flow[2, "B2-B1 (3)"])
    model.own = pyo.Constraint(expr=power[2, "G5"] + power[2, "G3"] + model.y / 6 + faint == 103.70334726)
    model.objective.expr -= model.x + 5e-4 * model.y**2 + 5e-8 * model.z**2
    ours, theirs = (eed.solve(model, method=method, time_limit=20) for method in ("multi-price", "scip"))
    assert theirs.status == "optimal" and theirs.lower_bound <= ours.objective


def test_a_lone_unit_whose_balance_is_only_a_bound(compiled):
    model = eed.build_model({"units": [_unit(20, 200, 8)], "demand": [100]})
    model.own = pyo.Constraint(expr=model.power[1, "G1"] <= 150)
    assert eed.solve(model, method="decomposition").schedule.tolist() == [[100]]
