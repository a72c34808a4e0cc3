"""How far a printed number may lie from the number that it stands for."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from eedmodel.algebra.forms import Floats


def _decimals(number: Decimal) -> int:
    return -int(number.as_tuple().exponent)


def last_digit(number: Decimal) -> float:
    """One unit in the last printed place."""
    return 10.0 ** min(-_decimals(number), 15)


def _of_decimals(entries: Sequence[Decimal]) -> Floats:
    """Each one's leading power of ten, and its decimals."""
    return np.transpose([(entry.adjusted(), _decimals(entry)) for entry in entries]) * 1.0


def _of_floats(values: Floats) -> Floats:
    """The same of their shortest forms. Beyond 15 digits, each is taken to have 17."""
    leading = np.floor(np.log10(np.where(values, np.abs(values), 1.0)))
    decimals, left = np.maximum(16 - leading, 0), np.arange(len(values))
    for places in range(16):
        fits = (values[left].round(places) == values[left]) & (leading[left] + places < 15)
        decimals[left[fits]], left = places, left[~fits]
    return np.array([leading, decimals])


def half_units(entries: Sequence[Decimal] | Floats, decimals: int | None = None, units: int = 1) -> Floats:
    """Half a unit in the last place of each entry of a printed table, which has ``units`` entries in a row.

    Trailing zeros are often dropped, so the table may have been printed to the most decimals of any entry, or to
    the most significant digits of any, and at least four. Nothing tells which, so each entry gets the wider.
    """
    if decimals is not None:
        return np.full(len(entries), 0.5 * 10.0**-decimals)
    values = np.array(entries, dtype=float)
    leading, own = _of_floats(values) if isinstance(entries, np.ndarray) else _of_decimals(entries)
    digits, places = max(4, (leading + 1 + own)[values != 0].max(initial=0)), int(own.max())
    by_digits = 0.5 * 10.0 ** (leading + 1 - digits) * (values != 0)
    if (values % 1).any():
        return np.maximum(by_digits, 0.5 * 10.0**-places)
    # Only a few outputs can round to whole numbers by chance, so a row's hidden decimals stay under half a MW.
    errors = np.maximum(by_digits, 0.5 * 10.0 ** -max(places, 2))
    return np.where(errors < 0.5, np.minimum(errors, 0.4 / units), errors)
