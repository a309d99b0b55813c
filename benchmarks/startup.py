"""Time `barrieropt solve` on a small file as a whole process, as a ratio to importing scipy.optimize.

python benchmarks/startup.py [FILE]
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

RUNS = 9


def seconds(*arguments):
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def main():
    file = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "examples" / "diet.mps"
    runs = [
        (seconds("-m", "barrieropt", "solve", file), seconds("-c", "import scipy.optimize"))
        for _ in range(RUNS)
    ]
    ours, theirs = map(statistics.median, zip(*runs))
    what = f"`barrieropt solve {file.name}`, as a whole process"
    print(f"| {what} | {ours:.2f} s | `import scipy.optimize` | {theirs:.2f} s | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
