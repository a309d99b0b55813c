"""The arrays that users pass, in all their types."""

import numpy as np
import pytest
from scipy import sparse

import barrieropt as bo
from barrieropt.program import as_matrix


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix])
@pytest.mark.parametrize("indices", [[0, 1, 2, 1], [2, 0, 2, 1]])
def test_compressed_matrices_give_their_entries_once_each_and_in_order(kind, indices):
    given = kind(([1, 0, 3, 4], indices, [0, 3, 3, 4]), shape=(3, 3))
    matrix, expected = as_matrix(given, "A", 3), given.toarray()
    assert np.array_equal([matrix.rows, matrix.cols], expected.nonzero())
    assert np.array_equal(matrix.values, expected[expected != 0])
    assert list(given.indices) == indices


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.csr_array, sparse.csc_array])
def test_repeated_small_integers_do_not_overflow(kind):
    places = (([0, 0], [0, 0]),) if kind is sparse.coo_array else ([0, 0], [0, 2])
    assert list(as_matrix(kind((np.int8([100, 100]), *places)), "A", 1).values) == [200]


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.csr_array, sparse.lil_array])
@pytest.mark.parametrize("m", [0, 2])
def test_a_sparse_matrix_may_have_no_entries(kind, m):
    matrix = as_matrix(kind((m, 3)), "A", 3)
    assert matrix.shape == (m, 3) and not len(matrix.values)


def test_a_masked_cost_is_missing():
    with pytest.raises(bo.ModelError, match=r"c\[1\] is nan"):
        bo.Problem.from_matrices(np.ma.masked_equal([1.0, -999], -999), lower=0, upper=1)


def test_triangles_may_differ_by_the_rounding_of_their_own_type():
    P = np.float32([[0.04, 0.01], [np.nextafter(np.float32(0.01), np.float32(1)), 0.04]])
    budget = {"A": [[1, 1]], "row_lower": 1, "row_upper": 1}
    assert bo.Problem.from_matrices([0, 0], P=P, **budget).solve().objective == pytest.approx(0.0125)
    with pytest.raises(bo.ModelError, match="not symmetric"):
        bo.Problem.from_matrices([0, 0], P=P.astype(float) + [[0, 1e-9], [0, 0]], **budget)
