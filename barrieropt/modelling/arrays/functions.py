"""NumPy's and SciPy's functions on grids, by their names and with their own arguments."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import FUNCTIONS, Huber, nodes
from . import linear, products
from .grid import Grid, added, as_grid, broadcast, entrywise, matched, of_numbers, size_of
from .indexing import axis_of, indexed, reshaped, transposed
from .linear import concatenate, in_runs, matmul, summed
from .products import dot, multiply

#: The formulas of the functions that work entry by entry, beyond those that text may name.
_FORMULAS: dict[str, Callable[..., Any]] = {
    "absolute": sp.Abs,
    "fabs": sp.Abs,
    "maximum": sp.Max,
    "minimum": sp.Min,
    "fmax": sp.Max,
    "fmin": sp.Min,
    "divide": lambda u, v: u / v,
    "power": sp.Pow,
    "float_power": sp.Pow,
    "square": lambda u: u**2,
    "reciprocal": lambda u: 1 / u,
    "cbrt": sp.cbrt,
    "hypot": lambda u, v: sp.sqrt(u**2 + v**2),
    "arctan2": sp.atan2,
    "exp2": lambda u: 2**u,
    "expm1": lambda u: sp.exp(u) - 1,
    "log2": lambda u: sp.log(u) / sp.log(2),
    "log10": lambda u: sp.log(u) / sp.log(10),
    "log1p": lambda u: sp.log(1 + u),
    "logaddexp": lambda u, v: sp.log(sp.exp(u) + sp.exp(v)),
    "deg2rad": lambda u: u * sp.pi / 180,
    "radians": lambda u: u * sp.pi / 180,
    "rad2deg": lambda u: u * 180 / sp.pi,
    "degrees": lambda u: u * 180 / sp.pi,
    "conjugate": lambda u: u,
    "positive": lambda u: u,
    "entr": lambda u: -u * sp.log(u),
    "rel_entr": lambda u, v: u * sp.log(u / v),
    "kl_div": lambda u, v: u * sp.log(u / v) - u + v,
    "expit": lambda u: 1 / (1 + sp.exp(-u)),
    "log_expit": lambda u: -sp.log(1 + sp.exp(-u)),
    "logit": lambda u: sp.log(u) - sp.log(1 - u),
    "erfc": sp.erfc,
    "erfinv": sp.erfinv,
    "ndtr": lambda u: (1 + sp.erf(u / sp.sqrt(2))) / 2,
    "log_ndtr": lambda u: sp.log((1 + sp.erf(u / sp.sqrt(2))) / 2),
    "gamma": sp.gamma,
    "gammaln": sp.loggamma,
    "huber": lambda delta, u: Huber(u, delta),
    "pseudo_huber": lambda delta, u: delta**2 * (sp.sqrt(1 + (u / delta) ** 2) - 1),
}
#: What to write in place of some functions that cannot be used.
_CURES = {
    "sign": "it jumps; for x*sign(x), write abs(x)",
    "floor": "it jumps, and only continuous problems can be solved",
    "ceil": "it jumps, and only continuous problems can be solved",
    "rint": "it jumps, and only continuous problems can be solved",
    "round": "it jumps, and only continuous problems can be solved",
    "not_equal": "choose a side, with <= or >=",
    "sort": "the k largest entries add up to the least k*t + np.maximum(x - t, 0).sum() over a variable t",
    "maximum.accumulate": "give the running peak a variable p, and require p >= x and p[1:] >= p[:-1]",
    "cumprod": "for positive entries, write np.exp(np.log(x).cumsum())",
    "median": "the median of data is where abs(data - t).sum() is least",
    "inv": "give the solution a variable y, and require A @ y == b",
    "solve": "give the solution a variable y, and require A @ y == b",
}


def unsupported(name: str) -> ModelError:
    cure = (
        "write it with arithmetic and NumPy's smooth functions, or give its sympy formula to barrieropt.apply"
    )
    return ModelError(f"{name} cannot be used on an Array: {_CURES.get(name, cure)}")


@cache
def _formula(name: str, arity: int) -> sp.Expr:
    function = _FORMULAS.get(name) or FUNCTIONS.get(name)
    if function is None:
        raise unsupported(name)
    return function(*map(nodes.operand, range(arity)))


def call(name: str, *grids: Grid) -> Grid:
    """The ufunc of this name."""
    return _SPECIAL[name](*grids) if name in _SPECIAL else entrywise(_formula(name, len(grids)), *grids)


def _divide(u: Grid, v: Grid) -> Grid:
    if v.is_data and not v.values.all():
        raise ModelError("an Array is divided by 0: check the data")
    return entrywise(_formula("divide", 2), u, v)


def _xlogy(u: Grid, v: Grid) -> Grid:
    """Where the data u are 0 the logarithm is dropped, so v need not be positive."""
    return multiply(u, call("log", v))


def _relative_entropy(name: str, u: Grid, v: Grid) -> Grid:
    if not u.is_data:
        return entrywise(_formula(name, 2), u, v)
    own = u.like(of_numbers(u.values * np.log(np.where(u.values == 0, 1.0, u.values))).node)
    entropy = added([own, _xlogy(u, v)], 1.0, -1.0)
    return entropy if name == "rel_entr" else added([entropy, u, v], 1.0, -1.0, 1.0)


_SPECIAL: dict[str, Callable[..., Grid]] = {
    "add": lambda u, v: added([u, v], 1.0, 1.0),
    "subtract": lambda u, v: added([u, v], 1.0, -1.0),
    "negative": lambda u: added([u], -1.0),
    "multiply": multiply,
    "divide": _divide,
    "matmul": matmul,
    "matvec": matmul,
    "vecmat": matmul,
    "vecdot": lambda u, v: summed(multiply(u, v), -1),
    "xlogy": _xlogy,
    "xlog1py": lambda u, v: _xlogy(u, call("add", v, as_grid(1))),
    "rel_entr": partial(_relative_entropy, "rel_entr"),
    "kl_div": partial(_relative_entropy, "kl_div"),
}


def largest(a: Grid, axis: Any = None, keepdims: bool = False) -> Grid:
    runs, shape, axes = in_runs(a, axis, keepdims)
    if not runs.shape[1]:
        raise ModelError("an array without entries has no largest or smallest one")
    if isinstance(a.node, nodes.Entrywise) and a.node.formula == _formula("absolute", 1):
        # The largest of u and −u needs no hidden variable for each |u|.
        inside = in_runs(a.like(a.node.operands[0]), axis, keepdims)[0]
        both = largest(
            concatenate([inside, call("negative", inside), of_numbers(np.zeros((len(runs.places), 1)))], 1), 1
        )
        return reshaped(both, shape)._replace(axes=axes)
    if runs.shape[1] == 1:
        return reshaped(runs, shape)._replace(axes=axes)
    return Grid(nodes.Largest(size_of(shape), (runs.node,), runs.shape[1]), shape, axes)


def smallest(a: Grid, axis: Any = None, keepdims: bool = False) -> Grid:
    return call("negative", largest(call("negative", a), axis, keepdims))


def product(a: Grid, axis: Any = None, keepdims: bool = False) -> Grid:
    runs, shape, axes = in_runs(a, axis, keepdims)
    if not runs.shape[1]:
        return of_numbers(np.ones(shape), axes)
    factors = [runs.picked(column.reshape(shape), axes) for column in runs.places.T]
    return entrywise(sp.Mul(*map(nodes.operand, range(len(factors)))), *factors)


def variance(a: Grid, axis: Any = None, ddof: int = 0, keepdims: bool = False) -> Grid:
    deviations = call("subtract", a, summed(a, axis, True, mean=True))
    count = in_runs(a, axis, keepdims)[0].shape[1]
    return _divide(summed(call("square", deviations), axis, keepdims), as_grid(count - ddof))


def average(a: Grid, axis: Any = None, weights: Any = None, keepdims: bool = False) -> Grid:
    if weights is None:
        return summed(a, axis, keepdims, mean=True)
    weights = as_grid(weights)
    if len(weights.shape) == 1 < len(a.shape) and axis is not None:
        weights = indexed(
            weights, tuple(slice(None) if k == axis_of(a, axis) else None for k in range(len(a.shape)))
        )
    each = call("add", weights, a.like(of_numbers(np.zeros(a.shape)).node))
    return _divide(summed(multiply(a, weights), axis, keepdims), summed(each, axis, keepdims))


def norm(x: Grid, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Grid:
    over = tuple(range(len(x.shape))) if axis is None else axis if isinstance(axis, tuple) else (axis,)
    if (
        ord is None
        or ord == "fro"
        or ord == 2
        and (len(over) == 1 or 1 in [x.shape[axis_of(x, k)] for k in over])
    ):
        return call("sqrt", summed(call("square", x), over, keepdims))
    if len(over) == 2 and ord in (1, np.inf):
        inner = summed(call("absolute", x), over[0] if ord == 1 else over[1], keepdims=True)
        return largest(inner, over, keepdims)
    if len(over) > 1 or isinstance(ord, str) or not ord >= 1:
        raise ModelError(
            f"the norm of order {ord} cannot be used on the shape {x.shape}: a vector takes any order "
            "from 1 to inf, and a matrix 'fro', 1 or inf. Give an axis for the norms of its rows or columns"
        )
    if ord in (1, np.inf):
        return (summed if ord == 1 else largest)(call("absolute", x), over, keepdims)
    powers = call("power", call("absolute", x), as_grid(ord))
    return call("power", summed(powers, over, keepdims), as_grid(1 / ord))


def logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Grid:
    terms = call("exp", as_grid(a))
    return call("log", summed(terms if b is None else multiply(as_grid(b), terms), axis, keepdims))


def log_softmax(x: Any, axis: Any = None) -> Grid:
    return call("subtract", as_grid(x), logsumexp(x, axis, keepdims=True))


def insert(arr: Any, obj: Any, values: Any, axis: Any = None) -> Grid:
    old, new = as_grid(arr), as_grid(values)
    return concatenate([old, new], None).picked(
        np.insert(old.places, obj, old.places.size + new.places, axis)
    )


def where(condition: Any, x: Any, y: Any) -> Grid:
    """The condition is data, so each entry is simply picked from one side."""
    (mask, *cases), shape, axes = matched([as_grid(condition), as_grid(x), as_grid(y)])
    if not mask.is_data:
        raise ModelError("the condition of np.where must be data or a comparison, such as x >= 0")
    flat = [
        Grid(node := broadcast(one, shape), *(((node.size,), (None,)) if one.shape else ())) for one in cases
    ]
    whole, count = concatenate(flat), flat[0].node.size or 1
    places = np.arange(size_of(shape) or 1).reshape(shape)
    return whole.picked(
        np.where(mask.values, places * bool(cases[0].shape), count + places * bool(cases[1].shape)), axes
    )


def clip(a: Grid, a_min: Any = None, a_max: Any = None) -> Grid:
    a = a if a_min is None else call("maximum", a, as_grid(a_min))
    return a if a_max is None else call("minimum", a, as_grid(a_max))


def _rearranging(function: Callable[..., Any], keeps_labels: bool = False) -> Callable[..., Grid]:
    """A function that only moves entries, or fills in zeros, does the same to their places."""

    def rearranged(a: Grid, *arguments: Any, **options: Any) -> Grid:
        places = function(a.places + 1, *arguments, **options)
        axes = a.axes if keeps_labels else None
        if places.all():
            return a.picked(places - 1, axes)
        return concatenate([as_grid(0), reshaped(a, -1)]).picked(places, axes)

    return rearranged


def _joining(axis: int, shape: Callable[[Grid], Grid]) -> Callable[[Any], Grid]:
    def joined(tup: Any) -> Grid:
        grids = [shape(as_grid(one)) for one in tup]
        return concatenate(grids, min(axis, max(len(grids[0].shape) - 1, 0)))

    return joined


def _swapaxes(a: Grid, axis1: int, axis2: int) -> Grid:
    order = list(range(len(a.shape)))
    order[axis1], order[axis2] = order[axis2], order[axis1]
    return transposed(a, order)


#: Functions whose first argument is the Array.
METHODS: dict[str, Callable[..., Grid]] = {
    "sum": lambda a, axis=None, *, keepdims=False: summed(a, axis, keepdims),
    "mean": lambda a, axis=None, *, keepdims=False: summed(a, axis, keepdims, mean=True),
    "average": average,
    "max": largest,
    "amax": largest,
    "min": smallest,
    "amin": smallest,
    "ptp": lambda a, axis=None: call("subtract", largest(a, axis), smallest(a, axis)),
    "prod": product,
    "var": variance,
    "std": lambda *arguments, **options: call("sqrt", variance(*arguments, **options)),
    "cumsum": linear.cumsum,
    "diff": linear.diff,
    "norm": norm,
    "vector_norm": lambda x, *, axis=None, keepdims=False, ord=2: norm(
        x if axis is not None else reshaped(x, -1), ord, axis, keepdims
    ),
    "clip": clip,
    "trace": lambda a, offset=0: summed(a.picked(np.diagonal(a.places, offset)), -1),
    "transpose": lambda a, axes=None: transposed(a, axes),
    "swapaxes": _swapaxes,
    "reshape": lambda a, shape, order="C": reshaped(a, shape, order),
    "ravel": lambda a, order="C": reshaped(a, -1, order),
    "squeeze": lambda a, axis=None: reshaped(a, np.squeeze(a.places, axis).shape),
    "expand_dims": lambda a, axis: reshaped(a, np.expand_dims(a.places, axis).shape),
    "atleast_1d": lambda a: reshaped(a, a.shape or 1),
    "atleast_2d": lambda a: reshaped(a, np.atleast_2d(a.places).shape),
    "copy": lambda a: a,
    "real": lambda a: a,
    **{f.__name__: _rearranging(f, keeps_labels=True) for f in (np.roll, np.tril, np.triu)},
    **{
        f.__name__: _rearranging(f)
        for f in (np.flip, np.fliplr, np.flipud, np.tile, np.repeat, np.take, np.take_along_axis, np.delete)
        + (np.diag, np.diagonal, np.moveaxis, np.broadcast_to)
    },
}
#: Functions that may have an Array anywhere among their arguments.
OTHERS: dict[str, Callable[..., Grid]] = {
    "dot": dot,
    "inner": lambda a, b: dot(a, transposed(as_grid(b))),
    "vdot": lambda a, b: dot(reshaped(as_grid(a), -1), reshaped(as_grid(b), -1)),
    **{
        name: getattr(products, name)
        for name in ("outer", "kron", "einsum", "convolve", "bincount", "polyval", "trapezoid")
    },
    "concatenate": lambda arrays, axis=0: concatenate([as_grid(one) for one in arrays], axis),
    "append": lambda arr, values, axis=None: concatenate([as_grid(arr), as_grid(values)], axis),
    "stack": lambda arrays, axis=0: linear.stack([as_grid(one) for one in arrays], axis),
    "hstack": _joining(1, lambda a: a),
    "vstack": _joining(0, METHODS["atleast_2d"]),
    "column_stack": _joining(1, lambda a: a if len(a.shape) > 1 else reshaped(a, (-1, 1))),
    "where": where,
    "insert": insert,
    "softmax": lambda x, axis=None: call("exp", log_softmax(x, axis)),
    "log_softmax": log_softmax,
    "logsumexp": logsumexp,
}
