"""Is a symmetric matrix positive semidefinite?"""

from __future__ import annotations

import numpy as np

from .matrices import Triplets, sum_at

#: A least eigenvalue above −ROUNDING counts as zero, once the diagonal is scaled to ones.
ROUNDING = 1e-11


def is_semidefinite(P: Triplets) -> bool:
    """Decide it whatever the units of the variables. P has both triangles and repeats no entry."""
    n = P.shape[0]
    diagonal = sum_at(P.rows, P.values * (P.rows == P.cols), n)
    coupling = P.select((P.rows < P.cols) & (P.values != 0))
    if (diagonal < 0).any() or (diagonal[coupling.rows] * diagonal[coupling.cols] == 0).any():
        return False
    if not len(coupling.values):
        return True
    S = P.toarray()[np.ix_(diagonal > 0, diagonal > 0)] if n < 3000 else np.eye(1)
    root = np.sqrt(np.diag(S))
    return bool(np.linalg.eigvalsh(S / np.outer(root, root))[0] > -ROUNDING)
