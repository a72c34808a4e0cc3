"""Many forms evaluated at once, with exact sparse first and second derivatives.

Values and first derivatives are also found for a stack of points [k, variable].
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from eedmodel.algebra.forms import Floats, Form, Integers
from eedmodel.algebra.packed import pack, runs_of, sum_by
from eedmodel.algebra.shapes import Shape, shape_curvature, shape_slope, shape_value


class Pattern:
    """The distinct positions of a sparse matrix whose entries are sums of contributions."""

    def __init__(self, rows: Integers, columns: Integers, width: int) -> None:
        keys, self._slot = np.unique(rows * width + columns, return_inverse=True)
        self.rows, self.columns = keys // width, keys % width

    def gather(self, contributions: Floats) -> Floats:
        return sum_by(self._slot, contributions, len(self.rows))


class Functions:
    """A vector of forms over ``width`` variables."""

    def __init__(self, forms: Sequence[Form], width: int) -> None:
        self.forms, self.size, self.width = forms, len(forms), width
        self.packed = packed = pack(forms)
        self._constant = packed.constant
        self._linear_row, self._linear_column, self._linear = packed.linear
        self._quadratic_row, self._first, self._second, self._quadratic = packed.quadratic
        self.term_row, shapes, self._offset, self._exponent, self._weight = packed.terms
        self._slope_term, self._slope_column, self._slope = packed.slopes
        self.shapes = set(map(Shape, np.flatnonzero(np.bincount(shapes)).tolist()))
        self._by_shape = [(shape, np.flatnonzero(shapes == shape)) for shape in self.shapes]

    def arguments(self, point: Floats) -> Floats:
        """The argument of each term."""
        return self._offset + sum_by(
            self._slope_term, self._slope * point.take(self._slope_column, -1), len(self.term_row)
        )

    def _of_terms(self, function: Callable[[Shape, Floats, Floats], Floats], point: Floats) -> Floats:
        if not self.shapes:
            return point[..., :0]
        values = self.arguments(point)
        if len(self._by_shape) == 1:
            return self._weight * function(self._by_shape[0][0], values, self._exponent)
        for shape, members in self._by_shape:
            values[..., members] = function(shape, values.take(members, -1), self._exponent[members])
        return self._weight * values

    def values(self, point: Floats) -> Floats:
        total = self._constant + sum_by(
            self._linear_row, self._linear * point.take(self._linear_column, -1), self.size
        )
        if len(self._quadratic):
            products = self._quadratic * point.take(self._first, -1) * point.take(self._second, -1)
            total += sum_by(self._quadratic_row, products, self.size)
        if self.shapes:
            total += sum_by(self.term_row, self._of_terms(shape_value, point), self.size)
        return total

    @cached_property
    def jacobian_pattern(self) -> Pattern:
        return Pattern(*self.packed.incidence(), self.width)

    def jacobian(self, point: Floats) -> Floats:
        """The first derivatives, at the positions of ``jacobian_pattern``."""
        parts = [
            self._linear if point.ndim == 1 else np.tile(self._linear, (len(point), 1)),
            self._quadratic * point.take(self._second, -1),
            self._quadratic * point.take(self._first, -1),
            self._of_terms(shape_slope, point).take(self._slope_term, -1) * self._slope,
        ]
        return self.jacobian_pattern.gather(np.concatenate(parts, axis=-1))

    def gradient(self, point: Floats, weights: Floats) -> Floats:
        """The gradient of Σ weights · forms."""
        products = weights[self._quadratic_row] * self._quadratic
        of_terms = (weights[self.term_row] * self._of_terms(shape_slope, point))[self._slope_term]
        return (
            sum_by(self._linear_column, weights[self._linear_row] * self._linear, self.width)
            + sum_by(self._first, products * point[self._second], self.width)
            + sum_by(self._second, products * point[self._first], self.width)
            + sum_by(self._slope_column, of_terms * self._slope, self.width)
        )

    def sensitivity(self, point: Floats, errors: Floats) -> Floats:
        """Σ |slope| · error over the variables, for each form. At a kink the steeper side counts."""
        pattern = self.jacobian_pattern
        slopes = np.maximum(np.abs(self.jacobian(point - 1e-9)), np.abs(self.jacobian(point + 1e-9)))
        return sum_by(pattern.rows, slopes * errors[pattern.columns], self.size)

    @cached_property
    def _term_pairs(self) -> tuple[tuple[Integers, Integers, Integers], Floats]:
        """A term and two of its variables, and the product of their slopes."""
        right, left = runs_of(self._slope_term, self._slope_term)
        lower = self._slope_column[left] >= self._slope_column[right]
        left, right = left[lower], right[lower]
        places = self._slope_term[left], self._slope_column[left], self._slope_column[right]
        return places, self._slope[left] * self._slope[right]

    @cached_property
    def hessian_pattern(self) -> Pattern:
        """The lower triangle."""
        (_, first, second), _ = self._term_pairs
        return Pattern(
            np.concatenate([self._first, first]), np.concatenate([self._second, second]), self.width
        )

    def hessian(self, point: Floats, weights: Floats) -> Floats:
        """The second derivatives of Σ weights · forms, at the positions of ``hessian_pattern``."""
        return self.hessian_from(weights, weights[self.term_row] * self._of_terms(shape_curvature, point))

    def hessian_from(self, weights: Floats, term_curvatures: Floats) -> Floats:
        """The same, with each weighted term's second derivative in its argument given."""
        (term, _, _), products = self._term_pairs
        squares = (
            weights[self._quadratic_row] * self._quadratic * np.where(self._first == self._second, 2.0, 1.0)
        )
        return self.hessian_pattern.gather(np.concatenate([squares, term_curvatures[term] * products]))
