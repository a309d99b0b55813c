"""A run on the conic form of a program: its units, and the way from an iterate to the final check."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..methods import DEFAULT_MU, OWN_ERROR
from ..methods.cones import ConeIterate, ConeSystem, central_path, centred, predictor_corrector
from ..numerics import Floats, Triplets
from ..program import INFINITE, Conic, Outcome, Point, Reduction, check
from .attempts import Attempts

#: The run ends after so many iterates in a row that are not clearly nearer to an optimum.
PATIENCE = 10
#: Off the central path, x is only within the root of the gap along a cone's surface. Centering cures that.
FINAL_CENTERING_STEPS = 2


def run(attempts: Attempts) -> bool:
    """Whether the program has cones, and the user's method has found its optimum on them."""
    conic, monitor, options = attempts.program.conic(), attempts.monitor, attempts.monitor.options
    if conic is None:
        return False
    x = conic.with_norms(attempts.x)
    x[conic.heads] += np.maximum(x[conic.heads], x[conic.heads].mean() or 1.0)
    outline = conic.outline()
    reduced = Reduction.of(outline, outline.all_limits.within(INFINITE), x)
    system = _system(attempts, conic, reduced, x := reduced.reduce_x(x))
    system.offset += (outline.offset - attempts.program.offset) / reduced.units.objective
    monitor.begin(reduced)
    if attempts.is_barrier:
        t0 = options.t0 and options.t0 * reduced.units.objective
        iterates = central_path(system, x, t0, options.mu or DEFAULT_MU, monitor)
    else:
        iterates = predictor_corrector(system, x, monitor)
    for iterate in _candidates(attempts, reduced, iterates):
        if not iterate.is_centre:
            monitor.record(
                iterate := centred(system, iterate.state, iterate.t, monitor, FINAL_CENTERING_STEPS)
            )
        if outcome := _optimum(attempts, conic, reduced, iterate):
            attempts.optimum, attempts.is_settled = outcome, True
            return True
    return False


def _system(attempts: Attempts, conic: Conic, reduced: Reduction, x: Floats) -> ConeSystem:
    """Each cone is measured in the unit of its head."""
    n, U = reduced.program.n, conic.U
    columns, units = reduced.kept[: U.shape[1]], reduced.units.stacked[:n]
    scales = 1 / units[n - conic.count :][conic.owners]
    constants = scales * (conic.constants + U @ np.where(columns, 0.0, reduced.fixed))
    U = U.restricted(np.ones(U.shape[0], bool), columns)
    U = Triplets(U.rows, U.cols, scales[U.rows] * U.values * units[U.cols], U.shape)
    m = int(np.count_nonzero(reduced.kept[len(columns) :][: attempts.program.m]))
    return ConeSystem(reduced.program, x, m, U, constants, conic.owners, attempts.monitor.choice)


def _candidates(
    attempts: Attempts, reduced: Reduction, iterates: Iterator[ConeIterate]
) -> Iterator[ConeIterate]:
    """Record the iterates for as long as they improve, and yield those that may pass the final check."""
    least, idle = np.inf, 0
    for iterate in iterates:
        attempts.monitor.record(iterate)
        error = max(
            iterate.gap / attempts.objective_size(reduced, iterate.objective), iterate.error / OWN_ERROR
        )
        progress = iterate.gap + iterate.error
        least, idle = (progress, 0) if progress < 0.9 * least or iterate.is_centre else (least, idle + 1)
        if error <= attempts.monitor.tol:
            yield iterate
        if idle == PATIENCE:
            return


def _optimum(attempts: Attempts, conic: Conic, reduced: Reduction, iterate: ConeIterate) -> Outcome | None:
    """The final check proves a bound on a relaxation, at a point where that agrees with the program."""
    program, tol, units = attempts.program, attempts.monitor.tol, reduced.units
    x, duals = reduced.restore(iterate.point)
    x = conic.with_norms(program.all_limits.clipped(x[: program.n]))
    if not check.violation(program, x[: program.n]) <= tol:
        return None
    head_units = units.stacked[: reduced.program.n][-conic.count :]
    # If no norm is near its kink, the program has the derivatives for a check of its own.
    is_smooth = (x[conic.heads] > head_units / np.sqrt(iterate.t)).all()
    if is_smooth and (outcome := check.optimum(program, Point(x, duals).head(program.n, program.m), tol)):
        return outcome
    z_tails = (units.objective / head_units)[conic.owners] * iterate.state.z[-len(conic.owners) :]
    relaxation, shares = conic.relaxation(-duals[conic.heads], z_tails)
    duals[conic.heads] = 0.0
    outcome = check.optimum(relaxation, Point(x, np.append(duals[: len(x) + program.m], shares)), tol)
    return outcome and replace(outcome, point=outcome.point.head(program.n, program.m))
