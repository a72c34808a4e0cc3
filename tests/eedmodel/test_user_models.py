import copy
import pickle
import re

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import eed
from eed.api.inputs import to_compiled
from tests.support import brute, plain
from tests.support.cases import pair

# Each rule, and the output of A at the optimum.
RULES = {
    "linear": (lambda a, b: a + 2 * b <= 280, 120),
    "equality": (lambda a, b: a - b == 30, 115),
    "product": (lambda a, b: a * b <= 9900, 110),
    "square": (lambda a, b: (a - 140) ** 2 <= 100, 130),
    "exp": (lambda a, b: pyo.exp((b - a) / 50) <= np.exp(-1), 125),
    "abs": (lambda a, b: abs(a - 95) >= 15, 110),
    "sine": (lambda a, b: pyo.sin(a / 50) <= np.sin(2.4), 120),
}


@pytest.mark.parametrize("method", ["auto", "milp", "ipopt", "clpso"])
@pytest.mark.parametrize("rule", RULES)
def test_every_method_and_the_oracle_honour_a_users_constraint(rule, method):
    write, output = RULES[rule]
    model = eed.build_model(pair())
    model.mine = pyo.Constraint(expr=write(model.power[1, "A"], model.power[1, "B"]))
    result = eed.solve(model, method=method, polish=method == "clpso", evaluations=300, seed=1)
    assert result.cost == pytest.approx(2200 + 0.02 * (output - 100) ** 2, rel=1e-6)
    assert result.status == "optimal" or method in ("ipopt", "clpso")
    assert [(v.kind, v.name) for v in eed.check(model, [100, 100], bound=False).violations] == [
        ("user", "mine")
    ]
    assert model.power[1, "A"].value is None


def test_a_users_constraint_breaks_the_symmetry_of_twins():
    model = eed.build_model(pair(first={"cost": {"linear": 10, "quadratic": -0.01}}))
    model.mine = pyo.Constraint(expr=model.power[1, "A"] - 0.1 * model.power[1, "B"] <= 60)
    assert eed.solve(model).schedule == pytest.approx(np.array([[50, 150]]))


def test_a_constrained_valve_point_system_matches_brute_force():
    model = eed.build_model("eld3")
    model.pair = pyo.Constraint(expr=model.power[1, "G1"] + model.power[1, "G2"] <= 660)
    result = eed.solve(model)
    best = brute.least(plain.as_data(result.data), allow=lambda t, p: p[:, 0] + p[:, 1] <= 660)
    assert result.method == "multi-price" and result.status == "optimal"
    assert 8235 < result.lower_bound <= result.cost <= best * (1 + 1e-6)
    assert eed.check(model, claimed_cost="8234.08").claims == {"cost": "impossible"}


def test_a_budget_on_cost_is_honoured_when_minimising_emission():
    model = eed.build_model("eed3", objective="emission")
    model.budget = pyo.Constraint(expr=model.total_cost <= 3700)
    result = eed.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(3700))
    assert eed.solve("eed3", emission_cap=result.emission).cost == pytest.approx(3700, rel=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.power[1, "A"].fix(120),
        lambda m: m.power[1, "B"].setub(80),
        lambda m: m.add_component(
            "d", Disjunction(expr=[[m.power[1, "A"] <= 70], [-m.power[1, "A"] <= -120]])
        ),
    ],
)
def test_fixing_bounding_and_disjunctions_are_honoured(change):
    model = eed.build_model(pair())
    change(model)
    assert eed.solve(model.clone()).schedule == pytest.approx(np.array([[120, 80]]), abs=1e-4)
    assert eed.check(model, [100, 100], bound=False).verdict == "infeasible"


