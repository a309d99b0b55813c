import os
from pathlib import Path

import pytest

# The public collections are not part of the repository.
PROBLEMS = Path(os.environ.get("BARRIEROPT_PROBLEMS", Path(__file__).parents[2] / "shared" / "problems"))


@pytest.fixture
def problems():
    if not PROBLEMS.is_dir():
        pytest.skip("the public collections are absent; set BARRIEROPT_PROBLEMS to their folder")
    return PROBLEMS
