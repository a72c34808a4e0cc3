"""The bridge to Clarabel, which solves a large convex quadratic program several times faster than Ipopt."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from baselines.engine.clock import Clock
from eedmodel.algebra.forms import Floats, Shape
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.packed import Products, Slopes, affine

_MOST_STEPS = 15


def is_convex_quadratic(functions: Functions) -> bool:
    """Whether all are affine but the last, which may add squares with positive weights."""
    owner, first, second, weight = functions.packed.quadratic
    squares = (owner == functions.size - 1) & (first == second) & (weight >= 0)
    return not functions.shapes and bool((squares | (weight == 0)).all())


def is_separable(functions: Functions) -> bool:
    """Whether each is a sum of smooth curves of one variable."""
    if not set(functions.shapes) <= {Shape.EXP, Shape.POWER}:
        return False
    return np.array_equal(functions.hessian_pattern.rows, functions.hessian_pattern.columns)


def by_newton(
    functions: Functions, point: Floats, box: Floats, sides: Floats, clock: Clock, tick: Callable[[], None]
) -> tuple[Floats, Floats, bool, int] | None:
    """As ``minimise``, for separable functions: one quadratic program after another. None if they do not settle."""
    count, pattern, bent = functions.size - 1, functions.jacobian_pattern, functions.hessian_pattern.rows
    multipliers, total, last = np.zeros(count), 0, np.full(len(bent), count)
    for _ in range(_MOST_STEPS):
        slopes, bends = (
            functions.jacobian(point),
            functions.hessian(point, np.append(multipliers, 1.0)).clip(0),
        )
        if not np.isfinite(slopes.sum() + bends.sum()):
            break
        values = functions.values(point) - np.bincount(
            pattern.rows, slopes * point[pattern.columns], count + 1
        )
        tangents = affine(values, Slopes(pattern.rows, pattern.columns, slopes))
        squares = affine(0 * values, Slopes(last, bent, -bends * point[bent]))
        model = Functions(
            tangents.plus(replace(squares, quadratic=Products(last, bent, bent, bends / 2))), len(point)
        )
        found, multipliers, diverged, iterations = minimise(model, box, sides, clock, tick)
        step, point, total = (found - point)[bent], np.nan_to_num(found).clip(*box), total + iterations
        values = functions.values(point)
        holds = np.abs(values[:-1] - values[:-1].clip(*sides)).max(initial=0) <= 2e-7
        if diverged or not clock.remaining or (holds and bends @ step**2 <= 1e-7 * abs(values[-1])):
            return point, multipliers, diverged, total
    return None


def minimise(
    functions: Functions, box: Floats, sides: Floats, clock: Clock, tick: Callable[[], None]
) -> tuple[Floats, Floats, bool, int]:
    """The last of the functions, with the others within ``sides``. Both limits are [lower or upper, number].

    Returns a point, the multipliers, whether those are a ray that suggests infeasibility, and the iterations.
    """
    import clarabel
    from scipy import sparse

    packed, count, free = functions.packed, functions.size - 1, box[0] < box[1]
    point = np.where(free, 0.0, box[0])
    owner, column, slope = packed.linear
    matrix = sparse.csr_array((slope, (owner, column)), (count + 1, len(point)))[:, np.flatnonzero(free)]
    matrix, costs = matrix[:count], matrix[[count]].toarray()[0]
    matrix.eliminate_zeros()
    own = packed.quadratic.owner == count
    squares = 2 * np.bincount(packed.quadratic.first[own], packed.quadratic.value[own], len(point))[free]
    sides, box = sides - functions.values(point)[:-1], box[:, free]

    # A side that the box keeps anyway is left out, and so is a row of fixed variables alone.
    rising, falling = matrix.maximum(0), matrix.minimum(0)
    least, most = rising @ box[0] + falling @ box[1], rising @ box[1] + falling @ box[0]
    moves, equal = np.diff(matrix.indptr) > 0, sides[0] == sides[1]
    chosen = [moves & equal, moves & ~equal & (most > sides[1]), moves & ~equal & (least < sides[0])]
    rows = np.concatenate([np.flatnonzero(mask) for mask in chosen])
    signs = np.repeat([1.0, 1.0, -1.0], [mask.sum() for mask in chosen])
    capped, floored = (np.flatnonzero(np.isfinite(end)) for end in box[::-1])
    identity = sparse.eye_array(len(costs), format="csr")
    stacked = sparse.vstack(
        [sparse.diags_array(signs) @ matrix[rows], identity[capped], -identity[floored]], "csc"
    )
    limits = np.concatenate(
        [np.where(signs > 0, sides[1, rows], -sides[0, rows]), box[1, capped], -box[0, floored]]
    )
    equalities = int(chosen[0].sum())

    # Its tolerances are partly absolute, so slopes are brought to the size of those in dollars.
    slopes = np.abs(costs) + squares * np.abs(np.nan_to_num(box, posinf=0, neginf=0)).max(axis=0)
    scale = 10 / np.median(slopes[slopes > 0]) if slopes.any() else 1.0
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.max_threads = False, "qdldl", 1
    settings.tol_feas, settings.tol_gap_rel, settings.tol_gap_abs = 1e-10, 1e-10, 1e-10
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(limits) - equalities)]
    problem = sparse.diags_array(scale * squares, format="csc"), scale * costs, stacked, limits, cones

    def must_stop(_: Any) -> bool:
        tick()
        return not clock.remaining

    def miss(found: Any) -> float:
        over = stacked @ np.clip(found.x, *box) - limits
        return float(np.append(over, -over[:equalities]).max(initial=0))

    def attempt(refine: bool, regularisation: float) -> Any:
        settings.iterative_refinement_enable, settings.static_regularization_constant = refine, regularisation
        solver = clarabel.DefaultSolver(*problem, settings)
        solver.set_termination_callback(must_stop)
        return solver.solve()

    # Refining each step takes a third of the time, and is seldom needed.
    nearest = solution = attempt(False, 1e-8)
    if clock.remaining and str(solution.status) not in ("Solved", "PrimalInfeasible"):
        nearest = solution = attempt(True, 1e-7)
    elif clock.remaining and str(solution.status) == "Solved" and miss(solution) > 4e-7:
        # Its tolerance on the rows is relative, so on a large network a solution can miss the oracle's.
        settings.tol_feas = 1e-13
        nearest = min(solution, attempt(True, 1e-7), key=miss)
    point[free] = nearest.x
    multipliers = np.bincount(rows, signs * solution.z[: len(rows)], count) / scale
    return point, multipliers, "PrimalInfeasible" in str(solution.status), solution.iterations
