"""Stores, curtailment and networks on the terminal and on a page, for short and for long horizons."""

import numpy as np
import pytest

import eed
from eed.cli.results import print_check, print_result
from eed.reports.digests import congestion
from eed.reports.pages import _solution
from eed.reports.result_text import check_summary
from eed.reports.wording import number
from tests.eedmodel.test_profiles import planned


@pytest.fixture(scope="module")
def result():
    return eed.solve(planned())


def words_of(capsys):
    return " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("table", "place", "change", "words", "marked"),
    [
        ("energy", (2, 0), 100, "the energy in =S is 100 MWh over what its charging", "Energy"),
        ("flow", 1, [7, -7], "14 MW off what the reactances around its loop allow", "Flow"),
        ("schedule", 0, [0, -6, 0], "Wind Farm is 6 MW under what is available", "Schedule"),
    ],
)
def test_a_violation_is_put_in_words_and_marked(result, table, place, change, words, marked):
    given = {name: getattr(result, name).copy() for name in ("schedule", "energy", "flow")}
    given[table][place] += change
    if table == "schedule":
        given["schedule"][0, 0] += 6
        del given["flow"]
    report = eed.check(planned(), given, bound=False)
    assert words in dict(check_summary(report).facts)["Schedule"]
    assert marked in [
        s.title for s in _solution("Schedule", report.data, report, report.violations) if s.marks
    ]


def test_a_short_horizon_has_a_row_for_each_stamp(result, capsys, cli):
    print_result(result)
    assert "3 (2024-10-27 02:00:00+01:00)" in words_of(capsys)
    eed.save(result.data, "s.json")
    out = cli("show", "s.json")[1]
    assert all(
        words in out for words in ("1 store", "Period (available, MW)", "must_take", "reactance", "Times")
    )


def test_a_long_horizon_is_summed_up(capsys, tmp_path):
    """The wind gives 60 of its 80 MW, and the store takes 10 MW in one half hour and gives them in the next."""
    units = [{"name": "W", "p_min": 0, "p_max": 99, "available": [80] * 960, "cost": {"linear": 1}}]
    store = {"charge_max": 10, "discharge_max": 10, "energy_max": 20}
    system = {"demand": [50, 70] * 480, "hours": [0.5] * 960, "units": units, "storage": [store]}
    schedule = np.array([[60.0, -10], [60, 10]] * 480)
    report = eed.check(system, schedule, bound=False)
    grids = {s.title: s.grid for s in _solution("Schedule", report.data, report, [])}
    assert grids["Output by unit"].rows == [["W", "28,800.00", "100.00", "60.00", "60.00", "9,600.00"]]
    assert grids["Stores"].rows == [["S1", "2,400.00", "2,400.00", "120.00", "0.00"]]
    assert len(grids["Schedule"].rows) == 168
    whole, _, charge = report.plot().subfigs
    bands = [(patch.get_data().baseline, patch.get_data().values) for patch in whole.axes[0].patches[:4]]
    assert [(low[0], high[0]) for low, high in bands] == [(0, 60), (60, 65), (0, -5), (65, 85)]
    assert charge.get_suptitle() == "State of charge"
    print_check(eed.check(system, schedule + np.array([25.5, 0]), bound=False))
    out = capsys.readouterr().out
    assert len(out.splitlines()) < 45 and "960 available" in out


def test_a_large_network_shows_its_congestion_and_its_prices(capsys):
    """A chain of buses, with the cheap unit at one end and the load at the other."""
    areas = [{"name": f"b{k}", "demand": [100 * (k == 99)]} for k in range(100)]
    lines = [{"from": f"b{k}", "to": f"b{k + 1}", "limit": 60 if k == 40 else 90} for k in range(99)]
    units = [
        {"area": a, "p_min": 0, "p_max": 200, "cost": {"linear": c}} for a, c in (("b0", 10), ("b99", 30))
    ]
    solved = eed.solve(
        {"areas": areas, "units": units, "lines": [own | {"reactance": 1e-3} for own in lines]}
    )
    print_result(solved)
    out = words_of(capsys)
    assert "1 of 99 at a limit" in out and "b40-b41 60.00 60.00 100.00" in out and len(out) < 1500
    prices = solved.plot().subfigs[-1].axes[0]
    assert prices.lines[0].get_ydata() == pytest.approx([30] * 59 + [10] * 41, abs=1e-4)


def test_noise_is_printed_as_zero_and_unlimited_lines_are_ranked_by_flow():
    assert [number(value) for value in (1e-11, 2e-6)] == ["0.0000", "0.00000200"]
    lines = [{"name": name, "from": "A", "to": "B"} for name in "xy"]
    areas = [{"name": name, "demand": [5]} for name in "AB"]
    unit = {"p_min": 0, "p_max": 20, "cost": {"linear": 1}, "area": "A"}
    system = eed.load({"areas": areas, "lines": lines, "units": [unit]})
    assert congestion(system, np.array([[1.0, 4.0]]))[2].tolist() == [1, 0]
