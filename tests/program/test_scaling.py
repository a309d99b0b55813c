"""The units of an LP or QP."""

import numpy as np
import pytest

from barrieropt.program import program_from_arrays
from barrieropt.program.scaling import equilibrate, scaled_quadratic


def program_in_units(seed, orders, curved=False):
    """One program with data near 1, restated in units that span so many orders of magnitude."""
    random = np.random.default_rng(seed)
    A = random.uniform(0.5, 2, (12, 20)) * (random.random((12, 20)) < 0.5)
    rows, columns = (10 ** (orders * random.uniform(-0.5, 0.5, size)) for size in A.shape)
    P = np.diag(columns**2) if curved else None
    return program_from_arrays(columns, P, rows[:, None] * A * columns, None, rows, 0, 1 / columns, 3.0)


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_scaling_undoes_a_choice_of_units(seed, curved):
    program = program_in_units(seed, 6, curved)
    scaled = scaled_quadratic(program, equilibrate(program))
    for sizes in (scaled.A.values, scaled.c, scaled.limits.upper, scaled.P.values):
        assert (abs(np.log2(sizes)) < 4).all()


def test_scaling_rounds_nothing():
    program = program_in_units(0, 6, curved=True)
    units = equilibrate(program)
    scaled, (columns, rows) = scaled_quadratic(program, units), np.split(units.stacked, [program.n])
    assert (np.frexp(np.append(units.stacked, units.objective))[0] == 0.5).all()
    x = np.random.default_rng(0).random(program.n)
    assert scaled.objective(x) * units.objective == program.objective(x * columns)
    assert (scaled.values(x)[1] * rows == program.values(x * columns)[1]).all()


def test_a_rounded_zero_has_no_say_in_the_units():
    def units(speck):
        return equilibrate(program_from_arrays([1, 2], None, [[1, speck], [3, 5]], None, 7, 0, None, 0))

    assert (units(np.cos(np.pi / 2)).stacked == units(0).stacked).all()


def test_a_program_with_no_data_has_units_of_one():
    units = equilibrate(program_from_arrays([0, 0], None, [[0, 0]], 0, None, None, None, 0))
    assert list(units.stacked) == [1, 1, 1] and units.objective == 1
