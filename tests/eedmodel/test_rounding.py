import numpy as np
import pytest

import eed
import instances
from tests.support.cases import pair
from tests.support.random_systems import random_case


def spreadsheet(width):
    """The General format: as many decimals as fit the column, without trailing zeros."""

    def cell(value):
        return f"{value:.{width - 1 - len(f'{value:.0f}')}f}".rstrip("0").rstrip(".")

    return cell


STYLES = {
    "%g": "{:g}".format,
    "%.4g": "{:.4g}".format,
    "%.2f": "{:.2f}".format,
    "%.3e": "{:.3e}".format,
    "two decimals, as floats": lambda value: round(value, 2),
    "a spreadsheet's file": "{:.15g}".format,
    "a wide column": spreadsheet(11),
    "a narrow column": spreadsheet(7),
}


def verdicts(system, schedule, **options):
    return {
        name: eed.check(
            system, [list(map(style, row)) for row in schedule.tolist()], bound=False, **options
        ).verdict
        for name, style in STYLES.items()
    }


def assert_only_a_short_schedule_is_infeasible(system, schedule, **options):
    assert "infeasible" not in verdicts(system, schedule, **options).values()
    short = schedule.copy()
    short[-1, short[-1].argmax()] -= 0.5
    found = verdicts(system, short, **options)
    # At four digits, the outputs of a large system can hide half a MW between them, and so can one over 1000.
    if schedule.shape[1] >= 10 or schedule.max() >= 1000:
        del found["%.4g"], found["%.3e"]
    assert set(found.values()) == {"infeasible"}, found


@pytest.mark.parametrize(
    "record",
    [r for r in instances.records() if not (r.tables or r.copies)],
    ids=lambda r: f"{r.system}-{r.demand}-{r.objective}",
)
def test_the_shipped_optima_however_printed(record):
    system = eed.load(record.system, demand=record.demand)
    assert_only_a_short_schedule_is_infeasible(system, np.array(record.schedule))


@pytest.mark.parametrize("seed", range(40))
def test_random_schedules_however_printed(seed):
    data, options, planted = random_case(seed, units=2 + seed % 5)
    assert_only_a_short_schedule_is_infeasible(eed.load(data), planted, **options)


@pytest.mark.parametrize("seed", range(40))
def test_schedules_at_round_limits_however_printed(seed):
    rng = np.random.default_rng(seed)
    limits = rng.choice([5, 60, 300, 1500], rng.integers(2, 9))
    outputs = limits.astype(float)
    outputs[:2] = np.round(outputs[:2] * rng.uniform(0.3, 0.9, 2)) + rng.uniform(-1, 1, 2) * 0.1 ** (seed % 5)
    system = eed.load({"demand": [outputs.sum()], "units": [{"p_min": 0, "p_max": int(p)} for p in limits]})
    assert_only_a_short_schedule_is_infeasible(system, outputs[None])


def test_an_output_at_its_limit_cannot_hide_more():
    assert eed.check(pair([249.97]), [150, 99.9], bound=False).verdict == "infeasible"
    assert eed.check(pair([249.83]), [150, 99.9], bound=False).verdict == "rounding"


def test_many_whole_numbers_cannot_hide_half_a_megawatt():
    system = {"demand": [8000.5], "units": [{"p_min": 0, "p_max": 500}] * 40}
    assert eed.check(system, [200] * 40, bound=False).verdict == "infeasible"
