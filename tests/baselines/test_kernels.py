"""The steps of the proofs, each against a plain reference."""

import math

import numba
import numpy as np
import pytest

from baselines.decomposition.delivery import separate
from baselines.decomposition.fleet import Fleet
from baselines.decomposition.grid import spans_of
from baselines.decomposition.level import Level
from baselines.decomposition.sides import Prices
from baselines.engine.clock import Clock
from baselines.engine.output_windows import reachable
from baselines.engine.scope import obstacles
from baselines.engine.separable_losses import diagonal_below
from baselines.engine.unit_minimum import Curve, end_at, piece_minimum
from eed.api.inputs import to_compiled
from tests.support import brute, plain
from tests.support.random_systems import random_case, value_of


@numba.njit
def minimum(curve, low, high):
    return piece_minimum(curve, 0.0, end_at(curve, 0.0, low), end_at(curve, 0.0, high))


def test_the_exact_minimum_is_never_above_a_dense_sample():
    rng = np.random.default_rng(0)
    for _ in range(4000):
        frequency, amplitude = rng.uniform(0.03, 0.1), rng.choice([0, 5, 30, 200])
        growth = rng.choice([0, 1, 20]) * (1 if amplitude else rng.choice([-1, 1]))
        quadratic = rng.uniform(-0.2, 0.7) * max(amplitude, 5) * frequency**2
        low, high = np.sort(rng.choice([0, 1, *rng.random(2)], 2, replace=False)) * math.pi / frequency
        linear = -2 * quadratic * rng.uniform(low, high) + rng.normal() * amplitude * frequency
        cubic = rng.choice([0, rng.normal(0, 0.2)]) * max(amplitude, 5) * frequency**3 * (growth >= 0)
        curve = Curve(
            *map(float, (3, linear, quadratic, growth, rng.uniform(-0.04, 0.04), amplitude, frequency, cubic))
        )

        def at(p, c=curve):
            return (
                3
                + c.linear * p
                + c.quadratic * p**2
                + c.cubic * p**3
                + c.growth * np.exp(c.rate * p)
                + c.amplitude * np.sin(c.frequency * p)
            )

        value, place = minimum(curve, low, high)
        assert value <= at(np.linspace(low, high, 1001)).min() + 1e-10
        assert low <= place <= high
        assert value == pytest.approx(at(place), abs=1e-9)


@pytest.mark.parametrize("size", [1, 2, 7, 70])
def test_the_diagonal_leaves_a_semidefinite_matrix(size):
    matrices = np.random.default_rng(size).normal(0, 1e-4, (3, size, size))
    matrices = (matrices + matrices.transpose(0, 2, 1)) * np.arange(3)[:, None, None]
    for matrix, diagonal in zip(matrices, diagonal_below(matrices), strict=True):
        assert 0 <= np.linalg.eigvalsh(matrix - np.diag(diagonal))[0] < 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_every_balanced_dispatch_lies_within_the_separable_delivery(seed):
    data, _, planted = random_case(seed, units=3 + seed % 4, periods=1, losses=True)
    arrays, rng = to_compiled(data, None).arrays, np.random.default_rng(seed)
    lower, upper = arrays.p_min[None], arrays.p_max[None]
    delivery = separate(arrays, planted + seed % 2 * rng.uniform(-5, 5, planted.shape), lower, upper)
    outputs, widest = rng.uniform(lower, upper, (20000, planted.size)), np.argmax(upper - lower)
    outputs[0] = planted
    for _ in range(40):
        outputs[:, widest] += data["demand"][0] + plain.loss(data, outputs) - outputs.sum(axis=1)
        outputs[:, widest] = outputs[:, widest].clip(lower[0, widest] - 1, upper[0, widest] + 1)
    sums = delivery.at(outputs[((outputs >= lower) & (outputs <= upper)).all(axis=1)]).sum(axis=1)
    assert sums.min() >= -1e-9
    assert sums.max() <= delivery.surplus[0] + 1e-9


@pytest.mark.parametrize("seed", range(80))
def test_no_grid_bounds_above_brute_force_or_rules_out_a_good_schedule(seed):
    """With a poor centre, random prices and coarse steps, and the aim just above a known schedule's value."""
    data, options, planted = random_case(seed, periods=3)
    case, rng = to_compiled(data, None, **options), np.random.default_rng(seed)
    if obstacles("decomposition", case):
        case, options = to_compiled(data, None), {"objective": "cost"}
    fleet, known = Fleet(case), value_of(data, options, planted)
    arrays, sides, best = fleet.data, fleet.sides, known
    if options.get("emission_cap") is None and not any("water" in unit for unit in data["units"]):
        best = min(best, brute.least(data, **options))
    lower, upper = reachable(arrays)
    assert (lower - 1e-9 <= planted).all() and (planted <= upper + 1e-9).all()
    spans, shares = spans_of(fleet.bands()), None

    def drawn():
        return sides.allowed(rng.normal(0, 2, len(sides.slopes)) / sides.slopes) if sides else np.zeros(0)

    for step in (8.0, 3.0, 1.0, 0.25):
        hull, prices = spans.hull(planted.shape), Prices(rng.uniform(-2, 14, 3), drawn(), None)
        level = Level(arrays, separate(arrays, rng.uniform(*hull), *hull), spans, prices, step, shares, sides)
        for sweep in range(12):
            level.sweep(known + 1e-6, Clock())
            if sweep == 6:
                level.reprice(drawn())
            assert level.bound <= best + 1e-6
        spans, shares = level.survivors(), level.shares()
        for output, bands in zip(planted.ravel(), spans.bands(), strict=True):
            assert any(low - 1e-8 <= output <= high + 1e-8 for low, high in bands)
