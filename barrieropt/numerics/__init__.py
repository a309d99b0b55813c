"""Array types, sparse products, compensated sums and threads: what every other package builds on."""

from .compensated import Sums, compensated, compensated_dot, two_sum
from .matrices import (
    Floats,
    Hessian,
    Ints,
    Mask,
    Triplets,
    distinct_pairs,
    dot,
    largest,
    max_at,
    run_starts,
    side_by_side,
    stacked,
    sum_at,
)
from .threads import Race, in_parallel, one_thread
