"""The oracle on availability, stores and lines with a reactance, against a second evaluator."""

import numpy as np
import pytest

import eed
from tests.support import wider


def checked(data, tables, **options):
    return eed.check(data, {n: t for n, t in tables.items() if t is not None}, bound=False, **options)


def amounts(report, kind):
    return sorted(found.amount for found in report.violations if found.kind == kind)


def above_zero(*excesses):
    return pytest.approx(sorted(x for excess in excesses for x in np.ravel(excess) if x > 1e-6), abs=1e-7)


@pytest.mark.parametrize("seed", range(24))
def test_planted_printed_and_moved_solutions(seed):
    data, _, planted = wider.random_planning(seed, periods=30 if seed < 2 else None)
    system, rng = eed.load(data), np.random.default_rng(seed)
    tables = {name: table for name, table in planted.items() if table is not None}
    cost, _, broken = wider.judge(data, tables)
    report = checked(system, tables)
    assert (broken < 1e-9, report.verdict, report.cost) == (True, "feasible", pytest.approx(cost, rel=1e-10))
    printed = {name: np.char.mod("%.2f", table).tolist() for name, table in tables.items()}
    for given in (printed, printed | {"flow": None}):
        assert checked(system, given).verdict != "infeasible"
    for name, table in tables.items():  # one entry up and another down, which often keeps the balance
        moved = table.copy()
        np.add.at(moved[rng.integers(len(moved))], rng.integers(moved.shape[1], size=2), [0.5, -0.5])
        broken = wider.judge(data, tables | {name: moved})[2] > 1e-6
        assert (checked(system, tables | {name: moved}).verdict == "infeasible") == broken


@pytest.mark.parametrize("seed", range(8))
def test_outputs_decide_the_energy_and_the_flows(seed):
    data, _, planted = wider.random_wider(seed, wider.PLANNING)
    report = checked(data, {"schedule": planted["schedule"]})
    assert report.verdict == "feasible"
    assert report.energy == pytest.approx(wider.energies(data, planted["schedule"]))
    assert wider.judge(data, {"schedule": planted["schedule"], "flow": report.flow})[2] < 2e-6


@pytest.mark.parametrize("seed", range(8))
def test_the_amounts_of_availability_reserve_and_energy(seed):
    data, _, planted = wider.random_wider(seed, ["available", "storage"])
    schedule = planted["schedule"] + np.random.default_rng(seed).normal(0, 15, planted["schedule"].shape)
    data["reserve"] = wider.spare(data, planted["schedule"]).clip(0).tolist()
    report = checked(data, {"schedule": schedule})
    over = [
        abs(p - unit["available"]) if unit["must_take"] else p - unit["available"]
        for unit, p in zip(data["units"], schedule.T, strict=False)
        if "available" in unit
    ]
    assert amounts(report, "available") == above_zero(*over)
    assert amounts(report, "reserve") == above_zero(data["reserve"] - wider.spare(data, schedule))
    outside = []
    for store, energy in zip(data["storage"], wider.energies(data, schedule).T, strict=True):
        least = np.full(len(energy), store["energy_min"])
        least[-1] = max(least[-1], store.get("energy_final", store.get("energy_initial", 0)))
        outside += [least - energy, energy - store["energy_max"]]
    assert amounts(report, "energy") == above_zero(*outside)


def test_a_store_cannot_waste_energy():
    """Charging at 10 MW while discharging 2.5 would take in 7.5 MW, and store nothing."""
    store = {"charge_max": 10, "discharge_max": 10, "energy_max": 1}
    store |= {"charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    data = {"demand": [5], "units": [{"p_min": 0, "p_max": 20, "cost": {"linear": -1}}], "storage": [store]}
    assert amounts(checked(data, {"schedule": [[12.5, -7.5]], "energy": [[0]]}), "energy") == [3.75]
    assert amounts(checked(data, {"schedule": [[12.5, -7.5]]}), "energy") == [2.75]


@pytest.mark.parametrize("seed", range(10))
def test_flows_that_balance_but_have_no_angles(seed):
    data, _, planted = wider.random_wider(seed, ["reactances"], buses=5)
    push = np.random.default_rng(seed).normal(0, 15, planted["flow"].shape)
    flow = planted["flow"] + push - wider.lawful_flows(data, push) + wider.lawful_flows(data, 0 * push)
    report = checked(data, planted | {"flow": flow})
    assert {found.kind for found in report.violations} <= {"line", "kirchhoff"}
    assert bool(amounts(report, "kirchhoff")) == (abs(flow - planted["flow"]).max() > 1e-6)
    assert amounts(report, "line") == above_zero(abs(flow) - [n.get("limit", np.inf) for n in data["lines"]])
