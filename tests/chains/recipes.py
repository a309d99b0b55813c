"""For each function that an Array supports, a way to draw a call of it from a chain."""

import operator
import string

import numpy as np
import scipy.special as sc


class Call:
    """`spelling` is an operator or a method that stands for the function."""

    def __init__(self, *arguments, spelling=None, **options):
        self.arguments, self.options, self.spelling = arguments, options, spelling


def some(chain, **options):
    return {name: value for name, value in options.items() if chain.chance(0.6)}


def method(chain, name):
    return (lambda a, *rest, **options: getattr(a, name)(*rest, **options)) if chain.chance() else None


# Axes and shapes


def axis(chain, ndim):
    return chain.whole(-ndim, ndim - 1) if ndim else None


def axes(chain, ndim, count=None):
    chosen = chain.random.permutation(ndim)[: chain.whole(0, ndim) if count is None else count]
    return tuple(int(k) - ndim * chain.chance() for k in chosen)


def any_axes(chain, ndim):
    return chain.pick(None, axis(chain, ndim), axis(chain, ndim), axes(chain, ndim))


def broadcasting(chain, shape):
    """Another shape that broadcasts with this one."""
    other = [n if chain.chance(0.7) else 1 if n > 1 else chain.whole(1, 3) for n in shape]
    return (
        (*chain.shape(chain.chance(0.2)), *other)
        if chain.chance()
        else tuple(other[chain.whole(0, len(other)) :])
    )


def with_length(shape, at, length):
    return tuple(length if k == at % len(shape) else n for k, n in enumerate(shape))


def either_way(chain, u, v):
    return (u, v) if chain.chance() else (v, u)


# Entry by entry


def as_it_is(chain, u):
    return u


def off_zero(chain, u):
    """At 0 some functions hang on the last digit, or on the sign of the zero."""
    return chain.derived(np.add, u, 0.123)


def positive(chain, u):
    return chain.derived(chain.pick(lambda u: np.square(u) + 0.3, lambda u: np.exp(np.sin(u))), u)


def mostly(within):
    """Now and then the argument is left outside the domain."""
    return lambda chain, u: within(chain, u) if chain.chance(0.8) else u


def fraction(chain, u):
    return chain.derived(lambda u: 0.9 * np.sin(u), u)


def share(chain, u):
    return chain.derived(lambda u: 0.5 + 0.4 * np.cos(u), u)


def above_one(chain, u):
    return chain.derived(lambda u: np.square(u) + 1.2, u)


def unary(within=as_it_is, spelling=None):
    return lambda chain: Call(within(chain, chain.array()), spelling=spelling if chain.chance() else None)


def binary(first=as_it_is, second=as_it_is, spelling=None):
    def draw(chain):
        u = chain.array()
        u, v = either_way(chain, u, chain.operand(broadcasting(chain, u.shape)))
        options = some(chain, dtype=float) if chain.chance(0.1) else {}
        chosen = spelling if chain.chance() and not options else None
        return Call(first(chain, u), second(chain, v), spelling=chosen, **options)

    return draw


def power(spelling):
    def draw(chain):
        u = chain.array()
        if chain.chance(0.3):
            return binary(positive, fraction, spelling)(chain)
        shape = broadcasting(chain, u.shape) if chain.chance(0.3) else ()
        if chain.chance():
            return Call(
                positive(chain, u) if chain.chance() else u,
                chain.constant(chain.random.choice([0.0, 1, 2, 3, 4], shape)),
            )
        exponents = chain.random.choice([-2, -1, -0.5, 0, 0.5, 1, 1.5, 2], shape)
        return Call(mostly(positive)(chain, u), chain.constant(exponents), spelling=spelling)

    return draw


def extreme(chain):
    u = chain.array()
    if chain.chance(0.8):
        return binary()(chain)
    values = chain.numbers(shape := broadcasting(chain, u.shape))
    return Call(
        *either_way(chain, u, np.where(chain.random.random(shape) < 0.5, values, chain.pick(-np.inf, np.inf)))
    )


