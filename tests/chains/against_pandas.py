"""A chain of operations on labelled Arrays, whose operands come with their labels in any order."""

import operator
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.special as sc

import barrieropt as bo

from .programs import Rows

STEP = 1e-5
DAYS = pd.date_range("2031-03-01", periods=4)
INDEXES = [
    pd.Index(list("pqrs")),
    pd.Index(["Oslo", "Lima", "Pune"], name="city"),
    pd.Index([2, 0, 3, 1]),
    pd.Index([10, 30, 20]),
    pd.Index([0.5, 1.5]),
    DAYS,
    pd.date_range("2031-03-01", periods=3, freq="h", unit="ns"),
    pd.date_range("2031-03-01", periods=3, freq="h", tz="UTC"),
    pd.to_timedelta([1, 2, 3], "h"),
    pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)]),
]


class Twin(NamedTuple):
    """What barrieropt is given, and what pandas is given at the point and a step to either side."""

    ours: object
    theirs: list

    @property
    def axes(self):
        return getattr(self.theirs[0], "axes", [])


def table(values, axes):
    return (
        pd.Series(values, *axes) if len(axes) == 1 else pd.DataFrame(values, *axes) if axes else float(values)
    )


class Chain:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.variables, self.point, self.direction, self.steps, self._parameters = [], [], [], [], 0

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def numbers(self, axes):
        shape = tuple(map(len, axes))
        return self.random.uniform(0.3, 1.7, shape) * self.random.choice([-1, 1], shape)

    def shuffled(self, index):
        return index[self.random.permutation(len(index))]

    def spelt(self, index):
        """The same labels, as a user may hold them."""
        spellings = [index, index.tolist()]
        if index.dtype.kind in "Mm" and getattr(index, "tz", None) is None:
            spellings += [index.to_numpy(), list(index.to_numpy())]
        if index.dtype.kind == "M":
            spellings.append(list(index.to_pydatetime()))
            spellings += [list(index.date)] if index.tz is None and index.is_normalized else []
        return self.pick(*spellings)

    def variable(self, axes):
        point, direction = self.numbers(axes), self.numbers(axes)
        self.variables.append(bo.variable(f"x{len(self.variables)}", tuple(map(self.spelt, axes))))
        self.point.append(np.ravel(point))
        self.direction.append(np.ravel(direction))
        return Twin(self.variables[-1], [table(point + k * STEP * direction, axes) for k in (0, -1, 1)])

    def data(self, axes, of=lambda values: values):
        values = table(of(self.numbers(axes)), axes := [*map(self.shuffled, axes)])
        return Twin(values, [values] * 3)

    def operand(self, axes):
        """A variable, a parameter, pandas's data or a dict, with these labels in another order."""
        kind = self.pick("variable", "parameter", "pandas", "pandas", "dict")
        if kind == "variable":
            return self.variable([*map(self.shuffled, axes)])
        values, theirs = self.data(axes)
        if kind == "parameter":
            self._parameters += 1
            values = bo.parameter(f"p{self._parameters}", values)
        if kind == "dict" and axes:
            rows = values.to_numpy() if len(axes) == 1 else [row.to_dict() for _, row in values.iterrows()]
            values = dict(zip(self.spelt(values.index), rows))
        return Twin(values, theirs)

    def apply(self, ours, *twins, theirs=None):
        found = [(theirs or ours)(*(twin.theirs[k] for twin in twins)) for k in range(3)]
        return Twin(ours(*(twin.ours for twin in twins)), found)


def arithmetic(chain, u):
    v = chain.operand(u.axes[chain.pick(0, 0, 1) :])
    function = chain.pick(operator.add, operator.sub, operator.mul, operator.truediv)
    is_divided_by_u = function is operator.truediv
    return chain.apply(function, *((u, v) if is_divided_by_u else chain.pick((u, v), (v, u))))


