"""What the solver's own program makes of some Arrays."""

import numpy as np

import barrieropt as bo
from barrieropt.expressions import Evaluator
from barrieropt.modelling.model import build_model
from barrieropt.modelling.statement import read_statement
from barrieropt.modelling.translation import Translation

#: No row comes near it, so the point of a chain is feasible.
LIMIT = 1024


class _Kinked:
    """A graph in which each abs and max has its true value, and is not yet a hidden variable."""

    def __init__(self, graph):
        self._evaluator = Evaluator(graph)
        self.derivatives = self._evaluator.derivatives

    def values(self, x):
        return np.split(self._evaluator.outputs(x), [1])

    def hessian(self, x, y, weight):
        return self._evaluator.hessian(x, np.append(weight, y))


class Rows:
    """One model with a row for each entry of each Array, so that whatever can be shared is."""

    def __init__(self, arrays, variables):
        self.arrays = arrays
        statement = {"subject_to": [array <= LIMIT for array in arrays], "variables": variables}
        with np.errstate(all="ignore"):
            written = Translation(read_statement(0, {}, **statement), {})
        self._written, self._limits = written, written.limits.upper[written.graph.n :] - LIMIT
        self._program = _Kinked(written.graph)
        try:
            program = build_model(0, **statement).program
        except bo.ModelError as refusal:
            assert "convex" in str(refusal), refusal
        else:
            self._program = program if program.n == written.graph.n else self._program

    @np.errstate(all="ignore")
    def values(self, x):
        return self._split(self._program.values(x)[1][: len(self._limits)] - self._limits)

    @np.errstate(all="ignore")
    def is_guarded_from(self, x):
        """The domain of a term whose weight is 0 is kept by the objective."""
        return np.isnan(self._program.values(x)[0]).any()

    @np.errstate(all="ignore")
    def slopes(self, x, direction):
        return self._split(self._program.derivatives(x)[1] @ direction)

    @np.errstate(all="ignore")
    def bend(self, x, direction, weights):
        """The second derivative of the weighted rows along a direction."""
        y = np.zeros(len(self._program.values(x)[1]))
        y[: len(self._limits)] = np.concatenate([np.ravel(one) for one in weights])
        return direction @ (self._program.hessian(x, y, 0.0) @ direction)

    def reported(self, x):
        """As result[...] gives them."""
        return [self._written.values_of(array._grid, x) for array in self.arrays]

    def _split(self, rows):
        runs = np.split(rows, np.cumsum([array.size for array in self.arrays]))
        return [run.reshape(array.shape) for run, array in zip(runs, self.arrays)]