def entropy(chain):
    """Data may be 0 on the left."""
    v = positive(chain, chain.array())
    if chain.chance():
        return binary(positive, positive)(chain)
    shape = broadcasting(chain, v.shape)
    return Call(chain.constant(chain.random.choice([0, 0.5, 2.0], shape)), v)


def with_threshold(chain):
    u = chain.array()
    return Call(chain.constant(chain.numbers(broadcasting(chain, u.shape), signed=False)), u)


def limits(chain, u):
    def limit(infinite):
        return chain.pick(None, infinite, chain.operand(()), chain.operand(broadcasting(chain, u.shape)))

    return limit(-np.inf), limit(np.inf)


def clip(chain):
    low, high = limits(chain, u := chain.array())
    spelt = chain.pick(Call(u, low, high), Call(u, a_min=low, a_max=high), Call(u, min=low, max=high))
    return spelt


def clip_method(chain):
    low, high = limits(chain, u := chain.array(1))
    call = chain.pick(Call(u, low, high), Call(u, low), Call(u, **some(chain, min=low, max=high)))
    call.spelling = lambda a, *rest, **options: a.clip(*rest, **options)
    return call


def where(chain):
    u = chain.array()
    if chain.chance(0.7):
        mask = chain.random.random(broadcasting(chain, u.shape)) < 0.5
        return Call(mask, *either_way(chain, u, chain.operand(broadcasting(chain, u.shape))))
    u, (knot, left, right) = chain.variable(u.shape), np.round(chain.numbers(3), 1)
    u = chain.derived(lambda u: u - knot * np.arange(u.size).reshape(u.shape) / 7, u)
    pieces = chain.derived(lambda u: left * u, u), chain.derived(lambda u: right * u + np.square(u), u)
    return Call(chain.derived(chain.pick(operator.le, operator.gt), u, 0), *pieces)


# Along axes


def reduction(name=None, **more):
    def draw(chain):
        u = chain.array()
        options = some(
            chain, keepdims=chain.chance(), **{key: chain.pick(*values) for key, values in more.items()}
        )
        over, spelling = any_axes(chain, u.ndim), name and method(chain, name)
        if chain.chance():
            return Call(u, **some(chain, axis=over), **options, spelling=spelling)
        if "dtype" in options:
            return Call(u, over, options.pop("dtype"), None, **options, spelling=spelling)
        return Call(u, over, **options, spelling=spelling)

    return draw


def average(chain):
    u = chain.array()
    over = any_axes(chain, u.ndim)
    along = (
        u.shape
        if over is None or chain.chance(0.3)
        else [u.shape[k] for k in np.atleast_1d(over).astype(int)]
    )
    return Call(
        u, over, **some(chain, weights=positive(chain, chain.operand(along)), keepdims=chain.chance())
    )


def cumsum(chain):
    u = chain.array() if chain.chance(0.9) else chain.variable((chain.whole(17, 90),))
    return Call(u, **some(chain, axis=axis(chain, u.ndim), dtype=float), spelling=method(chain, "cumsum"))


def diff(chain):
    u = chain.array(1)
    over = axis(chain, u.ndim)
    ends = (chain.operand(chain.pick((), with_length(u.shape, over, chain.whole(1, 2)))) for _ in "ab")
    options = some(chain, n=chain.whole(0, 2), **dict(zip(("prepend", "append"), ends)))
    return Call(u, axis=over, **options, spelling=method(chain, "diff"))


def diagonal(name):
    def draw(chain):
        u = chain.array(2)
        pair = dict(zip(("axis1", "axis2"), axes(chain, u.ndim, 2))) if chain.chance() else {}
        return Call(u, **some(chain, offset=chain.whole(-1, 1)), **pair, spelling=method(chain, name))

    return draw


def last_diagonal(chain):
    return Call(chain.array(2), **some(chain, offset=chain.whole(-1, 1)))


