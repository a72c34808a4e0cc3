"""The algebra that solvers and the oracle understand: a quadratic plus terms of one argument."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from eedmodel.algebra.shapes import Band, Floats, Integers, Shape, shape_range, shape_value

__all__ = ["Floats", "Form", "Integers", "Shape", "Term"]


class Term(NamedTuple):
    """weight · shape(offset + Σ slope · x[variable])"""

    weight: float
    shape: Shape
    slopes: tuple[tuple[int, float], ...]
    offset: float
    exponent: float = 1.0
    """Of a power."""

    def argument(self, point: Floats) -> float:
        return self.offset + sum(slope * point[variable] for variable, slope in self.slopes)

    def argument_range(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        """The least and greatest argument over a box."""
        ends = [(slope * lower[variable], slope * upper[variable]) for variable, slope in self.slopes]
        return self.offset + sum(map(min, ends)), self.offset + sum(map(max, ends))

    @property
    def has_pole(self) -> bool:
        """Whether it grows without limit as its argument nears 0."""
        return self.shape == Shape.LOG or self.exponent < 0

    @property
    def is_partial(self) -> bool:
        """Whether it is undefined for some arguments."""
        return self.has_pole or not self.exponent.is_integer()

    def at(self, argument: float) -> float:
        return self.weight * float(shape_value(self.shape, np.array(argument), self.exponent))


@dataclass(slots=True)
class Form:
    """constant + Σ linear[j]·x[j] + Σ quadratic[i, j]·x[i]·x[j] + Σ terms, with i ≥ j."""

    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    quadratic: dict[tuple[int, int], float] = field(default_factory=dict)
    terms: list[Term] = field(default_factory=list)

    @property
    def is_affine(self) -> bool:
        return not self.quadratic and not self.terms

    @property
    def is_finite(self) -> bool:
        of_terms = sum(t.weight + t.offset + sum(slope for _, slope in t.slopes) for t in self.terms)
        return math.isfinite(
            self.constant + sum(self.linear.values()) + sum(self.quadratic.values()) + of_terms
        )

    def variables(self) -> set[int]:
        found = set(self.linear)
        for pair in self.quadratic:
            found.update(pair)
        found.update(variable for term in self.terms for variable, _ in term.slopes)
        return found

    def add(self, other: Form, scale: float = 1.0) -> Form:
        """Add scale · other to this form, and return it."""
        if scale:
            linear, quadratic = self.linear, self.quadratic
            self.constant += scale * other.constant
            for variable, value in other.linear.items():
                linear[variable] = linear.get(variable, 0.0) + scale * value
            for pair, value in other.quadratic.items():
                quadratic[pair] = quadratic.get(pair, 0.0) + scale * value
            self.terms += [Term(scale * weight, *rest) for weight, *rest in other.terms]  # type: ignore[arg-type]
        return self

    def scaled(self, scale: float) -> Form:
        return Form().add(self, scale)

    def range(self, lower: Floats, upper: Floats) -> Band:
        """Bounds on the form's values over a box, wherever it is defined."""

        def box(j: int) -> Band:
            return float(lower[j]), float(upper[j])

        parts = [(value, box(j)) for j, value in self.linear.items()]
        parts += [
            (value, shape_range(Shape.POWER, box(i), 2.0) if i == j else _times(box(i), box(j)))
            for (i, j), value in self.quadratic.items()
        ]
        parts += [
            (t.weight, shape_range(t.shape, t.argument_range(lower, upper), t.exponent)) for t in self.terms
        ]
        ends = [_times((value, value), band) for value, band in parts]
        return self.constant + sum(low for low, _ in ends), self.constant + sum(high for _, high in ends)

    def given(self, values: Mapping[int, float]) -> Form:
        """The same form with some variables held at these values."""

        def held(constant: float, slopes: Iterable[tuple[int, float]]) -> tuple[float, dict[int, float]]:
            pairs = list(slopes)
            constant += sum(slope * values[j] for j, slope in pairs if j in values)
            return constant, {j: slope for j, slope in pairs if j not in values}

        form = Form(*held(self.constant, self.linear.items()))
        for (i, j), value in self.quadratic.items():
            if i in values or j in values:
                known, other = (i, j) if i in values else (j, i)
                form.add(Form(*held(0.0, [(other, value * values[known])])))
            else:
                form.quadratic[i, j] = value
        for term in self.terms:
            offset, slopes = held(term.offset, term.slopes)
            form.constant += 0.0 if slopes else term.at(offset)
            form.terms += [term._replace(slopes=tuple(slopes.items()), offset=offset)] if slopes else []
        return form

    def ratio_to(self, other: Form) -> float | None:
        """The k for which this form is k · other plus a constant, if there is one."""
        mine, theirs = self.coefficients(), other.coefficients()
        if not mine or mine.keys() != theirs.keys():
            return None
        first, *rest = (value / theirs[key] for key, value in mine.items())
        return first if all(math.isclose(ratio, first, rel_tol=1e-11) for ratio in rest) else None

    def is_close(self, other: Form) -> bool:
        ratio = self.ratio_to(other) or float(not self.variables() and not other.variables())
        return math.isclose(ratio, 1) and math.isclose(self.constant, other.constant, abs_tol=1e-9)

    @staticmethod
    def of(constant: float, coefficients: Mapping[Any, float]) -> Form:
        form = Form(constant)
        for key, value in coefficients.items():
            if isinstance(key, int):
                form.linear[key] = value
            elif len(key) == 2:
                form.quadratic[key] = value
            else:
                form.terms.append(Term(value, *key))
        return form

    def in_units(self, units: Mapping[int, float] | Sequence[float]) -> Form:
        """The same form of new variables, each of which is an old one divided by its unit."""
        return Form(
            self.constant,
            {j: slope * units[j] for j, slope in self.linear.items()},
            {(i, j): weight * units[i] * units[j] for (i, j), weight in self.quadratic.items()},
            [
                term._replace(slopes=tuple((j, slope * units[j]) for j, slope in term.slopes))
                for term in self.terms
            ],
        )

    def coefficients(self) -> dict[Any, float]:
        """Those that are not 0: by variable, by pair, and by the rest of a term."""
        found: dict[Any, float] = dict([*self.linear.items(), *self.quadratic.items()])
        for term in self.terms:
            found[term[1:]] = found.get(term[1:], 0.0) + term.weight
        return {key: value for key, value in found.items() if value}

    def renumbered(self, number: Mapping[int, int]) -> Form:
        """The same form with each variable j replaced by number[j]."""
        return Form(
            self.constant,
            {number[j]: value for j, value in self.linear.items()},
            {
                (max(number[i], number[j]), min(number[i], number[j])): value
                for (i, j), value in self.quadratic.items()
            },
            [
                term._replace(slopes=tuple((number[j], slope) for j, slope in term.slopes))
                for term in self.terms
            ],
        )


def _times(first: Band, second: Band) -> Band:
    products = [a * b if a and b else 0.0 for a in first for b in second]
    return min(products), max(products)
