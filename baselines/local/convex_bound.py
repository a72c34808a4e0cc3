"""A lower bound from the Lagrangian of the program without its ripple and zones.

The bound holds for any point and any multipliers, so it does not rest on Ipopt having converged. It meets the
optimum where the Lagrangian is convex, as it is with convex costs and positive semidefinite losses.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from baselines.engine.clock import Clock
from baselines.engine.presolve import groups
from baselines.local.ipopt import LocalSolution, LocalSolver
from baselines.local.smooth import Smooth
from eedmodel.algebra.forms import Floats, Shape
from eedmodel.algebra.functions import Functions, Pattern
from eedmodel.algebra.packed import Packed, PackedForm, sum_by
from eedmodel.algebra.program import MW_TOLERANCE, Program
from eedmodel.algebra.shapes import shape_range

_WAVES = (Shape.SINE, Shape.RIPPLE)


def has_waves(program: Program) -> bool:
    return not program.shapes.isdisjoint(_WAVES)


def solve_relaxed(
    program: Program, clock: Clock, tick: Callable[[], None] = lambda: None
) -> tuple[LocalSolution, float]:
    """The optimum of a presolved program without ripple or anything discrete, and a bound on the program."""
    plain = replace(program, choices=(), integers=(), sets=(), derive=None)
    if len(program.switches[0]):
        plain = plain.keeping(np.flatnonzero(program.each_row(lambda row: row.when is None)))
    if has_waves(plain):
        objective, least, _ = without_waves(plain.objective_function.packed)
        forms, below, above = without_waves(plain.row_functions.packed)
        rows = replace(
            plain.packed_rows, forms=forms, lower=plain.row_lower - above, upper=plain.row_upper - below
        )
        plain = replace(
            plain,
            objective=PackedForm(replace(objective, constant=objective.constant + least)),
            rows=tuple(rows) if plain.definitions else rows,
        )
    solver = LocalSolver(plain, tick)
    solution = solver.solve(program.centre, (program.lower, program.upper), clock, warm=False)
    return solution, math.inf if _is_refuted(solver.smooth, solution) else lagrangian_bound(
        solver.smooth, solution
    )


def without_waves(forms: Packed) -> tuple[Packed, Floats, Floats]:
    """The rest of each form, and the least and most that its sines can add."""
    owner, shape, _, _, weight = forms.terms
    waves = np.isin(shape, _WAVES)
    ends = np.sort([weight * waves, -weight * (shape == Shape.SINE)], axis=0)
    least, most = sum_by(owner, ends, len(forms))
    return forms.with_terms(~waves), least, most


def _is_refuted(smooth: Smooth, solution: LocalSolution) -> bool:
    """Whether the multipliers alone add the rows up to one that nothing in the box meets, even within tolerance."""
    if not solution.diverged:
        return False
    return lagrangian_bound(smooth, solution, 0.0) > MW_TOLERANCE * float(np.abs(solution.multipliers).sum())


def lagrangian_bound(smooth: Smooth, solution: LocalSolution, objective_weight: float = 1.0) -> float:
    """min over the box of L(c) + ∇L(c)·d + ½ Σ μⱼ·dⱼ², where ∇²L − diag(μ) is semidefinite on the whole box.

    L adds multiplier · (row − its side) to the objective, which is ≤ 0 at any feasible point.
    """
    functions = smooth.functions
    lower, upper = smooth.box(smooth.program.lower, smooth.program.upper)
    centre = np.clip(solution.extended, lower, upper)
    sides = np.where(solution.multipliers > 0, smooth.row_upper, smooth.row_lower)
    multipliers = np.where(np.isfinite(sides), solution.multipliers, 0.0)
    if not (np.isfinite(centre).all() and np.isfinite(multipliers).all()):
        return -math.inf
    weights = np.append(multipliers, objective_weight)
    parts = weights * (functions.values(centre) - np.append(np.where(np.isfinite(sides), sides, 0.0), 0.0))
    slopes = functions.gradient(centre, weights)

    least = _least_curvatures(functions, weights, centre, lower, upper)
    if not np.isfinite(least).all():
        return -math.inf
    curvature = _diagonal_floor(
        functions.hessian_pattern, functions.hessian_from(weights, least), len(centre)
    )
    left, right = lower - centre, upper - centre
    with np.errstate(over="ignore", invalid="ignore"):
        vertex = np.clip(-slopes / np.where(curvature > 0, curvature, np.inf), left, right)
        steps = np.array([left, right, vertex])
        endless = np.where(
            (curvature > 0) | ((curvature == 0) & (slopes * np.sign(steps) >= 0)), 0.0, -np.inf
        )
        drops = np.where(np.isinf(steps), endless, slopes * steps + curvature * steps**2 / 2).min(axis=0)
        # Ipopt's multipliers are huge on an infeasible problem, and so is the rounding error that they carry.
        rounding = 1e-14 * (
            np.abs(multipliers) @ np.abs(np.nan_to_num(sides, posinf=0, neginf=0)) + np.abs(drops).sum()
        )
        bound = float(parts.sum() + drops.sum() - rounding)
    return bound if math.isfinite(bound) else -math.inf


def _least_curvatures(
    functions: Functions, weights: Floats, centre: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Of each exponential, logarithm or power, whose curvature is a multiple of an exponential or a power."""
    if not functions.shapes:
        return np.zeros(0)
    owner, shape, _, exponent, weight = functions.packed.terms
    (low, high), weight = functions.packed.argument_ranges(lower, upper), weights[owner] * weight
    with np.errstate(invalid="ignore"):
        least = np.where(weight, weight * np.exp(np.minimum(np.where(weight > 0, low, high), 600.0)), 0.0)
    others = np.flatnonzero(shape != Shape.EXP)
    power, near = exponent * (shape == Shape.POWER), functions.arguments(centre) < 1e-9
    # Periods repeat, so few of them differ.
    cases, case = np.unique(np.array([power, low, high, near])[:, others].T, return_inverse=True, axis=0)
    ends = np.reshape([_curvature_range(*facts) for facts in cases.tolist()], (-1, 2))[case.ravel()]
    with np.errstate(invalid="ignore"):
        found = np.where(weight[others], (weight[others, None] * ends).min(axis=1), 0.0)
    least[others] = np.where(np.isnan(ends[:, 0]), -np.inf, found)
    return least