def norm(chain):
    u = chain.array(1)
    over = chain.pick(axis(chain, u.ndim), axes(chain, u.ndim, min(2, u.ndim)), None)
    is_matrix = np.size(over) == 2 or over is None and u.ndim > 1
    order = chain.pick(None, 1, np.inf, *(["fro"] if is_matrix else [2, 1.5, 3]))
    keepdims = chain.chance()
    return chain.pick(Call(u, order, over, keepdims), Call(u, ord=order, axis=over, keepdims=keepdims))


def logsumexp(chain):
    u = chain.array(1)
    weights = positive(chain, chain.operand(broadcasting(chain, u.shape)))
    return Call(u, **some(chain, axis=any_axes(chain, u.ndim), b=weights, keepdims=chain.chance()))


def softmax(chain):
    return Call(u := chain.array(1), **some(chain, axis=any_axes(chain, u.ndim)))


# Products


def matmul(spelling=None):
    def draw(chain):
        u = chain.array(1)
        if u.ndim <= 2 and spelling and chain.chance(0.3):
            return sparse_product(chain, u)
        stack, width = broadcasting(chain, u.shape[:-2]), chain.whole(1, 3)
        if chain.chance():
            shape = chain.pick((u.shape[-1],), (*stack, u.shape[-1], width))
            return Call(u, chain.operand(shape), spelling=spelling)
        shape = chain.pick((u.shape[-2:][0],), (*stack, width, u.shape[-2:][0]))
        return Call(chain.operand(shape), u, spelling=spelling)

    return draw


def sparse_product(chain, u):
    is_left, width = chain.chance(), chain.whole(1, 3)
    shape = (width, u.shape[0]) if is_left else (u.shape[-1], width)
    order = axes(chain, 2, 2)
    stored = np.transpose(chain.numbers(shape) * (chain.random.random(shape) < 0.6), order)
    matrix = chain.constant(stored, is_sparse=True)
    matrix = chain.derived(
        lambda A: A.T if order[0] % 2 else A.transpose(*order) if hasattr(A, "loc") else A, matrix
    )
    return Call(*((matrix, u) if is_left else (u, matrix)), spelling=operator.matmul)


def contraction(meets, name=None):
    """`meets` is the axis of the second operand that is summed with the last of the first."""

    def draw(chain):
        u, shape = chain.array(0, 2), chain.shape(chain.whole(0, 3))
        if chain.chance():
            at = max(meets, -len(shape))
            other = chain.operand(with_length(shape, at, u.shape[-1]) if shape and u.ndim else shape)
            return Call(u, other, spelling=name and method(chain, name))
        length = u.shape[max(meets, -u.ndim)] if u.ndim else 2
        return Call(chain.operand(with_length(shape, -1, length) if shape else ()), u)

    return draw


def with_vectors(meets):
    def draw(chain):
        u = chain.array(2) if chain.chance() else chain.operand(chain.shape(2))
        v = chain.variable((u.shape[meets],))
        if chain.chance():
            v = chain.variable(
                (*broadcasting(chain, u.shape[:-2]), *chain.shape(u.ndim == 2), u.shape[meets])
            )
        return Call(u, v) if meets == -1 else Call(v, u)

    return draw


def vecdot(chain):
    u = chain.array(1)
    over = axis(chain, u.ndim)
    shape = u.shape if chain.chance() else [n if k == over % u.ndim else 1 for k, n in enumerate(u.shape)]
    return Call(
        *either_way(chain, u, chain.operand(shape if chain.chance(0.8) else [u.shape[over]])),
        **some(chain, axis=over),
    )


def any_two(least=0, most=2):
    return lambda chain: Call(
        *either_way(chain, chain.array(least, most), chain.operand(chain.shape(chain.whole(least, most))))
    )


def vdot(chain):
    u = chain.array()
    return Call(
        *either_way(chain, u, chain.operand(chain.pick(u.shape, u.shape[::-1], (int(np.prod(u.shape)),))))
    )


