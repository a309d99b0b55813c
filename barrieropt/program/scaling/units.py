"""What a scaling is."""

from dataclasses import dataclass

import numpy as np

from ...numerics import Floats


@dataclass(frozen=True)
class Units:
    """The original value of a scaled 1: for the variables and rows, stacked, and for the objective."""

    stacked: Floats
    objective: float


def power_of_two(sizes: Floats) -> Floats:
    return np.exp2(np.rint(np.log2(sizes)))
