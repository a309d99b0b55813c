"""How formulas, constraints, variables and parameters are read, and the traps that sympy sets."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from formulas import assert_derivatives_match
from sympy import Eq, exp, log

import barrieropt as bo
from barrieropt.duality import dual_signs
from barrieropt.errors import ModelError
from barrieropt.expressions import shapes
from barrieropt.modelling.model import build_model
from barrieropt.program.quadratic import QuadraticProgram

x, y, z, a = sp.symbols("x y z a")
r, p, k = sp.Symbol("r", real=True), sp.Symbol("p", positive=True), sp.Symbol("k", integer=True)
INF = np.inf


def rows_of(model):
    """The user's linear rows as (lower, coefficients, upper)."""
    program, at = model.program, slice(model.program.n, model.program.n + model.m)
    A = program.derivatives(np.ones(program.n))[1].toarray()
    return list(zip(program.limits.lower[at].tolist(), A.tolist(), program.limits.upper[at].tolist()))


def bounds_of(model):
    return list(zip(*(side[: model.n].tolist() for side in model.program.limits)))


def test_a_quadratic_becomes_matrices():
    model = build_model((x - 1) ** 2 + x * (2 * y + 3) + 4, subject_to=[x + 1 <= 2 * y], maximize=True)
    program = model.program
    assert isinstance(program, QuadraticProgram) and program.offset == -5
    assert program.c.tolist() == [-1, 0] and program.P.toarray().tolist() == [[-2, -2], [-2, 0]]
    assert rows_of(model) == [(-INF, [1, -2], -1)] and model.objective(np.array([2.0, 1.0])) == 15


def test_the_objective_is_evaluated_as_written():
    assert build_model((x - 10**9) ** 2).objective(np.array([1e9 + 0.5])) == 0.25


@pytest.mark.parametrize(
    ("constraint", "row", "dual_sign", "price_sign"),
    [
        (x + y <= 1, (-INF, [1, 1], 1), 1, 1),
        (x + y < 1, (-INF, [1, 1], 1), 1, 1),
        (1 <= x, (1, [1, 0], INF), -1, 1),  # noqa: SIM300
        (sp.Le(1, x), (-INF, [-1, 0], -1), 1, -1),
        (a >= x, (-2, [-1, 0], INF), -1, -1),
        (x >= y + 1, (1, [1, -1], INF), -1, 1),
        (Eq(x + 1, 3), (2, [1, 0], 2), 1, 1),
        (Eq(3, x), (-3, [-1, 0], -3), 1, -1),
        ((0, x - 1, a), (1, [1, 0], 3), 1, 1),
        ([Fraction(1, 2), y, np.inf], (0.5, [0, 1], INF), -1, 1),
        (sp.And(x >= 0, x <= 1), (0, [1, 0], 1), 1, 1),
        ((-sp.oo, x, 1e20), (-INF, [1, 0], 1e20), 1, 1),
        ("0 <= x + 2*y <= a", (0, [1, 2], 2), 1, 1),
        ("3 = x", (-3, [-1, 0], -3), 1, -1),
    ],
    ids=str,
)
def test_each_way_to_write_a_constraint(constraint, row, dual_sign, price_sign):
    model = build_model(x + y, subject_to=[constraint], parameters={a: 2})
    slot = model.slot(constraint)
    assert rows_of(model) == [row] and slot.rows.shape == ()
    assert (dual_signs(model, slot.rows), model.constant_signs[slot.rows]) == (dual_sign, price_sign)
    record = model.constraints[0]
    assert [float(record.body.diff(v)) for v in (x, y)] == row[1]


def test_rows_come_in_order_and_are_found_by_name_self_or_position():
    cap = x <= 4
    model = build_model(x, subject_to={"cap": cap}, inequalities=[y - 1], A=[[1, 2], [3, 4]], b=[5, 6])
    assert rows_of(model) == [(-INF, [1, 0], 4), (-INF, [0, 1], 1), (5, [1, 2], 5), (6, [3, 4], 6)]
    assert [slot.key for slot in model.slots] == ["cap", y - 1, "Ax = b"]
    assert [model.slot(key).rows.tolist() for key in ("cap", cap, y - 1, 1, "Ax = b")] == [0, 0, 1, 1, [2, 3]]
    assert [model.row_name(row) for row in range(4)] == ["cap", "y - 1 <= 0", "Ax = b[0]", "Ax = b[1]"]
    assert model.constraints[2].body == sp.Matrix([x + 2 * y, 3 * x + 4 * y])
    with pytest.raises(ModelError, match="no constraint cup.*cap"):
        model.slot("cup")


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array, scipy.sparse.coo_matrix, sp.Matrix])
def test_A_in_any_form(kind):
    model = build_model(x, A=kind([[1, 0], [3, 4]]), b=sp.Matrix([5, a]), variables=[y, x], parameters={a: 6})
    assert rows_of(model) == [(5, [1, 0], 5), (6, [3, 4], 6)]
    assert model.constraints[0].body == sp.Matrix([y, 3 * y + 4 * x])


