"""Array types, sparse products, compensated sums and threads: what every other package builds on."""

from . import pointers
from .arrays import Floats, Ints, Mask
from .compensated import Sums, compensated, compensated_dot, two_sum
from .matrices import Hessian, Triplets, run_starts, side_by_side, stacked
from .threads import blas_threads, cores, hold_new_pools, one_thread
from .vectors import COMPILED, distinct_pairs, dot, largest, max_at, sum_at
