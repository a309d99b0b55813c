"""Measure everything, and write docs/performance.md with its plot. Run it on an idle machine.

python benchmarks/performance.py FOLDER_OF_COLLECTIONS
"""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
from public_sets import score

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"
LIMIT, SHIFT, SLOW = 40, 0.01, 0.1
PEERS = {
    "netlib": ["highs-ipx", "highs-hipo", "PIQP", "Clarabel"],
    "netlib-infeasible": ["highs-ipx", "PIQP", "Clarabel"],
    "maros-meszaros": ["PIQP", "Clarabel"],
    "convex.jsonl": ["Ipopt"],
    "hock-schittkowski.jsonl": ["Ipopt"],
    "cutest.jsonl": ["Ipopt"],
}
# Both hold nonlinear equalities, which the barrier method refuses.
PRIMAL_DUAL_ONLY = ("hock-schittkowski.jsonl", "cutest.jsonl")


def ratios(ours, theirs, slower_than=0.0):
    both = [name for name in ours if ours[name].verdict == theirs[name].verdict == "solved"]
    names = [name for name in both if theirs[name].seconds >= slower_than]
    return {name: (ours[name].seconds + SHIFT) / (theirs[name].seconds + SHIFT) for name in names}


def mean(values):
    return f"{np.exp(np.mean(np.log(list(values.values())))):.2f}" if values else ""


def table(results):
    lines = [
        "| collection | solver | solved | wrong | median steps | time ratio | on slow ones |",
        "|---" * 7 + "|",
    ]
    for collection, solvers in results.items():
        for solver, runs in solvers.items():
            solved = [run.iterations for run in runs.values() if run.verdict == "solved"]
            wrong = sum(run.verdict == "wrong" for run in runs.values())
            ours, first = solvers["primal-dual"], solver == "primal-dual"
            times = " | " if first else f"{mean(ratios(ours, runs))} | {mean(ratios(ours, runs, SLOW))}"
            name = collection.removesuffix(".jsonl") if first else ""
            counts = f"{len(solved)} of {len(runs)} | {wrong} | {np.median(solved):.0f}"
            lines.append(f"| {name} | {solver} | {counts} | {times} |")
    return "\n".join(lines)


def slower(results):
    lines = ["| collection | peer | it is quicker on | our three worst ratios |", "|---" * 4 + "|"]
    for collection, solvers in results.items():
        for peer in PEERS[collection]:
            each = ratios(solvers["primal-dual"], solvers[peer])
            worst = ", ".join(f"{name} {each[name]:.1f}" for name in sorted(each, key=each.get)[:-4:-1])
            share = f"{sum(ratio > 1 for ratio in each.values())} of {len(each)}"
            lines.append(f"| {collection.removesuffix('.jsonl')} | {peer} | {share} | {worst} |")
    return "\n".join(lines)


def draw_profiles(results):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    styles = dict(zip(["primal-dual", *PEERS["netlib"]], ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]))
    for ax, collection in zip(figure.subplots(1, 2, sharey=True), ("netlib", "maros-meszaros")):
        names = ["primal-dual", *PEERS[collection]]
        runs = [results[collection][name].values() for name in names]
        times = np.array(
            [[r.seconds + SHIFT if r.verdict == "solved" else np.inf for r in row] for row in runs]
        )
        factors = np.geomspace(1, 30, 200)
        for name, row in zip(names, times / times.min(axis=0)):
            colour, label = f"C{list(styles).index(name)}", name.replace("primal-dual", "barrieropt")
            ax.semilogx(
                factors, (row[:, None] <= factors).mean(axis=0), ls=styles[name], c=colour, label=label
            )
        ax.set(title=collection, xlabel="within this factor of the quickest", ylim=(0, 1.02))
        ax.set_xticks([1, 2, 5, 10, 30], ["1", "2", "5", "10", "30"])
        ax.minorticks_off()
        ax.legend(loc="lower right")
    figure.axes[0].set_ylabel("share of problems solved")
    figure.savefig(DOCS / "images" / "performance-profiles.png", dpi=100)


def output(script, *arguments):
    command = [sys.executable, HERE / script, *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    banners = ("Running HiGHS", "Includes third-party", "Using BLAS")
    return "\n".join(line.rstrip() for line in lines if not line.startswith(banners))


def hardware():
    info = Path("/proc/cpuinfo")
    models = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = models[0].split(": ")[1] if models else platform.processor()
    packages = ", ".join(
        f"{p} {version(p)}" for p in ("numpy", "scipy", "cython", "highspy", "piqp", "clarabel", "casadi")
    )
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{os.cpu_count()} cores ({processor}), {system}, {packages}"


def main(folder):
    # The large models come first: they compile the kernels, and their memory figures need a small parent.
    parts = {
        "large_lps": output("large_lps.py"),
        "large_models": output("large_models.py"),
        "scaling": output("large_models.py", "--scaling"),
        "profile": output("where_time_goes.py", folder / "netlib"),
        "elimination": output("elimination.py"),
        "derivatives": output("derivatives.py"),
        "warm_start": output("warm_start.py", folder / "netlib", folder / "maros-meszaros"),
        "reading": output("reading.py", folder / "netlib", folder / "maros-meszaros"),
        "startup": output("startup.py", folder / "netlib" / "afiro.mps.gz"),
        "sweep": output("sweep.py"),
    }
    results = {}
    for collection, peers in PEERS.items():
        ours = ["primal-dual"] if collection in PRIMAL_DUAL_ONLY else ["primal-dual", "barrier"]
        results[collection] = score(ours + peers, folder / collection, LIMIT)
    draw_profiles(results)
    parts |= {"table": table(results), "slower": slower(results), "hardware": hardware(), "limit": LIMIT}
    (DOCS / "performance.md").write_text((HERE / "performance.template.md").read_text().format(**parts))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
