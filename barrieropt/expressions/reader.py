"""Reads sympy formulas into forms. It builds hardly any sympy object, and expands no Sum."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from mpmath.libmp import to_float
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from ..errors import ModelError
from ..labels import aligned
from ..numerics import Floats, Ints, distinct_pairs
from .algebra import Algebra
from .forms import BadData, Data, Form, Variable, everywhere, total
from .graph import MOST_ENTRIES, spans
from .linear_maps import picked
from .naming import brief, identity
from .node_reader import DENSEST_SHARE, NodeReader
from .nodes import Entry, Entrywise, Known, Named, Node, Operand
from .parameters import (
    ELEMENTS,
    NAMED,
    OpenParameter,
    Parameter,
    Parameters,
    as_array,
    as_dense,
    check_assumptions,
    in_shape,
    is_sparse,
)
from .piecewise import Case, Huber, huber_form, huber_values, piecewise
from .shapes import SHARED, Shape, jet, plain_function
from .special import Special

_LONGEST_PRODUCT = 5000
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ON_DATA = {
    sp.Abs: np.abs,
    sp.Max: lambda *values: reduce(np.maximum, values),
    sp.Min: lambda *values: reduce(np.minimum, values),
    sp.KroneckerDelta: lambda i, j: 1.0 * (i == j),
    sp.Heaviside: np.heaviside,
    Huber: huber_values,
    sp.exp: np.exp,
    sp.log: np.log,
}
_RECIPROCALS = {sp.sec: sp.cos, sp.csc: sp.sin, sp.sech: sp.cosh, sp.csch: sp.sinh, sp.coth: sp.tanh}

#: Doubles hold every whole number below this one.
_LAST_WHOLE = 2**53


@dataclass(eq=False)
class Scope:
    """The instances of the indices in force, in one flat list. Outside any index, `size` is None."""

    size: int | None = None
    indices: dict[Hashable, Data] = field(default_factory=dict)
    #: The lengths of the ranges, or None once one of them depends on another index.
    shape: tuple[int, ...] | None = ()
    by_id: dict[int, Form] = field(default_factory=dict)
    by_value: dict[sp.Basic, Form] = field(default_factory=dict)
    #: The node of an array whose formula is being read, and the forms of its operands.
    node: Entrywise | None = None
    operands: Sequence[Form] = ()

    def repeated(self, owners: Ints) -> Scope:
        indices = {
            index: values[owners] if np.ndim(values) else values for index, values in self.indices.items()
        }
        operands = [picked(form, owners) for form in self.operands]
        return Scope(len(owners), indices, None, node=self.node, operands=operands)

    def first(self, where: Any) -> str:
        """Words for the first of the marked instances."""
        at = np.argmax(where)
        if self.node is not None:
            return f"entry {at}"
        return ", ".join(f"{k} = {v[at] if np.ndim(v) else v:.0f}" for k, v in self.indices.items())


class FormulaReader:
    """One reading of some formulas for given parameter values. Call it with NumPy's warnings off.

    A parameter without a value takes `stand_in`, and those that are `left_open` are read like variables.
    """

    def __init__(
        self,
        parameters: Parameters,
        positive_ratios: bool = True,
        stand_in: float = 1.0,
        left_open: Collection[Hashable] = (),
    ) -> None:
        self._stand_in, self._left_open = stand_in, left_open
        self.parameters = parameters
        self.positive_ratios = positive_ratios
        self.root = Scope()
        #: Every use of a variable, and each parameter that was met, under its symbol and in its shape.
        self.variables: list[Variable] = []
        self.parameter_values: Parameters = {}
        #: The last index that was read along each axis of a parameter; and the parameters without a value.
        self.reach: dict[Hashable, Any] = {}
        self.letters: dict[Hashable, Any] = {}
        self.nodes = NodeReader(self)
        self._symbols: dict[Any, Form] = {}
        self._shared_sums: dict[sp.Sum, Form] = {}
        self._arrays: dict[Any, Floats] = {}
        self._alive: list[sp.Basic] = []  # an id is only good while its object lives

    def form(self, formula: sp.Basic, scope: Scope) -> Form:
        """Works from the leaves up with a stack of its own, since formulas can be deeper than Python's."""
        self._alive.append(formula)
        done, stack = scope.by_id, [formula]
        while stack:
            node = stack[-1]
            if id(node) in done:
                stack.pop()
            elif not node.is_Atom and (node.is_Add or node.is_Mul or node.is_Pow or _is_call(node)):
                waiting = [argument for argument in node.args if id(argument) not in done]
                if waiting:
                    stack += waiting
                else:
                    done[id(stack.pop())] = self._operation(node, [done[id(a)] for a in node.args], scope)
            else:
                done[id(stack.pop())] = self._leaf(node, scope)
        return done[id(formula)]

    def node_form(self, node: Node, scope: Scope) -> Form:
        """The node has an entry for each instance of the scope, or is one number."""
        return self.nodes.spread(self.nodes.form(node), node, scope.size)

    def entrywise(self, node: Entrywise, operands: list[Form]) -> Form:
        if node.size is None and not operands:
            return self.form(node.formula, self.root)
        return self.form(node.formula, Scope(node.size, node=node, operands=operands))

    def value(self, node: Named) -> Any:
        name = node.symbol.name
        if name in self._left_open:
            return OpenParameter(name)
        if name not in self.parameters and not isinstance(node, Known):
            return None
        _, value, axes = self.parameters.get(name) or (None, getattr(node, "value", None), None)
        value = self._letter(node.symbol) if value is None else value
        try:
            value = in_shape(aligned(value, axes, node.axes), node.shape)
        except ModelError as error:
            raise ModelError(f"the parameter {name}: {error}") from None
        self.parameter_values[name] = Parameter(node.symbol, value, node.axes)
        return value

    def _letter(self, symbol: Any) -> Floats:
        if not isinstance(symbol, sp.Symbol):
            raise ModelError(
                f"the parameter {symbol} is an array, and needs a value: only a symbol can stay a letter"
            )
        self.letters[identity(symbol)] = symbol
        size = np.ceil(self._stand_in) if symbol.is_integer else self._stand_in
        return np.array(-abs(size) if symbol.is_nonpositive else size)

    def data(self, formula: sp.Basic, scope: Scope, role: str) -> Data:
        """The value of a formula that must be free of variables."""
        form = self.form(formula, scope)
        if form.parts:
            raise ModelError(
                f"{role} {brief(formula)} depends on a variable: give its symbols values in `parameters`, "
                "or ranges in a Sum or ForAll"
            )
        return form.constant

    def array(self, value: Any, place: str) -> Floats:
        """The numbers in anything that may stand for data: numbers, parameters, or arrays of formulas."""
        if isinstance(value, NAMED) and identity(value) in self.parameters:
            return as_dense(self._parameter(value))
        if isinstance(value, sp.MatrixBase | sp.MatrixExpr):
            value = np.array(sp.Matrix(value).tolist(), dtype=object)
        if isinstance(value, sp.Basic):
            return as_array(self.data(value, self.root, place), place)
        if isinstance(value, list | tuple | np.ndarray) and getattr(value, "dtype", object) == np.dtype(
            object
        ):
            entries = np.array(value, dtype=object)
            for at, entry in np.ndenumerate(entries):
                entries[at] = self.data(entry, self.root, place) if isinstance(entry, sp.Basic) else entry
            value = entries
        return as_array(value, place)

    def declared_shape(self, base: Any) -> tuple[int, ...] | None:
        if base.shape is None:
            return None
        shape = tuple(int(self._integers(length, self.root, "the size")) for length in base.shape)
        if min(shape) < 0 or np.prod(shape, dtype=float) > MOST_ENTRIES:
            raise ModelError(f"{base} cannot have the shape {shape}")
        return shape

    def enter(self, ranges: Sequence[Any], scope: Scope) -> tuple[Scope, Ints]:
        """The scope inside the ranges, outermost first, and the outer instance of each of its own."""
        owners = np.arange(1 if scope.size is None else scope.size)
        for index, *ends in ranges:
            first, last = (self._integers(end, scope, "the end of a range") for end in ends)
            counts = np.broadcast_to(np.maximum(last - first + 1, 0), len(owners))
            if counts.sum(dtype=float) > MOST_ENTRIES:
                raise ModelError(f"the range of {index} makes {counts.sum(dtype=float):.3g} terms, too many")
            outer, values = spans(np.broadcast_to(first, len(owners)), counts)
            even = scope.shape is not None and everywhere(counts == counts[:1])
            shape = (*(scope.shape or ()), int(counts.max(initial=0))) if even else None
            scope, owners = scope.repeated(outer), owners[outer]
            scope.indices[identity(index)], scope.shape = values.astype(float), shape
        return scope, owners

    def _operation(self, node: sp.Basic, arguments: list[Form], scope: Scope) -> Form:
        source = scope.node or node
        algebra = Algebra(scope.size, source, self.positive_ratios)
        if node.is_Mul:
            has_variables = any(argument.parts for argument in arguments)
            return algebra.product(arguments) if has_variables else self._quotient(node, arguments, scope)
        if node.is_Add:
            return algebra.sum(arguments)
        try:
            if isinstance(node, AppliedUndef):
                raise ModelError("is an undefined function: write out its formula")
            if not any(argument.parts for argument in arguments):
                return Form({}, _call_on_data(node, [argument.constant for argument in arguments]))
            return algebra.power(*arguments) if node.is_Pow else call(node.func, arguments, algebra)
        except BadData as error:
            if not (scope.indices and np.ndim(error.where)):
                at = f" at {scope.first(error.where)}" if np.ndim(error.where) else ""
                raise ModelError(
                    f"{brief(source)}{at} {error}: check the data in it, or write its value"
                ) from None
            raise ModelError(
                f"{brief(node)} at {scope.first(error.where)} {error}: check the data there, or give such "
                "entries a case of their own, as in Piecewise((t[i]**y, t[i] > 0), (0, True))"
            ) from None
        except ModelError as error:
            raise ModelError(f"{brief(source)} {error}") from None

    def _quotient(self, product: sp.Basic, factors: list[Form], scope: Scope) -> Form:
        """A product of data. sympy holds p/10 as p·(1/10), whose last digit can tip a floor or a test."""
        above: Data = 1.0
        below: Data = 1.0
        for factor, form in zip(product.args, factors):
            if factor.is_Rational and max(abs(factor.p), factor.q) < _LAST_WHOLE:
                above, below = above * factor.p, below * factor.q
            elif factor.is_Pow and factor.exp == -1:
                below = below * self.form(factor.base, scope).constant
            else:
                above = above * form.constant
        return Form({}, above / below)

    def _leaf(self, node: sp.Basic, scope: Scope) -> Form:
        if node.is_Number or node.is_NumberSymbol:
            return Form({}, number(node))
        if isinstance(node, sp.Symbol | sp.Idx):
            if type(node) is Operand:
                return scope.operands[node.position]
            if type(node) is Entry:
                return self.node_form(node.node, scope)
            if scope.indices and identity(node) in scope.indices:
                return Form({}, scope.indices[identity(node)])
            if node not in self._symbols:
                self._symbols[node] = self._symbol(node)
            return self._symbols[node]
        if node not in scope.by_value:
            scope.by_value[node] = self._compound(node, scope)
        return scope.by_value[node]

    def _symbol(self, symbol: Any) -> Form:
        if isinstance(symbol, sp.Idx) and symbol.label.is_Integer:
            return Form({}, float(symbol.label))
        if identity(symbol) in self.parameters:
            value = self._parameter(symbol)
            if value.size != 1:
                raise ModelError(f"{symbol} is one number, but was given {value.size}: use an IndexedBase")
            if identity(symbol) in self._left_open:
                return Form({Variable(OpenParameter(identity(symbol)), (0,), True): 1.0})
            return Form({}, as_dense(value).item())
        self.variables.append(Variable(symbol))
        return Form({self.variables[-1]: 1.0})

    def _compound(self, node: sp.Basic, scope: Scope) -> Form:
        if isinstance(node, sp.Indexed):
            return self._element(node, node.base, node.indices, scope)
        if isinstance(node, MatrixElement) and isinstance(node.parent, sp.MatrixSymbol):
            return self._element(node, node.parent, node.args[1:], scope)
        if isinstance(node, sp.Sum):
            return self._shared(node, scope) or self._sum(node, scope)
        if isinstance(node, sp.Product):
            return self._product(node, node.limits, scope)
        if isinstance(node, sp.Piecewise):
            return self._cases(node, scope)
        if isinstance(node, sp.log):
            return self.form(_without_overflow(node), scope)
        if isinstance(node, sp.UnevaluatedExpr):
            return self.form(node.args[0], scope)
        if isinstance(node, MatrixElement | sp.Trace | sp.Determinant):
            return self.form(node.func(node.args[0].as_explicit(), *node.args[1:]).doit(), scope)
        if isinstance(node, sp.IndexedBase):
            raise ModelError(f"{node} needs an index, as in {node}[i]")
        if node in (sp.I, sp.zoo):
            raise ModelError(
                f"{node} is not a real number: look for a division by 0, or a root or log below 0"
            )
        raise ModelError(
            f"{brief(node)} is a {type(node).__name__}, which cannot be used here: "
            "write it with arithmetic, functions and Sum, or call .doit() on it"
        )

    def _sum(self, node: sp.Sum, scope: Scope) -> Form:
        inner, owners = self._enter_sparse(node, scope) or self.enter(node.limits[::-1], scope)
        return self.form(node.function, inner).summed(owners, scope.size)

    def _enter_sparse(self, node: sp.Sum, scope: Scope) -> tuple[Scope, Ints] | None:
        """As `enter`, but only where a sparse factor of the summand is not 0, and at a range's ends."""
        (index, *ends), *outer = node.limits
        for factor in sp.Mul.make_args(node.function):
            base, *at = factor.args if isinstance(factor, ELEMENTS) else (None,)
            given = self.parameters.get(identity(base)) if isinstance(base, NAMED) else None
            if (
                given
                and is_sparse(given.value)
                and at.count(index) == 1
                and len(at) == 2
                and not at[1 - at.index(index)].has(index)
            ):
                break
        else:
            return None
        matrix = given.value if at[1] == index else given.value.T.tocsr()
        scope, owners = self.enter(outer[::-1], scope)
        parts = at[1 - at.index(index)], *ends
        row, first, last = (
            np.broadcast_to(self._integers(one, scope, "the index"), len(owners)) for one in parts
        )
        row = np.clip(row, 0, matrix.shape[0] - 1)  # the element itself says so if it is out of range
        which, entries = spans(matrix.indptr[row], np.diff(matrix.indptr)[row].astype(np.intp))
        each = np.arange(len(owners))
        which, values = (
            np.concatenate([each, which, each]),
            np.concatenate([first, matrix.indices[entries], last]),
        )
        inside, least = (first[which] <= values) & (values <= last[which]), values.min(initial=0)
        which, values, _ = distinct_pairs(
            which[inside], values[inside] - least, values.max(initial=0) - least + 1
        )
        scope = scope.repeated(which)
        scope.indices[identity(index)] = (values + least).astype(float)
        return scope, owners[which]

    def _shared(self, node: sp.Sum, scope: Scope) -> Form | None:
        """A sum that is the same in every instance is read once, if it is data or is long and affine."""
        if not scope.size:
            return None
        inside = {identity(symbol) for symbol in node.function.atoms(sp.Symbol, sp.Idx)}
        for index, *ends in node.limits:
            inside.discard(identity(index))
            inside |= {identity(symbol) for end in ends for symbol in end.atoms(sp.Symbol, sp.Idx)}
        if inside & scope.indices.keys():
            return None
        if node not in self._shared_sums:
            self._shared_sums[node] = Algebra(None, node, True).term(SHARED, self._leaf(node, self.root))
        form = self._leaf(node, self.root)
        if not form.parts:
            return form
        length = sum(len(part.owners) for part in form.parts)
        is_affine = all(type(part.inner) is Variable for part in form.parts)
        return self._shared_sums[node] if is_affine and length * scope.size > DENSEST_SHARE else None

    def _product(self, node: sp.Product, ranges: Sequence[Any], scope: Scope) -> Form:
        """Its Hessian is dense, so it is short enough to be read factor by factor."""
        if not ranges:
            return self.form(node.function, scope)
        index, *ends = ranges[-1]
        first, last = (self._integers(end, scope, "the end of a range") for end in ends)
        counts = np.unique(last - first + 1)
        if len(counts) > 1 or counts.max(initial=0) > _LONGEST_PRODUCT:
            raise ModelError(f"{brief(node)} is too long or ragged: use the Sum of the factors' logarithms")
        values = (first + 1.0 * step for step in range(counts.max(initial=0)))
        scopes = (Scope(scope.size, {**scope.indices, identity(index): value}) for value in values)
        factors = [self._product(node, ranges[:-1], inner) for inner in scopes]
        return Algebra(scope.size, node, self.positive_ratios).product(factors)

    def _element(self, node: sp.Basic, base: Any, indices: Sequence[sp.Basic], scope: Scope) -> Form:
        try:
            at = tuple(self._integers(index, scope, "the index") for index in indices)
        except ModelError:
            self._refuse_loose_indices(node, indices, scope)
            raise
        array = self._parameter(base) if identity(base) in self.parameters else None
        shape = self.declared_shape(base) if array is None else array.shape
        if shape is not None and len(shape) != len(at):
            raise ModelError(f"{node} has {len(at)} indices, but {base} has the shape {shape}")
        for index, values, length in zip(indices, at, shape or [MOST_ENTRIES] * len(at)):
            outside = np.extract((values < 0) | (values >= length), values)
            if len(outside) and scope.size != 0:
                allowed = f"0 to {length - 1}" if shape else "0 upwards"
                raise ModelError(
                    f"{node} is out of range: {index} reaches {outside[0]}, and that index of {base} runs "
                    f"from {allowed}. Ranges include both ends"
                )
        if array is not None:
            return self._entries(identity(base), array, at) if scope.size != 0 else Form({})
        self.variables.append(Variable(base, at))
        return Form({self.variables[-1]: 1.0})

    def _entries(self, key: Hashable, array: Any, at: tuple[Any, ...]) -> Form:
        self.reach[key] = np.maximum(self.reach.get(key, 0), [index.max() for index in at])
        if key in self._left_open:
            return Form({Variable(OpenParameter(key), (np.ravel_multi_index(at, array.shape),), True): 1.0})
        return Form(
            {},
            array[tuple(np.broadcast_arrays(*at))]
            if is_sparse(array) and any(map(np.ndim, at))
            else array[at],
        )

    def _refuse_loose_indices(self, node: sp.Basic, indices: Sequence[sp.Basic], scope: Scope) -> None:
        written = sp.Tuple(*indices)
        known = {*scope.indices, *self.parameters, *map(identity, written.atoms(sp.IndexedBase))}
        for i in sorted(written.atoms(sp.Symbol), key=str):
            if identity(i) not in known:
                raise ModelError(
                    f"{i} in {node} has no range: write ForAll(({i}, first, last), constraint) or "
                    f"Sum(term, ({i}, first, last)), or give it a value in `parameters`"
                ) from None

    def _parameter(self, symbol: Any) -> Any:
        if symbol not in self._arrays:
            value = self.parameters[identity(symbol)].value
            value = self._letter(symbol) if value is None else value
            check_assumptions(symbol, value)
            shape = self.declared_shape(symbol) if hasattr(symbol, "shape") else None
            if shape is not None and value.shape != shape:
                if value.ndim and [k for k in shape if k != 1] != [k for k in value.shape if k != 1]:
                    raise ModelError(f"the parameter {symbol} has the shape {shape}, its value {value.shape}")
                value = in_shape(value, shape)
            self._arrays[symbol] = value
            self.parameter_values[identity(symbol)] = Parameter(
                symbol, value, self.parameters[identity(symbol)].axes
            )
        return self._arrays[symbol]

    def _integers(self, formula: sp.Basic, scope: Scope, role: str) -> Any:
        values = self.data(formula, scope, role)
        whole = np.rint(values)
        if not everywhere((abs(values - whole) < 1e-9) & (abs(whole) < 2**53)):
            raise ModelError(f"{role} {brief(formula)} must be a finite whole number")
        return whole.astype(np.intp)

    def _cases(self, node: sp.Piecewise, scope: Scope) -> Form:
        """Where the conditions are data, each branch is read only where it applies."""
        tests = {one: self._test(one, scope) for _, condition in node.args for one in condition.atoms(sp.Rel)}
        if any(test.parts for test in tests.values()):
            return self._switching(node, tests, scope)
        undecided, branches = np.ones(1 if scope.size is None else scope.size, bool), []
        for formula, condition in node.args:
            chosen = np.flatnonzero(undecided & _holds(condition, tests, lambda form: form.constant))
            undecided[chosen] = False
            if len(chosen) == len(undecided):
                return self.form(formula, scope)
            if len(chosen):
                branches.append(self.form(formula, scope.repeated(chosen)).summed(chosen, scope.size))
        if undecided.any():
            raise ModelError(f"no case of {brief(node)} applies: end it with (value, True)")
        return total(branches)

    def _test(self, relation: sp.Rel, scope: Scope) -> Form:
        """What a relation compares with 0."""
        left, right = (self.form(side, scope) for side in relation.args)
        if left.parts or right.parts:
            return total([left, right.scaled(-1.0)])
        return Form({}, np.where(left.constant == right.constant, 0.0, left.constant - right.constant))

    def _switching(self, node: sp.Piecewise, tests: dict[sp.Rel, Form], scope: Scope) -> Form:
        source = scope.node or node
        cases = [
            Case(
                self.form(formula, scope),
                [tests[one] for one in sp.ordered(condition.atoms(sp.Rel))],
                partial(_holds, condition, tests),
            )
            for formula, condition in node.args
        ]
        try:
            if any(test.parts and one.rel_op in ("==", "!=") for one, test in tests.items()):
                raise ModelError("asks whether a variable equals something: use < or <= in its conditions")
            return piecewise(cases, Algebra(scope.size, source, self.positive_ratios))
        except ModelError as error:
            raise ModelError(f"{brief(source)} switches on a variable, and {error}") from None


