"""Runs many chains: `python -m chains numpy 20000` or `python -m chains pandas 5000`, from tests/."""

import sys
from functools import partial

import seeds

from . import against_numpy, against_pandas


def verdict(check, seed):
    try:
        check(seed)
    except AssertionError as error:
        return "different", str(error)
    return "same", ""


if __name__ == "__main__":
    judge = {"numpy": against_numpy, "pandas": against_pandas}[sys.argv.pop(1)]
    seeds.run(partial(verdict, judge.check), __doc__)
