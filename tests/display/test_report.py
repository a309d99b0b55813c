"""The report in a real browser, and what a notebook shows."""

import json
import shutil

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import sparse

import barrieropt as bo

x, y, z = sp.symbols("x y z")
QP = bo.Problem(
    x**2 + 2 * y**2, subject_to={"budget": 2 * x + y <= 9, "balance": sp.Eq(x + 2 * y, 10)}, bounds=(0, None)
)
LP = bo.Problem(
    maximize=3 * x + 5 * y,
    subject_to={"saw": x <= 4, "shop": 2 * y <= 12, "mill": 3 * x + 2 * y <= 18},
    bounds=(0, None),
)
MARKUP = "</script><img src=x onerror=f()>"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not found:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=[*QUIET, "--no-first-run", "--disable-sync"])


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report. The test fails if the page logs anything or asks for anything."""
    pages, noise, path = [], [], tmp_path / "report.html"

    def opened(result, width=1100, **options):
        bo.report(result, path)
        pages.append(page := browser.new_page(viewport={"width": width, "height": 900}, **options))
        page.on("console", lambda message: noise.append(message.text))
        page.on("pageerror", lambda error: noise.append(error))
        page.on("request", lambda request: request.url == path.as_uri() or noise.append(request.url))
        page.goto(path.as_uri())
        return page

    yield opened
    for page in pages:
        page.close()
    assert noise == []


def numbers(page, *ids):
    return [float(page.inner_text(f"#{one}")) for one in ids]


def row(page, caption, name):
    cells = (
        page.locator("table", has=page.get_by_text(caption, exact=True))
        .first.locator("tr", has_text=name)
        .locator("td")
    )
    return cells.all_inner_texts()


@pytest.mark.parametrize("method", ["primal-dual", "barrier"])
def test_the_slider_follows_the_central_path_by_keyboard_and_mouse(show, method):
    page = show(QP.solve(method=method))
    slider = page.locator("#slider")

    def state():
        t, f, bound, gap, a, b = numbers(page, "t", "objective", "bound", "gap", "x-0", "x-1")
        assert gap == approx(3 / t, rel=1e-3) and f - bound == approx(gap, rel=1e-3, abs=2e-8)
        assert bound <= 34 <= f and (f, a + 2 * b) == approx((a**2 + 2 * b**2, 10), rel=1e-5)
        slack, multiplier = map(float, row(page, "Multipliers at this point", "budget")[:2])
        assert slack * multiplier == approx(1 / t, rel=2e-3)
        return t, page.get_attribute("#centre", "d"), page.get_attribute("#contours", "d")

    slider.press("Home")
    first = state()
    for _ in range(3):
        slider.press("ArrowRight")
    later = state()
    assert later[0] > first[0] and later[1] != first[1] and later[2] != first[2]
    box = slider.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    middle = state()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2)
    page.mouse.up()
    assert later[0] < middle[0] < state()[0]
    assert numbers(page, "x-0", "x-1") == approx([8 / 3, 11 / 3], rel=1e-6)


def test_the_page_states_the_problem_the_verdict_and_the_prices_without_scripts(show):
    page = show(QP.solve(), java_script_enabled=False)
    assert page.inner_text("h1") == "Optimal"
    formulas = [
        "".join(text.split()) for text in page.locator(".problem").first.locator("math").all_text_contents()
    ]
    assert formulas == ["x2+2y2", "2x+y≤9", "x+2y=10", "x,y≥0"]
    binds, *figures = row(page, "Constraints", "budget")
    assert binds == "yes" and list(map(float, figures)) == approx([0, 4 / 3, -4 / 3], abs=1e-6)
    assert page.locator("#contours").is_visible() and page.get_attribute("#centre", "d")


RESULTS = {
    "Optimal": lambda: bo.Problem(maximize=sp.log(x) - x, bounds=(0.1, 0.5)).solve(),
    "Locally optimal": lambda: bo.Problem(y * (5 + x), subject_to=[x * y >= 5, x**2 + y**2 <= 20]).solve(
        start=[3, 3]
    ),
    "Infeasible": lambda: bo.Problem(x, subject_to={"disc": x**2 + y**2 <= 1, "line": x + y >= 3}).solve(),
    "Unbounded": lambda: bo.Problem(-x, subject_to=[x - y <= 1]).solve(),
    "Iteration limit": lambda: bo.Problem(x + y + z**2, subject_to=[x**2 + y**2 <= z]).solve(
        max_iterations=2
    ),
}


@pytest.mark.parametrize("status", RESULTS)
def test_every_verdict_fits_a_phone(show, status):
    page = show(RESULTS[status](), width=360)
    assert page.inner_text("h1") == status and page.locator("figure").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert "nan" not in page.content().lower()
    assert page.locator("#bound").count() == (status not in ("Infeasible", "Unbounded"))
    if status == "Infeasible":
        assert page.locator("tbody th").all_inner_texts() == ["disc", "line"]
        assert [float(row(page, "The conflict", one)[0]) for one in ("disc", "line")] == approx(
            [0.5**0.5, 1], rel=1e-3
        )


def diet():
    pd = pytest.importorskip("pandas")
    costs = pd.Series({"oats": 3, "milk": 9, "beans": 19})
    content = pd.DataFrame([[110, 160, 260], [2, 285, 80]], ["energy", "calcium"], costs.index)
    buy = bo.variable("buy", costs.index, lower=0)
    needs = pd.Series({"energy": 2000, "calcium": 800})
    return bo.Problem(costs @ buy, subject_to={"need": content @ buy >= needs}).solve()


PAGES = {"LP": LP.solve, "QP": QP.solve, "labelled": diet} | {
    key: RESULTS[key] for key in ("Locally optimal", "Infeasible")
}


@pytest.mark.parametrize("name", PAGES)
def test_the_picture_comes_first_and_nothing_is_cut_off(show, name):
    page = show(PAGES[name]())
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 667})
        box = page.locator("figure").first.bounding_box()
        assert box["y"] + box["height"] < 667
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(
            "[...document.querySelectorAll('.scrolls')].every(e => e.scrollWidth <= e.clientWidth)"
        )
    assert page.locator("h2").all_inner_texts()[:2] == ["The problem", "Its dual"]
    if name == "labelled":
        primal, dual = page.locator(".problem").all_text_contents()
        assert "buyoats" in primal and "need[energy]" in primal and "energy" in dual


def test_the_dual_the_conditions_and_the_sensitivity_of_an_lp(show):
    page = show(LP.solve().exact())

    def texts(selector):
        return ["".join(text.split()) for text in page.locator(selector).all_text_contents()]

    assert texts(".problem math")[5:8] == ["18λmill+4λsaw+12λshop", "3λmill+λsaw≥3", "2λmill+2λshop≥5"]
    assert "λshop=32" in texts(".point li")  # three over two
    assert texts(".put")[:2] == ["3+0+0−3=0", "2+3+0−5=0"]
    assert row(page, "By constraint", "shop") == ["12", "0", "3/2", "3/2", "6", "6"]
    assert row(page, "By variable", "x") == ["2", "0", "9/2", "3"]


def test_sliders_move_a_constant_and_a_multiplier(show):
    page = show(bo.Problem(x**2 + y**2, subject_to=[x + y >= 2]).solve())
    drawn = set()
    for key in ("ArrowRight", "ArrowRight", "End"):
        page.locator("#constant0-slider").press(key)
        b, value, a = numbers(page, "constant0-at", "constant0-optimum", "constant0-x-0")
        assert b > 2 and (value, a) == approx((b**2 / 2, b / 2), rel=1e-4)
        page.locator("#multiplier0-slider").press(key)
        multiplier, bound = numbers(page, "multiplier0-at", "multiplier0-bound")
        assert multiplier > 2 and bound == approx(2 * multiplier - multiplier**2 / 2, abs=1e-3)
        drawn |= {page.get_attribute(one, "d") for one in ("#constant0-region", "#multiplier0-line")}
    assert len(drawn) >= 5


@pytest.mark.parametrize("problem", [QP, LP, bo.Problem(x + y - z, subject_to=[x**2 + y**2 + z**2 <= 4])])
def test_nearly_every_stop_moves_the_centre(show, problem):
    page = show(problem.solve())
    stops = json.loads(page.locator(".controls script").first.text_content())
    centres = np.array([stop["centre"][1:-2].split() for stop in stops], float)
    assert len(stops) > 10 and (np.linalg.norm(np.diff(centres, axis=0), axis=1) > 0.5).mean() > 0.85


def test_names_stay_text(show):
    odd = sp.Symbol(MARKUP)
    problem = bo.Problem(odd + y, subject_to={MARKUP: odd**2 + y**2 <= 1, "$script": y >= -0.5})
    page = show(problem.solve())
    page.locator("#slider").press("End")
    assert page.locator("img").count() == 0
    assert page.locator("section").last.locator("tbody th").all_inner_texts()[:3] == [
        MARKUP,
        "$script",
        MARKUP,
    ]
    assert "<img" not in problem.solve()._repr_html_() + problem._repr_latex_()


def test_a_large_problem_makes_a_small_page(tmp_path):
    n = 100_000
    floors = 1 + np.arange(n) % 7
    result = bo.Problem.from_matrices(1.0 + np.arange(n), A=sparse.eye(n), row_lower=floors).solve()
    bo.report(result, tmp_path / "large.html")
    page = (tmp_path / "large.html").read_text("utf-8")
    assert len(page) < 100_000 and f"r{n - 1}<" in page and "99,970 more" in page


def test_a_formula_too_deep_to_draw_still_has_a_report(tmp_path):
    deep = x
    for _ in range(100):
        deep = sp.sin(deep) + y
    problem = bo.Problem(deep, bounds=(0, 1))
    bo.report(problem.solve(), tmp_path / "deep.html")
    assert "<svg" in (tmp_path / "deep.html").read_text("utf-8")
    with pytest.raises(bo.ModelError, match="too large"):
        problem.gradient()


def test_a_report_that_cannot_be_written_says_so(tmp_path):
    with pytest.raises(bo.ModelError, match="cannot write"):
        bo.report(QP.solve(), tmp_path / "absent" / "report.html")
    with pytest.raises(bo.ModelError, match="takes a Result"):
        bo.report(QP, tmp_path / "report.html")


def test_a_notebook_shows_latex_and_tables():
    v, i = sp.IndexedBase("v", shape=(500,)), sp.Symbol("i", integer=True)
    family = {"step_size": bo.ForAll((i, 0, 498), v[i + 1] - v[i] <= 1)}
    latex = bo.Problem(sp.Sum(v[i] ** 2, (i, 0, 499)), subject_to=family)._repr_latex_()
    assert r"\sum_{i=0}^{499}" in latex and r"step\_size" in latex and r"\ldots , 498" in latex
    assert r"2 x + y \le 9" in QP._repr_latex_()
    assert "shadow price" in QP.solve()._repr_html_() and "-1.333333" in QP.solve()._repr_html_()
