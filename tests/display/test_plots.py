"""What the plots draw, read back from their axes."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from pytest import approx

import barrieropt as bo

x, y, z = sp.symbols("x y z")
BILINEAR = bo.Problem(y * (5 + x), subject_to=[x * y >= 5, x**2 + y**2 <= 20])
POLYGON = bo.Problem(
    x + y, subject_to={"first": x + 2 * y <= 10, "second": 2 * x + y <= 10}, bounds=(0, None)
)
ONE_VARIABLE = bo.Problem((x + 1) ** 2, subject_to={"floor": x >= 0})
QP = bo.Problem(x**2 + 2 * y**2, subject_to=[2 * x + y <= 9, sp.Eq(x + 2 * y, 10)], bounds=(0, None))
INFEASIBLE = bo.Problem(x, subject_to={"disc": x**2 + y**2 <= 1, "line": x + y >= 3})
UNBOUNDED = bo.Problem(-x - y, subject_to=[x - y <= 1], bounds=(0, None))
both_methods = pytest.mark.parametrize("method", ["primal-dual", "barrier"])


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def line(ax, label):
    (found,) = (one for one in ax.lines if one.get_label().startswith(label))
    return np.array(found.get_xdata(), float).ravel(), np.array(found.get_ydata(), float).ravel()


def test_the_public_plots():
    assert bo.plot.__all__ == ["barrier", "bounds", "central_path", "convergence", "dual_function", "gap"]


@both_methods
@pytest.mark.parametrize("name", bo.plot.__all__)
def test_each_plot_is_labelled_and_draws_on_the_given_axes(name, method):
    _, ax = plt.subplots()
    assert getattr(bo.plot, name)(QP.solve(method=method), *[0] * (name == "dual_function"), ax=ax) is ax
    ax.figure.canvas.draw()
    assert ax.get_title() and ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()
    assert len(plt.get_fignums()) == 1


@both_methods
def test_the_drawn_path_is_central_and_the_whole_region_is_in_view(method):
    ax = bo.plot.central_path(POLYGON.solve(method=method))
    a, b = line(ax, "central path")
    assert len(a) > 20 and a[0] > 1 and a[-1] < 1e-4
    assert a == approx(b, rel=1e-5)  # by symmetry
    assert all(-2 < low < 0 and 5 < high < 7 for low, high in (ax.get_xlim(), ax.get_ylim()))
    assert {"first", "second"} <= {text.get_text() for text in ax.texts}


def test_the_centres_and_newton_steps_are_the_solve_s_own():
    result = QP.solve(start=[1.5, 2], mu=5)
    ax = bo.plot.central_path(result)
    assert np.transpose(line(ax, "centres")) == approx(np.array([step.x for step in result.trace]))
    assert len(line(ax, "Newton steps")[0]) == sum(step.newton_steps for step in result.trace)


@pytest.mark.parametrize("start", [(3, 3), (-3, -3)])
def test_a_nonconvex_path_stays_on_the_branch_of_the_result(start):
    result = BILINEAR.solve(start=start)
    path = np.transpose(line(bo.plot.central_path(result), "central path"))
    assert path[-1] == approx(result.x, abs=1e-3)
    assert not any("bound" in one.get_label() for one in bo.plot.bounds(result).lines)
    assert "bounds nothing" in bo.plot.gap(result).get_title()


def test_results_without_an_optimum_show_why():
    ax = bo.plot.central_path(INFEASIBLE.solve())
    assert "infeasible" in ax.get_title() and {"disc", "line"} <= {text.get_text() for text in ax.texts}
    assert "unbounded" in bo.plot.central_path(UNBOUNDED.solve()).get_title()


@both_methods
@pytest.mark.parametrize("sign", [1, -1])
def test_the_bounds_hold_the_optimum_between_them(method, sign):
    objective = {"minimize" if sign > 0 else "maximize": sign * (x**2 + 2 * y**2)}
    ax = bo.plot.bounds(bo.Problem(**objective, subject_to=[x + y >= 3, x <= 1]).solve(method=method))
    bounds = sign * line(ax, "dual bound")[1]
    assert np.isfinite(bounds).all() and (bounds <= 9 + 1e-9).all()
    assert bounds[-1] == approx(9) and sign * line(ax, "objective")[1][-1] == approx(9)


def test_the_gap_is_a_staircase_for_each_mu():
    results = [POLYGON.solve(start=[3, 3], t0=1, mu=mu) for mu in (2, 50)]
    ax = bo.plot.gap(results)
    for mu, result in zip((2, 50), results):
        steps, gaps = line(ax, f"μ = {mu}")
        assert gaps == approx(4 / float(mu) ** np.arange(len(gaps))) and steps[-1] == result.iterations
    assert ax.get_yscale() == "log" and len({one.get_linestyle() for one in ax.lines}) == 2


def test_the_barrier_in_one_and_two_variables_and_alone():
    at, values = line(bo.plot.barrier(ONE_VARIABLE.solve(t0=1, mu=3)), "t = 3")
    assert values[at > 0] == approx((at[at > 0] + 1) ** 2 - np.log(at[at > 0]) / 3)
    assert np.isnan(values[at < 0]).all()
    assert bo.plot.barrier(POLYGON.solve()).name == "3d"
    u, values = line(bo.plot.barrier(), "t = 2")
    assert values == approx(-np.log(-u) / 2)


def test_convergence_has_a_point_for_every_newton_step():
    result = ONE_VARIABLE.solve(start=[1], t0=1, mu=10)
    ax = bo.plot.convergence(result)
    assert line(ax, "error")[0].tolist() == list(range(1, result.iterations + 1))
    t = np.array([step.t for step in result.trace[:4]])
    assert line(ax, "distance")[1][:4] == approx((np.sqrt(1 + 2 / t) - 1) / 2, rel=1e-4)


def test_the_dual_function_against_one_multiplier():
    multiplier, g = line(bo.plot.dual_function(ONE_VARIABLE.solve(), "floor"), "dual function")
    assert multiplier[0] == 0 and g == approx(multiplier - multiplier**2 / 4, abs=1e-8)
    lp = bo.Problem(2 * x + 3 * y, subject_to=[x + y >= 4], bounds=(0, None))
    multiplier, g = line(bo.plot.dual_function(lp.solve(), 0), "dual function")
    assert g == approx(np.where(multiplier <= 2 + 1e-8, 4 * multiplier, np.nan), nan_ok=True)


def test_names_are_not_read_as_mathematics():
    name = r"_$\nonsense{$"
    result = bo.Problem(sp.Symbol(name) + y, subject_to={name: sp.Symbol(name) ** 2 + y**2 <= 1}).solve()
    for ax in (
        bo.plot.central_path(result),
        bo.plot.dual_function(result, name),
        bo.plot.gap({name: result}),
    ):
        ax.figure.canvas.draw()
    assert "nonsense" in ax.get_legend().get_texts()[0].get_text()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: bo.plot.central_path(bo.Problem(x + y + z, bounds=(0, 1)).solve()), "this problem has 3"),
        (lambda: bo.plot.central_path(QP), "takes a Result"),
        (lambda: bo.plot.barrier(INFEASIBLE.solve()), "infeasible"),
        (lambda: bo.plot.bounds(UNBOUNDED.solve()), "unbounded"),
        (lambda: bo.plot.gap([]), "no results"),
        (lambda: bo.plot.convergence(QP.solve(max_iterations=1)), "iteration_limit"),
        (lambda: bo.plot.dual_function(QP.solve(), "absent"), "no constraint"),
    ],
)
def test_a_plot_that_does_not_fit_says_so(draw, message):
    with pytest.raises(bo.ModelError, match=message):
        draw()
    assert not plt.get_fignums()
