"""The code in the README, the docs, the lessons and the examples runs, and the links lead somewhere.

Every ```python block of a page runs, in order and in one namespace. A fragment is fenced as ```py instead.
"""

import inspect
import re
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import barrieropt as bo
from barrieropt.methods.barrier.centering import centre
from barrieropt.methods.barrier.path import barrier_method

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LESSONS = sorted((ROOT / "docs" / "course").glob("*.py"))
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
REFERENCE = (ROOT / "docs" / "reference.md").read_text("utf-8")
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(ROOT).as_posix())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: plt.gcf().canvas.draw())
    yield tmp_path
    plt.close("all")


@each([page for page in PAGES if page.with_suffix(".py") not in LESSONS])
def test_the_code_of_a_page_runs(path, folder):
    text, namespace = path.read_text("utf-8"), {"__name__": "page"}
    for block in BLOCK.finditer(text):
        code = re.sub(f"(?m)^{block[1]}", "", block[2])
        padding = "\n" * text.count("\n", 0, block.start(2))  # so that a traceback names the page's own line
        exec(compile(padding + code, str(path), "exec"), namespace)


@each(LESSONS)
def test_a_lesson_runs_and_its_page_is_current(path, folder):
    runpy.run_path(path, run_name="__main__")
    page = path.with_suffix(".md").read_text("utf-8")
    render = runpy.run_path(ROOT / "docs" / "render.py")
    assert all(text in page for _, text in render["cells"](path)), "run python docs/render.py"
    assert path.with_suffix(".ipynb").read_text("utf-8") == render["notebook"](path)
    assert "## Exercise" in page and "## Answer" in page


@each(EXAMPLES)
def test_an_example_runs_and_writes_only_under_build(path, folder, capsys):
    before = set(folder.rglob("*"))
    runpy.run_path(folder / "examples" / path.name, run_name="__main__")
    printed = capsys.readouterr().out
    assert printed
    assert {new.relative_to(folder).parts[0] for new in set(folder.rglob("*")) - before} <= {"build"}
    if path.name == "demo.py":
        report = folder.resolve() / "build" / "report.html"
        assert printed.count("optimal:") == 3 and str(report) in printed and report.exists()


@each(PAGES)
def test_links_lead_to_files(path):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", path.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\(([^)#:\s]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (path.parent / target).exists()] == []


@pytest.mark.parametrize("name", dir(bo))
def test_a_public_name_has_a_page_with_its_arguments_and_an_example(name):
    page, public = (ROOT / "docs" / "api" / f"{name}.md").read_text("utf-8"), getattr(bo, name)
    assert f"barrieropt.{name}" in page and BLOCK.search(page)
    assert f"(api/{name}.md)" in REFERENCE
    if inspect.isfunction(public) or name in ("Problem", "ForAll"):
        assert [one for one in inspect.signature(public).parameters if f"`{one}`" not in page] == []


def test_the_reference_names_every_method_plot_and_option():
    members = [name for name in [*vars(bo.Problem), *vars(bo.Result), *bo.plot.__all__] if name[0] != "_"]
    options = list(inspect.signature(bo.Problem.solve).parameters)[1:]
    assert [name for name in [*members, *options] if not re.search(rf"[`.]{name}[`(]", REFERENCE)] == []
    page = (ROOT / "docs" / "api" / "Problem.md").read_text("utf-8")
    assert [name for name in vars(bo.Problem) if name[0] != "_" and f"Problem.{name}\n" not in page] == []


def test_the_gallery_shows_every_example():
    page = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    files = [path.name for path in (ROOT / "examples").glob("*.*")]
    assert [name for name in files if f"(../examples/{name})" not in page] == []


def test_the_tutorial_shows_its_own_data():
    table = (ROOT / "examples" / "foods.csv").read_text("utf-8")
    assert table in (ROOT / "docs" / "tutorial.md").read_text("utf-8")


def test_the_loops_in_the_docs_are_those_of_the_source():
    page = (ROOT / "docs" / "method.md").read_text("utf-8")
    assert inspect.getsource(barrier_method) in page and inspect.getsource(centre) in page