def test_constant_constraints_keep_their_places():
    model = build_model(x + p, subject_to=[p >= 0, Eq(x, x), a <= 3, p <= -1, a >= 3], parameters={a: 2})
    rows = rows_of(model)
    assert rows[:3] == [(-INF, [0, 0], upper) for upper in (0, 0, 1)] and rows[3][2] < 0 < rows[4][0]
    assert "assumptions" in model.row_name(3)


@pytest.mark.parametrize(
    ("constraints", "name"),
    [([Eq(p, 0)], "constraint 0"), ({"fix": Eq(p, 0)}, "fix"), ({"fix": [y <= 1, p <= 0]}, "fix[1]")],
)
def test_a_constraint_that_sympy_refutes_says_so(constraints, name):
    message = bo.Problem(p + y**2, subject_to=constraints).solve().message
    assert f": {name}, which sympy reduced to False" in message and "assumptions" in message


def test_an_unbounded_result_names_what_moves():
    assert bo.Problem("x^2 + 2xy + 3y^2 - x").solve().message.endswith("where xy falls.")
    tied = bo.Problem(maximize=x, subject_to=[Eq(x + 2 * y, 1), (0, z, 1)])
    assert tied.solve().message.endswith("where x rises, y falls.")
    chain = bo.Problem.from_matrices(
        -np.ones(6), A=2 * np.eye(5, 6) - np.eye(5, 6, 1), row_lower=0, row_upper=0
    )
    assert chain.solve().message.endswith("x2 rises, x3 rises, x4 rises, x5 rises, and so on for 2 more.")


@pytest.mark.parametrize("key", [y, y >= 1, "y >= 1", (1, y, None)], ids=str)
def test_the_dual_of_a_bound_points_to_bound_duals(key):
    result = bo.Problem(x**2 + y**2, bounds={y: (1, None)}).solve()
    assert result.bound_duals[1] == pytest.approx(-2)
    for ask in (result.dual, result.shadow_price):
        with pytest.raises(ModelError, match=r"bounds on y, read result.bound_duals\[1\]"):
            ask(key)


def test_only_a_lone_variable_is_taken_for_a_bound():
    result = bo.Problem.from_matrices([1, 1], lower=0).solve()
    with pytest.raises(ModelError, match=r"bound_duals\[1\]"):
        result.dual("x1")
    for key in (0, "cap", "x0 + x1 <= 1"):
        with pytest.raises(ModelError, match="it has none$"):
            result.dual(key)


def test_numpy_arrays_in_triples():
    w, A, b = np.array([x, y]), np.array([[1.0, 1.0], [1.0, -1.0]]), np.array([3.0, 1.0])
    assert bo.Problem(x, subject_to=[(b, A @ w, b)]).solve().x == pytest.approx([2, 1])
    packed = bo.Problem(maximize=2 * x + y, subject_to=[(None, A @ w, b), (0, w, None)]).solve()
    assert packed.dual(0) == pytest.approx([1.5, 0.5])


def test_a_range_with_a_variable_side_takes_two_rows():
    model = build_model(x, subject_to={"under": "0 <= x <= y", "both": "x, y >= 1"})
    assert rows_of(model) == [(0, [1, 0], INF), (-INF, [1, -1], 0), (1, [1, 0], INF), (1, [0, 1], INF)]
    assert dual_signs(model, model.slot("under").rows).tolist() == [-1, 1]


def test_matrices_and_arrays_of_symbols():
    v, M = sp.Matrix([x, y]), sp.MatrixSymbol("M", 2, 1)
    model = build_model(
        v.T * v,
        subject_to=[(0, np.array([x, y]), [1, None]), Eq(2 * v, sp.Matrix([3, 4]))],
        inequalities=v - sp.ones(2, 1),
        variables=v,
    )
    assert [row[::2] for row in rows_of(model)] == [(0, 1), (0, INF), (3, 3), (4, 4), (-INF, 1), (-INF, 1)]
    assert model.evaluate(2 * v, np.array([1.0, 2.0])).tolist() == [[2], [4]]
    model = build_model(M.T * M + sp.Trace(M * M.T) * sp.Identity(1), subject_to=[(1, M, None)])
    assert model.variables == [M] and model.program.P.toarray().tolist() == [[4, 0], [0, 4]] and model.m == 2


