"""Forms under linear maps of their instances. A chain of such maps folds into one sparse matrix."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..numerics import Ints, Triplets
from .forms import Form, Summed, Term, Variable, total
from .graph import filled, merged, offsets, spans, spread, subset

#: From this many products on, SciPy multiplies two sparse matrices sooner than NumPy does.
_COMPILED_FROM = 3000


def picked(form: Form, picks: Ints | int) -> Form:
    """Some of the form's instances, or a single one."""
    is_single = not isinstance(picks, np.ndarray)
    each = np.atleast_1d(picks)
    parts: dict[Any, Any] = {}
    for part, c in form.parts.items():
        if type(part) is Variable:
            parts[part.at(picks)] = _at(c, picks)
        elif type(part) is Term:
            parts[Summed(part, np.arange(len(each)), each * (part.size is not None))] = _at(c, each)
        else:
            owners, at = spans(*_runs(part.owners, each))
            if len(at):
                parts[part.at(at, owners)] = _at(c, at)
    constant = _at(form.constant, picks)
    return Form(parts, float(constant) if is_single else constant)


def repeated(form: Form, size: int) -> Form:
    """A form of one instance, `size` times over."""
    is_plain = all(type(part) is Variable for part in form.parts)
    return form if is_plain else picked(form, np.zeros(size, np.intp))


def entries_picked(form: Form, picks: Ints) -> int:
    """How many entries `picked` would make of the sums in the form."""
    return sum(int(_runs(p.owners, picks)[1].sum()) for p in form.parts if type(p) is Summed)


def mapped(form: Form, M: Triplets, size: int | None) -> Form:
    """The instances of the form times a matrix whose rows are in order."""
    parts: dict[Any, Any] = {}
    with_zeros, without_zeros = M, subset(M, M.values != 0)
    for members in _by_source(form).values():
        (first, c), count = members[0], M.shape[1]
        M = with_zeros if first.has_domain else without_zeros
        if len(members) == 1 and type(first) is not Summed:
            product = Triplets(
                M.rows, _at(_columns(first, count), M.cols), M.values * _at(c, M.cols), M.shape
            )
        else:
            product = _product(M, _matrix(members, count), first.has_domain)
        parts |= _as_part(first, product)
    if isinstance(form.constant, np.ndarray) or form.constant:
        constant = M @ np.broadcast_to(form.constant, M.shape[1])
        return Form(parts, float(constant[0]) if size is None else constant)
    return Form(parts)


def folded(form: Form, count: int) -> Form:
    """The same form of `count` instances, with one part for each variable or term."""
    parts: dict[Any, Any] = {}
    for members in _by_source(form).values():
        parts |= dict(members) if len(members) == 1 else _as_part(members[0][0], _matrix(members, count))
    return Form(parts, form.constant)


def end_to_end(forms: Sequence[Form], sizes: Sequence[int | None]) -> Form:
    counts = np.array([1 if size is None else size for size in sizes])
    shifted = []
    for form, start, count in zip(forms, offsets(counts).tolist(), counts.tolist()):
        owners = np.arange(start, start + count)
        shifted.append(Form(Form(form.parts).summed(owners, None).parts))
    whole = Form(total(shifted).parts, spread([form.constant for form in forms], sizes))
    return folded(whole, int(counts.sum()))


def along_axis(M: Triplets, count: int, stride: int) -> Triplets:
    """The matrix that applies M along the axis, of `count` entries in all, that `stride` entries follow."""
    height, width = M.shape
    if count == width or not count:
        return M if count else Triplets.empty((0, 0))
    blocks = count // (width * stride)
    first = offsets(np.bincount(M.rows, minlength=height))
    block, row, last = np.unravel_index(np.arange(blocks * height * stride), (blocks, height, stride))
    rows, at = spans(first[row], np.diff(first)[row])
    cols = (block * width * stride + last)[rows] + M.cols[at] * stride
    return Triplets(rows, cols, M.values[at], (len(row), count))


def _at(data: Any, picks: Ints | int) -> Any:
    return data[picks] if isinstance(data, np.ndarray) else data


def _runs(owners: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Where the entries of each wanted owner start, and how many they are."""
    if len(wanted) > len(owners) // 8:
        counts = np.bincount(owners, minlength=wanted.max(initial=0) + 1)
        return offsets(counts)[wanted], counts[wanted]
    starts = owners.searchsorted(wanted)
    return starts, owners.searchsorted(wanted, "right") - starts


def _by_source(form: Form) -> dict[Hashable, list[tuple[Any, Any]]]:
    groups: dict[Hashable, list[tuple[Any, Any]]] = {}
    for part, c in form.parts.items():
        inner: Any = part.inner if type(part) is Summed else part
        is_flat = type(inner) is Variable and inner.is_flat
        groups.setdefault(inner.symbol if is_flat else inner, []).append((part, c))
    return groups


def _columns(part: Any, count: int) -> Any:
    """Which entry of its variable, or instance of its term, each of a part's `count` entries reads."""
    if type(part) is Summed:
        return _columns(part.inner, count) if part.picks is None else part.picks
    if type(part) is Variable and part.is_flat:
        return part.indices[0]
    is_single = part.size is None if type(part) is Term else not any(map(np.ndim, part.indices))
    return 0 if is_single else np.arange(count)


def _matrix(members: Sequence[tuple[Any, Any]], count: int) -> Triplets:
    """The sum of some parts with one source, with its entries in order."""
    batches = []
    for part, c in members:
        rows = part.owners if type(part) is Summed else np.arange(count)
        batches.append([filled(one, len(rows)) for one in (rows, _columns(part, len(rows)), c)])
    M = Triplets.joined(batches, (count, 0))
    M.shape = count, int(M.cols.max(initial=0)) + 1
    return M if len(batches) == 1 else merged(M, members[0][0].has_domain)


def _product(M: Triplets, G: Triplets, keep_zeros: bool) -> Triplets:
    starts, counts = _runs(G.rows, M.cols)
    if counts.sum() >= _COMPILED_FROM and not keep_zeros:
        return Triplets.from_csr(M.tocsr() @ G.tocsr())
    which, at = spans(starts, counts)
    shape = M.shape[0], G.shape[1]
    return merged(Triplets(M.rows[which], G.cols[at], M.values[which] * G.values[at], shape), keep_zeros)


def _as_part(like: Any, M: Triplets) -> dict[Summed, Any]:
    """The matrix as a part with the same source as another."""
    if not len(M.rows):
        return {}
    inner: Any = like.inner if type(like) is Summed else like
    cols = filled(M.cols, len(M.rows))
    if type(inner) is Term:
        return {Summed(inner, M.rows, cols): M.values}
    return {
        Summed(Variable(inner.symbol, (cols,), True) if inner.is_flat else inner.at(cols), M.rows): M.values
    }
