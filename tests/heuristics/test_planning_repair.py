"""Heuristics with availability, stores and lines with a reactance."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

import eed
from eed.api.methods import METHODS
from heuristics.repair.pivots import least_moves, make_tableau
from tests.support import wider

HEURISTICS = [name for name, method in METHODS.items() if method.kind == "heuristic"]
# Wind is paid to run and the line lets 40 MW out, so the store would gladly waste the rest. It can take 20 MW for one
# hour, and gives back half when the wind is gone, which leaves gas 10, 10 and 40 MW.
WINDY = {
    "areas": [{"name": "A", "demand": [0, 0, 0]}, {"name": "B", "demand": [50, 50, 50]}],
    "lines": [
        {"from": "A", "to": "B", "reactance": 1e-3, "limit": 30},
        {"from": "A", "to": "B", "reactance": 3e-3},
    ],
    "units": [
        {
            "area": "A",
            "p_min": 0,
            "p_max": 90,
            "available": [90, 90, 0],
            "cost": {"linear": -1},
            "emission": {"linear": 2},
        },
        {"area": "B", "p_min": 0, "p_max": 60, "cost": {"linear": 10}, "emission": {"linear": 1}},
    ],
    "storage": [
        {"area": "A", "charge_max": 30, "discharge_max": 30, "energy_max": 10, "charge_efficiency": 0.5}
    ],
}
CHEAPEST = 10 * (10 + 10 + 40) - (40 + 40 + 20)


@pytest.mark.parametrize("seed", range(12))
def test_the_least_moves_match_a_linear_program(seed):
    """Within the random factor of two on the weights. Every other case has no solution, and is broken least."""
    rng, size, count = np.random.default_rng(seed), 8, 12
    matrix, reach = (
        rng.normal(size=(count, size)) * (rng.random((count, size)) < 0.6),
        rng.uniform(0, 3, (2, size)),
    )
    centre = matrix @ rng.uniform(-reach[0], reach[1]) + rng.normal(size=count) * (seed % 2)
    low, high = centre + [[-1], [1]] * rng.choice([0, 0.5, 2], (2, count))
    rows = csr_array(matrix)
    tableau = make_tableau(
        rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data, np.ones(size), seed
    )
    tableau.low[:], tableau.high[:] = np.append(-reach[0], low), np.append(reach[1], high)
    least_moves(tableau)
    moves, both = tableau.value[:size], np.hstack([matrix, -matrix])
    broken = abs(matrix @ moves - (matrix @ moves).clip(low, high)).sum()
    best = linprog(
        np.repeat([1, 1e7], [2 * size, count]),
        np.block([[both, -np.eye(count)], [-both, -np.eye(count)]]),
        np.append(high, -low),
        bounds=[(0, most) for most in [*reach[1], *reach[0], *[None] * count]],
    ).x
    assert moves == pytest.approx(moves.clip(-reach[0], reach[1]))
    assert broken == pytest.approx(best[2 * size :].sum(), abs=1e-6)
    assert abs(moves).sum() <= 2 * best[: 2 * size].sum() + 1e-6


@pytest.mark.parametrize("seed", range(13, 29))
def test_a_few_random_points_give_a_feasible_one(seed):
    data, options, _ = wider.random_planning(seed, periods=24 if seed == 13 else None)
    problem = eed.Problem(data, seed=seed, **options)
    problem.evaluate(problem.random(20))
    assert wider.value_of(data, options, problem.best_solution) == pytest.approx(problem.best_value, rel=1e-8)


def test_what_follows_from_the_outputs_keeps_its_place_in_a_point():
    problem = eed.Problem(WINDY, seed=0)
    assert not (problem.upper - problem.lower)[9:].any()
    for point, value in zip(*problem.evaluate(problem.random(20)), strict=True):
        tables = zip(("schedule", "energy", "flow"), np.split(point, [9, 12]), strict=True)
        solution = {name: table.reshape(3, -1) for name, table in tables}
        assert wider.value_of(WINDY, {"objective": "cost"}, solution) == pytest.approx(value)


@pytest.mark.parametrize("method", [*HEURISTICS, lambda problem, rng: problem.evaluate(problem.random(9))])
def test_every_algorithm_is_feasible_and_its_polish_wastes_no_energy(method):
    result = eed.solve(WINDY, method=method, evaluations=60, seed=1, polish=True, bound=False)
    assert result.polish.feasible_before
    assert wider.value_of(WINDY, {"objective": "cost"}, result.to_dict()) == pytest.approx(CHEAPEST, abs=1e-4)


def test_the_polish_turns_a_store_around():
    store = {
        "charge_max": 30,
        "discharge_max": 30,
        "energy_max": 90,
        "energy_initial": 40,
        "charge_efficiency": 0.5,
    }
    data = {
        "demand": [30, 130],
        "units": [{"p_min": 0, "p_max": 200, "cost": {"quadratic": 1}}],
        "storage": [store],
    }
    result = eed.solve(data, start=[[25, 5], [140, -10]], bound=False)
    assert result.schedule[:, 1] == pytest.approx([-28, 14], abs=1e-4)  # 30 + c = (130 − c/2) / 2


def test_a_penalty_and_a_front_report_only_feasible_points():
    settings = {"constraints": "penalty"}
    found = [
        eed.solve(WINDY, method="lshade", evaluations=600, seed=1, settings=settings, bound=False).to_dict()
    ]
    for method in ("nspso", "pso"):
        found += eed.pareto(WINDY, method=method, evaluations=300, seed=1, points=3, polish=True).to_dict()[
            "points"
        ]
    assert len(found) > 4 and all(wider.judge(WINDY, solution)[2] < 1e-6 for solution in found)
