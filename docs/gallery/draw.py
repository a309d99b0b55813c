"""Draw the gallery's picture of each example: python docs/gallery/draw.py [NAME ...]"""

import io
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import barrieropt as bo

GALLERY = Path(__file__).parent
EXAMPLES = GALLERY.parents[1] / "examples"


def central_path(example, ax):
    bo.plot.central_path(example.problem.solve(**example.options), ax)


def congested_network(example, ax):
    load = example.problem.solve()[example.flow] / example.CAPACITY
    for ends, share in zip(np.c_[example.TAIL, example.HEAD], load):
        ax.plot(ends % example.SIDE, -(ends // example.SIDE), "C0", linewidth=0.3 + 12 * share)
    ax.set(title="A wider street is fuller", aspect="equal", xticks=[], yticks=[])


def denoising(example, ax):
    ax.imshow(np.hstack([example.NOISY, example.problem.solve()[example.u]]), cmap="gray", vmin=0, vmax=1.5)
    ax.set(title="Before and after", xticks=[], yticks=[])


def geometric_programme(example, ax):
    bo.plot.value_function(example.problem.solve(), "walls", ax)


def klee_minty(example, ax):
    sizes = np.arange(2, 15, 2)
    steps = [example.cube(n).solve(method="barrier").iterations for n in sizes]
    ax.semilogy(sizes, steps, "o-", label="Newton steps")
    ax.semilogy(sizes, 2**sizes - 1, "s--", label="textbook simplex pivots")
    ax.set(xlabel="variables")
    ax.legend()


def logistic_regression(example, ax):
    penalties = np.geomspace(0.002, 0.3, 12)
    results = example.problem.sweep([{example.penalty: value} for value in penalties])
    ax.semilogx(penalties, [result[example.w] for result in results])
    ax.set(xlabel="penalty", ylabel="weight of each feature")


def markowitz(example, ax):
    results = example.problem.sweep([{example.aversion: value} for value in np.geomspace(1, 1000, 10)])
    ax.plot([r[example.risk] ** 0.5 for r in results], [r[example.gain] for r in results], "o-")
    ax.set(xlabel="risk (standard deviation)", ylabel="expected return")


def maximum_entropy(example, ax):
    ax.bar(range(1, 7), example.problem.solve()[example.p])
    ax.set(xlabel="face", ylabel="probability")


def optimal_control(example, ax):
    result, times = example.problem.solve(), np.linspace(0, example.DURATION, example.STEPS + 1)
    ax.plot(times, result[example.angle], label="angle")
    ax.plot(times, result[example.torque], "--", label="torque")
    ax.set(xlabel="time")
    ax.legend()


def portfolio(example, ax):
    ax.bar(range(example.N), example.problem.solve()[example.weight])
    ax.set(xlabel="asset", ylabel="weight")


def predictive_control(example, ax):
    states = [np.array([5.0, 0.0])]
    for _ in range(40):
        push = example.problem.solve(parameters={example.now: states[-1]})[example.force][0]
        states.append(example.A @ states[-1] + example.B * push)
    ax.plot(example.STEP * np.arange(len(states)), states, label=["position", "speed"])
    ax.set(xlabel="time")
    ax.legend()


def random_lp(example, ax):
    problem = example.standard_form(*example.random_data(620))
    bo.plot.gap([problem.solve(mu=mu) for mu in (2, 10, 50)], ax)


def robust_regression(example, ax):
    fits = [bo.Problem(loss).solve()[example.b] for loss in example.LOSSES.values()]
    ax.barh(list(example.LOSSES), np.linalg.norm(fits - example.TRUTH, axis=1), log=True)
    ax.set(xlabel="distance from the true coefficients")


def transport(example, ax):
    example.problem.solve()[example.cases].T.plot.bar(
        ax=ax, stacked=True, rot=0, ylabel="cases", ylim=(0, 420)
    )


def tour(ax):
    bo.plot.bounds(bo.read(EXAMPLES / "textbook.model").solve(t0=0.1, mu=2.5, tol=1e-3), ax)


def diet(ax):
    problem = bo.read(EXAMPLES / "diet.mps")
    ax.barh([str(food) for food in problem.variables], problem.solve().x)
    ax.set(xlabel="amount in the cheapest diet")


def file_path(name):
    return lambda ax: bo.plot.central_path(bo.read(EXAMPLES / name).solve(method="barrier"), ax)


def script(name, draw):
    return lambda ax: draw(SimpleNamespace(**runpy.run_path(EXAMPLES / f"{name}.py")), ax)


PATHS = ["bilinear", "one_variable", "polygon_lp", "qp_equality", "qp_inequality", "qp_mistyped"]
OTHERS = [congested_network, denoising, geometric_programme, klee_minty, logistic_regression, markowitz]
OTHERS += [maximum_entropy, optimal_control, portfolio, predictive_control, random_lp, robust_regression]
PICTURES = {
    **{name: script(name, central_path) for name in PATHS},
    **{draw.__name__: script(draw.__name__, draw) for draw in [*OTHERS, transport]},
    "demo": tour,
    "diet": diet,
    "workshop": file_path("workshop.lp"),
}

if __name__ == "__main__":
    plt.switch_backend("agg")
    for name in sys.argv[1:] or PICTURES:
        figure, ax = plt.subplots(figsize=(6, 4.2), layout="constrained")
        PICTURES[name](ax)
        figure.savefig(picture := io.BytesIO(), dpi=80)
        plt.close(figure)
        palette = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        palette.save(GALLERY / f"{name}.png", optimize=True)