def test_natural_order_and_awkward_names():
    names = ["e", "exp", "lambda", "pi", "x2", "x10", r"\alpha_{1,2}"]
    symbols = [sp.Symbol(name) for name in names]
    model = build_model(sum(exp(s) for s in symbols) + sp.E)
    assert [s.name for s in model.variables] == [names[-1], *names[:-1]]
    assert model.objective(np.zeros(7)) == 7 + np.e


def test_dummies_are_told_apart():
    d, e = sp.Dummy("d"), sp.Dummy("d")
    model = build_model(d + 2 * e, bounds={e: (0, 1)})
    assert model.program.c.tolist() == [1, 2] and model.columns(e) == 1 and bounds_of(model)[1] == (0, 1)


def test_names_find_symbols_whatever_their_assumptions():
    model = build_model(r + a * p, subject_to=["r + p <= 2"], bounds={"r": (1, a)}, parameters={"a": 3})
    assert model.variables == [p, r] and bounds_of(model) == [(0, INF), (1, 3)] and model.parameters == {a: 3}
    point = np.array([5.0, 7.0])
    assert [
        model.evaluate(key, point) for key in ("r", sp.Symbol("r"), "2r + a", sp.Symbol("p") ** 2, a)
    ] == [7, 7, 17, 25, 3]


def test_bounds_in_each_form():
    n = sp.Symbol("n", nonpositive=True)
    assert bounds_of(build_model(n + p + x, bounds=(-1, 2))) == [(-1, 0), (0, 2), (-1, 2)]
    assert bounds_of(build_model(x + y, bounds=[(0, None), (None, sp.pi)])) == [(0, INF), (-INF, np.pi)]
    assert bounds_of(build_model(x + y, bounds=([0, 1], np.array([2, 3])))) == [(0, 2), (1, 3)]


def test_bounds_as_scipy_takes_them():
    for bounds in ([[0, 1], [2, 3]], np.array([[0, 1], [2, 3]]), ((0, 1), (2, 3))):
        assert bounds_of(build_model(x + y, bounds=bounds)) == [(0, 1), (2, 3)]


def test_any_formula_has_a_value():
    model, point = build_model(x + y), np.array([-2.5, 0.0])
    formulas = [sp.sign(x), sp.floor(x), y * log(y), sp.Piecewise((1, x < 0), (2, True))]
    assert model.evaluate(formulas, point).tolist() == [-1, -3, 0, 1]
    with pytest.raises(ModelError, match="z"):
        model.evaluate(x + z, point)


def test_constants_keep_every_digit():
    model = build_model(log(10**30) * x + 1234567890123456.0 * y + x**2.0 + y**1.0)
    assert model.program.c.tolist() == [np.log(1e30), 1234567890123457.0]
    assert build_model(x**30).objective(np.array([10])) == 1e30


def test_long_and_deep_formulas():
    many = sp.symbols("v:3000")
    assert build_model(sp.Add(*[exp(v) for v in many])).objective(np.zeros(3000)) == 3000
    deep, value = x, 0.5
    for _ in range(1500):
        deep, value = sp.sin(deep, evaluate=False), np.sin(value)
    model = build_model(deep)
    assert model.objective(np.array([0.5])) == pytest.approx(value) and "sin(" in str(model.convexity)


