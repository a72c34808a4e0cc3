"""Meet rows that tie periods and plants together, by the least moves on their tangents."""

import numpy as np

from baselines.engine.kernels import pinned
from eedmodel.algebra.forms import Floats, Integers
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.program import Program, Row
from heuristics.repair.pivots import least_moves, make_tableau

# A point is given up after so many steps in all, or so many that did not halve its violation.
_STEPS, _PATIENCE = 10, 3


class Linearised:
    """``weights`` has the price of moving each of the program's variables, and 0 for one that must stay."""

    def __init__(self, program: Program, rows: list[Row], weights: Floats, seed: int) -> None:
        from scipy.sparse import csr_array

        self._program, self._movable = program, np.flatnonzero(weights)
        straight, curved = ([row for row in rows if row.form.is_affine == kind] for kind in (True, False))
        flat, self._curved = (Functions([r.form for r in own], program.size) for own in (straight, curved))
        origin, pattern, bent = np.zeros(program.size), flat.jacobian_pattern, self._curved.jacobian_pattern
        self._constants, slopes = flat.values(origin), flat.jacobian(origin)
        self._matrix = csr_array((slopes, (pattern.rows, pattern.columns)), (flat.size, program.size))
        self._sides = np.transpose([(r.lower, r.upper, 0.01 * r.tolerance) for r in straight + curved])
        kept, self._tangents = (np.flatnonzero(weights[own.columns]) for own in (pattern, bent))
        numbers = np.append(pattern.rows[kept], flat.size + bent.rows[self._tangents])
        self._tableau = make_tableau(
            np.searchsorted(numbers, np.arange(len(rows) + 1)),
            np.searchsorted(self._movable, np.append(pattern.columns[kept], bent.columns[self._tangents])),
            np.append(slopes[kept], np.zeros(len(self._tangents))),
            weights[self._movable],
            seed,
        )
        self._changing, self._solve = self._tableau.slopes[len(kept) :], pinned(least_moves)
        choices = [choice for choice in program.choices if weights[choice.variable]]
        most = max((len(choice.bands) for choice in choices), default=1)
        self._zoned: Integers = np.array([choice.variable for choice in choices], np.int64)
        self._bands = np.reshape([(c.bands * most)[:most] for c in choices], (-1, most, 2))

    def apply(self, points: Floats, lower: Floats, upper: Floats) -> None:
        """In place, within a box for each point. The first step may cross zones, and the others keep to a band."""
        members, movable, tableau = np.arange(len(points)), self._movable, self._tableau
        (least, most, slack), totals = self._sides, np.full((_PATIENCE + _STEPS, len(points)), np.inf)
        for step in range(_STEPS):
            low, high = lower[members], upper[members]
            if step:
                self._keep_to_bands(points[members], low, high)
            points[members] = own = self._program.completed(points[members].clip(low, high))
            values = np.nan_to_num(
                np.hstack([own @ self._matrix.T + self._constants, self._curved.values(own)])
            )
            excess = abs(values - values.clip(least, most)) / slack
            totals[step + _PATIENCE, members] = total = excess.sum(axis=1)
            broken = (excess > 1).any(axis=1) & (total < totals[step, members] / 2)
            if not len(members := members[broken]):
                return
            own, values = own[broken], values[broken]
            tangents = np.nan_to_num(self._curved.jacobian(own)[:, self._tangents])
            below = np.hstack([(low[broken] - own)[:, movable], least - values])
            above = np.hstack([(high[broken] - own)[:, movable], most - values])
            for k, member in enumerate(members.tolist()):
                tableau.low[:], tableau.high[:], self._changing[:] = below[k], above[k], tangents[k]
                self._solve(tableau)
                points[member, movable] += tableau.value[: len(movable)]
        np.clip(points, lower, upper, out=points)

    def _keep_to_bands(self, points: Floats, lower: Floats, upper: Floats) -> None:
        values = points[:, self._zoned, None]
        nearest = abs(values - values.clip(self._bands[..., 0], self._bands[..., 1])).argmin(axis=-1)
        band = self._bands[np.arange(len(self._zoned)), nearest]
        lower[:, self._zoned], upper[:, self._zoned] = band[..., 0], band[..., 1]
