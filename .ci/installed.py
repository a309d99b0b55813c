"""Try an installed barrieropt: python .ci/installed.py compiled|interpreted

The worked examples must solve, and afiro too if the public collections are there. Interpreted, each has two
seconds, and large problems bring one warning.
"""

import os
import runpy
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import barrieropt as bo
from barrieropt.numerics import COMPILED

ROOT = Path(__file__).parents[1]
PROBLEMS = Path(os.environ.get("BARRIEROPT_PROBLEMS", ROOT.parent / "shared" / "problems"))
EXAMPLES = ["one_variable", "polygon_lp", "qp_inequality", "qp_equality", "bilinear"]
SECONDS = 2.0


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def small_solves():
    cases = {name: (example(name)["problem"], example(name)["options"]) for name in EXAMPLES}
    cases["klee_minty"] = example("klee_minty")["cube"](10), {}
    random_lp = example("random_lp")
    cases["random_lp"] = random_lp["standard_form"](*random_lp["random_data"](620)), {}
    for file in [ROOT / "examples" / "diet.mps", *PROBLEMS.glob("netlib/afiro.*")]:
        cases[file.name] = bo.read(file), {}
    for name, (problem, options) in cases.items():
        yield name, partial(problem.solve, start=options.get("start"))
        yield f"{name}, barrier", partial(problem.solve, **options | {"method": "barrier"})


def warnings_from_large_solves():
    A = sparse.random_array((150, 1500), density=0.05, rng=0)
    b = A @ np.ones(1500)
    problem = bo.Problem.from_matrices(np.ones(1500), A=A, row_lower=b, row_upper=b, lower=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert problem.solve(kkt="sparse").status == "optimal"
        problem.solve(max_iterations=1)
    return [str(warning.message) for warning in caught]


assert not Path(bo.__file__).is_relative_to(ROOT), f"barrieropt came from {bo.__file__}"
assert sys.argv[1] == ("compiled" if COMPILED else "interpreted")
for name, solve in small_solves():
    began = time.process_time()
    result = solve()
    seconds = time.process_time() - began
    print(f"{name}: {result.status} in {seconds:.2f} s")
    assert str(result.status).endswith("optimal") and (COMPILED or seconds < SECONDS)
said = warnings_from_large_solves()
assert len(said) == (0 if COMPILED else 1) and all("C compiler" in message for message in said), said
