"""Runs many chains: python -m chains numpy 20000, with tests/ on the path."""

import argparse
import traceback
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from . import against_numpy, against_pandas

JUDGES = {"numpy": against_numpy.check, "pandas": against_pandas.check}


def fault(judge, seed):
    try:
        JUDGES[judge](seed)
    except Exception as error:
        return "".join(traceback.format_exception_only(error)).strip()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("judge", choices=JUDGES)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    options, faults = parser.parse_args(), 0
    seeds = range(options.first, options.first + options.count)
    with ProcessPoolExecutor() as pool:
        for seed, words in zip(seeds, pool.map(partial(fault, options.judge), seeds, chunksize=16)):
            if words:
                faults += 1
                print(f"seed {seed}: {words}", flush=True)
    print(f"{options.count - faults} of {options.count} chains agree")
