"""Stores, networks and long horizons, against closed forms, a second evaluator and the other methods."""

from contextlib import suppress

import numpy as np
import pytest

import eed
from eed.api.inputs import to_compiled
from eedmodel.compiled.task import compile_task
from tests.support import wider


def repeated(data, times):
    """The same periods again and again, at demands that differ a little."""
    series = ("hours", "reserve", "heat_demand", "demand", "available", "inflow")
    rng = np.random.default_rng(0)

    def longer(record):
        found = {key: list(value) * times for key, value in record.items() if key in series}
        found |= {
            key: np.multiply(found[key], rng.uniform(0.9, 1, len(found[key]))).tolist()
            for key in found
            if key != "hours"
        }
        lists = {
            key: list(map(longer, record[key])) for key in ("units", "areas", "reservoirs") if key in record
        }
        return record | found | lists

    return longer(data)


def days(count, **more):
    """Two ramped units and wind."""
    hour = np.arange(24 * count)
    units = [
        {
            "p_min": 10,
            "p_max": 200,
            "ramp_up": 25,
            "ramp_down": 25,
            "cost": {"linear": linear, "quadratic": 0.02},
            "emission": {"linear": 14 - linear, "quadratic": 0.01, "exp_amplitude": 2, "exp_rate": 0.02},
        }
        for linear in (8, 12)
    ]
    wind = {"p_min": 0, "p_max": 100, "available": (50 + 50 * np.sin(hour / 7)).tolist()}
    demand = (220 + 80 * np.sin(np.pi * hour / 12)).tolist()
    return {"format_version": 2, "demand": demand, "units": [*units, wind], **more}


@pytest.mark.parametrize("seed", range(12))
def test_copied_periods_equal_the_whole_pyomo_model(seed, monkeypatch):
    data, options, _ = wider.random_planning(seed, periods=2, units=2)
    found = []
    for longest_whole in (4, 100):
        monkeypatch.setattr("eedmodel.compiled.tiling._SHORT", longest_whole)
        compile_task.cache_clear()
        found.append(to_compiled(eed.load(repeated(data, 9)), None, **options).program)
    compile_task.cache_clear()
    tiled, whole = found
    point = whole.completed(
        np.random.default_rng(seed).uniform(whole.lower.clip(-99), whole.upper.clip(max=999))
    )

    def rows(program):
        sides = zip(program.row_lower, program.row_upper, program.row_functions.values(point), strict=True)
        own = zip(program.rows, sides, strict=True)
        return sorted(
            (str(row.label), round(low - value, 6), round(high - value, 6)) for row, (low, high, value) in own
        )

    assert tiled.is_packed and not whole.is_packed
    assert rows(tiled) == rows(whole) and tiled.value(point) == pytest.approx(whole.value(point), rel=1e-12)
    assert np.array_equal([tiled.lower, tiled.upper], [whole.lower, whole.upper])
    assert (set(tiled.choices), set(tiled.integers)) == (set(whole.choices), set(whole.integers))


@pytest.mark.parametrize("seed", range(10))
def test_the_methods_agree_on_random_plans(seed, compiled):
    data, options, planted = wider.random_planning(seed, periods=2, units=2)
    results = []
    for method in ("scip", "windows", "multi-price", "decomposition"):
        with suppress(eed.InputError):
            results.append(eed.solve(data, method=method, gap=1e-2, **options))
    values = [wider.value_of(data, options, result.to_dict()) for result in results]
    assert len(values) > 1 and values == pytest.approx([result.objective for result in results], rel=1e-7)
    least = min(*values, wider.value_of(data, options, planted))
    assert max(result.lower_bound for result in results) <= least + 1e-7 * abs(least)


@pytest.mark.parametrize("method", ["auto", "windows", "scip"])
def test_a_store_does_not_burn_subsidised_power_within_a_period(method):
    """It takes 10 MW to fill, gives back 2.5 and takes 10 again. Doing both at once would lose 7.5 MW each hour."""
    store = {
        "charge_max": 10,
        "discharge_max": 10,
        "energy_max": 5,
        "charge_efficiency": 0.5,
        "discharge_efficiency": 0.5,
    }
    units = [{"p_min": 0, "p_max": 100, "cost": {"linear": -1}}]
    result = eed.solve(
        {"format_version": 2, "demand": [50] * 3, "units": units, "storage": [store]}, method=method
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(-167.5))
    assert result.schedule[:, 1] == pytest.approx([-10, 2.5, -10], abs=1e-4)


def test_windows_mend_and_bound_the_hours_in_a_zone():
    data = days(3)
    data["units"][0]["zones"] = [[120, 135]]
    own, other = (eed.solve(data, method=method, gap=1e-5) for method in ("windows", "milp"))
    assert eed.solve(data, method="convex").lower_bound < other.lower_bound
    assert own.status == "optimal" and own.lower_bound <= other.cost and other.lower_bound <= own.cost
    assert wider.judge(data, own.to_dict())[2] < 1e-6


def test_newton_steps_reach_the_optimum_of_ipopt(monkeypatch):
    data = days(1)
    cap = 0.95 * eed.solve(data).emission
    expected = eed.solve(data, method="ipopt", emission_cap=cap)
    monkeypatch.setattr("baselines.local.ipopt._VAST", 0)
    monkeypatch.setattr("baselines.local.ipopt._Callbacks", None)
    result = eed.solve(data, method="convex", emission_cap=cap)
    assert (result.status, result.cost) == ("optimal", pytest.approx(expected.cost, rel=1e-7))


def test_a_long_horizon_names_the_hour_that_fails():
    """From period 201 the wind drops out, the two ramps give 50 MW, and the store 10."""
    store = {
        "charge_max": 0.001,
        "discharge_max": 10,
        "energy_max": 50,
        "energy_initial": 50,
        "energy_final": 0,
    }
    data = days(12, storage=[store], demand=[100] * 200 + [250] * 88)
    data["units"][2]["available"] = [0] * 288
    result = eed.solve(data)
    assert result.status == "infeasible"
    assert {cause.period for cause in result.diagnosis} <= {199, 200, 201, 202} and result.diagnosis
