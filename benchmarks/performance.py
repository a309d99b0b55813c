"""Measure everything, and write docs/performance.md. Run it on an idle machine.

python benchmarks/performance.py FOLDER_OF_COLLECTIONS [PART ...]

With parts named, only those are measured again, and the others come from build/performance/.
"""

import os
import pickle
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
from public_sets import score

HERE = Path(__file__).parent
KEPT = HERE.parent / "build" / "performance"
LIMIT = 60
LP_PEERS = ["HiGHS IPX", "HiGHS simplex", "PIQP"]
COLLECTIONS = {
    "netlib": ("Netlib", LP_PEERS),
    "maros-meszaros": ("Maros-Mészáros", ["PIQP", "Clarabel"]),
    "netlib-infeasible": ("Netlib infeasible", LP_PEERS),
    "hock-schittkowski.jsonl": ("Hock-Schittkowski", ["Ipopt"]),
    "convex.jsonl": ("convex formulas", ["Ipopt"]),
    "cutest.jsonl": ("CUTEst formulas", ["Ipopt"]),
}
BANDS = (0, np.inf), (0, 0.01), (0.01, 0.1), (0.1, np.inf)


def scripts(folder):
    """For each part of the page, the command that prints its rows."""
    netlib, qps = folder / "netlib", folder / "maros-meszaros"
    return {
        "large_lps": ["large_lps.py"],
        "large_models": ["large_models.py"],
        "array_models": ["array_models.py"],
        "elimination": ["elimination.py"],
        "derivatives": ["derivatives.py"],
        "warm_start": ["warm_start.py", netlib, qps],
        "reading": ["reading.py"],
        "startup": ["startup.py", netlib / "25fv47.mps.gz"],
        "sweep": ["sweep.py"],
    }


def rows_of(script, *arguments):
    command = [sys.executable, HERE / script, *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return "\n".join(line for line in lines if line.startswith("|"))


def solved(runs):
    return {name: run.seconds for name, run in runs.items() if run.verdict == "solved"}


def ratios(runs, peers):
    """For each problem that we and a peer solved: our time over the fastest peer's, and that peer's time."""
    theirs = [solved(runs[peer]) for peer in peers]
    fastest = {name: min(times.get(name, np.inf) for times in theirs) for name in runs["primal-dual"]}
    ours = solved(runs["primal-dual"])
    return {name: (ours[name] / fastest[name], fastest[name]) for name in ours if fastest[name] < np.inf}


def speed_row(title, peers, runs):
    ours, found = runs["primal-dual"], ratios(runs, peers)
    bands = [[ratio for ratio, time in found.values() if low <= time < high] for low, high in BANDS]
    means = " | ".join(f"{np.exp(np.mean(np.log(band))):.2f}" if len(band) > 2 else "" for band in bands)
    wrong = sum(run.verdict == "wrong" for run in ours.values())
    return f"| {title} | {', '.join(peers)} | {len(solved(ours))} of {len(ours)} | {wrong} | {means} |"


def slower_row(title, peers, runs):
    each = {name: ratio for name, (ratio, _) in ratios(runs, peers).items()}
    worst = ", ".join(f"{name} {each[name]:.1f}" for name in sorted(each, key=each.get)[:-4:-1])
    return f"| {title} | {sum(ratio > 1 for ratio in each.values())} of {len(each)} | {worst} |"


def hardware():
    info = Path("/proc/cpuinfo")
    models = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = models[0].split(": ")[1] if models else platform.machine()
    packages = ", ".join(
        f"{p} {version(p)}"
        for p in ("numpy", "scipy", "cython", "highspy", "piqp", "clarabel", "casadi", "cvxpy")
    )
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{os.cpu_count()} cores ({processor}), {system}, {packages}"


def main(folder, chosen):
    def part(name, measure, *arguments):
        if not chosen or name in chosen:
            KEPT.mkdir(parents=True, exist_ok=True)
            (KEPT / name).write_bytes(pickle.dumps(measure(*arguments)))
        return pickle.loads((KEPT / name).read_bytes()) if (KEPT / name).exists() else None

    # The scripts come first, since their figures of memory need a small parent.
    parts = {name: part(name, rows_of, *command) for name, command in scripts(folder).items()}
    results = [
        (title, peers, part(name, score, ["primal-dual"], peers, folder / name, LIMIT))
        for name, (title, peers) in COLLECTIONS.items()
    ]
    if None in parts.values() or any(runs is None for *_, runs in results):
        sys.exit("Some parts have not been measured yet, so the page stays as it is.")
    for name, row in ("speed", speed_row), ("slower", slower_row):
        parts[name] = "\n".join(row(*result) for result in results)
    page = (HERE / "performance.template.md").read_text().format(hardware=hardware(), limit=LIMIT, **parts)
    (HERE.parent / "docs" / "performance.md").write_text(page)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
