"""AMPL's solver protocol, with Pyomo as the client, and Ipopt or HiGHS for the truth."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

from barrieropt.interfaces import main

pyo = pytest.importorskip("pyomo.environ")


def new_model(*starts, **options):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(starts)), initialize=dict(enumerate(starts)), **options)
    model.rows, model.dual = pyo.ConstraintList(), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def stated(formulas, starts, sense=pyo.minimize, bounds=(None, None)):
    model = new_model(*starts, bounds=bounds)
    objective, *rows = formulas(pyo, *model.x.values())
    model.objective = pyo.Objective(expr=objective, sense=sense)
    for lower, body, upper in rows:
        model.rows.add(body == lower if lower == upper else (lower, body, upper))
    return model


#: Each is formulas(module, *x), which gives the objective and the rows; a start; a sense; and bounds.
MODELS = {
    "plan": (
        lambda f, x, y: [3 * x + 5 * y + 7, (None, 2 * y, 12), (1, 3 * x + 2 * y, 18)],
        [0, 0],
        -1,
        (0, 9),
    ),
    "diet": (lambda f, x, y: [2 * x + 3 * y, (4, x + y + 1, None), (1, x - y, 1)], [0, 0], 1, (0, None)),
    "portfolio": (
        lambda f, x, y, z: [
            2 * x * x + x * y + y**2 + 3 * z**2,
            (1, x + y + z, 1),
            (2.2, x + 2 * y + 3 * z, None),
        ],
        [0, 0, 0],
        1,
        (0, None),
    ),
    "hs71": (
        lambda f, a, b, c, d: [
            a * d * (a + b + c) + c,
            (25, a * b * c * d, None),
            (40, a**2 + b**2 + c**2 + d**2, 40),
        ],
        [1, 5, 5, 1],
        1,
        (1, 5),
    ),
    "utility": (lambda f, x, y: [f.log(x) + 2 * f.sqrt(y), (None, x + 2 * y, 3)], [1, 1], -1, (0, None)),
    "entropy": (
        lambda f, *p: [
            -sum(q * f.log(q) for q in p),
            (1, sum(p), 1),
            (2, sum(k * q for k, q in enumerate(p)), 3),
        ],
        [0.25] * 4,
        -1,
        (1e-9, None),
    ),
    "disc": (
        lambda f, x, y: [100 * (y - x**2) ** 2 + (1 - x) ** 2, (None, x**2 + y**2, 1)],
        [0, 0],
        1,
        (-2, 2),
    ),
    "can": (lambda f, r, h: [r**2 * h, (6, r**2 + r * h, 6)], [1, 1], -1, (0.1, None)),
    "angles": (
        lambda f, x, y: [f.sin(x) + f.cos(y) + f.atan(x * y) / 4, (0.5, f.exp(x) - f.tanh(y), 1.5)],
        [0.5, 0.5],
        -1,
        (-1, 2),
    ),
    "reactor": (
        lambda f, x, y: [x / y + y**1.5 + 2**x, (None, 1 / x + f.log10(y), 0.6), (2, x * y, None)],
        [2, 2],
        1,
        (0.1, 10),
    ),
}


@pytest.fixture
def solver(tmp_path, monkeypatch):
    if os.name != "posix":
        pytest.skip("it starts the command from a shell script")
    (command := tmp_path / "barrieropt").write_text(
        f'#!/bin/sh\nexec "{sys.executable}" -m barrieropt "$@"\n'
    )
    command.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    pytest.importorskip("pyomo.common").Executable("barrieropt").rehash()
    return pyo.SolverFactory("barrieropt")


@pytest.fixture
def solve(solver, monkeypatch):
    """Pyomo's own solve, with the command run in this process, which saves starting Python each time."""

    def execute(command):
        monkeypatch.setenv("barrieropt_options", command.env["barrieropt_options"])
        return main(command.cmd[1:]), ""

    monkeypatch.setattr(solver, "_execute_command", execute)
    monkeypatch.setattr(solver, "version", lambda: (0, 1))
    solver._last_solve_time = 0.0
    return solver.solve


