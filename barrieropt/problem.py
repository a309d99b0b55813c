"""What users hold before solving. Each method only wires the stages together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from typing import IO, Any

import numpy as np

from . import methods
from .display.console import Progress
from .errors import ModelError
from .methods import check_callback
from .program import Convexity, MatrixModel, Model, Point, program_from_arrays
from .results.result import Result
from .results.trace import Step


class Problem:
    """Minimise or maximise an objective, subject to constraints and bounds.

    `subject_to` is a list, or a dict from name to constraint: a sympy relation, a triple
    (lower, expression, upper), a string or a `ForAll`. The textbook form takes `inequalities`, each meaning
    fi <= 0, and `A` and `b`, meaning Ax = b. `bounds` is one (lower, upper) pair, or a dict from variable to
    pair; variables are otherwise free. `parameters` binds symbols and indexed bases to numbers and arrays.
    """

    _model: Model

    def __init__(
        self,
        minimize: Any = None,
        *,
        maximize: Any = None,
        subject_to: Any = None,
        inequalities: Any = None,
        A: Any = None,
        b: Any = None,
        bounds: Any = None,
        variables: Any = None,
        parameters: Mapping[Any, Any] | None = None,
        assume_convex: bool = False,
    ) -> None:
        from .modelling.model import build_model

        if minimize is not None and maximize is not None:
            raise ModelError("a problem has one objective; give minimize or maximize, not both")
        self._model = build_model(
            minimize if maximize is None else maximize,
            maximize=maximize is not None,
            subject_to=subject_to,
            inequalities=inequalities,
            A=A,
            b=b,
            bounds=bounds,
            variables=variables,
            parameters=parameters,
            assume_convex=assume_convex,
        )

    @classmethod
    def from_matrices(
        cls,
        c: Any,
        *,
        P: Any = None,
        A: Any = None,
        row_lower: Any = None,
        row_upper: Any = None,
        lower: Any = None,
        upper: Any = None,
        offset: float = 0.0,
    ) -> Problem:
        """Minimise c'x + x'Px/2 + offset with row_lower <= Ax <= row_upper and lower <= x <= upper.

        Matrices are dense or sparse. An absent side is None or infinite, so variables are free by default.
        """
        return cls._of(MatrixModel(program_from_arrays(c, P, A, row_lower, row_upper, lower, upper, offset)))

    @classmethod
    def _of(cls, model: Model) -> Problem:
        problem = cls.__new__(cls)
        problem._model = model
        return problem

    def solve(
        self,
        *,
        method: str | None = None,
        start: Any = None,
        tol: float = 1e-8,
        t0: float | None = None,
        mu: float | None = None,
        kkt: str = "auto",
        max_iterations: int | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
        callback: Callable[[Step], object] | None = None,
        parameters: Mapping[Any, Any] | None = None,
    ) -> Result:
        """Solve the problem and check the answer.

        `method` is "primal-dual" (the default) or "barrier", which `t0` and `mu` select too. `start` is a
        sequence, a dict or an earlier result, and need not be feasible. `kkt` is "auto", "elimination",
        "full" or "sparse". `max_iterations` counts Newton steps, and `time_limit` seconds. `callback` gets
        each record of the trace, and stops the solve by raising StopIteration.
        """
        options = methods.Options.checked(method, tol, t0, mu, kkt, max_iterations, time_limit)
        check_callback(callback)
        model = self._model if parameters is None else self._model.with_parameters(parameters)
        if options.method == "barrier":
            _refuse_nonlinear_equalities(model)
        progress = Progress() if verbose else None
        listeners: list[Callable[[Step], object]] = [
            each for each in (progress, callback) if each is not None
        ]
        trace: list[Step] = []

        def observe(record: methods.Record) -> None:
            trace.append(Step(model, record))
            for listener in listeners:
                listener(trace[-1])

        guess = _start_point(model, model.start if start is None else start)
        outcome, iterations = methods.solve(
            model.program, options, guess, observe, progress.announce if progress else None
        )
        return Result(model, outcome, iterations, trace)

    def sweep(
        self, scenarios: Iterable[Mapping[Any, Any]], *, executor: Executor | None = None, **options: Any
    ) -> list[Result]:
        """Solve once for each dict of parameter values, and return the results in order."""
        from .sweeps.batches import sweep

        return sweep(self, scenarios, executor, options)

    def write(self, path: str | PathLike[str], *, format: str | None = None) -> None:
        """Write the problem as MPS, QPS, CPLEX LP or .model text, chosen by the extension."""
        from .formats import write_model

        write_model(self._model, path, format=format)

    @property
    def variables(self) -> Sequence[Any]:
        """The variables, in the order of `Result.x`."""
        return list(self._model.variables)

    @property
    def convexity(self) -> Convexity:
        """As text, it starts with "proved", "refuted" or "unknown", and names the culprit."""
        return self._model.convexity

    def gradient(self) -> Any:
        """The gradient of the objective, as a sympy matrix."""
        return _duality().gradient(self._model)

    def hessian(self) -> Any:
        """The Hessian of the objective, as a sympy matrix."""
        return _duality().hessian(self._model)

    def lagrangian(self) -> Any:
        """L = f0 + Σ λᵢfᵢ + νᵀ(Ax − b), as a sympy expression."""
        return _duality().lagrangian(self._model)

    def kkt_conditions(self) -> Any:
        """The Karush-Kuhn-Tucker conditions, as sympy relations."""
        return _duality().kkt_conditions(self._model)

    def dual_function(self) -> Any:
        """g(λ, ν) in closed form: a sympy expression, or a Piecewise where it is infinite somewhere."""
        return _duality().dual_function(self._model)

    def dual_value(self, multipliers: Mapping[Any, Any]) -> float:
        """The bound g(λ, ν) that these multipliers prove.

        The dict goes from constraint or name to multiplier, and from variable to the (lower, upper)
        multipliers of its bounds. Whatever is omitted is 0.
        """
        from .duality.dual_function import dual_value

        return dual_value(self._model, multipliers)

    def __repr__(self) -> str:
        sense = "maximize" if self._model.maximize else "minimize"
        return f"<Problem: {sense}, variables: {self._model.n}, constraints: {self._model.m}>"

    def _repr_latex_(self) -> str | None:
        from .display.typeset import latex

        return latex(self._model)


def read(path: str | PathLike[str] | IO[Any], *, relax: bool = False, format: str | None = None) -> Problem:
    """Read an MPS, QPS, CPLEX LP or .model file, plain or gzipped. `relax` drops integrality."""
    from .formats import read_model

    return Problem._of(read_model(path, relax=relax, format=format))


def _duality() -> Any:
    from .duality.symbolic import lagrangian as duality

    return duality


def _refuse_nonlinear_equalities(model: Model) -> None:
    program = model.program
    nonlinear = (program.limits.lower == program.limits.upper)[program.n :] & ~program.linear_rows
    if nonlinear.any():
        raise ModelError(
            f"{model.row_name(int(np.argmax(nonlinear)))} is a nonlinear equality, which the barrier method "
            'cannot take; use method="primal-dual"'
        )


def _start_point(model: Model, start: Any) -> Point:
    """The start in the program's columns, with NaN for whatever it leaves open."""
    program = model.program
    x, duals = np.full(program.n, np.nan), np.full(program.n + program.m, np.nan)
    if isinstance(start, Result):
        earlier = start._outcome.point
        if start._solved and earlier.x.shape == x.shape and earlier.duals.shape == duals.shape:
            return earlier
        start = start.x if np.isfinite(start.x).all() else None
    if isinstance(start, Mapping):
        given = [(f"start[{key}]", model.columns(key), value) for key, value in start.items()]
    else:
        given = [] if start is None else [("start", np.arange(model.n), start)]
    for name, columns, value in given:
        try:
            values = np.array(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise ModelError(f"{name} must be made of real numbers") from None
        if values.ndim and values.size != columns.size:
            raise ModelError(f"{name} has {values.size} values; give {columns.size}, one for each variable")
        if not np.isfinite(values).all():
            raise ModelError(f"{name} is not finite; give numbers, or a dict that leaves the variable out")
        x[columns.ravel()] = values.ravel()
    return Point(x, duals)
