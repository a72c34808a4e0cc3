"""Side rows by price. A price is positive where it presses its row down, and any prices give a bound."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from baselines.engine.clock import Clock
from baselines.local import quadratic
from eedmodel.algebra.forms import Floats, Integers, Shape
from eedmodel.algebra.functions import Functions
from eedmodel.algebra.packed import Packed, Products, Slopes, affine, runs_of, sum_by
from eedmodel.algebra.shapes import shape_curvature, shape_slope

_PACE = 1.0


class Prices(NamedTuple):
    power: Floats
    """Per period. They only keep the costs of the nodes small."""
    sides: Floats
    pace: Floats
    """How far each side's price moves for each unit by which its row is missed."""


class Sides:
    """``forms`` are the rows, and last a part of the objective, in the slots and then the loose variables.

    ``box`` limits those variables, and ``limits`` the rows. An entry is what one form has of one slot.
    """

    def __init__(self, forms: Packed, limits: Floats, box: Floats, slots: int, steepest: float) -> None:
        self._forms, self._limits, self._steepest = forms, limits, steepest
        self._outputs, self._box, width = box[:, :slots], box[:, slots:], box.shape[1]
        self.count, self._constant = len(forms), forms.constant
        keys = np.unique(np.ravel_multi_index(forms.incidence(), (self.count, width)))
        self._row, self._slot = np.divmod(keys[keys % width < slots], width)
        self._entries = forms.split(np.arange(width), width).take(self._row * width + self._slot)
        loose = np.append(np.full(slots, -1), np.arange(width - slots))
        self._loose = replace(forms.holding(loose, np.zeros(width)), constant=0 * forms.constant)
        self.has_loose = np.bincount(self._loose.linear.owner, minlength=self.count)[:-1] > 0
        slopes = self._steepness(self._outputs)[0]
        self.slopes = np.zeros(self.count)
        np.maximum.at(self.slopes, self._row, slopes)
        self.slopes = np.where(self.slopes, self.slopes, 1.0)[:-1]
        """The most that one MW of one output changes each row."""
        self.typical = steepest / self.slopes
        """The price at which each row is as steep as the objective."""
        self.reach = self.slopes * max(np.diff(self._outputs, axis=0).mean(), 1e-9)

    def spanned(self, units: int) -> np.ndarray:
        """For each period: whether a row or a loose variable ties it to the next."""
        period, rows = self._slot // units, self._row < self.count - 1
        first, last = np.full(self.count, period.max(initial=0)), np.zeros(self.count, np.int64)
        np.minimum.at(first, self._row[rows], period[rows])
        np.maximum.at(last, self._row[rows], period[rows])
        each = np.arange(self._outputs.shape[1] // units)[:, None]
        return ((first <= each) & (each < last)).max(axis=1) | bool(self._box.size)

    def during(self, slots: range) -> tuple["Sides", Integers]:
        """For slots that nothing ties to others; and the numbers of their rows. The first slots get the constant."""
        own = (self._slot >= slots.start) & (self._slot < slots.stop)
        rows, count = np.union1d(self._row[own], self.count - 1), self._outputs.shape[1]
        number = np.full(count, -1)
        number[slots] = np.arange(len(slots))
        forms = self._forms.take(rows).holding(number, np.zeros(count))
        forms = replace(
            forms, constant=np.append(self._constant[rows[:-1]], self._constant[-1] * (slots.start == 0))
        )
        return Sides(
            forms, self._limits[:, rows[:-1]], self._outputs[:, slots], len(slots), self._steepest
        ), rows[:-1]

    def extra(self, outputs: Floats) -> float:
        """The objective's part, where no variable is loose."""
        return float(Functions(self._forms, outputs.size).values(outputs.ravel())[-1])

    def first_prices(self, power: Floats, sides: Floats) -> Prices:
        sides = self.allowed(sides, 10)
        return Prices(power, sides, _PACE * (np.abs(sides) + 0.05 * self.typical) / self.reach)

    def allowed(self, prices: Floats, most: float = 1e4) -> Floats:
        """None presses on a missing limit, or is so large that it would drown the costs in rounding."""
        largest = most * self.typical
        return prices.clip(*np.where(np.isfinite(self._limits), [-largest, largest], 0.0))

    def touching(self, rows: np.ndarray) -> np.ndarray:
        """For each slot: whether it is in one of these rows."""
        return np.bincount(self._slot, np.append(rows, False)[self._row], self._outputs.shape[1]) > 0

    def _steepness(self, ends: Floats) -> Floats:
        """Bounds on the size of each entry's first and second derivative, with its slot between its two ends."""
        entries, reach, count = self._entries, np.abs(ends).max(axis=0), len(self._row)
        (owner, _, slope), (squared, _, _, weight) = entries.linear, entries.quadratic
        bends = 2 * sum_by(squared, np.abs(weight), count)
        found = np.array([sum_by(owner, np.abs(slope), count) + bends * reach[self._slot], bends])
        arguments, rate = entries.argument_ranges(*ends), np.abs(entries.slopes.value)
        for shape in np.unique(entries.terms.shape).tolist():
            owner, _, _, exponent, weight = (field[entries.terms.shape == shape] for field in entries.terms)
            for order, derivative in enumerate((shape_slope, shape_curvature)):
                # Those of an exponential and of a whole power are largest at an end.
                sizes = np.abs(derivative(shape, arguments[:, entries.terms.shape == shape], exponent)).max(
                    axis=0
                )
                sizes = (
                    np.ones(len(owner)) if shape == Shape.SINE or (shape, order) == (Shape.ABS, 0) else sizes
                )
                found[order] += sum_by(
                    owner, np.abs(weight) * sizes * rate[entries.terms.shape == shape] ** (order + 1), count
                )
        return found

    def _at(self, outputs: Floats, first: Integers) -> tuple[Functions, Integers, Integers]:
        """A form for each entry at each node of its slot; and its entry and node."""
        node, entry = runs_of(np.repeat(np.arange(len(first) - 1), np.diff(first)), self._slot)
        return (
            Functions(self._entries.take(entry).renumbered(lambda form, _: node[form]), len(outputs)),
            entry,
            node,
        )

    def usage(self, outputs: Floats, first: Integers) -> Any:
        """[node, row or objective], where slot k has the nodes from first[k] to before first[k + 1]."""
        functions, entry, node = self._at(outputs, first)
        return csr_array((functions.values(outputs), (node, self._row[entry])), (len(outputs), self.count))

    def errors(self, outputs: Floats, first: Integers, strides: Floats, bows: Floats) -> Any:
        """Likewise: how far a line between the usage at two neighbouring nodes can be from the curve.

        A slot's nodes are at most its stride apart, and its output is at most its bow from the line between them.
        """
        functions, entry, node = self._at(outputs, first)
        slopes, bends = self._steepness(np.array([outputs[first[:-1]], outputs[first[1:] - 1]]))
        errors = (bends * strides[self._slot] ** 2 / 8 + slopes * bows[self._slot])[entry]
        if Shape.ABS in functions.shapes:  # only beside its kink
            owner, shape, _, _, weight = functions.packed.terms
            distance = np.abs(functions.arguments(outputs))
            apart = np.abs(functions.packed.slopes.value) * strides[self._slot[entry[owner]]]
            beside = np.minimum(distance, apart - distance).clip(0) * (shape == Shape.ABS)
            errors += sum_by(owner, 2 * np.abs(weight) * beside, len(errors))
        return csr_array((errors, (node, self._row[entry])), (len(outputs), self.count))

    def rest(self, prices: Floats) -> float:
        """What the bound has at these prices beyond the slots' share: constants, limits and loose variables."""
        weights, loose, size = np.append(prices, 1.0), self._loose, self._box.shape[1]
        linear = sum_by(loose.linear.column, weights[loose.linear.owner] * loose.linear.value, size)
        squares = sum_by(loose.quadratic.first, weights[loose.quadratic.owner] * loose.quadratic.value, size)
        places = np.array(
            [*self._box, (-linear / np.where(squares > 0, 2 * squares, np.inf)).clip(*self._box)]
        )
        limits = np.where(prices > 0, self._limits[1], np.where(prices < 0, self._limits[0], 0.0))
        parts = np.concatenate(
            [weights * self._constant, -prices * limits, ((linear + squares * places) * places).min(axis=0)]
        )
        # A row that is missed by rounding alone does not rule a schedule out.
        return float(parts.sum() - 1e-13 * np.abs(parts).sum() - 1e-10 * np.abs(prices) @ self.slopes)

    def missed(self, usage: Floats, prices: Prices) -> Floats:
        """By how much the slots' ``usage`` misses each row, where the loose variables suit it best.

        A row with room counts as missed downward, for as long as its price has not come to 0.
        """
        totals = (usage + self._constant)[..., :-1] + prices.sides / prices.pace
        if self._box.size:
            totals = totals + self._loose_share(totals, prices.pace)
        return totals - totals.clip(*self._limits) - prices.sides / prices.pace

    def distances(self, usage: Floats, prices: Floats) -> Floats:
        """For a stack: how far each row is from its limits, or from the one that its price presses on."""
        totals, (low, high) = (usage + self._constant)[:, :-1], self._limits
        low, high = np.where(prices > 0, high, low), np.where(prices < 0, low, high)
        return np.abs(totals - totals.clip(low, high)) * ~self.has_loose

    def _loose_share(self, totals: Floats, pace: Floats) -> Floats:
        """Where their cost and Σ pace · (the distance of a row from its limits)² / 2 are least."""
        each, size = np.arange(len(pace)), self._box.shape[1]
        distances = affine(np.append(totals, 0.0), Slopes(each, size + each, -np.ones(len(each))))
        squares = Products(np.full(len(each), len(each)), size + each, size + each, pace / 2)
        functions = Functions(self._loose.plus(replace(distances, quadratic=squares)), size + len(each))
        box = np.hstack([self._box, np.tile([[-np.inf], [np.inf]], len(each))])
        point = quadratic.minimise(functions, box, self._limits, Clock(), lambda: None)[0]
        return Functions(self._loose, size).values(np.nan_to_num(point[:size]).clip(*self._box))[:-1]


class Tuning:
    """Move each price towards where its row just holds, at a pace that adapts."""

    def __init__(self, sides: Sides, prices: Prices) -> None:
        self._sides, self.prices = sides, prices
        self._last = np.zeros(len(prices.sides))

    def step(self, usage: Floats) -> bool:
        """Returns whether any price moved."""
        _, before, pace = self.prices
        missed = self._sides.missed(usage, self.prices)
        after = before + pace * missed
        after[np.abs(after) <= 1e-12 * np.abs(before)] = 0.0
        pace = pace * np.where(missed * self._last < 0, 0.5, np.where(missed * self._last > 0, 1.3, 1.0))
        self._last = missed * (after != 0)
        self.prices = self.prices._replace(sides=self._sides.allowed(after), pace=pace)
        return bool((after != before).any())
