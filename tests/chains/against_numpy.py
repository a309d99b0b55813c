"""A chain calls functions of the table on earlier results. All its results stand in one model."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.sparse

import barrieropt as bo
from barrieropt.modelling.arrays import Grid

from .programs import Rows
from .recipes import RECIPES, Call

#: NumPy works at the point, and at these steps along one direction.
STEP = 1e-4
STEPS = STEP * np.array([0, -2, -1, 1, 2])
FUNCTIONS = list(RECIPES)


class Twin(NamedTuple):
    """What barrieropt is given, and what NumPy is given at each step."""

    ours: object
    numpys: list

    @property
    def shape(self):
        return np.shape(self.numpys[0])

    @property
    def ndim(self):
        return len(self.shape)


class Chain:
    """Recipes draw their operands from it."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.variables, self.point, self.direction = [], [], []
        self.results, self.calls, self._parameters = [], [], 0
        self.first = self.variable(())

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def chance(self, share=0.5):
        return self.random.random() < share

    def whole(self, low, high):
        """Both ends included."""
        return int(self.random.integers(low, high + 1))

    def shape(self, ndim):
        return tuple(self.pick(1, 2, 2, 3, 3, 4) for _ in range(ndim))

    def numbers(self, shape, low=0.3, high=1.7, signed=True):
        signs = self.random.choice([-1, 1], shape) if signed else 1
        return self.random.uniform(low, high, shape) * signs

    def variable(self, shape, **values):
        point, direction = self.numbers(shape, **values), self.numbers(shape)
        self.variables.append(bo.variable(f"x{len(self.variables)}", shape))
        self.point.append(np.ravel(point))
        self.direction.append(np.ravel(direction))
        return Twin(self.variables[-1], [np.asarray(point + step * direction) for step in STEPS])

    def constant(self, values, is_sparse=False):
        """As data, or as a parameter."""
        given = scipy.sparse.csr_array(values) if is_sparse else values
        if self.chance(0.3):
            self._parameters += 1
            given = bo.parameter(f"p{self._parameters}", given)
        elif not is_sparse and self.chance(0.2):
            given = np.asarray(values).tolist()
        return Twin(given, [np.asarray(values)] * len(STEPS))

    def array(self, least=0, most=3):
        """An earlier result if one fits, so that chains grow long and share their parts."""
        earlier = [one for one in self.results if least <= one.ndim <= most]
        if earlier and self.chance(0.8):
            return self.pick(*earlier[-3:])
        shape = self.shape(self.whole(least, most))
        if self.chance(0.15):
            self._parameters += 1
            values = self.numbers(shape)
            return Twin(bo.parameter(f"p{self._parameters}", values), [np.asarray(values)] * len(STEPS))
        return self.variable(shape)

    def operand(self, shape, has_zeros=True):
        """An Array or data of this shape."""
        if self.chance():
            earlier = [one for one in self.results if one.shape == tuple(shape)]
            return self.pick(*earlier) if earlier and self.chance(0.7) else self.variable(tuple(shape))
        values = self.numbers(shape)
        return self.constant(values * (self.random.random(shape) < 0.8) if has_zeros else values)

    def call(self, function, call):
        """NumPy has the first word. What it refuses is None."""
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                numpys = [
                    _applied(function, call, lambda twin, k=k: twin.numpys[k]) for k in range(len(STEPS))
                ]
        except (ValueError, TypeError, IndexError, ZeroDivisionError):
            return None
        self.calls.append(f"{getattr(function, '__name__', function)}{_applied(_shown, call, _described)}")
        try:
            ours = _applied(call.spelling or function, call, lambda twin: twin.ours)
        except bo.ModelError:
            if np.isfinite(numpys[0]).all():
                raise
            return None
        if isinstance(ours, list):
            assert len(ours) == len(numpys[0])
            at = self.whole(0, len(ours) - 1)
            ours, numpys = ours[at], [pieces[at] for pieces in numpys]
        return Twin(ours, numpys)

    def derived(self, function, *twins):
        return self.call(function, Call(*twins))


def _applied(function, call, side):
    def chosen(given):
        if isinstance(given, Twin):
            return side(given)
        return type(given)(map(chosen, given)) if type(given) in (list, tuple) else given

    return function(*chosen(call.arguments), **{name: chosen(one) for name, one in call.options.items()})


