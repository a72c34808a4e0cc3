"""Priced rows and added variables, against SCIP, closed forms and Pyomo's own arithmetic."""

import pyomo.environ as pyo
import pytest

import eed
from tests.support.cases import pair
from tests.support.random_models import judged, supply
from tests.support.random_sides import bound_when_denied, random_sided


@pytest.mark.parametrize("seed", range(1, 11))
def test_a_priced_bound_is_true_even_without_the_best_schedules(seed, compiled, monkeypatch):
    monkeypatch.setattr(
        "baselines.decomposition.stages._LENGTH", 2
    )  # so that four periods are cut, as a day is
    monkeypatch.setattr("baselines.decomposition.stages._LEEWAY", 0)
    model = random_sided(seed, units=2, periods=2 + 2 * (seed % 2))
    other = eed.solve(model, method="scip", gap=1e-3)
    value, broken = judged(model, other)
    best = -value if other.maximised else value
    assert broken < 1e-6
    assert (
        best - 0.5 * abs(best)
        < bound_when_denied(model, "decomposition", best, 0.2)
        <= best + 1e-6 * abs(best)
    )


@pytest.mark.parametrize("name", ["eld3", "eld6"])
def test_rows_and_a_purchase_keep_to_the_compiled_method(name, compiled):
    model, best = eed.build_model(name), eed.solve(name).schedule[0].tolist()
    first, second, third = (model.power[1, f"G{k}"] for k in (1, 2, 3))
    model.most = pyo.Constraint(expr=first + second <= best[0] + best[1] - 40)
    model.tied = pyo.Constraint(expr=second - 2 * third == best[1] - 2 * best[2] - 25)
    model.buy = pyo.Var(bounds=(0, 30))
    supply(model, 1, model.buy)
    model.objective.expr += 9 * model.buy + 0.1 * model.buy**2
    result = eed.solve(model, verify=True)
    assert (result.status, result.method, result.verification.agrees) == ("optimal", "multi-price", True)
    assert result.verification.status == "optimal"
    assert judged(model, result) == pytest.approx((result.objective, 0), abs=1e-6)


def test_an_energy_limit_is_spread_evenly(compiled):
    """With equal demands and strictly convex curves, each period takes the same share."""
    ramped = {"ramp_up": 20, "ramp_down": 20}
    model = eed.build_model(pair([200] * 3, ramped, ramped))
    model.energy_limit = pyo.Constraint(expr=sum(model.power[t, "A"] for t in model.periods) <= 210)
    result = eed.solve(model, method="decomposition", gap=1e-4)
    assert result.status == "optimal" and result.schedule[:, 0] == pytest.approx([70] * 3, abs=1e-3)
    assert result.lower_bound <= eed.check(pair([200] * 3), [[70, 130]] * 3, bound=False).cost + 1e-6


@pytest.mark.parametrize("method", ["decomposition", "multi-price"])
def test_a_product_of_outputs_is_not_priced(method):
    model = eed.build_model("eld3")
    model.joint = pyo.Constraint(expr=model.power[1, "G1"] * model.power[1, "G2"] <= 1e5)
    with pytest.raises(eed.InputError, match="joint is not a sum of smooth curves"):
        eed.solve(model, method=method)
