"""What users hold before solving. Each method only wires the stages together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from types import ModuleType
from typing import IO, TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .driver import Options, check_callback
from .duality import dual_of_quadratic, dual_value
from .errors import ModelError
from .labels import Orders
from .program import Convexity, MatrixModel, Model, program_from_arrays
from .results import Result, Step, solve

if TYPE_CHECKING:
    import sympy as sp

    from .modelling import Bounds, Constraints, Formula, Matrix, Name

#: None stands for an absent side.
Numbers = ArrayLike | Sequence[float | None]
#: From a variable, parameter or constraint, or its name, to its numbers.
Values = Mapping[Any, Numbers | Mapping[Any, Any] | None]


class Problem:
    """Minimise or maximise an objective, subject to constraints and bounds.

    `subject_to` is a list, or a dict from name to constraint: a comparison of Arrays, a sympy relation,
    a triple (lower, expression, upper), a string or a `ForAll`. The textbook form takes `inequalities`, each
    meaning fi <= 0, and `A` and `b`, meaning Ax = b. `bounds` is one (lower, upper) pair, or a dict from
    variable to pair; variables are otherwise free. `parameters` binds symbols and indexed bases to data.
    """

    _model: Model

    def __init__(
        self,
        minimize: Formula | None = None,
        *,
        maximize: Formula | None = None,
        subject_to: Constraints | None = None,
        inequalities: Constraints | None = None,
        A: Matrix | None = None,
        b: Matrix | None = None,
        bounds: Bounds | None = None,
        variables: Name | Iterable[Name] | None = None,
        parameters: Values | None = None,
        assume_convex: bool = False,
    ) -> None:
        from .modelling import build_model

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
        c: ArrayLike,
        *,
        P: Matrix | None = None,
        A: Matrix | None = None,
        row_lower: Numbers | None = None,
        row_upper: Numbers | None = None,
        lower: Numbers | None = None,
        upper: Numbers | None = None,
        offset: float = 0.0,
    ) -> Problem:
        """Minimise c'x + x'Px/2 + offset with row_lower <= Ax <= row_upper and lower <= x <= upper.

        Matrices are dense or sparse. An absent side is None or infinite, so variables are free by default.
        Series and DataFrames that have the same labels are matched by them.
        """
        columns, rows = Orders(), Orders()
        c, lower, upper, P = map(columns.arranged, (c, lower, upper, P))
        A, row_lower, row_upper = (
            rows.arranged(one, 0) for one in (columns.arranged(A, -1), row_lower, row_upper)
        )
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
        start: ArrayLike | Values | Result | None = None,
        tol: float = 1e-8,
        t0: float | None = None,
        mu: float | None = None,
        kkt: str = "auto",
        max_iterations: int | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
        callback: Callable[[Step], object] | None = None,
        parameters: Values | None = None,
        vertex: bool = False,
    ) -> Result:
        """Solve the problem and check the answer.

        `method` is "primal-dual" (the default) or "barrier", which `t0` and `mu` select too. `start` is a
        sequence, a dict or an earlier result, and need not be feasible. `kkt` is "auto", "elimination",
        "full" or "sparse". `max_iterations` counts Newton steps, and `time_limit` seconds. `callback` gets
        each record of the trace, and stops the solve by raising StopIteration. With `vertex`, an LP's
        answer is a corner of its optimal face.
        """
        options = Options.checked(method, tol, t0, mu, kkt, max_iterations, time_limit)
        check_callback(callback)
        model = self._model if parameters is None else self._model.with_parameters(parameters)
        listeners = [] if callback is None else [callback]
        if not verbose:
            return solve(model, options, start, listeners, vertex=vertex)
        from .display import Progress

        progress = Progress()
        return solve(model, options, start, [progress, *listeners], progress.announce, vertex)

    def sweep(
        self, scenarios: Iterable[Values], *, executor: Executor | None = None, **options: Any
    ) -> list[Result]:
        """Solve once for each dict of parameter values, and return the results in order."""
        from .sweeps import sweep

        shared = options.pop("parameters", None)
        problem = self if shared is None else self._of(self._model.with_parameters(shared))
        return sweep(problem.solve, problem._model, scenarios, executor, options)

    def write(self, path: str | PathLike[str], *, format: str | None = None) -> None:
        """Write the problem as MPS, QPS, CPLEX LP or .model text, chosen by the extension."""
        from .formats import write_model

        self._model.require_values()
        write_model(self._model, path, format=format)

    @property
    def variables(self) -> Sequence[Name]:
        """The variables, in the order of `Result.x`."""
        return list(self._model.variables)

    @property
    def convexity(self) -> Convexity:
        """As text, it starts with "proved", "refuted" or "unknown", and names the culprit."""
        return self._model.convexity

    def gradient(self) -> sp.Matrix:
        """The gradient of the objective, as a sympy matrix."""
        return _symbolic().gradient(self._model)

    def hessian(self) -> sp.Matrix:
        """The Hessian of the objective, as a sympy matrix."""
        return _symbolic().hessian(self._model)

    def lagrangian(self) -> sp.Expr:
        """L = f0 + Σ λᵢfᵢ + νᵀ(Ax − b), as a sympy expression."""
        return _symbolic().lagrangian(self._model)

    def kkt_conditions(self) -> list[sp.Rel]:
        """The Karush-Kuhn-Tucker conditions, as sympy relations."""
        return _symbolic().kkt_conditions(self._model)

    def dual_function(self) -> sp.Expr:
        """g(λ, ν) in closed form: a sympy expression, or a Piecewise where it is infinite somewhere."""
        return _symbolic().dual_function(self._model)

    def dual(self) -> Problem:
        """The dual, in the multipliers that `dual_function` names. Its value is in this problem's sense."""
        if isinstance(self._model, MatrixModel):
            return self._of(dual_of_quadratic(self._model))
        return self._of(_symbolic().dual_problem(self._model))

    def dual_value(self, multipliers: Values, *, keep_bounds: bool = False) -> float:
        """The bound g(λ, ν) that these multipliers prove.

        The dict goes from constraint or name to multiplier, and from variable to the (lower, upper)
        multipliers of its bounds. Whatever is omitted is 0. With `keep_bounds`, the Lagrangian is
        minimised within the variables' bounds, which then need no multipliers.
        """
        self._model.require_values()
        return dual_value(self._model, multipliers, keep_bounds)

    def __repr__(self) -> str:
        sense = "maximize" if self._model.maximize else "minimize"
        return f"<Problem: {sense}, variables: {self._model.n}, constraints: {self._model.m}>"

    def __str__(self) -> str:
        from .display import problem_text

        return problem_text(self._model)

    def _repr_latex_(self) -> str | None:
        from .display import problem_latex

        return problem_latex(self._model)


def read(
    path: str | PathLike[str] | IO[str] | IO[bytes], *, relax: bool = False, format: str | None = None
) -> Problem:
    """Read an MPS, QPS, CPLEX LP, .nl or .model file, plain or gzipped. `relax` drops integrality."""
    from .formats import read_model

    return Problem._of(read_model(path, relax=relax, format=format))


def _symbolic() -> ModuleType:
    from .duality import symbolic

    return symbolic


def problem_of(model: Model) -> Problem:
    """For the interfaces that make models of their own."""
    return Problem._of(model)