def einsum(chain):
    u, letters = chain.array(), list(chain.random.permutation(list(string.ascii_letters))[:4])
    lengths = dict(zip(letters, (*u.shape, *chain.shape(4))))
    others = [chain.random.permutation(letters)[: chain.whole(0, 3)] for _ in range(chain.whole(0, 2))]
    terms = ["".join(term) for term in (letters[: u.ndim], *others)]
    operands = [u, *(chain.operand([lengths[letter] for letter in term]) for term in terms[1:])]
    used = chain.random.permutation(sorted(set("".join(terms))))
    result = "->" + "".join(used[: chain.whole(0, len(used))]) if chain.chance(0.7) else ""
    return Call(",".join(terms) + result, *operands, **some(chain, optimize=True))


def convolve(chain):
    pair = either_way(chain, chain.array(1, 1), chain.numbers(chain.whole(1, 5)))
    return Call(*pair, **some(chain, mode=chain.pick("full", "same", "valid")))


def bincount(chain):
    u = chain.array(1, 1)
    return Call(chain.random.integers(0, 4, u.shape), weights=u, **some(chain, minlength=5))


def polyval(chain):
    if chain.chance():
        return Call(chain.operand(chain.shape(1)), chain.array())
    return Call(chain.array(1, 2), chain.operand(()))


def trapezoid(chain):
    u = chain.array(1)
    over = axis(chain, u.ndim)
    x = chain.operand(chain.pick(u.shape, [u.shape[over]]))
    return Call(u, axis=over, **chain.pick({}, {"x": x}, {"x": x}, {"dx": chain.operand(())}))


# Joins and moves


def pieces(chain, u, over=None):
    """Now and then they repeat single numbers, so that joins of the same forms differ only in their sizes."""
    shapes = [
        u.shape if over is None else with_length(u.shape, over, chain.whole(1, 3))
        for _ in range(chain.whole(0, 2))
    ]
    found = [u, *map(chain.operand, shapes)]
    return [found[k] for k in chain.random.permutation(len(found))]


def concatenate(chain):
    if chain.chance(0.3):
        ones = [chain.derived(lambda x, k=k: k * x, chain.first) for k in (2.0, 3.0)]
        count = chain.whole(1, 4)
        return Call([chain.derived(np.repeat, one, n) for one, n in zip(ones, (count, 5 - count))])
    u = chain.array(1)
    over = axis(chain, u.ndim)
    return chain.pick(
        Call(pieces(chain, u, over), over), Call(pieces(chain, u, 0)), Call(pieces(chain, u, 0), axis=None)
    )


def append(chain):
    u = chain.array(1)
    over = axis(chain, u.ndim)
    return Call(*either_way(chain, u, chain.operand(with_length(u.shape, over, 2))), **some(chain, axis=over))


def stack(chain):
    u = chain.array()
    return Call(pieces(chain, u), **some(chain, axis=axis(chain, u.ndim + 1)))


def stacking(chain):
    u = chain.array()
    return Call(pieces(chain, u, chain.pick(None, axis(chain, u.ndim))))


def insert(chain):
    u = chain.array(1)
    over = axis(chain, u.ndim)
    at = chain.pick(0, -1, [0], [0, 1], slice(0, 1))
    shape = chain.pick((), np.delete(u.shape, over).tolist(), with_length(u.shape, over, np.size(at)))
    return Call(u, at, chain.operand(shape), **some(chain, axis=over))


def transpose(chain):
    u = chain.array()
    order = axes(chain, u.ndim, u.ndim)
    spread = Call(u, order, spelling=lambda a, order: a.transpose(*order))
    return chain.pick(
        Call(u, spelling=lambda a: a.T),
        Call(u, axes=order),
        Call(u, order, spelling=method(chain, "transpose")),
        spread,
    )


def reshape(chain):
    u = chain.array()
    shape = chain.pick(-1, (-1, 1), (2, -1), u.shape[::-1], (1, *u.shape))
    return Call(u, shape, **some(chain, order=chain.pick(*"CF")), spelling=method(chain, "reshape"))


def with_order(name):
    return lambda chain: Call(
        chain.array(), **some(chain, order=chain.pick(*"CF")), spelling=method(chain, name)
    )


