"""Many forms as a few arrays. A year of periods has too many for an object each, so those are made on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from eedmodel.algebra.forms import Floats, Form, Integers, Shape, Term
from eedmodel.algebra.shapes import shape_value


class Slopes(NamedTuple):
    owner: Integers
    column: Integers
    value: Floats


class Products(NamedTuple):
    owner: Integers
    first: Integers
    second: Integers
    value: Floats


class Terms(NamedTuple):
    owner: Integers
    shape: Integers
    offset: Floats
    exponent: Floats
    value: Floats
    """The weight."""


def sum_by(index: Integers, values: Floats, size: int) -> Floats:
    if values.ndim == 2:
        places = index + size * np.arange(len(values))[:, None]
        return sum_by(places.ravel(), values.ravel(), size * len(values)).reshape(len(values), size)
    return np.bincount(index, values, size).astype(float, copy=False)


def runs_of(owners: Integers, wanted: Integers) -> tuple[Integers, Integers]:
    """The places in sorted ``owners`` of each of the ``wanted`` in turn, and for each place which turn that is."""
    starts = np.searchsorted(owners, wanted)
    counts = np.searchsorted(owners, wanted, "right") - starts
    turns = np.repeat(np.arange(len(wanted)), counts)
    return (starts - np.cumsum(counts) + counts)[turns] + np.arange(len(turns)), turns


def _picked(entries: Any, places: Any, owner: Integers | None = None) -> Any:
    return entries._make(
        [entries.owner[places] if owner is None else owner, *(f[places] for f in entries[1:])]
    )


def _held(entries: Slopes, number: Integers, point: Floats) -> tuple[Slopes, tuple[Integers, Floats]]:
    """The entries that stay, and the owner and value of each of the others."""
    gone = _picked(entries, held := number[entries.column] < 0)
    return _picked(entries._replace(column=number[entries.column]), ~held), (
        gone.owner,
        gone.value * point[gone.column],
    )


def _read(kind: Any, records: list[tuple[float, ...]], indices: int) -> Any:
    table = np.array(records, dtype=float).reshape(-1, len(kind._fields)).T
    return kind._make([*table[:indices].astype(np.int64, order="C"), *table[indices:].copy()])


@dataclass(frozen=True, eq=False)
class Packed(Sequence[Form]):
    """Entries are sorted by their owner: a form, or for ``slopes`` a term. Those at one place add up."""

    constant: Floats
    linear: Slopes
    quadratic: Products
    terms: Terms
    slopes: Slopes

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, index: Any) -> Any:
        numbers = range(len(self))[index]
        return (
            self.take(np.array(numbers))
            if isinstance(index, slice)
            else next(iter(self.take(np.array([numbers]))))
        )

    def __iter__(self) -> Iterator[Form]:
        return iter(self._forms)

    @cached_property
    def _forms(self) -> list[Form]:
        def records(entries: tuple[Any, ...]) -> Iterator[Any]:
            return zip(*(field.tolist() for field in entries), strict=True)

        forms, shapes = list(map(Form, self.constant.tolist())), list(Shape)
        slopes: list[list[tuple[int, float]]] = [[] for _ in self.terms.owner]
        for owner, j, value in records(self.linear):
            forms[owner].linear[j] = forms[owner].linear.get(j, 0.0) + value
        for owner, i, j, value in records(self.quadratic):
            forms[owner].quadratic[i, j] = forms[owner].quadratic.get((i, j), 0.0) + value
        for owner, j, value in records(self.slopes):
            slopes[owner].append((j, value))
        for (owner, shape, offset, exponent, weight), own in zip(records(self.terms), slopes, strict=True):
            forms[owner].terms.append(Term(weight, shapes[shape], tuple(own), offset, exponent))
        return forms

    @property
    def is_affine(self) -> np.ndarray:
        """For each form."""
        return ~np.bincount(np.append(self.quadratic.owner, self.terms.owner), minlength=len(self)).astype(
            bool
        )

    def take(self, numbers: Integers) -> Packed:
        """These forms, in this order, each as often as it is named."""
        linear, quadratic = (
            _picked(own, *runs_of(own.owner, numbers)) for own in (self.linear, self.quadratic)
        )
        return Packed(
            self.constant[numbers], linear, quadratic, *self._terms_at(*runs_of(self.terms.owner, numbers))
        )

    def _terms_at(self, places: Integers, owner: Integers | None = None) -> tuple[Terms, Slopes]:
        return _picked(self.terms, places, owner), _picked(self.slopes, *runs_of(self.slopes.owner, places))

    def with_terms(self, kept: np.ndarray) -> Packed:
        return Packed(self.constant, self.linear, self.quadratic, *self._terms_at(np.flatnonzero(kept)))

    def scaled(self, factors: Floats) -> Packed:
        def times(entries: Any) -> Any:
            return entries._replace(value=entries.value * factors[entries.owner])

        return Packed(
            self.constant * factors, *map(times, (self.linear, self.quadratic, self.terms)), self.slopes
        )  # type: ignore[call-arg]

    def renumbered(self, number: Callable[[Integers, Integers], Integers]) -> Packed:
        """``number`` gets forms and their variables, and gives the new variables. It must keep their order."""
        linear, quadratic, slopes = self.linear, self.quadratic, self.slopes
        first, second = (number(quadratic.owner, side) for side in (quadratic.first, quadratic.second))
        return replace(
            self,
            linear=linear._replace(column=number(linear.owner, linear.column)),
            quadratic=quadratic._replace(first=first, second=second),
            slopes=slopes._replace(column=number(self.terms.owner[slopes.owner], slopes.column)),
        )

    def regrouped(self, owners: Sequence[Integers], constant: Floats) -> Packed:
        """The same linear, quadratic and other entries, with these new owners."""
        orders = [
            slice(None) if (own[1:] >= own[:-1]).all() else np.argsort(own, kind="stable") for own in owners
        ]
        terms = np.arange(len(owners[2]))[orders[2]]
        return Packed(
            constant,
            _picked(self.linear, orders[0], owners[0][orders[0]]),
            _picked(self.quadratic, orders[1], owners[1][orders[1]]),
            *self._terms_at(terms, owners[2][terms]),
        )

    def summed(self, targets: Integers, size: int) -> Packed:
        """Each form is added to its target, among ``size`` new ones."""
        owners = [targets[entries.owner] for entries in (self.linear, self.quadratic, self.terms)]
        return self.regrouped(owners, sum_by(targets, self.constant, size))

    def plus(self, other: Packed) -> Packed:
        return stacked([self, other]).summed(np.tile(np.arange(len(self)), 2), len(self))

    def split(self, group: Integers, groups: int) -> Packed:
        """Form k · groups + g has the entries of form k whose first variable is in group g. Constants are dropped."""
        leading = self.slopes.column[np.searchsorted(self.slopes.owner, np.arange(len(self.terms.owner)))]
        pairs = (
            (self.linear, self.linear.column),
            (self.quadratic, self.quadratic.first),
            (self.terms, leading),
        )
        owners = [entries.owner * groups + group[columns] for entries, columns in pairs]
        return self.regrouped(owners, np.zeros(len(self) * groups))

    def holding(self, number: Integers, point: Floats) -> Packed:
        """Variable j becomes number[j], in the same order, or is held at its value where that is −1."""
        (owner, column, slope), (pair, first, second, weight) = self.linear, self.quadratic
        held = np.where(number[first] < 0, first, second)
        half = number[held] < 0
        owner, column = np.append(owner, pair[half]), np.append(column, (first + second - held)[half])
        linear, fixed = _held(
            Slopes(owner, column, np.append(slope, (weight * point[held])[half])), number, point
        )
        slopes, moved = _held(self.slopes, number, point)
        terms = self.terms._replace(offset=self.terms.offset + sum_by(*moved, len(self.terms.owner)))
        live = np.bincount(slopes.owner, minlength=len(terms.owner)) > 0
        constant = self.constant + sum_by(*fixed, len(self))
        for shape in np.unique(terms.shape[~live]).tolist():
            own = _picked(terms, ~live & (terms.shape == shape))
            constant += sum_by(own.owner, own.value * shape_value(shape, own.offset, own.exponent), len(self))
        quadratic = _picked(Products(pair, number[first], number[second], weight), ~half)
        linear = _picked(linear, np.argsort(linear.owner, kind="stable"))
        return Packed(constant, linear, quadratic, terms, slopes).with_terms(live)

    def incidence(self) -> tuple[Integers, Integers]:
        """Each form with each of its variables, perhaps more than once."""
        quadratic = self.quadratic
        forms = [self.linear.owner, quadratic.owner, quadratic.owner, self.terms.owner[self.slopes.owner]]
        columns = [self.linear.column, quadratic.first, quadratic.second, self.slopes.column]
        return np.concatenate(forms), np.concatenate(columns)

    def argument_ranges(self, lower: Floats, upper: Floats) -> Floats:
        """[least or greatest, term], over a box."""
        owner, column, slope = self.slopes
        ends = np.sort([slope * lower[column], slope * upper[column]], axis=0)
        return self.terms.offset + sum_by(owner, ends, len(self.terms.owner))


_NO_SLOPES, _NO_PRODUCTS, _NO_TERMS = _read(Slopes, [], 2), _read(Products, [], 3), _read(Terms, [], 2)


def affine(constant: Floats, linear: Slopes = _NO_SLOPES) -> Packed:
    return Packed(constant, linear, _NO_PRODUCTS, _NO_TERMS, _NO_SLOPES)


def stacked(parts: Sequence[Packed]) -> Packed:
    def joined(kind: str, counts: list[int]) -> Any:
        own, starts = [getattr(part, kind) for part in parts], np.cumsum([0, *counts])
        moved = [
            entries._replace(owner=entries.owner + start) for entries, start in zip(own, starts, strict=False)
        ]
        return own[0]._make(map(np.concatenate, zip(*moved, strict=True)))

    forms, terms = list(map(len, parts)), [len(part.terms.owner) for part in parts]
    return Packed(
        np.concatenate([part.constant for part in parts]),
        joined("linear", forms),
        joined("quadratic", forms),
        joined("terms", forms),
        joined("slopes", terms),
    )


class PackedForm(Form):
    """One long form, which must not be changed. Its dictionaries are filled when they are first read."""

    def __init__(self, packed: Packed) -> None:
        self.packed, self.constant = packed, float(packed.constant[0])

    def __getattr__(self, name: str) -> Any:
        if name not in ("linear", "quadratic", "terms"):
            raise AttributeError(name)
        return getattr(next(iter(self.packed)), name)

    def __eq__(self, other: object) -> bool:
        return other is self or next(iter(self.packed)) == other


def pack(forms: Sequence[Form]) -> Packed:
    if isinstance(forms, Packed):
        return forms
    if len(forms) == 1 and isinstance(forms[0], PackedForm):
        return forms[0].packed
    terms = [(k, term) for k, form in enumerate(forms) for term in form.terms]
    return Packed(
        np.array([form.constant for form in forms], dtype=float),
        _read(Slopes, [(k, j, value) for k, form in enumerate(forms) for j, value in form.linear.items()], 2),
        _read(
            Products,
            [(k, i, j, a) for k, form in enumerate(forms) for (i, j), a in form.quadratic.items()],
            3,
        ),
        _read(Terms, [(k, t.shape, t.offset, t.exponent, t.weight) for k, t in terms], 2),
        _read(Slopes, [(k, j, slope) for k, (_, term) in enumerate(terms) for j, slope in term.slopes], 2),
    )
