"""The command line of the seeded property tests, for runs that are too long for `make test`."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor


def run(verdict, description, parents=()):
    """`verdict(seed)` gives a word and its reason. Each seed that has a reason is listed."""
    parser = argparse.ArgumentParser(description=description, parents=parents)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int)
    options, counts = parser.parse_args(), Counter()
    seeds = range(options.first, options.first + options.count)
    with ProcessPoolExecutor(options.workers) as pool:
        for seed, (kind, why) in zip(seeds, pool.map(verdict, seeds, chunksize=8)):
            counts[kind] += 1
            if why:
                print(seed, kind, why, flush=True)
    print(dict(counts))
