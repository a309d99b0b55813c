"""A few seeds of each judge of the translation. Each can be run at length from its own command line."""

import inspect

import four_ways
import numpy as np
import pytest
from chains import against_numpy, against_pandas
from chains.recipes import RECIPES

import barrieropt as bo
from barrieropt.modelling.arrays.functions import table


@pytest.mark.parametrize("seed", range(3 * len(RECIPES)))
def test_a_chain_agrees_with_numpy(seed):
    against_numpy.check(seed)


@pytest.mark.parametrize("seed", range(150))
def test_a_chain_agrees_with_pandas(seed):
    against_pandas.check(seed)


@pytest.mark.parametrize("seed", range(60))
def test_a_formula_is_the_same_in_every_front_end(seed):
    kind, why = four_ways.verdict(seed)
    assert kind != "different", why


def test_every_supported_function_has_a_recipe():
    assert not table().keys() - RECIPES.keys()


def optional_parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return set()
    return {one.name for one in parameters if one.default is not one.empty}


def parameters_set_by(function, call):
    try:
        return {*inspect.signature(function).bind(*call.arguments, **call.options).arguments, *call.options}
    except (TypeError, ValueError):
        return set(call.options)


@pytest.mark.parametrize("function", table(), ids=lambda function: function.__name__)
def test_the_recipe_sets_every_keyword_that_is_taken(function):
    untried = optional_parameters(table()[function]) & optional_parameters(function)
    for seed in range(60 if untried else 0):
        untried -= parameters_set_by(function, RECIPES[function](against_numpy.Chain(seed)))
    assert not untried


@pytest.mark.parametrize(
    "call",
    [
        lambda x: np.sum(x, where=[True, False]),
        lambda x: np.sum(x, dtype=int),
        lambda x: np.max(x, initial=0),
        lambda x: x.mean(0, None, np.empty(())),
        lambda x: np.exp(x, where=[True, False]),
        lambda x: np.concatenate([x, x], dtype=int),
    ],
)
def test_other_keywords_are_refused(call):
    with pytest.raises(bo.ModelError, match="leave it out"):
        call(bo.variable("x", 2))