def _curvature_range(power: float, low: float, high: float, near_zero: float) -> tuple[float, float]:
    """Of a power, or for the power 0 of the logarithm. NaN where no tangent at the centre holds."""
    if (power <= 0 or power % 1) and (near_zero if high > 0 else high == 0 or power % 1):
        return math.nan, math.nan
    if power < 0 and low < 0 < high:  # across a pole
        return math.nan, math.nan
    first, second = shape_range(Shape.POWER, (low, high), power - 2.0)
    factor = power * (power - 1) if power else -1.0
    return factor * first, factor * second


def _diagonal_floor(pattern: Pattern, values: Floats, size: int) -> Floats:
    """μ such that the matrix − diag(μ) is positive semidefinite: the least eigenvalue of each block."""
    rows, columns, floor = pattern.rows, pattern.columns, np.zeros(size)
    floor[rows[rows == columns]] = np.where(np.isfinite(values), values, -1e300)[rows == columns]
    if not (across := (rows != columns) & (values != 0)).any():
        return floor
    group = np.array(groups(size, zip(rows[across].tolist(), columns[across].tolist(), strict=True)))
    counts, order = np.bincount(group), np.argsort(group, kind="stable")
    place = np.empty(size, np.int64)
    place[order] = np.arange(size) - (np.cumsum(counts) - counts)[group[order]]
    for count in np.unique(counts[counts > 1]).tolist():
        number, members = np.cumsum(counts == count) - 1, counts[group] == count
        own, matrices = members[rows] & (values != 0), np.zeros((number[-1] + 1, count, count))
        matrices[number[group[rows[own]]], place[rows[own]], place[columns[own]]] = values[own]
        finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
        least = np.linalg.eigvalsh(np.where(finite[:, None, None], matrices, 0.0), "L")[:, 0]
        floor[members] = np.where(finite, least, -1e300)[number[group[members]]]
    return floor