def by_ipopt(formulas, starts, sense, bounds):
    casadi = pytest.importorskip("casadi")
    x = casadi.SX.sym("x", len(starts))
    objective, *rows = formulas(casadi, *casadi.vertsplit(x))
    lower, bodies, upper = zip(*rows)
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-11}}
    ipopt = casadi.nlpsol(
        "s", "ipopt", {"x": x, "f": sense * objective, "g": casadi.vertcat(*bodies)}, options
    )
    lbg, ubg = (
        np.nan_to_num(np.array(lower, float), nan=-np.inf),
        np.nan_to_num(np.array(upper, float), nan=np.inf),
    )
    found = ipopt(x0=starts, lbx=bounds[0], ubx=bounds[1] or np.inf, lbg=lbg, ubg=ubg)
    return [sense * float(found["f"]), *found["x"].full().ravel(), *(-sense * found["lam_g"].full().ravel())]


def answer(model):
    duals = [model.dual[row] for row in model.rows.values()]
    return [pyo.value(model.objective), *(x.value for x in model.x.values()), *duals]


@pytest.mark.parametrize("name", MODELS)
def test_values_and_duals_agree_with_ipopt(solve, name):
    model = stated(*MODELS[name])
    assert pyo.check_optimal_termination(solve(model))
    assert answer(model) == pytest.approx(by_ipopt(*MODELS[name]), abs=1e-5)


@pytest.mark.parametrize("name", ["plan", "diet"])
def test_the_real_command_agrees_with_highs_in_both_senses(solver, name):
    ours, theirs = stated(*MODELS[name]), stated(*MODELS[name])
    assert solver.available() and pyo.check_optimal_termination(solver.solve(ours))
    pyo.SolverFactory("highs").solve(theirs)
    assert answer(ours) == pytest.approx(answer(theirs), abs=1e-6)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_reduced_costs_agree_with_highs_at_both_bounds(solve, sense):
    def reduced_costs(solve):
        model = stated(lambda f, x, y, z: [3 * x + 5 * y + 9 * z, (3, x + y + z, 3)], [0] * 3, sense, (0, 2))
        model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        solve(model)
        return [model.rc[x] for x in model.x.values()]

    assert reduced_costs(solve) == pytest.approx([-2, 0, 4], abs=1e-6)
    assert reduced_costs(pyo.SolverFactory("highs").solve) == pytest.approx([-2, 0, 4])


def test_a_reduced_cost_is_the_slope_of_a_curved_objective(solve):
    model = stated(lambda f, x, y: [f.log(x) - f.exp(y)], [1, 1], pyo.maximize, (0.5, 4))
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(model)
    assert [model.rc[x] for x in model.x.values()] == pytest.approx([1 / 4, -np.exp(0.5)], abs=1e-6)


@pytest.mark.parametrize(
    ("formulas", "options", "condition"),
    [
        (lambda f, x, y: [x, (3, x + y, None), (None, x + y, 2)], {}, "infeasible"),
        (lambda f, x, y: [x, (None, x - y, 2)], {}, "unbounded"),
        (MODELS["disc"][0], {"max_iterations": 1}, "maxIterations"),
        (MODELS["disc"][0], {"time_limit": 0}, "maxIterations"),
        (lambda f, x, y: [abs(x - 1) + y**2], {"method": "barrier", "tol": 1e-6, "verbose": True}, "optimal"),
    ],
)
def test_options_and_result_codes(solve, formulas, options, condition):
    results = solve(stated(formulas, [0, 0]), options=options, load_solutions=False)
    assert str(results.solver.termination_condition) == condition