def _described(twin):
    return f"<{twin.ours} {twin.shape}>" if isinstance(twin.ours, bo.Array) else twin.ours


def _shown(*arguments, **options):
    return " ".join(f"{arguments} {options}".split())


def check(seed):
    """The first function goes through the table with the seed, and tends to come again on other arguments."""
    chain = Chain(seed)
    function = FUNCTIONS[seed % len(FUNCTIONS)]
    try:
        for _ in range(chain.whole(3, 8)):
            _extend(chain, function)
            function = function if chain.chance(0.35) else chain.pick(*FUNCTIONS)
        if chain.results:
            _compare(chain, chain.results)
    except Exception as error:
        raise AssertionError("\n  ".join([f"{type(error).__name__}: {error}", *chain.calls])) from error


def _extend(chain, function):
    call = RECIPES[function](chain)
    if (result := chain.call(function, call)) is None:
        return
    if not isinstance(result.ours, bo.Array):
        _compare_others(chain, result)
        return
    assert result.ours.shape == result.shape, f"the shape is {result.ours.shape}, not {result.shape}"
    if not np.isfinite(result.numpys).all():
        _compare_domains(chain, result)
    elif 0 < result.ours.size <= 100 and result.ndim <= 4 and np.abs(result.numpys).max() < 100:
        chain.results.append(result)


def _compare_others(chain, result):
    """A constraint holds where NumPy's comparison is true. Anything else is NumPy's own answer."""
    if not hasattr(result.ours, "body"):
        np.testing.assert_array_equal(result.ours, result.numpys[0], strict=True)
        return
    comparison, x = result.ours, np.concatenate(chain.point)
    gaps = bo.Array(Grid(comparison.difference, comparison.shape, comparison.axes))
    (gap,) = Rows([gaps], chain.variables).values(x)
    holds = ((gap >= 0) | (comparison.lower is None)) & ((gap <= 0) | (comparison.upper is None))
    assert comparison.shape == result.shape and ((holds == result.numpys[0]) | (abs(gap) < 1e-9)).all()


def _compare_domains(chain, result):
    """Where NumPy has no value, the program has none, or the model is refused."""
    try:
        rows = Rows([result.ours], chain.variables)
    except bo.ModelError:
        return
    x, has_none = np.concatenate(chain.point), np.isnan(result.numpys).all(axis=0)
    has_value = np.isfinite(rows.values(x)[0][has_none]).any() and not rows.is_guarded_from(x)
    assert not has_value, "the domain is wider"


def _compare(chain, results):
    rows = Rows([result.ours for result in results], chain.variables)
    x, direction = np.concatenate(chain.point), np.concatenate(chain.direction)
    found = zip(results, rows.values(x), rows.reported(x), rows.slopes(x, direction))
    weights, bend, doubt = [], 0.0, 0.0
    for k, (result, values, reported, slopes) in enumerate(found):
        at, far_back, back, ahead, far_ahead = np.array(result.numpys, float)
        for ours in (values, reported):
            np.testing.assert_allclose(ours, at, 1e-7, 1e-7, err_msg=f"the values of result {k}")
        near, far = (ahead - back) / (2 * STEP), (far_ahead - far_back) / (4 * STEP)
        bends = (ahead - 2 * at + back) / STEP**2
        far_bends = (far_ahead - 2 * at + far_back) / (2 * STEP) ** 2
        is_smooth = (abs(near - far) < 1e-5 * (1 + abs(near))) & (abs(bends - far_bends) < 1e-3)
        is_smooth &= np.isfinite(slopes) | (near != 0)  # a norm has no slope at 0, though it may stay there
        np.testing.assert_allclose(
            slopes[is_smooth], near[is_smooth], 1e-4, 1e-4, err_msg=f"slopes of result {k}"
        )
        weights.append(chain.numbers(result.shape) * is_smooth)
        bend += np.sum(weights[-1] * bends)
        doubt += np.sum(
            abs(weights[-1]) * (1e-5 * abs(bends) + 1e-5 * (1 + abs(at)) + abs(bends - far_bends))
        )
    ours = rows.bend(x, direction, weights)
    assert abs(ours - bend) <= doubt, f"the second derivative is {ours}, not {bend}"
