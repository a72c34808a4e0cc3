"""Seeded random side constraints that a known schedule meets, and a search that is denied the good schedules."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

import eed
from baselines import auto
from baselines.engine.clock import Clock
from baselines.engine.search import Search
from baselines.engine.settings import NoSettings
from eed.api.inputs import to_compiled
from eed.api.methods import METHODS
from eedmodel.algebra.forms import Form
from tests.support.random_models import peak_charge, profit, purchase, shift
from tests.support.random_systems import random_case

_CURVES = [
    lambda p: p,
    lambda p: p,
    lambda p: 0.01 * p**2,
    lambda p: 20 * pyo.exp(p / 150),
    lambda p: abs(p - 90),
    lambda p: 5e-5 * p**3,
]


def random_sided(seed, units=None, periods=None, **features):
    """A model with one to three sums of curves, each in one period or over all. Half have an added variable too."""
    rng = np.random.default_rng([seed, 16])
    data, options, planted = random_case(seed, units=units, periods=periods, **features)
    model = eed.build_model(data, **options)
    outputs = list(model.power.values())
    for output, value in zip(outputs, planted.ravel().tolist(), strict=True):
        output.set_value(value, skip_validation=True)
    model.own, places = pyo.ConstraintList(), np.arange(planted.size).reshape(planted.shape)
    for _ in range(rng.integers(1, 4)):
        among = [rng.choice(places), rng.choice(places.T), places.ravel()][rng.integers(3)]
        chosen, curve = rng.choice(among, rng.integers(1, len(among) + 1), replace=False), rng.choice(_CURVES)
        total = sum(float(rng.choice([1, 1, -1, rng.uniform(0.3, 3)])) * curve(outputs[k]) for k in chosen)
        value, kind = pyo.value(total), rng.integers(5)
        low, high = value - rng.uniform(0, 10), value + rng.uniform(0, 10)
        if kind == 4:
            model.objective.expr += rng.uniform(-3, 3) * total
        else:
            model.own.add([total <= high, total >= low, (low, total, high), total == value][kind])
    if rng.random() < 0.5:
        rng.choice([purchase, shift, peak_charge, profit])(model, rng)
    return model


class _Denied(Search):
    least = -math.inf

    def offer(self, point):
        if point is None or self.program.value(self.program.completed(point.ravel())) < self.least:
            return False
        return super().offer(point)


def bound_when_denied(problem, method, best, seconds, **options):
    """A method's bound on what is minimised, when it may not keep a schedule that is nearly as good as ``best``.

    A good schedule caps the bound, and so would hide an error in it.
    """
    task, rng = to_compiled(problem, None, **options), np.random.default_rng(0)
    slopes = dict(enumerate(rng.normal(size=task.layout.outputs).tolist()))
    auto.minimise(poor := Search(replace(task.program, objective=Form(linear=slopes)), Clock(5), math.inf))
    search = _Denied(task.program, Clock(seconds))
    search.offer(poor.point)
    search.least = best + min(0.5 * (search.value - best), 0.002 * abs(best))
    METHODS[method].implementation().run(task, search, NoSettings(), rng)
    return search.bound
