"""Make each period's balance separable by unit, around a centre c.

With Δ = P − c, the balance reads a·Δ − Δ'BΔ = r, where a is the delivery per MW at c and r is what c lacks.
Write B = M + a·u' + u·a'. Since a·Δ = Δ'BΔ + r is itself of second order, the u part adds only a third-order
term; that matters because most of a real B lies along a. M lies between two diagonal matrices, so

    0 ≤ Σ (aᵢ·Δᵢ − dᵢ·Δᵢ²) − r ≤ surplus

at every balanced dispatch in the box, for the d and the surplus that are computed here.
"""

from typing import NamedTuple

import numpy as np

from baselines.engine.separable_losses import diagonal_below
from eedmodel.algebra.forms import Floats, Integers
from eedmodel.compiled.arrays import TaskArrays


class Delivery(NamedTuple):
    """Unit i delivers base + tangent·Δ − bend·Δ². A period's sum lies between 0 and its surplus."""

    centre: Floats  # [period, unit]
    base: Floats
    tangent: Floats
    bend: Floats
    surplus: Floats  # [period]

    def at(self, outputs: Floats) -> Floats:
        step = outputs - self.centre
        return self.base + (self.tangent - self.bend * step) * step

    def outputs_for(self, slots: Integers, delivered: Floats) -> Floats:
        """The reverse of ``at``, for these slots."""
        centre, base, tangent, bend = (table.ravel()[slots] for table in self[:4])
        sent = delivered - base
        return centre + 2 * sent / (tangent + np.sqrt(tangent**2 - 4 * bend * sent))

    def rises(self, lower: Floats, upper: Floats, margin: float) -> bool:
        """Whether each unit's delivery rises clearly with its output, out to ``margin`` MW beyond the box."""
        reach = np.maximum(np.abs(lower - self.centre), np.abs(upper - self.centre)) + margin
        return bool((self.tangent - 2 * np.abs(self.bend) * reach > 0.25).all())


def separate(data: TaskArrays, centre: Floats, lower: Floats, upper: Floats) -> Delivery:
    """For outputs in the box [period, unit]."""
    centre = np.ascontiguousarray(centre)
    base, bend = np.zeros_like(centre), np.zeros_like(centre)
    lacking = data.demand - centre.sum(axis=1)
    if not data.has_losses:
        base[:, 0] = -lacking
        return Delivery(centre, base, np.ones_like(centre), bend, np.zeros(len(centre)))
    # A unit that cannot move takes no part in the quadratic form.
    reach = np.maximum(np.abs(lower - centre), np.abs(upper - centre))
    free = np.flatnonzero(reach.any(axis=0))
    matrix, pulled = data.loss_matrix[np.ix_(free, free)], centre @ data.loss_matrix
    tangent = 1 - 2 * pulled - data.loss_linear
    lacking += ((pulled + data.loss_linear) * centre).sum(axis=1) + data.loss_constant
    surplus, slack = np.zeros(len(centre)), np.zeros(len(centre))
    for period in range(len(centre)) if len(free) else ():
        bend[period, free], surplus[period], slack[period] = _sandwich(
            matrix, tangent[period, free], reach[period, free], abs(lacking[period])
        )
    base[:, 0] = slack - lacking
    return Delivery(centre, base, tangent, bend, surplus + 2 * slack)


def _sandwich(matrix: Floats, tangent: Floats, reach: Floats, lacking: float) -> tuple[Floats, float, float]:
    """d, the surplus, and the error that the centre's own imbalance can cause."""
    size = len(tangent)
    # u is the least-squares fit of a·u' + u·a' to B off its diagonal. Any u would be valid.
    outside = matrix - np.diag(np.diag(matrix))
    normal = np.outer(tangent, tangent) + np.diag(tangent @ tangent - 2 * tangent**2)
    fit = np.linalg.lstsq(normal, outside @ tangent, rcond=1e-6)[0] if size > 2 else np.zeros(size)
    rest = matrix - np.outer(tangent, fit) - np.outer(fit, tangent)
    under, over = diagonal_below(np.array([rest, -rest]), rounds=3) * [[1], [-1]]

    # Δ'BΔ = Δ'MΔ + 2·(u·Δ)·(Δ'BΔ + r). In u·Δ, the part of u along a is again a multiple of Δ'BΔ + r.
    norm = float(np.abs(np.linalg.eigvalsh(matrix)).max())
    along = fit @ tangent / (tangent @ tangent)
    share = 2 * (np.abs(fit - along * tangent) @ reach + abs(along) * (norm * reach @ reach + lacking))
    under, over = under - share * norm, over + share * norm
    return under, float((over - under) @ reach**2), float(share * lacking)
