"""What the plots draw, read back from their axes."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from pytest import approx

import barrieropt as bo

x, y, z, w = sp.symbols("x y z w")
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
    assert bo.plot.__all__ == [
        "barrier",
        "bounds",
        "central_path",
        "convergence",
        "dual_function",
        "gap",
        "value_function",
    ]


@both_methods
@pytest.mark.parametrize("name", bo.plot.__all__)
def test_each_plot_is_labelled_and_draws_on_the_given_axes(name, method):
    _, ax = plt.subplots()
    assert getattr(bo.plot, name)(QP.solve(method=method), *[0] * name.endswith("function"), ax=ax) is ax
    ax.figure.canvas.draw()
    assert ax.get_title() and ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize("name", bo.plot.__all__)
def test_an_exact_result_is_drawn_like_the_one_it_came_from(name):
    result, extra = QP.solve(), [0] * name.endswith("function")
    titles = {getattr(bo.plot, name)(one, *extra).get_title() for one in (result, result.exact())}
    assert len(titles) == 1


@both_methods
def test_the_drawn_path_is_central_and_the_whole_region_is_in_view(method):
    ax = bo.plot.central_path(POLYGON.solve(method=method))
    a, b = line(ax, "central path")
    assert len(a) > 20 and a[0] > 1 and a[-1] < 1e-4
    assert a == approx(b, rel=1e-5)  # by symmetry
    assert all(-4 < low < 0 and 5 < high < 8 for low, high in (ax.get_xlim(), ax.get_ylim()))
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
    bounds = [one.get_ydata() for one in bo.plot.bounds(result).lines if "bound" in one.get_label()]
    assert not (np.array(bounds) > -16.598758).any()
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


def test_a_dual_function_that_is_finite_at_one_point_says_so():
    ax = bo.plot.dual_function(bo.Problem(sp.Max(x, y), subject_to=[x + y >= 2]).solve(), 0)
    multiplier, bound = line(ax, "bound if")
    assert "but one" in ax.get_title() and bound == approx(1 - 2 * np.abs(multiplier - 0.5), abs=1e-6)


def test_the_dual_function_without_convexity():
    result = bo.Problem(-(x**2), subject_to=[2 * x <= 1], bounds=(0, 1)).solve()
    multiplier, g = line(bo.plot.dual_function(result, 0), "dual function")
    assert g == approx(np.minimum(-multiplier, multiplier - 1))
    rectangle = bo.Problem(maximize=x * y, subject_to=[x + y <= 10], bounds=(0, None)).solve()
    assert "+∞" in bo.plot.dual_function(rectangle, 0).get_title()
    assert "convex" not in bo.plot.bounds(rectangle).get_title()


def test_a_quadratic_in_a_box_has_its_least_value_as_a_bound():
    random, grid = np.random.default_rng(0), np.stack(np.meshgrid(*[np.linspace(-1, 2, 61)] * 3), -1)
    for _ in range(10):
        P, c = random.normal(size=(3, 3)), random.normal(size=3)
        problem = bo.Problem.from_matrices(c, P=P + P.T, lower=-1, upper=2)
        least = (grid @ c + np.einsum("...i,ij,...j", grid, P, grid)).min()
        assert least - 0.01 <= problem.dual_value({}, keep_bounds=True) <= least + 1e-9


@pytest.mark.parametrize(
    ("problem", "constant", "value"),
    [
        (bo.Problem((x + 1) ** 2, subject_to=[x >= 2]), 2, lambda b: (b + 1) ** 2),
        (bo.Problem((x + 1) ** 2, subject_to=[2 - x <= 0]), -2, lambda b: (1 - b) ** 2),
        (bo.Problem(maximize=3 * x + 4 * y, subject_to=[x**2 + y**2 <= 4]), 4, lambda b: 5 * np.sqrt(b)),
        (bo.Problem(x**2 + y**2, subject_to=[sp.Eq(x + y, 3)]), 3, lambda b: b**2 / 2),
        (bo.Problem.from_matrices([2, 3], A=[[1, 1]], row_lower=4, lower=0), 4, lambda b: 2 * b),
    ],
)
def test_the_value_function_and_its_supporting_line(problem, constant, value):
    result = problem.solve()
    ax = bo.plot.value_function(result, 0)
    (b, values), (_, support) = line(ax, "optimal value"), line(ax, "supporting line")
    known = np.isfinite(values) & (np.abs(b) > 1e-3)
    assert known.sum() > 30 and values[known] == approx(value(b[known]), abs=1e-6)
    slope = (value(constant + 1e-5) - value(constant - 1e-5)) / 2e-5
    assert support == approx(value(constant) + slope * (b - constant), abs=1e-5)


def test_the_value_function_shows_a_gap_and_a_better_branch():
    ax = bo.plot.value_function(bo.Problem(-(x**2), subject_to=[2 * x <= 1], bounds=(0, 1)).solve(), 0)
    assert line(ax, "gap")[1] == approx([-1 / 2, -1 / 4], abs=1e-6) and "0.25" in ax.get_title()
    ax = bo.plot.value_function(BILINEAR.solve(start=[3, 3]), 0)
    b, values = line(ax, "best value")
    assert values[b == 5] == approx(-16.5987580881) and "better point" in ax.get_title()


def test_the_gradients_balance_in_a_picture_that_is_to_scale():
    ax = bo.plot.central_path(QP.solve())
    arrows = np.array([np.subtract(text.xy, text.xyann) for text in ax.texts if not text.get_text()])
    assert arrows / arrows[0, 0] * 16 / 3 == approx(np.array([[16, 44], [8, 4], [-24, -48]]) / 3, rel=1e-6)
    assert ax.get_aspect() == 1 and ax.get_xlim()[0] < 0 and ax.get_ylim()[0] < 0 and ax.get_ylim()[1] > 9
    free = bo.plot.central_path(
        bo.Problem((x - 1) ** 2 + (y - 2) ** 2, bounds=(0, 5)).solve(method="barrier")
    )
    assert not any("∇" in one.get_label() for one in free.lines)


def test_no_label_covers_the_optimum():
    result = bo.Problem(x + y, subject_to=[x**2 + 2 * y**2 + x * y <= 10.125, 2 * x + y >= -3.25]).solve()
    ax = bo.plot.central_path(result)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if "=" in text.get_text()]
    assert len(boxes) == 2
    assert not any(
        box.contains(*ax.transData.transform(result.x))
        for box in (*boxes, ax.get_legend().get_window_extent())
    )


def test_three_variables_have_a_view_with_a_rim_for_each_face():
    ax = bo.plot.central_path(
        bo.Problem(x + 2 * y - z, subject_to=[x + y + z <= 1], bounds=(0, None)).solve()
    )
    assert len(ax.patches) == 4 and {"x", "y", "z"} <= {text.get_text() for text in ax.texts}
    assert np.ravel(line(ax, "optimum")) == approx(np.array(line(ax, "central path"))[:, -1], abs=1e-3)


def test_three_variables_show_a_flat_region_and_a_conflict():
    simplex = bo.Problem(x + 2 * y + 3 * z, subject_to=[sp.Eq(x + y + z, 1)], bounds=(0, None))
    assert len(bo.plot.central_path(simplex.solve()).patches) == 1
    clash = bo.Problem(x, subject_to=[x + y + z >= 4], bounds=(0, 1))
    assert len(bo.plot.central_path(clash.solve()).patches) == 6 + 1


def test_a_trace_too_large_for_vectors_has_the_user_s_objective():
    v = bo.variable("v", 1500)
    problem = bo.Problem(abs(v).sum(), subject_to=[v.sum() == 0], bounds=(-1, 1))
    trace = problem.solve(method="barrier", t0=1).trace
    assert trace[0].x is None and trace[0].objective == approx(0, abs=1e-6)  # every centre is 0, by symmetry


def test_names_are_not_read_as_mathematics():
    name = r"_$\nonsense{$"
    result = bo.Problem(sp.Symbol(name) + y, subject_to={name: sp.Symbol(name) ** 2 + y**2 <= 1}).solve()
    for ax in (
        bo.plot.central_path(result),
        bo.plot.dual_function(result, name),
        bo.plot.value_function(result, name),
        bo.plot.gap({name: result}),
    ):
        ax.figure.canvas.draw()
    assert "nonsense" in ax.get_legend().get_texts()[0].get_text()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (
            lambda: bo.plot.central_path(bo.Problem(x + y + z + w, bounds=(0, 1)).solve()),
            "this problem has 4",
        ),
        (lambda: bo.plot.barrier(bo.Problem(x + y + z, bounds=(0, 1)).solve()), "this problem has 3"),
        (lambda: bo.plot.value_function(INFEASIBLE.solve(), "disc"), "infeasible"),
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