def test_a_deactivated_constraint_is_dropped():
    model = eed.build_model(pair(first={"zones": [[90, 110]]}))
    assert eed.solve(model).cost == pytest.approx(2202)
    model.zone.deactivate()
    assert eed.solve(model).cost == pytest.approx(2200)


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda m, a: pyo.floor(a) <= 5, "mine: floor"),
        (lambda m, a: pyo.atan(a) <= 5, "mine: atan"),
        (lambda m, a: pyo.Expr_if(a >= 3, a, 0) <= 5, "mine: Expr_if"),
    ],
)
def test_an_unknown_term_is_refused_by_name(write, words):
    model = eed.build_model(pair())
    model.mine = pyo.Constraint(expr=write(model, model.power[1, "A"]))
    with pytest.raises(eed.InputError, match=words):
        eed.solve(model)


def test_options_that_contradict_a_model_are_refused():
    with pytest.raises(eed.InputError, match="build_model"):
        eed.solve(eed.build_model("eed3"), objective="emission")


@pytest.mark.parametrize("name", ["hydro6", "ded10-reserve", "ceed6-24h-ramps"])
def test_the_compiled_model_has_pyomos_values_and_exact_derivatives(name):
    model = eed.build_model(name, objective="cost" if name.startswith("ded") else "ceed")
    program, rng = to_compiled(model, None).program, np.random.default_rng(0)
    point, step = rng.uniform(program.lower, program.upper + 1), 1e-5 * rng.normal(size=program.size)
    for variable, value in zip(model.power.values(), point, strict=True):
        variable.set_value(value)
    bodies = [pyo.value(c.body) for c in model.component_data_objects(pyo.Constraint, descend_into=False)]
    assert program.row_functions.values(point) == pytest.approx(bodies, rel=1e-11, abs=1e-9)
    assert program.value(point) == pytest.approx(pyo.value(model.objective), rel=1e-12)
    for functions in (program.row_functions, program.objective_function):
        weights = rng.normal(size=functions.size)
        change = weights @ (functions.values(point + step) - functions.values(point - step)) / 2
        assert functions.gradient(point, weights) @ step == pytest.approx(change, rel=1e-4)
        hessian = np.zeros((program.size, program.size))
        hessian[functions.hessian_pattern.rows, functions.hessian_pattern.columns] = functions.hessian(
            point, weights
        )
        bend = (functions.gradient(point + step, weights) - functions.gradient(point - step, weights)) / 2
        assert (hessian + np.tril(hessian, -1).T) @ step == pytest.approx(bend, rel=1e-4, abs=1e-12)


def complementarity(block, a):
    block.odd = Complementarity(expr=complements(a >= 120, a <= 140))


def arc(block, a):
    block.inlet, block.outlet = Port(initialize={"p": a}), Port(initialize={"p": a.model().power[1, "B"]})
    block.odd = Arc(source=block.inlet, destination=block.outlet)


def logical(block, a):
    block.flag = pyo.BooleanVar()
    block.odd = pyo.LogicalConstraint(expr=~block.flag)


def never_heard_of(block, a):
    block.odd = pyo.Block(ctype=type("Novelty", (pyo.Block,), {}))


@pytest.mark.parametrize("place", ["model", "nested block", "disjunct"])
@pytest.mark.parametrize(
    ("add", "kind"),
    [
        (complementarity, "Complementarity"),
        (arc, "Arc"),
        (logical, "LogicalConstraint"),
        (never_heard_of, "Novelty"),
    ],
)
def test_an_unknown_component_is_refused_by_name_while_it_is_active(add, kind, place):
    model = eed.build_model(pair(first={"zones": [[60, 70]]}))
    model.outer = pyo.Block([1, 2])
    model.outer[2].inner = pyo.Block()
    block = {"model": model, "nested block": model.outer[2].inner, "disjunct": model.band[1, "A", 2]}[place]
    add(block, model.power[1, "A"])
    with pytest.raises(eed.InputError, match=re.escape(f"{block.odd.name}: a Pyomo {kind} is not")):
        eed.solve(model)
    block.odd.deactivate()
    assert eed.solve(model).cost == pytest.approx(2200)