def moving(least, draw):
    """`draw` gives the other arguments for an operand."""

    def recipe(chain):
        u = chain.array(least)
        call = draw(chain, u)
        return Call(u, *call.arguments, **call.options)

    return recipe


def alone(least):
    return moving(least, lambda chain, u: Call())


def along(*choices):
    return moving(1, lambda chain, u: Call(chain.pick(*choices), **some(chain, axis=axis(chain, u.ndim))))


def take_along_axis(chain, u):
    over = axis(chain, u.ndim)
    return Call(chain.random.integers(0, u.shape[over], with_length(u.shape, over, 2)), axis=over)


def getitem(chain):
    u = chain.array(1)

    def key(n):
        ends = [chain.pick(None, chain.whole(-n, n)) for _ in "ab"]
        lists = chain.random.integers(-n, n, chain.pick(2, (2, 1))), chain.random.random(n) < 0.7
        return chain.pick(
            chain.whole(-n, n - 1), slice(*ends, chain.pick(None, -1, 2)), slice(None), *lists, [0, -1]
        )

    keys = [key(n) for n in u.shape]
    cut = sorted(chain.whole(0, len(keys)) for _ in "ab")
    keys[slice(*cut)] = [...] if chain.chance(0.4) else keys[slice(*cut)]
    if chain.chance(0.3):
        keys.insert(chain.whole(0, len(keys)), None)
    return Call(
        u,
        chain.pick(
            tuple(keys), tuple(keys), keys[0], chain.random.random(u.shape[: chain.whole(1, 2)]) < 0.7
        ),
    )


def each(functions, recipe):
    return dict.fromkeys(functions, recipe)


