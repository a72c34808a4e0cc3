import json
import os

import pytest
from hypothesis import settings

import eed
from baselines.branch_and_bound import method as branching
from baselines.decomposition import method as decomposition
from baselines.engine.clock import Clock
from baselines.engine.search import Search
from baselines.engine.warmup import ready
from baselines.multi_price import method as multi_price
from eed.api.inputs import to_compiled
from eed.cli import run
from heuristics import runner
from heuristics.repair import wider

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


KERNELS = [part.exercise_kernels for part in (branching, runner, multi_price, decomposition, wider)]
KERNELS.append(wider.exercise_planning_kernels)


def _ready(exercises):
    for exercise in exercises:
        ready(exercise, Search(to_compiled(eed.load("eld3"), None).program, Clock()))


@pytest.fixture(scope="session", autouse=True)
def _compile_a_share():
    """Each worker compiles some of the kernels first, and finds the others in the cache."""
    if worker := os.environ.get("PYTEST_XDIST_WORKER"):
        _ready(KERNELS[int(worker[2:]) :: int(os.environ["PYTEST_XDIST_WORKER_COUNT"])])


@pytest.fixture(scope="session")
def compiled():
    """For tests that depend on which method auto picks: it takes the MILP while the kernels still compile."""
    _ready(KERNELS)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. Returns the exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in arguments else out, err

    return call
