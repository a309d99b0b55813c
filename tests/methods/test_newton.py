"""A Newton direction against the equations that define it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from barrieropt.barriers import Blocks, SecondOrder
from barrieropt.kkt import Choice
from barrieropt.methods.newton import Newton
from barrieropt.methods.state import Residuals, State
from barrieropt.numerics import Triplets
from barrieropt.program import Limits, QuadraticProgram

INF = np.inf


@pytest.mark.parametrize("kkt", ["full", "elimination", "sparse"])
@pytest.mark.parametrize("has_cones", [False, True])
def test_a_direction_against_a_dense_solve(kkt, has_cones):
    """The rows are a range, an equality, six more of those or else two cones, and a cap."""
    random, n, m = np.random.default_rng(0), 9, 9
    A, B = random.normal(size=(m, n)), random.normal(size=(3, n))
    lower, upper = np.array([0, -INF, -1, *[-INF] * 6, -1, *range(7), -INF]), np.full(n + m, INF)
    upper[[2, n, -1]], upper[n + 1 : -1] = 1, lower[n + 1 : -1]
    blocks = Blocks(SecondOrder(2, np.array([1, 0, 1, 1])), 2) if has_cones else None
    P = B.T @ B + np.eye(n)
    program = QuadraticProgram(
        np.zeros(n), *map(Triplets.from_dense, (P, A)), Limits(lower, upper), blocks=blocks
    )
    newton = Newton(program, Choice(kkt))
    sides = newton.sides
    count = len(sides.at)
    s, z = 2 * sides.interior + random.uniform(-0.5, 0.5, (2, count))
    newton.linearise(State(np.zeros(n + m), np.zeros(m), s, z))
    assert newton.factor(s, z)
    dual, primal, aim = random.normal(size=n), random.normal(size=m), newton.aim(0.1)
    step = newton.direction(Residuals(dual, primal), aim, 1e-12)

    # In Δx, Δy, Δs and Δz: stationarity, the equalities, the slacks, and centrality.
    G, E = sides.sign[:, None] * np.vstack([np.eye(n), A])[sides.at], A[sides.equalities]
    on_s, on_z = np.diag(z), np.diag(s)
    if has_cones:
        scaling, size = newton.scaling, count - sides.count
        T = scaling.mixing.toarray()
        widened = T.T @ (T / scaling.row_weights[:, None]) + np.diag([*np.zeros(size), *scaling.stiffness])
        on_s[sides.cones, sides.cones] = np.eye(size)
        on_z[sides.cones, sides.cones] = np.linalg.inv(widened)[:size, :size]
    k, zeros = len(E), np.zeros
    K = np.block(
        [
            [P, E.T, zeros((n, count)), -G.T],
            [E, zeros((k, k + 2 * count))],
            [G, zeros((count, k)), -np.eye(count), zeros((count, count))],
            [zeros((count, n + k)), on_s, on_z],
        ]
    )
    of_sides = sides.sign * np.append(np.zeros(n), primal)[sides.at]
    wanted = np.linalg.solve(K, np.concatenate([-dual, -primal[sides.equalities], -of_sides, aim]))
    assert_allclose(np.concatenate([step.x, step.y[sides.equalities], step.s, step.z]), wanted, 1e-7, 1e-9)
