"""The bridge to Clarabel, which solves a large convex quadratic program several times faster than Ipopt."""

from collections.abc import Callable
from typing import Any

import numpy as np

from baselines.engine.clock import Clock
from eedmodel.algebra.forms import Floats
from eedmodel.algebra.functions import Functions


def is_convex_quadratic(functions: Functions) -> bool:
    """Whether all are affine but the last, which may add squares with positive weights."""
    owner, first, second, weight = functions.packed.quadratic
    squares = (owner == functions.size - 1) & (first == second) & (weight >= 0)
    return not functions.shapes and bool((squares | (weight == 0)).all())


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

    # Refining each step takes a third of the time, and is seldom needed.
    for settings.iterative_refinement_enable in (False, True):
        solver = clarabel.DefaultSolver(*problem, settings)
        solver.set_termination_callback(must_stop)
        solution = solver.solve()
        del solver
        if str(solution.status) in ("Solved", "PrimalInfeasible") or not clock.remaining:
            break
    point[free] = solution.x
    multipliers = np.bincount(rows, signs * solution.z[: len(rows)], count) / scale
    return point, multipliers, "PrimalInfeasible" in str(solution.status), solution.iterations