def _holds(condition: sp.Basic, tests: dict[sp.Rel, Form], value: Callable[[Form], Data]) -> Any:
    if condition in (sp.true, sp.false):
        return bool(condition)
    if isinstance(condition, sp.And | sp.Or):
        join = np.logical_and if isinstance(condition, sp.And) else np.logical_or
        return reduce(join, [_holds(part, tests, value) for part in condition.args])
    if condition not in tests:
        raise ModelError(f"{brief(condition)} is not a condition: write it with relations, And and Or")
    return _COMPARISONS[condition.rel_op](value(tests[condition]), 0.0)


def number(node: sp.Basic) -> float:
    if node is sp.nan:
        raise ModelError("it holds NaN: look for missing data, 0/0 or oo - oo")
    try:
        if node.is_Rational:
            return node.p / node.q
        return to_float(node._mpf_, strict=True, rnd="n") if node.is_Float else float(node)
    except OverflowError:
        raise ModelError(f"the constant {sp.Float(node, 3)} is too large for a double: rescale it") from None


def _is_call(node: sp.Basic) -> bool:
    if isinstance(node, sp.log):
        return not _may_overflow(node)
    return isinstance(node, sp.Function | sp.Max | sp.Min) and not node.is_Piecewise


def _may_overflow(logarithm: sp.log) -> bool:
    """Whether its argument is a gamma or a factorial, or a huge number that sympy made of one."""
    u, *base = logarithm.args
    is_huge = u.is_Number and u.is_finite and float(u) == np.inf
    return not base and bool(is_huge or isinstance(u, sp.gamma | sp.factorial))