def test_named_expressions_fixed_variables_suffixes_and_relaxed_integers(solve):
    model = new_model(1, 1, 3, domain=pyo.Integers)
    x, y, z = model.x.values()
    z.fix()
    model.miss = pyo.Expression(expr=pyo.exp(x) + 2 * y - z)
    model.objective = pyo.Objective(expr=model.miss**2 + (y - 0.5) ** 2)
    model.rows.add(model.miss <= 5)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[x] = 2.5
    solve(model, options={"relax": 1}, symbolic_solver_labels=True)
    assert [x.value, y.value] == pytest.approx([np.log(2), 0.5], abs=1e-6)


@pytest.fixture
def stub(tmp_path):
    stated(*MODELS["plan"]).write(str(tmp_path / "plan.nl"))
    return str(tmp_path / "plan")


def test_as_ampl_calls_it(stub, monkeypatch):
    monkeypatch.setenv("barrieropt_options", "max_iterations 0 tol = 1e-9 method='barrier'")
    assert main([stub, "-AMPL", "max_iterations=200"]) == 0
    with open(f"{stub}.sol") as sol:
        numbers, _, last = sol.read().partition("\n\nOptions\n")[2].partition("objno")
    assert [*map(float, numbers.split())] == pytest.approx([3, 1, 1, 0, 2, 2, 2, 2, 1.5, 1, 2, 6], abs=1e-6)
    assert last.splitlines()[:3] == [" 0 0", "suffix 4 2 3 0 0", "rc"]


@pytest.mark.parametrize(
    "line", ["-s {}", "-s {}.nl", "{} -AMPLln", "-s {} -AMPL", "-e -s -- {}", "-e {} -AMPL"]
)
def test_the_command_lines_of_the_ampl_library(stub, line):
    assert main([*(word.format(stub) for word in line.split()), "max_iterations=0"]) == 0
    assert "objno 0 400" in Path(f"{stub}.sol").read_text()


def test_a_switch_without_a_stub_is_refused(capsys):
    assert main(["-s"]) == 2 and "needs the name" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("first_line", "block"),
    [
        ("g0", ""),
        ("g3 0 1", "Options 3 0 1 0 2 2 2 2"),
        ("g 3 1 1 0 # 7", "Options 3 1 1 0 2 2 2 2"),
        ("g3 1 1 0 9", "Options 3 1 1 0 2 2 2 2"),
        ("g3 1 3 0 1e-07", "Options 5 1 3 0 2 2 2 2 1e-07"),
    ],
)
def test_the_options_come_back_as_the_ampl_library_writes_them(stub, first_line, block):
    nl = Path(f"{stub}.nl")
    nl.write_text(first_line + "\n" + nl.read_text().partition("\n")[2])
    assert main(["-s", stub]) == 0
    words = Path(f"{stub}.sol").read_text().partition("\n\n")[2].partition("objno")[0].split()
    assert words[:-4] == block.split()
    assert [*map(float, words[-4:])] == pytest.approx([1.5, 1, 2, 6], abs=1e-6)


@pytest.mark.parametrize(
    ("option", "cause"), [("max_iter=5", "max_iterations"), ("tol=small", "a number"), ("tol=7", "between")]
)
def test_a_bad_option_gives_no_solution(stub, capsys, option, cause):
    assert main([stub, "-AMPL", option]) == 2
    assert cause in capsys.readouterr().err and not os.path.exists(f"{stub}.sol")


def test_fixed_shares_that_add_up_to_one_by_rounding(solver):
    m = pyo.ConcreteModel()
    m.share, m.z = pyo.Var(range(3), bounds=(0, 1)), pyo.Var()
    for k, value in enumerate([0.7, 0.2, 0.1]):
        m.share[k].fix(value)
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.floor = pyo.Constraint(expr=m.z >= m.share[0])
    m.cost = pyo.Objective(expr=m.z)
    assert pyo.check_optimal_termination(solver.solve(m)) and m.z.value == pytest.approx(0.7)
