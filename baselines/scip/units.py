"""Give large quantities, such as volumes in m³, a larger unit. SCIP takes their tiny coefficients for 0."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eedmodel.algebra.forms import Floats, Form
from eedmodel.algebra.program import MW_TOLERANCE, Program

# A variable that can pass _LARGE gets a unit if it has a _TINY coefficient, and no term of it can pass _MOST.
_LARGE, _TINY, _MOST = 1e4, 1e-2, 1e6


def coefficients(form: Form) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Each size that is not 0, with the variables that it multiplies."""
    yield from ((abs(slope), (j,)) for j, slope in form.linear.items() if slope)
    yield from ((abs(weight), pair) for pair, weight in form.quadratic.items() if weight)


def has_lopsided_row(program: Program) -> bool:
    """If SCIP solves such a row for its faintest variable, rounding can cut off the optimum."""
    sizes = ([abs(slope) for slope in row.form.linear.values() if slope] for row in program.rows)
    return any(own and max(own) > 1e5 * min(own) for own in sizes)


def in_larger_units(program: Program) -> tuple[Program, Floats]:
    """The same problem in x / units, and those units. They are powers of 2, so nothing is rounded.

    A wide box alone is no reason: it may only stand for "no limit", around values that are small.
    """
    reach, large = np.maximum(-program.lower, program.upper), np.zeros(program.size, bool)
    able = (reach > _LARGE) & np.isfinite(reach)
    able[[*program.integers, *program.definitions]] = False
    if not able.any():
        return program, np.ones(program.size)
    forms = [program.objective, *(row.form.scaled(MW_TOLERANCE / row.tolerance) for row in program.rows)]
    for size, variables in (found for form in forms for found in coefficients(form)):
        large[list(variables)] |= size < _TINY ** len(variables)
        able[list(variables)] &= size * reach[list(variables)].prod() < _MOST
    units = np.where(large & able, 2.0 ** np.round(np.log2(np.where(able, reach, 1.0) / 100)), 1.0)
    scale = units.tolist()
    return replace(
        program,
        lower=program.lower / units,
        upper=program.upper / units,
        objective=program.objective.in_units(scale),
        rows=tuple(row._replace(form=row.form.in_units(scale)) for row in program.rows),
        choices=tuple(
            c._replace(bands=tuple((a / scale[c.variable], b / scale[c.variable]) for a, b in c.bands))
            for c in program.choices
        ),
        derive=None,
    ), units
