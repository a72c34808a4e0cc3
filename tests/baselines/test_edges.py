import numpy as np
import pytest

import eed
from baselines.milp import highs
from baselines.milp import method as milp
from eed.api.methods import METHODS
from tests.support import brute
from tests.support.cases import pair

ZONE = {"zones": [[90, 110]]}
RAMPS = {"ramp_up": 40, "ramp_down": 40}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("system", "cost"),
    [
        (pair([300]), 3450),
        (pair([100]), 1050),
        (pair(first=ZONE), 2202),
        (pair(first={"p_min": 100, "p_max": 100}), 2200),
        ({"demand": [80, 90], "units": [{"p_min": 0, "p_max": 100, "cost": {"linear": 2}}]}, 340),
        (pair(first={"cost": {}}), 0),
    ],
)
def test_every_method_solves_the_edge_cases(system, cost, method):
    if method in ("lambda", "convex") and "zones" in system["units"][0]:
        pytest.skip("these are for problems without zones")
    result = eed.solve(system, method=method, seed=0, evaluations=500)
    assert result.cost == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "milp", "decomposition", "ipopt", "clpso"])
@pytest.mark.parametrize(
    ("system", "words"),
    [
        (pair([200, 80]), "Period 2: the demand of 80 MW is 20 MW under"),
        (pair([301]), "1 MW more than"),
        (pair(first={"zones": [[0, 200]]}), "no output of A"),
        (pair(first={"p_initial": 0, **RAMPS}), "no output of A"),
        (pair([170], {"zones": [[60, 140]]}), "the nearest totals are 120 and 190"),
        (pair([120, 150, 260], RAMPS), "Period 3 needs 110 MW more than period 2, and ramps give 80"),
        (pair(reserve=[101]), "1 MW short"),
    ],
)
def test_an_infeasible_system_is_proven_so(system, words, method):
    result = eed.solve(
        system, method=method, evaluations=200, settings={"starts": 2} if method == "ipopt" else None
    )
    assert (result.status, result.schedule, result.objective, result.lower_bound) == (
        "infeasible",
        None,
        None,
        None,
    )
    assert words in result.message


@pytest.mark.parametrize(
    ("system", "prices"),
    [
        (pair(), [12]),
        (pair(hours=[4]), [12]),
        (pair([300]), [None]),
        (pair([100]), [11]),
        (pair(first=ZONE), [12.2]),
        # Both ramps bind, so no more can be served in period 2. More in period 1 lifts both units there.
        (pair([120, 200], RAMPS), [11.2, None]),
    ],
)
def test_prices_are_the_rate_for_one_more_megawatt_hour(system, prices):
    assert eed.solve(system).prices == pytest.approx(prices)


@pytest.mark.parametrize(
    ("name", "objective", "period"),
    [("eld13", "cost", 0), ("eld6", "cost", 0), ("hydro6", "emission", 2), ("deed5", "emission", 11)],
)
def test_prices_match_a_second_solve_with_more_demand(name, objective, period, compiled):
    result = eed.solve(name, objective=objective)
    demand = np.array(result.demand)
    demand[period] += 0.01
    rise = (
        eed.solve(name, objective=objective, demand=demand, start=result.schedule).objective
        - result.objective
    )
    assert result.prices[period] == pytest.approx(
        rise / 0.01 / result.data.period_hours[period], rel=2e-3, abs=2e-3 * (name == "eld13")
    )


def test_a_wrong_answer_from_presolve_is_caught_and_solved_again(monkeypatch):
    original = highs.HighsRun.__init__

    def cut_off_the_optimum(self, lp, clock, gap, presolve):
        if presolve:
            lp.offset += 1e6
        original(self, lp, clock, gap, presolve)

    monkeypatch.setattr(highs.HighsRun, "__init__", cut_off_the_optimum)
    result = eed.solve("eld3", method="milp")
    assert (result.status, result.cost) == ("optimal", pytest.approx(8234.07173))


def test_an_ipopt_options_file_in_the_folder_is_ignored(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 0\n")
    monkeypatch.chdir(tmp_path)
    assert eed.solve("eed6", method="ipopt").status == "optimal"


@pytest.mark.parametrize(("method", "name"), [("branch-and-bound", "ded5"), ("decomposition", "chp4")])
def test_a_method_refuses_what_it_does_not_cover(method, name):
    with pytest.raises(eed.InputError, match="milp"):
        eed.solve(name, method=method)


@pytest.mark.parametrize("spread", [0, 0.02])
def test_many_near_twins_are_proven(spread):
    rng, units = np.random.default_rng(0), eed.load("eld13").model_dump(exclude_none=True)["units"] * 8
    fleet = [
        {**u, "name": "", "cost": {**u["cost"], "linear": u["cost"]["linear"] * (1 + spread * rng.random())}}
        for u in units
    ]
    result = eed.solve({"demand": [8 * 1800], "units": fleet}, method="branch-and-bound")
    assert result.status == "optimal"
    assert result.cost <= 8 * 17963.8293 * (1 + spread)


def test_the_search_stays_exact_when_memory_forces_it_depth_first(monkeypatch):
    monkeypatch.setattr("baselines.branch_and_bound.method._MEMORY", 1)
    result = eed.solve("eld40", method="branch-and-bound")
    assert (result.status, result.cost) == ("optimal", pytest.approx(121412.53552, rel=1e-6))


def test_valve_points_far_from_zero_are_cut_right():
    cost = {"linear": 10, "valve_amplitude": 50, "valve_frequency": 3}
    data = pair([200_100.4], {"p_min": 100_000, "p_max": 100_100, "cost": cost})
    result = eed.solve(data, method="branch-and-bound")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(brute.least(data), rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "milp", "branch-and-bound", "decomposition", "ipopt"])
@pytest.mark.parametrize(
    "system", [pair([300 + 3e-7]), pair([300 + 8e-7]), pair(first=ZONE, reserve=[100 + 1e-8])]
)
def test_what_the_oracle_can_pass_is_never_called_infeasible(system, method):
    assert eed.solve(system, method=method, time_limit=5).status != "infeasible"


def test_a_bound_that_the_schedule_refutes_proves_nothing(monkeypatch):
    original = milp.solve_relaxed
    monkeypatch.setattr(milp, "solve_relaxed", lambda *arguments: (original(*arguments)[0], 3e19))
    result = eed.solve("eld3", method="milp")
    assert (result.status, result.cost) == ("optimal", pytest.approx(8234.07173))


def test_a_feasible_schedules_own_cost_is_never_impossible():
    cap = eed.solve("eed6", objective="emission").emission
    found = eed.solve("eed6", emission_cap=cap * (1 + 4e-9))
    report = eed.check("eed6", found, emission_cap=cap, claimed_cost=found.cost, time_limit=2)
    assert (report.verdict, report.claims) == ("feasible", {"cost": "confirmed"})