def test_components_that_constrain_nothing_are_accepted():
    model = eed.build_model(pair())
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.part = pyo.Block()
    model.part.chosen, model.part.least = pyo.SetOf(["A"]), pyo.Param(initialize=120, mutable=True)
    model.part.rules = pyo.ConstraintList()
    model.part.rules.add(model.power[1, "A"] >= model.part.least)
    assert eed.solve(model).cost == pytest.approx(2208)


STEEP = {"cost": {"linear": 30, "quadratic": 0.01}}
RAMPS = {"ramp_up": 10, "ramp_down": 10}
HYDRO = {"cost": {}, "discharge": {"linear": 1, "quadratic": 0.001}, "water": 150}
CLEAN = {**STEEP, "emission": {"linear": 0.1}}
LOSSES = {"B": [[2e-4, 0], [0, 1e-4]], "B00": 2}


def output(model, period=1):
    return model.power[period, "A"] + model.power[period, "B"]


# Each change makes room for a schedule that is cheaper than any of the system's own.
LOOSENED = {
    "upper limit": (pair([260, 260], {}, STEEP), lambda m: m.power[2, "A"].setub(200)),
    "lower limit": (pair([150], {}, STEEP), lambda m: m.power[1, "B"].setlb(10)),
    "ramps": (pair([110, 200], RAMPS, STEEP), lambda m: m.ramp.deactivate()),
    "one ramp": (pair([110, 180, 220], RAMPS, STEEP), lambda m: m.ramp[2, "A"].deactivate()),
    "wider ramp": (
        pair([110, 200], RAMPS, STEEP),
        lambda m: m.ramp[2, "A"].set_value(m.power[1, "A"] - m.power[2, "A"] >= -50),
    ),
    "initial output": (pair([200], {**RAMPS, "p_initial": 60}, STEEP), lambda m: m.ramp.deactivate()),
    "one zone": (pair([180, 180], {"zones": [[70, 145]]}, STEEP), lambda m: m.zone[2, "A"].deactivate()),
    "one balance": (pair([200, 280]), lambda m: m.balance[2].deactivate()),
    "less demand": (pair([200]), lambda m: m.balance[1].set_value(150 - output(m) == 0)),
    "demand as a range": (pair([280]), lambda m: m.balance[1].set_value((150, output(m), 290))),
    "no losses": (pair([200], losses=LOSSES), lambda m: m.balance[1].set_value(output(m) == 200)),
    "water": (pair([200, 200], HYDRO, {}), lambda m: m.water.deactivate()),
    "more water": (pair([200, 200], HYDRO, {}), lambda m: m.water["A"].set_value(m.water["A"].body <= 250)),
    "reserve": (pair([200], {}, {**STEEP, "ramp_up": 10}, reserve=[60]), lambda m: m.reserve.deactivate()),
    "cap": (pair([200], {"emission": {"linear": 1}}, CLEAN), lambda m: m.emission_cap.deactivate()),
}


@pytest.mark.parametrize("constraints", ["snap", "penalty"])
@pytest.mark.parametrize("change", LOOSENED)
def test_a_heuristic_uses_the_room_that_a_change_makes(change, constraints):
    system, loosen = LOOSENED[change]
    model = eed.build_model(system, emission_cap=100 if change == "cap" else None)
    before = eed.solve(model)
    loosen(model)
    after = eed.solve(model)
    settings = {"constraints": constraints, "population": 20}
    found = eed.solve(model, method="pso", evaluations=1500, seed=1, settings=settings, bound=False)
    assert (before.status, after.status) == ("optimal", "optimal") and after.cost < 0.99 * before.cost
    assert after.lower_bound - 1e-4 <= found.cost <= after.cost + 0.1 * (before.cost - after.cost)


