"""The rules of docs/architecture.md. Imports count wherever they stand, inside functions too."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

import pytest

import barrieropt as bo

ROOT = Path(__file__).parents[1]
#: From the top down.
ROOMS = [
    *("__main__", "__init__", "plot", "interfaces", "display", "problem", "sweeps", "results"),
    *(
        "duality",
        "formats",
        "modelling",
        "convexity",
        "expressions",
        "driver",
        "methods",
        "program",
        "barriers",
        "kkt",
    ),
    *("labels", "numerics", "text", "errors", "version"),
]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in (ROOT / "barrieropt").rglob("*.py")
}


class Import(NamedTuple):
    """`source` and `target` are keys of FILES."""

    source: str
    target: str
    name: str
    is_deferred: bool


def room(file):
    return file.split(".")[1]


def file_of(module):
    return next((file for file in (module, f"{module}.__init__") if file in FILES), None)


def imports_in(source):
    for node in ast.walk(FILES[source]):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            module = alias.name
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), source.rpartition(".")[0])
            if target := file_of(f"{module}.{alias.name}") or file_of(module):
                yield Import(source, target, alias.name, node not in FILES[source].body)


def asks_to_be_displayed(one):
    is_held = one.source in (
        "barrieropt.problem",
        "barrieropt.results.result",
        "barrieropt.results.sensitivity",
    )
    return is_held and room(one.target) == "display" and one.is_deferred


def is_offered(one):
    """An __init__ offers names, and whole modules by `from . import module`."""
    folder, _, file = one.target.rpartition(".")
    offered = {(each.target, each.name) for each in imports_in(f"{folder}.__init__")}
    return file == "__init__" or (one.name == file and (one.target, file) in offered)


IMPORTS = [one for source in FILES for one in imports_in(source) if not asks_to_be_displayed(one)]


def test_every_room_has_its_place():
    assert set(map(room, FILES)) == set(ROOMS)


def test_imports_run_downwards():
    assert not [one for one in IMPORTS if ROOMS.index(room(one.target)) < ROOMS.index(room(one.source))]


@pytest.mark.parametrize("name", ROOMS)
def test_no_files_import_each_other_in_a_circle(name):
    """Imports run downwards, so a circle would lie within one room."""
    needs = {
        file: {one.target for one in IMPORTS if one.source == file} for file in FILES if room(file) == name
    }
    assert set(TopologicalSorter(needs).static_order()) >= set(needs)  # a CycleError names the circle


@pytest.mark.parametrize("name", ROOMS)
def test_every_init_says_what_its_folder_is_for(name):
    inits = [file for file in FILES if room(file) == name and file.endswith(".__init__")]
    assert not [file for file in inits if not ast.get_docstring(FILES[file])]


def test_other_rooms_use_only_what_an_init_offers():
    outside = [one for one in IMPORTS if room(one.source) != room(one.target) and one.target.count(".") > 1]
    assert not [one for one in outside if not is_offered(one)]


def test_the_rooms_above_read_no_private_field_of_what_users_hold():
    problem = bo.Problem.from_matrices([1, 2], A=[[1, 1]], row_lower=1, lower=0)
    result = problem.solve(method="barrier")
    names = {*dir(problem), *dir(result), *dir(result.trace[0])}
    private = {name for name in names if name.startswith("_") and not name.endswith("__")}
    assert not [
        (file, ast.unparse(node))
        for file in FILES
        if room(file) in ("interfaces", "display", "sweeps")
        for node in ast.walk(FILES[file])
        if isinstance(node, ast.Attribute) and node.attr in private and ast.unparse(node.value) != "self"
    ]


@pytest.mark.parametrize("use", ["print(problem.solve(verbose=True))", "problem.solve()._repr_html_()"])
def test_a_small_file_loads_neither_sympy_nor_numba_nor_matplotlib(use):
    script = f"import sys, barrieropt; problem = barrieropt.read(sys.argv[1]); {use}; print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, ROOT / "examples" / "diet.mps"], text=True
    )
    assert not {"sympy", "numba", "matplotlib", "scipy.optimize"} & set(loaded.split())
