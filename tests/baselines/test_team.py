"""Results do not depend on how fast each thread runs."""

import math
import random
import time
from functools import partial

import pytest

import eed
from baselines.engine.clock import Clock
from baselines.engine.team import Team


def test_turns_follow_the_estimates_and_not_the_clock():
    team, seen = Team(math.inf, Clock()), []

    def job(name, estimate, real):
        while team.elapsed < 12:
            seen.append((team.elapsed, name))
            with team.apart(estimate):
                time.sleep(real)

    team.run([(0, partial(job, "a", 2, 0.01)), (0, partial(job, "b", 3, 0)), (7, partial(job, "c", 4, 0.02))])
    each = {"a": range(0, 12, 2), "b": range(0, 12, 3), "c": range(7, 12, 4)}
    assert seen == sorted((count, name) for name, counts in each.items() for count in counts)


@pytest.mark.parametrize("estimate", [1, math.inf])
def test_an_error_in_one_thread_ends_all(estimate):
    team = Team(math.inf, Clock())

    def idle():
        while True:
            team.pause(1)

    def fail():
        with team.apart(estimate):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        team.run([(0, idle), (3, fail), (1e9, idle)])


@pytest.mark.parametrize("options", [{}, {"emission_cap": 19500, "gap": 0.01}])
def test_a_day_has_the_same_digits_when_threads_are_held_up(options, compiled, monkeypatch):
    first, spend = eed.solve("deed5", seed=3, **options), Team.spend

    def late(team, seconds):
        time.sleep(random.choice([0, 0, 0, 0.003]))
        spend(team, seconds)

    monkeypatch.setattr(Team, "spend", late)
    second = eed.solve("deed5", seed=3, **options)
    assert (first.status, first.method) == ("optimal", "decomposition")
    assert (first.lower_bound, first.schedule.tolist()) == (second.lower_bound, second.schedule.tolist())