@pytest.mark.parametrize("name", ["ded10-reserve", "ceed6-24h-zones", "hydro6", "eld15"])
def test_the_repair_keeps_every_constraint_that_a_change_leaves(name):
    model = eed.build_model(name)
    for kind in (model.ramp, model.zone):
        for part in list(kind.values())[-1:]:
            part.deactivate()
    first = next(iter(model.power.values()))
    first.setub(first.ub + 20)
    problem = eed.Problem(model, seed=0)
    schedules, _ = problem.evaluate(problem.random(20))
    verdicts = [eed.check(model, s.reshape(problem.shape), bound=False).verdict for s in schedules[:4]]
    assert verdicts == ["feasible"] * 4


def test_a_front_heuristic_uses_the_room_that_a_change_makes():
    model = eed.build_model(pair([260], {"emission": {"linear": 1}}, CLEAN))
    model.power[1, "A"].setub(200)
    front = eed.pareto(model, method="nspso", evaluations=600, seed=1, reference_time=0)
    assert front.points[0].schedule[0] == pytest.approx([200, 60], abs=1)


BALANCES = {
    "as built": lambda m, served, demand: served == demand,
    "reversed": lambda m, served, demand: demand - served == 0,
    "negated": lambda m, served, demand: -served == -demand,
    "per unit": lambda m, served, demand: served / 100 == demand / 100,
    "in watts": lambda m, served, demand: served * 1e6 == demand * 1e6,
    "at least": lambda m, served, demand: served >= demand,
    "at least, reversed": lambda m, served, demand: demand - served <= 0,
    "without losses": lambda m, served, demand: output(m, 2) == demand,
    "own losses": lambda m, served, demand: demand + 1e-4 * m.power[2, "A"] ** 2 == served,
}


@pytest.mark.parametrize("place", ["edited", "renamed", "rebuilt"])
@pytest.mark.parametrize("form", BALANCES)
def test_prices_and_demand_follow_a_changed_balance(form, place):
    def solve(demand):
        model = eed.build_model(pair([200, 200], hours=[1, 3], losses=LOSSES))
        rule = BALANCES[form](model, output(model, 2) - model.loss[2], demand)
        if place == "edited":
            model.balance[2].set_value(rule)
        elif place == "renamed":
            model.balance[2].deactivate()
            model.mine = pyo.Constraint(expr=rule)
        else:
            model.del_component("balance")
            model.balance = pyo.ConstraintList()
            model.balance.add(rule)
            model.balance.add(output(model) - model.loss[1] == 200)
        return eed.solve(model, gap=1e-9)

    result = solve(250)
    assert result.demand == pytest.approx([200, 250]) and list(result.data.demand) == result.demand
    assert result.prices[1] == pytest.approx((solve(250.5).cost - solve(249.5).cost) / 3, rel=1e-4)
    assert 12 < result.prices[0] < 13


def test_demand_that_does_not_bind_is_free_and_one_that_is_gone_has_no_price():
    model = eed.build_model(pair([200, 200], {"emission": {"linear": 1}}))
    model.balance[1].set_value(output(model) >= 80)
    model.balance[2].deactivate()
    result = eed.solve(model)
    assert (result.demand, result.prices) == (pytest.approx([80, 100]), [0, None])
    assert eed.check(model, result, bound=False).demand == result.demand
    assert eed.pareto(model, points=2).demand[0] == 80


@pytest.mark.parametrize("name", ["eld6", "hydro6", "ded10-reserve", "ceed6-24h-zones", "eld140"])
def test_a_copied_or_pickled_model_is_the_same_problem(name):
    model = eed.build_model(name)
    for twin in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert not to_compiled(twin, None).customised


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_keeps_the_users_changes_and_is_solved_apart(duplicate):
    model = eed.build_model(pair(first={"zones": [[115, 125]]}, second={}))
    model.mine = pyo.Constraint(expr=model.power[1, "A"] >= 120)
    twin = duplicate(model)
    model.zone.deactivate()
    assert [eed.solve(m).schedule[0, 0] for m in (model, twin)] == pytest.approx([120, 125])
