"""What doubles can and cannot tell apart. Beside the user's `tol`, every claim rests on these three."""

import numpy as np

from ..numerics import Floats, Triplets, compensated

#: Rounding the terms of a sum to doubles moves it by at most this share of their sizes.
ROUNDING = 1e-15
#: Data come out of their user's own arithmetic, and are in doubt by this share of their terms.
DOUBT = 1e-13
#: What rounding costs an answer is slight up to this share of the objective. Beyond it, nothing is claimed.
SLIGHT = 1e-4


def rates_along(M: Triplets, ray: Floats) -> Floats:
    """M·ray, with 0 for each entry that is within the rounding of its terms."""
    sums = compensated(M, ray)
    return np.where(np.abs(sums.rounded) > ROUNDING * sums.terms, sums.rounded, 0.0)
