import os
from pathlib import Path

import pytest

import barrieropt as bo

# The public collections are not part of the repository.
PROBLEMS = Path(os.environ.get("BARRIEROPT_PROBLEMS", Path(__file__).parents[2] / "shared" / "problems"))


@pytest.fixture
def problems():
    if not PROBLEMS.is_dir():
        pytest.skip("the public collections are absent; set BARRIEROPT_PROBLEMS to their folder")
    return PROBLEMS


@pytest.fixture(params=["primal-dual", "barrier"])
def method(request):
    return request.param


@pytest.fixture
def from_record():
    """Builds the problem in one line of a .jsonl collection. Its formulas go through our own grammar."""

    def build(case):
        return bo.Problem(
            **{case["sense"]: case["objective"]},
            subject_to=[(row["lower"], row["expr"], row["upper"]) for row in case["constraints"]],
            variables=case["variables"],
            bounds=dict(zip(case["variables"], zip(case["lower"], case["upper"]))),
        )

    return build
