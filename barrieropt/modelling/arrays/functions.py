"""The one table of what an Array supports, by the function itself. A test compares each with the original."""

import sys
from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any

import numpy as np
import sympy as sp

from ...expressions import Huber, special
from . import linear, moves, products, reductions, ufuncs
from .comparison import Comparison
from .grid import added, as_grid
from .ufuncs import formula

Table = dict[Any, Callable[..., Any]]


def _on_grids(table: Table) -> Table:
    """The arguments that each function cannot do without are arrays, and reach it as grids."""

    def converting(own: Callable[..., Any]) -> Callable[..., Any]:
        return wraps(own)(lambda *arrays, **options: own(*map(as_grid, arrays), **options))

    return {function: converting(own) for function, own in table.items()}


def _of_shape(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that does not look at the entries."""
    return lambda a, *rest, **options: function(np.broadcast_to(0.0, a.shape), *rest, **options)


def _formulas(table: Table) -> Table:
    return _on_grids({function: formula(of) for function, of in table.items()})


_ENTRYWISE = _formulas(
    {
        np.exp2: lambda u: 2**u,
        np.expm1: special.expm1,
        np.log2: lambda u: sp.log(u) / sp.log(2),
        np.log10: lambda u: sp.log(u) / sp.log(10),
        np.log1p: special.log1p,
        np.logaddexp: lambda u, v: sp.log(sp.exp(u) + sp.exp(v)),
        np.reciprocal: lambda u: 1 / u,
        np.cbrt: special.cbrt,
        np.hypot: lambda u, v: sp.sqrt(u**2 + v**2),
        **{np.sin: sp.sin, np.cos: sp.cos, np.tan: sp.tan},
        **{np.sinh: sp.sinh, np.cosh: sp.cosh, np.tanh: sp.tanh},
        **{np.arcsin: sp.asin, np.arccos: sp.acos, np.arctan: sp.atan, np.arctan2: sp.atan2},
        **{np.arcsinh: sp.asinh, np.arccosh: sp.acosh, np.arctanh: sp.atanh},
        **dict.fromkeys((np.deg2rad, np.radians), lambda u: u * sp.pi / 180),
        **dict.fromkeys((np.rad2deg, np.degrees), lambda u: u * 180 / sp.pi),
    }
) | _on_grids(
    {
        np.add: ufuncs.add,
        np.subtract: ufuncs.subtract,
        np.negative: ufuncs.negative,
        np.multiply: ufuncs.multiply,
        np.divide: ufuncs.divide,
        np.exp: ufuncs.exp,
        np.log: ufuncs.log,
        np.sqrt: ufuncs.sqrt,
        np.square: ufuncs.square,
        **dict.fromkeys((np.power, np.float_power), ufuncs.power),
        **dict.fromkeys((np.absolute, np.fabs), ufuncs.absolute),
        **dict.fromkeys((np.maximum, np.fmax), ufuncs.maximum),
        **dict.fromkeys((np.minimum, np.fmin), ufuncs.minimum),
        **dict.fromkeys((np.positive, np.conjugate, np.real), lambda u: u),
    }
)
_CASES: Table = {
    np.where: ufuncs.where,
    np.clip: ufuncs.clip,
    np.ndarray.clip: lambda a, min=None, max=None: ufuncs.clip(a, min, max),
    np.less: Comparison.below,
    np.less_equal: Comparison.at_most,
    np.greater: Comparison.above,
    np.greater_equal: Comparison.at_least,
    np.equal: Comparison.equal,
}
_REDUCTIONS = _on_grids(
    {
        np.sum: linear.summed,
        np.mean: reductions.mean,
        np.average: reductions.average,
        np.var: reductions.variance,
        np.std: reductions.deviation,
        np.prod: reductions.product,
        **dict.fromkeys((np.max, np.amax), reductions.largest),
        **dict.fromkeys((np.min, np.amin), reductions.smallest),
        np.ptp: reductions.peak_to_peak,
        np.cumsum: linear.cumsum,
        np.diff: linear.diff,
        np.trace: reductions.trace,
        np.linalg.trace: lambda x, *, offset=0: reductions.trace(x, offset, -2, -1),
        np.linalg.norm: reductions.norm,
        np.linalg.vector_norm: reductions.vector_norm,
        np.add.reduce: partial(linear.summed, axis=0),
        np.multiply.reduce: partial(reductions.product, axis=0),
        np.maximum.reduce: partial(reductions.largest, axis=0),
        np.minimum.reduce: partial(reductions.smallest, axis=0),
        np.logaddexp.reduce: partial(reductions.logsumexp, axis=0),
    }
)
_PRODUCTS: Table = {
    **dict.fromkeys((np.matmul, np.linalg.matmul), products.matmul),
    np.dot: products.dot,
    np.inner: products.inner,
    np.einsum: products.einsum,
    np.bincount: products.bincount,
    np.trapezoid: products.trapezoid,
}
if hasattr(np, "matvec"):  # from NumPy 2.2 on
    _PRODUCTS |= {np.matvec: products.matvec, np.vecmat: products.vecmat}
_PRODUCTS |= _on_grids(
    {
        **dict.fromkeys((np.vecdot, np.linalg.vecdot), products.vecdot),
        **dict.fromkeys((np.outer, np.linalg.outer), products.outer),
        np.vdot: products.vdot,
        np.kron: products.kron,
        np.convolve: products.convolve,
        np.polyval: products.polyval,
    }
)
_JOINS: Table = {
    np.concatenate: lambda arrays, axis=0: linear.concatenate([*map(as_grid, arrays)], axis),
    np.append: lambda arr, values, axis=None: linear.concatenate([as_grid(arr), as_grid(values)], axis),
    np.stack: lambda arrays, axis=0: linear.stack([*map(as_grid, arrays)], axis),
    np.hstack: moves.hstack,
    np.vstack: moves.vstack,
    np.column_stack: moves.column_stack,
    np.insert: moves.insert,
}
#: NumPy itself does these, each in one of a few ways.
_DELEGATED: Table = {
    function: way(function)
    for way, functions in {
        moves.permuting: (np.transpose, np.swapaxes, np.moveaxis),
        moves.in_order: (np.reshape, np.ravel),
        moves.reshaping: (np.squeeze, np.expand_dims, np.atleast_1d, np.atleast_2d)
        + (np.copy, np.roll, np.tril, np.triu),
        moves.moving: (np.flip, np.fliplr, np.flipud, np.tile, np.repeat, np.broadcast_to)
        + (np.take, np.take_along_axis, np.delete, np.diag, np.diagonal, np.linalg.diagonal)
        + (np.split, np.array_split, np.hsplit, np.vsplit),
        _of_shape: (np.shape, np.ndim, np.size, np.zeros_like, np.ones_like),
    }.items()
    for function in functions
}
_NUMPY = _ENTRYWISE | _CASES | _REDUCTIONS | _PRODUCTS | _JOINS | _DELEGATED


@cache
def _with_scipy() -> Table:
    import scipy.special as sc

    formulas: Table = {
        sc.exp2: lambda u: 2**u,
        sc.expm1: special.expm1,
        sc.log1p: special.log1p,
        sc.cbrt: special.cbrt,
        sc.xlogy: special.xlogy,
        sc.xlog1py: lambda u, v: special.xlogy(u, 1 + v),
        sc.entr: lambda u: -special.rel_entr(u, 1),
        sc.expit: lambda u: 1 / (1 + sp.exp(-u)),
        sc.log_expit: lambda u: -sp.log(1 + sp.exp(-u)),
        sc.logit: lambda u: sp.log(u) - sp.log(1 - u),
        sc.erf: sp.erf,
        sc.erfc: sp.erfc,
        sc.erfinv: sp.erfinv,
        sc.ndtr: special.ndtr,
        sc.log_ndtr: special.log_ndtr,
        sc.gamma: sp.gamma,
        sc.gammaln: special.gammaln,
        sc.huber: lambda delta, u: Huber(u, delta),
        sc.pseudo_huber: lambda delta, u: delta**2 * (sp.sqrt(1 + (u / delta) ** 2) - 1),
    }
    others: Table = {
        sc.rel_entr: ufuncs.relative_entropy,
        sc.kl_div: lambda u, v: added([ufuncs.relative_entropy(u, v), u, v], 1.0, -1.0, 1.0),
        sc.logsumexp: reductions.logsumexp,
        sc.softmax: reductions.softmax,
        sc.log_softmax: reductions.log_softmax,
    }
    return _NUMPY | _formulas(formulas) | _on_grids(others)


def table() -> Table:
    """SciPy's functions are in it once they can be called."""
    return _with_scipy() if "scipy.special" in sys.modules else _NUMPY