def with_itself(chain, u):
    """An Array meets its own entries in another order, which adds them up by label."""
    labels = list(chain.shuffled(u.axes[0]))
    return chain.apply(lambda u: u.loc[labels] * u + 1, u)


def in_place(chain, u):
    function = chain.pick(operator.iadd, operator.isub, operator.imul)
    return chain.apply(lambda data, u: function(data.copy(), u), chain.data(u.axes), u)


def ufunc(chain, u):
    return chain.apply(chain.pick(np.sin, np.square, np.tanh, np.negative, np.abs, sc.expit), u)


def binary_ufunc(chain, u):
    function, v = chain.pick(np.maximum, np.minimum, np.hypot, np.logaddexp), chain.operand(u.axes)
    return chain.apply(function, u, v, theirs=lambda u, v: function(u, v.reindex_like(u)))


def clip(chain, u):
    return chain.apply(lambda u, low: u.clip(low), u, chain.data(u.axes))


def where(chain, u):
    mask, v = chain.data(u.axes, lambda values: values > 0), chain.operand(u.axes)
    return chain.apply(np.where, mask, u, v, theirs=lambda mask, u, v: u.where(mask, v))


def reduction(chain, u):
    name = chain.pick("sum", "mean", "max", "min", "prod", "cumsum", "var", "std")
    axis = chain.pick(*(0, "index", 1, "columns")[: 2 * len(u.axes)])
    options = {"ddof": 0} if name in ("var", "std") else {}
    if name == "std" and len(u.axes[axis in (1, "columns")]) == 1:
        return u
    return chain.apply(lambda u: getattr(u, name)(axis=axis, **options), in_own_order(chain, u))


def in_own_order(chain, u):
    """pandas sorts what it aligns, and an Array keeps its first order. This gives both the same."""
    labels = [list(chain.shuffled(index)) for index in u.axes]
    return chain.apply(lambda u: u.loc[labels[0]] if len(labels) == 1 else u.loc[labels[0], labels[1]], u)


def weighted(chain, u):
    axis = chain.pick(*range(len(u.axes)))
    weights = chain.data([u.axes[axis]], np.abs)
    return chain.apply(
        lambda u, w: np.average(u, axis, w),
        u,
        weights,
        theirs=lambda u, w: u.mul(w, axis=axis).sum(axis=axis) / w.sum(),
    )


def product(chain, u):
    other = [chain.pick(*INDEXES)][: chain.pick(0, 1)]
    function = chain.pick(operator.matmul, lambda a, b: a.dot(b))
    if chain.pick(True, False):
        return chain.apply(function, u, chain.operand([u.axes[-1], *other]))
    v = chain.operand([*other, u.axes[0]])
    return chain.apply(operator.matmul if isinstance(v.ours, dict) else function, v, u)


def flat_product(chain, u):
    return chain.apply(np.vdot, u, chain.operand(u.axes), theirs=lambda u, v: np.sum((u * v).to_numpy()))


def transpose(chain, u):
    function = chain.pick(lambda u: u.T, np.transpose, lambda u: np.moveaxis(u, 0, -1))
    return chain.apply(function, u, theirs=lambda u: u.T)


def selection(chain, u):
    u = in_own_order(chain, u)

    def key(index):
        first, last = sorted(chain.random.integers(len(index), size=2))
        keys = [
            list(chain.shuffled(index)[: last + 1]),
            chain.data([index], lambda values: values > -1.5).ours,
        ]
        if isinstance(index, pd.MultiIndex):
            return keys[0]
        return chain.pick(*keys, index[first], slice(index[first], index[last]))

    keys = tuple(map(key, u.axes))
    return chain.apply(lambda u: u.loc[keys if len(keys) > 1 else keys[0]], u)


def steps(chain, u):
    u = in_own_order(chain, u)
    function = chain.pick(lambda u: u[1:] - u[:-1], lambda u: -u[:-1] + u[1:], lambda u: np.diff(u, axis=0))
    return chain.apply(function, u, theirs=lambda u: u.diff().iloc[1:]) if len(u.axes[0]) > 2 else u


