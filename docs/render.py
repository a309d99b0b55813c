"""Write the course's pages from its scripts, and every figure of the docs: python docs/render.py"""

import contextlib
import io
import json
import re
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import sympy as sp
from PIL import Image

import barrieropt as bo

DOCS = Path(__file__).parent


def cells(lesson):
    """Each cell of a lesson as (is code, text), with the prose as Markdown."""
    pieces = re.split(r"^# %%(.*)\n", lesson.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]
    for kind, text in zip(pieces[::2], pieces[1::2]):
        yield not kind, (re.sub(r"^# ?", "", text, flags=re.MULTILINE) if kind else text).strip()


def notebook(lesson):
    """The lesson as the text of a Jupyter notebook that has not been run."""
    code, prose = {"cell_type": "code", "execution_count": None, "outputs": []}, {"cell_type": "markdown"}
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    content = [
        {**(code if is_code else prose), "metadata": {}, "source": text.splitlines(keepends=True)}
        for is_code, text in cells(lesson)
    ]
    book = {"cells": content, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(book, indent=1, ensure_ascii=False) + "\n"


def save(path):
    plt.savefig(path, metadata={"Date": None, "Creator": None})
    plt.close()
    # A hundredth of a point is finer than any screen, and shortens the file by a third.
    text = re.sub(r"(?<=[ \"]\d\d\.\d\d)\d+(?= )|(?<=[ \"]\d\d\d\.\d\d)\d+(?= )", "", path.read_text("utf-8"))
    path.write_text(re.sub(r" *\n *", "\n", text), "utf-8")


def write_page(lesson):
    parts, namespace, figures = [f"<!-- Written by docs/render.py from {lesson.name}. -->"], {}, []

    def show():
        path = f"figures/{lesson.stem}_{len(figures) + 1}.svg"
        figures.append(f"![{'; '.join(filter(None, (ax.get_title() for ax in plt.gcf().axes)))}]({path})")
        save(lesson.parent / path)

    for is_code, text in cells(lesson):
        parts.append(f"```python\n{text}\n```" if is_code else text)
        if is_code:
            drawn, printed = len(figures), io.StringIO()
            with mock.patch.object(plt, "show", show), contextlib.redirect_stdout(printed):
                exec(text, namespace)
            parts += [f"```text\n{printed.getvalue()}```"] * bool(printed.getvalue()) + figures[drawn:]
    parts.append(f"[Notebook]({lesson.stem}.ipynb) · [Script]({lesson.name}) · [All lessons](README.md)")
    lesson.with_suffix(".md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    lesson.with_suffix(".ipynb").write_text(notebook(lesson), encoding="utf-8")


def draw_front_picture():
    x1, x2 = sp.symbols("x1 x2")
    problem = bo.Problem(
        minimize=x1**2 + 2 * x2**2,
        subject_to={"budget": 2 * x1 + x2 <= 9, "balance": sp.Eq(x1 + 2 * x2, 10)},
        bounds=(0, None),
    )
    result = problem.solve(start=[1.5, 2], t0=0.1, mu=2.5, tol=1e-3)
    _, (left, right) = plt.subplots(1, 2, figsize=(10, 3.9), layout="constrained")
    bo.plot.central_path(result, left)
    bo.plot.bounds(result, right)
    save(DOCS / "images" / "central-path.svg")


def draw_gallery():
    x, y = sp.symbols("x y")
    limits = {"disc": x**2 + y**2 <= 9, "cut": x + 2 * y <= 4}
    problem = bo.Problem(minimize=(x - 4) ** 2 + (y - 3) ** 2, subject_to=limits, bounds=(0, None))
    results = [problem.solve(start=[0.2, 1.5], t0=0.05, mu=mu, tol=1e-4) for mu in (4, 10, 50)]
    figure = plt.figure(figsize=(13, 7.6), layout="constrained")
    bo.plot.central_path(results[0], figure.add_subplot(231))
    bo.plot.barrier(results[0], figure.add_subplot(232, projection="3d", computed_zorder=False))
    bo.plot.dual_function(results[0], "cut", figure.add_subplot(233))
    bo.plot.bounds(results[0], figure.add_subplot(234))
    bo.plot.gap(results, figure.add_subplot(235))
    bo.plot.convergence(results[0], figure.add_subplot(236))
    save_small(figure, "plots.png")


def draw_duality():
    x, y, z = sp.symbols("x y z")
    convex = bo.Problem(minimize=3 * x + 4 * y, subject_to={"disc": x**2 + y**2 <= 4})
    concave = bo.Problem(minimize=-(x**2), subject_to={"half": 2 * x <= 1}, bounds=(0, 1))
    solid = bo.Problem(maximize=x + 2 * y + 3 * z, subject_to=[x + y + z <= 2], bounds=(0, 1.2))
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
    bo.plot.value_function(convex.solve(), "disc", left)
    bo.plot.value_function(concave.solve(), "half", middle)
    bo.plot.central_path(solid.solve(), right)
    save_small(figure, "duality.png")


def save_small(figure, name):
    figure.savefig(picture := io.BytesIO(), dpi=90)
    Image.open(picture).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        DOCS / "images" / name, optimize=True
    )


if __name__ == "__main__":
    plt.switch_backend("agg")
    plt.rcParams.update(
        {"svg.fonttype": "none", "svg.hashsalt": "barrieropt", "path.simplify_threshold": 0.3}
    )
    for lesson in sorted((DOCS / "course").glob("*.py")):
        write_page(lesson)
    draw_front_picture()
    draw_gallery()
    draw_duality()
