"""The bridge to SCIP, and the second opinion that it gives."""

import signal
import time

import numpy as np
import pyomo.environ as pyo
import pytest

import eed
import instances
from baselines.engine.search import Search
from baselines.local import merit_order
from tests.support import brute
from tests.support.cases import pair
from tests.support.random_systems import random_case, value_of

RECORDS = {(r.system, r.objective): r for r in instances.records() if r.demand is None or r.system != "eld13"}


@pytest.mark.parametrize("seed", range(12))
def test_scip_matches_brute_force(seed):
    data, options, planted = random_case(seed, units=2)
    result = eed.solve(data, method="scip", **options)
    best = min(brute.least(data, **options), value_of(data, options, planted))
    assert result.status == "optimal" and result.lower_bound <= best + 1e-7 * abs(best)


@pytest.mark.parametrize("name", ["eld3", "eld6", "eld13", "eed10"])
def test_scip_confirms_our_optima(name, compiled):
    result = eed.solve(name, verify=True)
    second = result.verification
    assert (second.method, second.status, second.agrees) == ("scip", "optimal", True)
    assert second.objective == pytest.approx(result.objective, rel=1e-6)


def test_ctrl_c_returns_the_start_and_only_a_true_bound():
    record = RECORDS["ded5", "cost"]

    def interrupt(state):
        if state.lower_bound is not None and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    sent = []
    result = eed.solve("ded5", method="scip", start=record.schedule, progress=interrupt)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert result.cost == pytest.approx(record.value) and result.lower_bound < 0.999 * record.value


def test_scip_is_verified_by_the_milp(cli):
    status, result, _ = cli("solve", "eld6", "--method", "scip", "--verify", "--json")
    assert (status, result["verification"]["method"], result["verification"]["agrees"]) == (0, "milp", True)


@pytest.mark.parametrize("fault", ["bound", "infeasible"])
def test_a_wrong_proof_exits_1_and_shows_both(fault, cli, monkeypatch):
    def wrong(task, search):
        search.offer(None if fault == "infeasible" else np.array([50.0, 150.0]))
        search.raise_bound(search.value)

    monkeypatch.setattr(merit_order, "solve", wrong)
    monkeypatch.setattr("eed.api.solve.explain", lambda *_: ([], ""))
    monkeypatch.setattr(Search, "proven", property(lambda self: self.bound >= self.value - 1e-3))
    eed.save(eed.load(pair()), "pair.json")
    status, out, _ = cli("solve", "pair.json", "--verify")
    assert status == 1 and "second opinion: conflicts" in out and "2,200.0000" in out
    assert "cost: optimal" not in out and ("2,250.0000" in out) == (fault == "bound")


@pytest.mark.parametrize("stalls", [True, False])
def test_scip_takes_over_from_a_milp_that_gets_nowhere(stalls, monkeypatch):
    def idle(search):
        while not stalls and search.clock.remaining:
            time.sleep(0.01)

    monkeypatch.setattr("baselines.milp.method.minimise", idle)
    model = eed.build_model("eld3")
    model.steps = pyo.Var(domain=pyo.Integers, bounds=(0, 59))
    model.cap = pyo.Constraint(expr=model.power[1, "G1"] <= 10 * model.steps)
    result = eed.solve(model)
    assert (result.method, result.status, result.cost) == ("scip", "optimal", pytest.approx(8234.0717))