def _without_overflow(logarithm: sp.log) -> sp.Expr:
    (u,) = logarithm.args
    if u.is_Number:
        return logarithm.evalf(20)
    return sp.loggamma(u.args[0] + int(isinstance(u, sp.factorial)), evaluate=False)


def _call_on_data(node: sp.Basic, values: list[Data]) -> Data:
    try:
        function: Any = np.power if node.is_Pow else _ON_DATA.get(node.func)
        function = node.on_data if isinstance(node, Special) else function
        result = np.real_if_close((function or plain_function(node.func, len(values)))(*values))
    except (NotImplementedError, TypeError, ValueError):
        if not node.is_number:
            raise ModelError("cannot be evaluated on arrays: pass its values as a parameter") from None
        result = np.real_if_close(complex(node))
    if np.iscomplexobj(result) or not np.isfinite(result).all():
        raise BadData("is not a finite real number", ~np.isfinite(result) | (result.imag != 0))
    return result.astype(float) if result.ndim else float(result)


def call(function: Any, arguments: list[Form], algebra: Algebra) -> Form:
    u = arguments[0]
    if function is sp.log and len(arguments) == 1:
        return algebra.logarithm(u)
    if issubclass(function, Special):
        return function.form(algebra, *arguments)
    if function is Huber:
        return huber_form(u, arguments[1], algebra)
    if function is sp.Abs:
        return algebra.absolute(u)
    if function in (sp.Max, sp.Min):
        sign = 1.0 if function is sp.Max else -1.0
        return algebra.term(Shape("max", len(arguments)), *(v.scaled(sign) for v in arguments)).scaled(sign)
    if function in (sp.re, sp.conjugate, sp.im):  # sympy brings these in, not knowing that variables are real
        return Form({}) if function is sp.im else u
    if function in _RECIPROCALS:
        return algebra.power(call(_RECIPROCALS[function], arguments, algebra), Form({}, -1.0))
    if function is sp.cot:
        return algebra.product([call(sp.cos, arguments, algebra), call(sp.csc, arguments, algebra)])
    shape = Shape(function.__name__, len(arguments), function)
    try:
        jet(shape)
    except (NotImplementedError, TypeError, ValueError):
        raise ModelError(
            "has no smooth derivatives to evaluate: write it with smooth functions, Abs, Max or Min"
        ) from None
    return algebra.term(shape, *arguments)
