"""The kernels over vectors and sparse matrices, against numpy and exact fractions."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

from barrieropt.numerics import Hessian, Triplets, compensated, distinct_pairs, dot, largest, max_at, sum_at


def read_only(array):
    array.flags.writeable = False
    return array


FORMS = {
    "plain": lambda array: array,
    "read-only": lambda array: read_only(array.copy()),
    "strided": lambda array: np.repeat(array, 2)[::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "narrow": lambda array: array.astype(np.float32 if array.dtype == float else np.int32),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("count", [0, 1, 7, 200])
def test_kernels_agree_with_dense_arithmetic(form, count):
    random = np.random.default_rng(count)
    rows, cols = random.integers(5, size=count), random.integers(9, size=count)
    values, x, y = (random.integers(-9, 9, size) / 4 for size in (count, 9, 5))
    dense = np.zeros((5, 9))
    np.add.at(dense, (rows, cols), values)
    M = pickle.loads(pickle.dumps(Triplets(rows, cols, values, (5, 9))))
    M.rows, M.cols, M.values = form(rows), form(cols), form(values)
    assert (M @ form(x) == dense @ x).all() and (M.T @ form(y) == y @ dense).all()
    assert (compensated(M, form(x), form(y)).rounded == dense @ x + y).all()
    upper = M.with_values(M.values * (rows <= cols))
    H = pickle.loads(pickle.dumps(Hessian(Triplets(rows, cols, upper.values, (9, 9)), M, y)))
    S = np.triu(np.vstack([dense, np.zeros((4, 9))]))
    assert (H @ form(x) == (S + np.triu(S, 1).T + dense.T * y @ dense) @ x).all()
    assert (M.restricted(y > 0, x > 0).toarray() == dense[y > 0][:, x > 0]).all()
    assert (sum_at(M.rows, M.values, 5) == dense.sum(axis=1)).all()
    assert list(max_at(M.rows, M.values, 5)) == [values[rows == i].max(initial=0) for i in range(5)]
    assert dot(M.values, M.values) == values @ values and largest(M.values) == abs(values).max(initial=0)


@pytest.mark.parametrize("spread", [3, 40, 10**6])
def test_distinct_pairs_come_sorted_with_their_places(spread):
    rows, cols = np.random.default_rng(0).integers(spread, size=(2, 300))
    distinct_rows, distinct_cols, places = distinct_pairs(rows, cols, spread)
    assert list(zip(distinct_rows, distinct_cols)) == sorted(set(zip(rows, cols)))
    assert (distinct_rows[places] == rows).all() and (distinct_cols[places] == cols).all()


@pytest.mark.parametrize("at", range(3))
def test_a_nan_is_never_hidden(at):
    values = np.array([1.0, np.inf, 2.0])
    values[at] = np.nan
    assert np.isnan(largest(values)) and np.isnan(max_at(np.zeros(3, int), values, 1)[0])


def test_arrays_that_do_not_fit_are_refused():
    M = Triplets.from_dense(np.ones((2, 3)))
    for misfit in (
        lambda: M @ np.ones(2),
        lambda: compensated(M, np.ones(2)),
        lambda: sum_at([-1], [1.0], 2),
    ):
        with pytest.raises(IndexError):
            misfit()
    with pytest.raises(ValueError, match="do not match"):
        dot(np.ones(2), np.ones(3))


def test_compensated_sums_keep_what_cancellation_leaves():
    random = np.random.default_rng(0)
    A, x = random.normal(size=(6, 40)) * 10 ** random.uniform(-4, 4, 40), random.normal(size=40)
    sums = compensated(Triplets.from_dense(A), x, -(A @ x))
    for row, constant, high, low, terms in zip(A, -(A @ x), *sums):
        exact = Fraction(constant) + sum(Fraction(a) * Fraction(b) for a, b in zip(row, x))
        assert abs(Fraction(high) + Fraction(low) - exact) <= 1e-30 * terms
        assert terms == approx(abs(row) @ abs(x) + abs(constant))


def test_compensated_sums_fall_back_to_plain_ones_at_the_end_of_the_range():
    assert compensated(Triplets.from_dense(np.array([[1e305, 1.0]])), np.ones(2)).rounded[0] == 1e305
