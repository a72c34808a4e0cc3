"""A program rewritten without kinks, for Ipopt."""

from dataclasses import replace

import numpy as np

from eedmodel.algebra.forms import Floats, Shape
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.packed import Packed, Slopes, affine, stacked
from eedmodel.algebra.program import MW_TOLERANCE, Program


class Smooth:
    """Each |g| becomes a new variable s, with the rows s − g ≥ 0 and s + g ≥ 0.

    Where the program presses s down, s = |g| at a solution and g may change sign freely, so an output can
    cross a valve point. Elsewhere, one of the two rows is held as an equality, which fixes g's sign.

    ``functions`` has the program's rows, each scaled so that its tolerance is 1e-6, then those pairs of rows,
    then the objective.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.row_scale = MW_TOLERANCE / program.row_tolerance
        self.row_lower, self.row_upper = (
            program.row_lower * self.row_scale,
            program.row_upper * self.row_scale,
        )
        forms = stacked(
            [program.row_functions.packed.scaled(self.row_scale), program.objective_function.packed]
        )
        kinked = (forms.terms.shape == Shape.ABS) | (forms.terms.shape == Shape.RIPPLE)
        self.has_kinks, self.size = bool(kinked.any()), program.size + int(kinked.sum())
        self._reach, self._pressed, self._inner = np.zeros(0), np.zeros(0, bool), affine(np.zeros(0))
        self.functions = Functions(self._lifted(forms, kinked) if self.has_kinks else forms, self.size)
        self._inner_functions = Functions(self._inner, program.size)

    def _lifted(self, forms: Packed, kinked: np.ndarray) -> Packed:
        program, own = self.program, forms.with_terms(kinked)
        (owner, shape, _, _, weight), count = own.terms, len(own.terms.owner)
        each, ones, waves = np.arange(count), np.ones(count), shape == Shape.RIPPLE
        sines = own.terms._replace(owner=each, shape=np.full(count, Shape.SINE), value=ones)
        sines_alone = replace(affine(0 * ones), terms=sines, slopes=own.slopes).with_terms(waves)
        straight = Slopes._make(field[~waves[own.slopes.owner]] for field in own.slopes)
        self._inner = replace(sines_alone, constant=own.terms.offset * ~waves, linear=straight)
        self._reach = np.where(waves, 1.0, abs(own.argument_ranges(program.lower, program.upper)).max(axis=0))
        below, above = np.append(self.row_lower, -np.inf)[owner], np.append(self.row_upper, 0.0)[owner]
        self._pressed = np.isinf(np.where(weight > 0, below, above))

        twice, rows = np.repeat(each, 2), np.arange(2 * count)
        pairs = self._inner.take(twice).scaled(np.tile([-1.0, 1.0], count))
        added = [
            affine(np.zeros(len(forms)), Slopes(owner, program.size + each, weight)),
            affine(np.zeros(2 * count), Slopes(rows, program.size + twice, ones[twice])),
        ]
        self.row_lower = np.append(self.row_lower, np.zeros(2 * count))
        self.row_upper = np.append(self.row_upper, np.full(2 * count, np.inf))
        first = len(forms) - 1
        places = np.append(np.arange(first), first + 2 * count), first + rows
        parts = stacked([forms.with_terms(~kinked), pairs, *added])
        return parts.summed(np.concatenate(2 * places), len(self.row_lower) + 1)

    def extend(self, point: Floats) -> Floats:
        """A point of the program, with its s = |g|."""
        return np.concatenate([point, np.abs(self._inner_functions.values(point))])

    def box(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds for all variables. Those on s are slack, so that they add no degenerate multiplier."""
        reach = self._reach
        return np.concatenate([lower, np.full(len(reach), -1.0)]), np.concatenate([upper, reach + 1.0])

    def row_upper_at(self, point: Floats, hold_all: bool) -> Floats:
        """``row_upper``, with the sign that g has at ``point`` held for each s that needs it, or for all."""
        held = np.flatnonzero(hold_all | ~self._pressed)
        negative = self._inner_functions.values(point)[held] < 0
        upper = self.row_upper.copy()
        upper[len(self.program.rows) + 2 * held + negative] = 0.0
        return upper