def area(chain, u):
    u, times = in_own_order(chain, u), chain.data(u.axes[:1])

    def by_position(u, times):
        return table(np.trapezoid(u.to_numpy(), times.loc[u.index].to_numpy(), axis=0), u.axes[1:])

    return chain.apply(lambda u, times: np.trapezoid(u, times, axis=0), u, times, theirs=by_position)


def concatenation(chain, u):
    if u.axes[0].dtype != INDEXES[0].dtype or "new" in u.axes[0]:
        return u
    v = chain.operand([pd.Index(["new", "newer"]), *u.axes[1:]])
    return chain.apply(lambda *both: np.concatenate(both), u, v, theirs=lambda *both: pd.concat(both))


def groups(chain, u):
    if len(u.axes) > 1:
        return u
    group, each = chain.data(u.axes, lambda values: (values > 0) + 0), pd.Series([1.0, 2], ["low", "high"])
    return chain.apply(
        lambda group, u: np.bincount(group, u, 2) * each,
        group,
        u,
        theirs=lambda group, u: u.groupby(group).sum().reindex([0, 1], fill_value=0).to_numpy() * each,
    )


def through_pandas(chain, u):
    """pandas's own methods, on the entries."""
    name = chain.pick("mul", "add", "sub")
    scale = chain.variable([])
    return chain.apply(
        lambda data, u, scale: scale * getattr(data, name)(u.to_pandas()),
        chain.data(u.axes),
        u,
        scale,
        theirs=lambda data, u, scale: scale * getattr(data, name)(u),
    )


OPERATIONS = [
    *(arithmetic, arithmetic, with_itself, in_place, ufunc, binary_ufunc, clip, where, reduction, weighted),
    *(product, flat_product, transpose, selection, steps, area, concatenation, groups, through_pandas),
]


def check(seed):
    """None of these operations may warn, since none loses a label or cancels."""
    chain = Chain(seed)
    results = [chain.variable([chain.pick(*INDEXES) for _ in range(chain.pick(1, 2))])]
    try:
        for _ in range(6):
            operation = chain.pick(*OPERATIONS)
            chain.steps.append(operation.__name__)
            with warnings.catch_warnings():
                warnings.filterwarnings("error", message=".*label")
                result = operation(chain, chain.pick(*[one for one in results if one.axes][-2:]))
            if np.size(result.theirs[0]) > 0 and np.abs(np.asarray(result.theirs[0], float)).max() < 100:
                results.append(result)
        _compare(chain, results)
    except Exception as error:
        raise AssertionError(f"{type(error).__name__}: {error} after {chain.steps}") from error


def _compare(chain, results):
    rows = Rows([result.ours for result in results], chain.variables)
    x, direction = np.concatenate(chain.point), np.concatenate(chain.direction)
    for k, (result, values, slopes) in enumerate(zip(results, rows.values(x), rows.slopes(x, direction))):
        at, back, ahead = (_in_order_of(result.ours, theirs) for theirs in result.theirs)
        np.testing.assert_allclose(values, at, 1e-8, 1e-8, err_msg=f"the values of result {k}")
        is_smooth = (abs(ahead - 2 * at + back) < 1e-7) & np.isfinite(slopes)
        differences = np.asarray(ahead - back) / (2 * STEP)
        np.testing.assert_allclose(
            slopes[is_smooth], differences[is_smooth], 1e-2, 1e-2, err_msg=f"slopes of result {k}"
        )


def _in_order_of(array, theirs):
    """The Array must have pandas's labels, in any order."""
    assert array.shape == np.shape(theirs)
    if not array.shape:
        return np.asarray(theirs, float)
    for axis, (own, index) in enumerate(zip(array.to_pandas().axes, theirs.axes)):
        own = pd.DatetimeIndex(own) if index.dtype.kind == "M" else own
        order = [index.tolist().index(label) for label in own]
        theirs = theirs.take(order, axis=axis)
    return theirs.to_numpy(float)
