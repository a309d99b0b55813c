"""A solve holds BLAS to one thread, and leaves the user's settings as they were."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import barrieropt as bo
from barrieropt.numerics import blas_threads, cores, one_thread

PROBLEM = bo.Problem.from_matrices([1, 2], A=[[1, 1]], row_lower=1, lower=0)


def counts():
    """Of each BLAS that has threads at all. CVXPY's solvers bring one that has none."""
    pools = [pool for pool in threadpool_info() if pool.get("threading_layer") != "disabled"]
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


pytestmark = pytest.mark.skipif(not counts(), reason="this BLAS has no setting for its threads")


def test_a_solve_gives_the_threads_back():
    seen = set()
    with threadpool_limits(3):
        PROBLEM.solve(method="barrier", callback=lambda step: seen.update(counts()))
        assert seen == {1} and counts() == {3}


def test_a_solve_may_use_what_the_user_allows_unless_it_has_company():
    with threadpool_limits(3), one_thread():
        assert cores() == 3
        with one_thread():
            assert cores() == 1
    with threadpool_limits(1), one_thread():
        assert cores() == 1


@pytest.mark.parametrize(("flops", "threads"), [(1e6, 1), (1e12, 3)])
def test_blas_gets_its_threads_back_for_much_work_only(flops, threads):
    with threadpool_limits(3), one_thread():
        with blas_threads(flops):
            assert counts() == {threads}
        assert counts() == {1}


def test_overlapping_solves_stay_held_until_the_last_ends():
    first_began, second_began, first_ended = (threading.Event() for _ in range(3))

    def second():
        first_began.wait()
        with one_thread():
            second_began.set()
            first_ended.wait()
            return counts()

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        later = pool.submit(second)
        with one_thread():
            first_began.set()
            second_began.wait()
        first_ended.set()
        assert later.result() == {1} and counts() == {2}


def test_limits_still_work_after_a_solve_on_a_thread_that_lives_on():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(PROBLEM.solve).result().status == "optimal"
        with threadpool_limits(3):
            assert counts() == {3}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_worker_forked_during_a_solve_gets_the_users_threads():
    with threadpool_limits(3), one_thread(), multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(counts) == {3} and counts() == {1}


def test_a_blas_that_is_loaded_later_is_held_too():
    script = """
import threadpoolctl
from barrieropt.numerics import one_thread
with one_thread():
    pass
import scipy.linalg
with threadpoolctl.threadpool_limits(3), one_thread():
    print({pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"})
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "{1}"
