import copy

import pytest

import eed
from tests.support.cases import pair


def test_every_public_name_can_be_imported():
    assert all(getattr(eed, name).__doc__ for name in eed.__all__)
    assert eed.__version__


@pytest.mark.parametrize("method", ["auto", "milp", "ipopt", "clpso"])
def test_solving_changes_nothing_that_the_caller_holds(method):
    data = pair(first={"zones": [[90, 110]]})
    kept, system = copy.deepcopy(data), eed.load(data)
    first = eed.solve(system, method=method, seed=1, evaluations=200)
    first.schedule[:] = 0
    assert (data, system) == (kept, eed.load(kept))
    assert eed.solve(data, method=method, seed=1, evaluations=200).cost == first.cost


def test_a_result_as_a_data_frame():
    result = eed.solve("hydro6", objective="emission")
    frame = result.to_frame()
    assert list(frame.index) == [1, 2, 3, 4]
    assert frame["H1"].tolist() == result.schedule[:, 0].tolist()
    assert frame[["cost", "emission", "loss"]].sum().tolist() == pytest.approx(
        [result.cost, result.emission, result.loss]
    )


def test_progress_never_shows_a_worse_schedule_or_a_bound_above_it():
    seen = []
    result = eed.solve("eld3", method="milp", progress=seen.append)
    values = [state.objective for state in seen if state.objective is not None]
    assert values == sorted(values, reverse=True)
    assert values[-1] == result.objective == result.history[-1].objective
    assert all(state.lower_bound <= 8234.07174 for state in seen if state.lower_bound is not None)


def test_a_wide_gap_stops_early_and_counts_as_optimal():
    result = eed.solve("eld40", method="milp", gap=0.1)
    assert result.status == "optimal"
    assert 1e-6 < result.gap <= 0.1


def test_auto_falls_back_to_the_milp_while_kernels_compile(monkeypatch):
    monkeypatch.setattr("baselines.engine.warmup.ready", lambda *_: False)
    result = eed.solve("eld3")
    assert result.method in ("milp", "scip") and result.status == "optimal"
    assert "compiling" in result.message


def test_auto_names_both_things_that_send_a_system_to_the_milp():
    hydro = {"discharge": {"linear": 1}, "water": 200, "cost": {"cubic": 1e-6}}
    result = eed.solve(pair([200, 210], {"ramp_up": 5, "zones": [[60, 70]]}, hydro, format_version=2))
    assert "ramps couple its periods and it has hydro water" in result.message
