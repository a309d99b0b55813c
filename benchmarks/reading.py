"""Time to read MPS files, as a ratio to HiGHS in the same run.

    python benchmarks/reading.py [FILE_OR_FOLDER ...]

A generated LP of 100,000 variables is always included. Compressed files are unpacked first.
"""

import argparse
import gc
import gzip
import statistics
import tempfile
import timeit
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

import barrieropt as bo

#: Below this many seconds for HiGHS, a file measures the cost of a call and not of reading.
NOTICEABLE = 0.005


def write_generated(path, n=100_000, m=30_000):
    rng = np.random.default_rng(0)
    A = sparse.coo_array(
        (rng.uniform(1, 9, 5 * n).round(3), (rng.integers(m, size=5 * n), np.arange(5 * n) // 5))
    )
    bo.Problem.from_matrices(rng.uniform(1, 9, n).round(3), A=A, row_lower=1, lower=0, upper=1).write(path)


def seconds(path):
    highs = highspy.Highs()
    highs.silent()
    readers = (lambda: bo.read(path, relax=True), lambda: highs.readModel(str(path)))
    return [min(timeit.repeat(reader, gc.enable, number=1, repeat=3)) for reader in readers]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=Path)
    paths = parser.parse_args().paths
    files = [file for path in paths for file in (sorted(path.glob("*.[mq]ps*")) if path.is_dir() else [path])]
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "problem.mps")
        write_generated(plain)
        ours, theirs = seconds(plain)
        size = plain.stat().st_size / 1e6
        what = f"Reading an MPS file of {size:.0f} MB"
        print(f"| {what} | {ours:.2f} s | HiGHS | {theirs:.2f} s | {ours / theirs:.2f} |")
        times = {}
        for file in files:
            plain.write_bytes(
                gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
            )
            times[file.name] = seconds(plain)
    if times:
        ours, theirs = np.sum(list(times.values()), axis=0)
        ratios = {name: a / b for name, (a, b) in times.items()}
        print(f"{len(times)} files: {ours:.2f} s, HiGHS {theirs:.2f} s, ratio {ours / theirs:.2f}")
        print(f"median ratio {statistics.median(ratios.values()):.2f}")
        if worst := max(
            (name for name in times if times[name][1] > NOTICEABLE), key=ratios.get, default=None
        ):
            print(f"worst ratio where HiGHS takes over {NOTICEABLE} s: {ratios[worst]:.2f}, on {worst}")


if __name__ == "__main__":
    main()