def test_shared_subformulas_are_read_once():
    doubling = x
    for _ in range(60):
        doubling = sp.Add(sp.sin(doubling, evaluate=False), sp.cos(doubling, evaluate=False), evaluate=False)
    assert_derivatives_match(build_model(doubling).program, np.array([0.3]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"subject_to": [x <= 1, x == 1]}, r"constraint 1.*Python bool.*Eq"),
        ({"subject_to": {"mix": np.array([x, y]) == 1}}, r"'mix'.*Python bool"),
        ({"inequalities": [x == 1]}, "Python bool"),
        ({"subject_to": [sp.Ne(x, 1)]}, "choose a side"),
        ({"subject_to": [sp.Or(x <= 0, x >= 1)]}, "each as its own problem"),
        ({"subject_to": [x - 1]}, "inequalities"),
        ({"subject_to": [(0, x)]}, "not a constraint"),
        ({"subject_to": {x <= 1}}, "no order"),
        ({"subject_to": {"cap": (None, x, np.nan)}}, "'cap'.*NaN"),
        ({"subject_to": [(np.inf, x, None)]}, "infinite"),
        ({"subject_to": [([0, 0, 0], sp.Matrix([x, y]), None)]}, "shapes"),
        ({"subject_to": ["x <= __import__('os')"]}, "constraint 0"),
        ({"objective": k**2}, "k is an integer"),
        ({"objective": x + sp.Symbol("x", real=True)}, "two different symbols are called x"),
        ({"objective": x + y + z, "variables": [x]}, "y, z, not in `variables`"),
        ({"variables": [x, x]}, "twice"),
        ({"variables": [x + 1]}, "not a symbol"),
        ({"variables": [x], "parameters": {x: 1}}, "both"),
        ({"objective": sp.Function("g")(x)}, r"g\(x\) is an undefined function"),
        ({"objective": sp.sign(r)}, r"sign\(r\)"),
        ({"objective": sp.floor(x)}, r"floor\(x\)"),
        ({"objective": sp.Heaviside(x)}, "Heaviside"),
        ({"objective": sp.Piecewise((x, x > 0), (1, True))}, "switches on a variable, and jumps"),
        ({"objective": sp.Integral(x * y, (y, 0, 1))}, "doit"),
        ({"objective": x + sp.nan}, "objective.*NaN"),
        ({"objective": x / 0}, "zoo"),
        ({"objective": sp.I * x}, "not a real number"),
        ({"objective": sp.oo * x}, "objective.*not finite"),
        ({"objective": 10**400 * x}, "too large"),
        ({"objective": (-2) ** x}, "base must be positive"),
        ({"objective": x * log(a), "parameters": {a: -1}}, r"log\(a\) is not a finite real"),
        ({"objective": sp.Matrix([x, y])}, "shape"),
        ({"objective": x <= 1}, "not a formula"),
        ({"objective": lambda v: v}, "not a formula"),
        ({"objective": 3}, "no variables"),
        ({"objective": p * x, "parameters": {p: -1}}, "declared positive"),
        ({"objective": a * x, "parameters": {a: [1, 2]}}, "IndexedBase"),
        ({"objective": a * x, "parameters": {a: "2"}}, "real number"),
        ({"objective": a * x, "parameters": {a: np.nan}}, "NaN"),
        ({"bounds": {y: (0, 1)}}, "y is not a variable"),
        ({"bounds": {x: 0}}, "not a pair"),
        ({"bounds": (0, np.nan)}, "NaN"),
        ({"objective": x + y, "bounds": {x: (0, y)}}, "depends on a variable"),
        ({"A": [[1]]}, "both or neither"),
        ({"A": [[1, 2]], "b": [1]}, "a column"),
        ({"A": [[np.inf]], "b": [1]}, "not finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ModelError, match=message):
        build_model(**{"objective": x, **arguments})


def test_new_parameters_need_no_new_symbolic_work(monkeypatch):
    A = np.ones((1, 2))
    model = build_model(a * exp(x) + y * log(y / a), A=A, b=[a], bounds={x: (-a, a)}, parameters={a: 1})
    model.program.hessian(np.ones(2), np.zeros(1))
    A[:] = 0
    monkeypatch.setattr(shapes, "_compile", None)
    monkeypatch.setattr(sp.Basic, "__new__", None)
    changed = model.with_parameters({"a": 2})
    assert changed.objective(np.array([0.0, 2.0])) == pytest.approx(2)
    assert rows_of(changed) == [(2, [1, 1], 2)] and bounds_of(changed)[0] == (-2, 2)
    assert bounds_of(model)[0] == (-1, 1)


def test_an_unknown_parameter_is_refused():
    with pytest.raises(ModelError, match="no parameter z: it has a"):
        build_model(a * x, parameters={a: 1}).with_parameters({z: 1})


def test_a_model_pickles():
    model = build_model(a * sp.erf(p) + sp.Abs(x), subject_to={"cap": p <= x}, parameters={a: 1})
    copy = pickle.loads(pickle.dumps(model)).with_parameters({a: 0})
    assert copy.objective(np.array([1.0, -3.0, 3.0])) == 3 and copy.slot("cap").rows == 0
