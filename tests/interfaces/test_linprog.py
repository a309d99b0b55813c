import inspect
import warnings

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse

import barrieropt as bo

with warnings.catch_warnings():
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)
    suite = pytest.importorskip("scipy.optimize.tests.test_linprog")

#: The cases of SciPy's own tests on which we differ. docs/linprog.md has more on each.
DIFFERENT = {
    "test_type_error": "text in an array is a ValueError, not a TypeError",
    "test_integrality_without_highs": "integrality is refused, not ignored",
    "test_bug_8973_2": "every feasible point is optimal, and it expects the vertex",
    "test_callback": "it expects a callback to be refused",
    "test_invalid_option_values": "a bad option is refused, not replaced by its default",
    "test_crossover": "there is no crossover",
    "test_marginals": "it needs two optima to agree to the last bit",
}


class TestScipySuite(suite.LinprogHiGHSTests):
    method = "highs-ipm"
    # We ignore this option. It tells the suite not to demand an answer in 0 iterations.
    options = {"presolve": False}

    @pytest.fixture(autouse=True)
    def use_ours(self, request, monkeypatch):
        monkeypatch.setattr(suite, "linprog", bo.linprog)
        if reason := DIFFERENT.get(request.node.originalname):
            request.applymarker(pytest.mark.xfail(reason=reason))


def random_lp(seed):
    rng = np.random.default_rng(seed)
    x, A_ub, A_eq = rng.uniform(0, 1, 8), rng.normal(size=(6, 8)), rng.normal(size=(2, 8))
    rows = {"A_ub": A_ub, "b_ub": A_ub @ x + rng.uniform(0, 1, 6), "A_eq": A_eq, "b_eq": A_eq @ x}
    return {"c": rng.normal(size=8), "bounds": [(-1, 2)] * 7 + [(None, None)], **rows}


def test_signature_is_scipys():
    def defaults(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    assert defaults(bo.linprog) == defaults(scipy.optimize.linprog)


@pytest.mark.parametrize("method", ["highs", "barrier"])
@pytest.mark.parametrize("matrix", [np.array, sparse.csc_matrix, sparse.coo_array])
@pytest.mark.parametrize("seed", range(4))
def test_every_field_agrees_with_scipy(seed, matrix, method):
    lp = random_lp(seed)
    theirs = scipy.optimize.linprog(**lp)
    ours = bo.linprog(**lp | {"A_ub": matrix(lp["A_ub"]), "A_eq": matrix(lp["A_eq"])}, method=method)
    assert isinstance(ours, scipy.optimize.OptimizeResult)
    assert set(theirs) <= set(ours)
    assert (ours.status, ours.success) == (0, True)
    for field in ("x", "fun", "slack", "con"):
        assert ours[field] == pytest.approx(theirs[field], abs=1e-6)
    for limit in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[limit].marginals == pytest.approx(theirs[limit].marginals, abs=1e-6)
        assert ours[limit].residual == pytest.approx(theirs[limit].residual, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ({"c": [1], "A_ub": [[1]], "b_ub": [-1]}, 2),
        ({"c": [1], "bounds": (3, 2)}, 2),
        ({"c": [1], "bounds": (np.inf, np.inf)}, 2),
        ({"c": [-1]}, 3),
        ({"c": [1], "bounds": (None, None)}, 3),
    ],
)
def test_no_optimum_gives_no_point(arguments, status):
    result = bo.linprog(**arguments)
    assert (result.status, result.success, result.x, result.fun) == (status, False, None, None)
    assert result.ineqlin.marginals is None


def test_options_and_callback():
    seen = []
    result = bo.linprog(**random_lp(0), options={"maxiter": 2}, callback=seen.append)
    assert (result.status, result.nit, seen[-1].nit) == (1, 2, 2)
    assert seen[-1].fun == pytest.approx(random_lp(0)["c"] @ seen[-1].x)
    with pytest.warns(scipy.optimize.OptimizeWarning, match="speed"):
        assert bo.linprog([1], options={"speed": 11}).success


def test_the_callback_gets_the_point_of_a_large_problem():
    seen, costs = [], np.linspace(1, 2, 3000)
    bo.linprog(-costs, A_ub=[costs[::-1]], b_ub=[100], bounds=(0, 1), callback=seen.append)
    assert seen[-1].fun == pytest.approx(-costs @ seen[-1].x) and seen[-1].slack == pytest.approx(
        [0], abs=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "culprit"),
    [
        ({"A_ub": [[1, 1]]}, "b_ub"),
        ({"A_eq": [[1, 1, 1]], "b_eq": [1]}, "A_eq"),
        ({"A_ub": [[1, np.nan]], "b_ub": [1]}, r"A_ub\[0, 1\]"),
        ({"bounds": [(0, 1)] * 3}, "bounds"),
        ({"integrality": [1, 0]}, "integrality"),
        ({"method": "guess"}, "method"),
    ],
)
def test_bad_input_names_the_argument(arguments, culprit):
    with pytest.raises(bo.ModelError, match=culprit):
        bo.linprog([1, 1], **arguments)