RECIPES = {
    **each((np.exp, np.exp2, np.expm1, sc.exp2, sc.expm1, np.square), unary()),
    **each((np.cbrt, sc.cbrt, np.reciprocal), unary(off_zero)),
    **each((np.sin, np.cos, np.tan, np.sinh, np.cosh, np.tanh, np.arctan, np.arcsinh), unary()),
    **each((np.deg2rad, np.radians, np.rad2deg, np.degrees, np.fabs, np.conjugate, np.real), unary()),
    **each((sc.erf, sc.erfc, sc.ndtr, sc.log_ndtr, sc.expit, sc.log_expit, sc.gamma), unary()),
    **each((np.log, np.log2, np.log10, np.log1p, sc.log1p, np.sqrt, sc.entr), unary(mostly(positive))),
    **each((np.arcsin, np.arccos, np.arctanh, sc.erfinv), unary(mostly(fraction))),
    np.arccosh: unary(mostly(above_one)),
    sc.logit: unary(mostly(share)),
    sc.gammaln: unary(positive),
    np.negative: unary(spelling=operator.neg),
    np.positive: unary(spelling=operator.pos),
    np.absolute: unary(spelling=abs),
    np.add: binary(spelling=operator.add),
    np.subtract: binary(spelling=operator.sub),
    np.multiply: binary(spelling=operator.mul),
    np.divide: binary(spelling=operator.truediv),
    np.power: power(operator.pow),
    np.float_power: power(None),
    **each((np.logaddexp, np.hypot), binary()),
    np.arctan2: binary(off_zero),
    **each((np.maximum, np.minimum, np.fmax, np.fmin), extreme),
    **each((sc.xlogy, sc.xlog1py, sc.rel_entr, sc.kl_div), entropy),
    **each((sc.huber, sc.pseudo_huber), with_threshold),
    np.less: binary(spelling=operator.lt),
    np.less_equal: binary(spelling=operator.le),
    np.greater: binary(spelling=operator.gt),
    np.greater_equal: binary(spelling=operator.ge),
    np.equal: binary(spelling=operator.eq),
    np.where: where,
    np.clip: clip,
    np.ndarray.clip: clip_method,
    **{getattr(np, name): reduction(name, dtype=[None, float]) for name in ("sum", "mean", "prod")},
    **{getattr(np, name): reduction(name, dtype=[float], ddof=[0, 1]) for name in ("var", "std")},
    **{getattr(np, name): reduction(name) for name in ("max", "min")},
    **each((np.amax, np.amin, np.ptp), reduction()),
    **each([f.reduce for f in (np.add, np.multiply, np.maximum, np.minimum, np.logaddexp)], reduction()),
    np.average: average,
    np.cumsum: cumsum,
    np.diff: diff,
    np.trace: diagonal("trace"),
    np.diagonal: diagonal("diagonal"),
    **each((np.linalg.trace, np.linalg.diagonal), last_diagonal),
    np.linalg.norm: norm,
    np.linalg.vector_norm: lambda chain: Call(
        u := chain.array(1),
        **some(
            chain, axis=any_axes(chain, u.ndim), ord=chain.pick(1, 2, 2.5, np.inf), keepdims=chain.chance()
        ),
    ),
    sc.logsumexp: logsumexp,
    **each((sc.softmax, sc.log_softmax), softmax),
    np.matmul: matmul(operator.matmul),
    np.linalg.matmul: matmul(),
    np.dot: contraction(-2, "dot"),
    np.inner: contraction(-1),
    **({np.matvec: with_vectors(-1), np.vecmat: with_vectors(-2)} if hasattr(np, "matvec") else {}),
    **each((np.vecdot, np.linalg.vecdot), vecdot),
    **each((np.outer, np.kron, np.add.outer, np.divide.outer), any_two()),
    np.linalg.outer: any_two(1, 1),
    np.vdot: vdot,
    np.einsum: einsum,
    np.convolve: convolve,
    np.bincount: bincount,
    np.polyval: polyval,
    np.trapezoid: trapezoid,
    np.concatenate: concatenate,
    np.append: append,
    np.stack: stack,
    **each((np.hstack, np.vstack, np.column_stack), stacking),
    np.insert: insert,
    np.transpose: transpose,
    np.swapaxes: moving(1, lambda chain, u: Call(axis(chain, u.ndim), axis(chain, u.ndim))),
    np.moveaxis: moving(1, lambda chain, u: Call(*(axes(chain, u.ndim, min(u.ndim, 2)) for _ in "ab"))),
    np.reshape: reshape,
    np.ravel: with_order("ravel"),
    np.copy: with_order("copy"),
    np.squeeze: moving(0, lambda chain, u: Call(**some(chain, axis=axis(chain, u.ndim)))),
    np.expand_dims: moving(0, lambda chain, u: Call(axes(chain, u.ndim + 1, 1))),
    **each((np.atleast_1d, np.atleast_2d, np.shape, np.ndim, np.size, np.zeros_like, np.ones_like), alone(0)),
    np.roll: along(1, -2, (1, 1)),
    **each(
        (np.tril, np.triu, np.diag), moving(1, lambda chain, u: Call(**some(chain, k=chain.whole(-1, 1))))
    ),
    np.flip: moving(0, lambda chain, u: Call(**some(chain, axis=any_axes(chain, u.ndim)))),
    np.fliplr: alone(2),
    np.flipud: alone(1),
    np.tile: moving(0, lambda chain, u: Call(chain.pick(2, (1, 2), (2, 1, 1)))),
    np.repeat: along(2, [1, 2], [0, 1, 2]),
    np.broadcast_to: moving(0, lambda chain, u: Call((2, *(n if n > 1 else 2 for n in u.shape)))),
    np.take: moving(
        1,
        lambda chain, u: Call(
            chain.pick(0, [-1, 0], [[0, 5]]),
            **some(chain, axis=axis(chain, u.ndim), mode=chain.pick("wrap", "clip")),
        ),
    ),
    np.take_along_axis: moving(1, take_along_axis),
    np.delete: along(0, [-1], slice(0, None, 2)),
    **each((np.split, np.array_split), along(1, 2, [1])),
    **each((np.hsplit, np.vsplit), moving(2, lambda chain, u: Call(chain.pick(2, [1])))),
    operator.getitem: getitem,
}
