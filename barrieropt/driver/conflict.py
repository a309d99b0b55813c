"""Shrink a proof of infeasibility to a conflict that a person can read. It waits until one is asked for."""

from contextlib import suppress

import numpy as np

from ..numerics import one_thread
from ..program import ExactProgram, Outcome, Point, Status, check
from . import phase_one
from .attempts import Attempts
from .monitor import Monitor, Stop
from .options import Options

#: A nonlinear conflict of up to this many rows is solved again without each of them.
MOST_DELETIONS = 10
#: The Newton steps that all of this may take.
MOST_STEPS = 1000


def with_least_conflict(program: ExactProgram, outcome: Outcome) -> Outcome:
    """The outcome, with multipliers on as few constraints as can be found if it proves infeasibility."""
    if outcome.status != Status.INFEASIBLE or outcome.crossed is not None:
        return outcome
    if program.conic and outcome.conic:
        return program.conic.restored(with_least_conflict(program.conic.program, outcome.conic))
    n, x, linear = program.n, outcome.point.x, program.linear_rows & ~program.in_blocks()
    monitor = Monitor(
        program, Options.checked(None, 1e-8, None, None, "auto", MOST_STEPS, None), lambda record: None, None
    )
    attempts, proof = Attempts(program, Point.cold(x, program.m), monitor), outcome.point
    with np.errstate(all="ignore"), one_thread(), suppress(Stop):  # the proof at hand stands in any case
        # Diverging multipliers touch every row, whereas those of phase I keep to the ones that matter.
        if program.is_quadratic and np.count_nonzero(proof.duals) > check.MOST_MEMBERS // 4:
            found = phase_one.proof_among(attempts, np.ones(program.m, bool))
            proof = min(proof, found.point if found else proof, key=lambda each: np.count_nonzero(each.duals))
        proof = check.irreducible(program, proof)
        # A conflict among tangents may need a row that the curved rows do not, so try it without each.
        members = program.pooled(np.arange(program.m, dtype=float))  # a cone is one, with all its rows
        used = np.unique(members[proof.duals[n:] != 0]).astype(np.intp)
        for member in (
            used if 1 < len(used) <= MOST_DELETIONS and n <= 1000 and not linear[used].all() else ()
        ):
            is_used = program.pooled(np.abs(proof.duals[n:])) > 0
            if is_used[member] and (found := phase_one.proof_among(attempts, is_used & (members != member))):
                proof = check.irreducible(program, found.point)
    return Outcome(Status.INFEASIBLE, Point(x, proof.duals))
