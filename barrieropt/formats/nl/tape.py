"""Turns tokens into nodes, in which equal expressions are one. It is a compiled kernel.

Every operand is a weight times a node, and a number is a multiple of the node ONE. Chains of + and − become
one SUM. Chains of × and ÷, and constant powers, become one PRODUCT, whose weights are exponents instead.
So the numbers are all in the weights, and terms that differ only in numbers and variables look alike.
"""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index

from ..files import Unreadable
from . import operators

#: Kinds of node, beside the operators. A CUT stands for an expression that is read apart from its users.
ONE, VARIABLE, CUT, SUM, PRODUCT = -1, -2, -3, operators.SUM, operators.TIMES
#: The terms of a longer sum are sorted by their looks, so the sum itself looks like any other long one.
LONGEST_SHORT_SUM = 6
#: An expression that is deeper is cut, and so is a larger defined variable, since each use would repeat it.
CUT_DEPTH, CUT_SIZE = 50, 64
MOST_DEPTH = 2000

_ONE = cython.declare(cython.int, ONE)
_VARIABLE = cython.declare(cython.int, VARIABLE)
_CUT = cython.declare(cython.int, CUT)
_SUM = cython.declare(cython.int, SUM)
_PRODUCT = cython.declare(cython.int, PRODUCT)
_VARIABLE_TOKEN = cython.declare(cython.int, operators.VARIABLE)
_PLUS = cython.declare(cython.int, operators.PLUS)
_MINUS = cython.declare(cython.int, operators.MINUS)
_NEGATE = cython.declare(cython.int, operators.NEGATE)
_DIVIDE = cython.declare(cython.int, operators.DIVIDE)
_POWER = cython.declare(cython.int, operators.POWER)
_TO_CONSTANT = cython.declare(cython.int, operators.TO_CONSTANT)
_OF_CONSTANT = cython.declare(cython.int, operators.OF_CONSTANT)
_SQUARE = cython.declare(cython.int, operators.SQUARE)
_LOG = cython.declare(cython.int, operators.LOG)
_SQRT = cython.declare(cython.int, operators.SQRT)
_LONGEST_SHORT_SUM = cython.declare(cython.int, LONGEST_SHORT_SUM)
_CUT_DEPTH = cython.declare(cython.int, CUT_DEPTH)
_MOST_DEPTH = cython.declare(cython.int, MOST_DEPTH)


class BadExpression(Unreadable):
    """A fault in an output, or in the defined variable `index`."""

    def __init__(self, cause: str, is_output: bool, index: int) -> None:
        super().__init__(cause)
        self.is_output, self.index = is_output, index


@cython.final
@cython.cclass
class Tape:
    """The first nodes are the n variables and ONE. Node k has the operands from first[k] to first[k + 1]."""

    one: Index
    count: Index
    kinds: cython.int[::1]
    first: cython.int[::1]
    operands: cython.int[::1]
    weights: cython.double[::1]
    weight_words: cython.ushort[::1]
    #: The operands so far, those of the node in the making included.
    written: Index
    #: For each node: its nonlinear depth, and its depth and size down to the nearest cuts.
    depths: cython.int[::1]
    heights: cython.int[::1]
    sizes: cython.int[::1]
    #: The nodes by their hash, with open addressing. 0 marks a free place.
    table: cython.int[::1]
    #: For each variable, defined or not, and then each output: the weight and the node that it equals.
    named_weights: cython.double[::1]
    named_nodes: cython.int[::1]
    first_output: Index
    #: The finished operands of the open operators. A role is a sign in a sum, or an exponent in a product.
    held_nodes: cython.int[::1]
    held_weights: cython.double[::1]
    held_roles: cython.double[::1]
    held: Index
    #: The weight of the node that a method has just returned.
    weight: cython.double
    #: The look in the making, and when each node was last met in one.
    look: cython.double[::1]
    visits: Index[::1]
    clock: Index

    def __init__(self, codes: Any, values: Any, n: int, defined: int, outputs: int) -> None:
        most = 3 * int(np.count_nonzero((codes >= 0) | (codes <= operators.OUTPUT))) + 1
        self.kinds, self.first = np.empty(n + most, np.intc), np.zeros(n + most + 1, np.intc)
        self.depths, self.heights, self.sizes = np.zeros((3, n + most), np.intc)
        self.operands, self.weights = np.empty(len(codes) + most, np.intc), np.empty(len(codes) + most)
        self.weight_words, self.written = np.asarray(self.weights).view(np.ushort), 0
        self.table = np.zeros(1 << most.bit_length(), np.intc)
        self.one, self.count, self.first_output = n, n + 1, n + defined
        np.asarray(self.kinds)[: n + 1] = np.append(np.full(n, VARIABLE), ONE)
        self.named_nodes = np.minimum(np.arange(n + defined + outputs, dtype=np.intc), n)
        self.named_weights = 1.0 * (np.arange(n + defined + outputs) < n)
        self.held_nodes, self.held = np.empty(len(codes), np.intc), 0
        self.held_weights, self.held_roles = np.empty((2, len(codes)))
        self.read(codes, values)
        self.look, self.visits, self.clock = np.empty(3 * self.written + 2), np.zeros(self.count, np.intp), 0

    def nodes(self) -> tuple[Any, Any, Any, Any]:
        """The kinds, the first operands, the operands and their weights."""
        kinds, first = np.asarray(self.kinds)[: self.count], np.asarray(self.first)[: self.count + 1]
        return (
            kinds,
            first,
            np.asarray(self.operands)[: self.written],
            np.asarray(self.weights)[: self.written],
        )

    def outputs(self) -> tuple[Any, Any]:
        """The node of each output, and its weight."""
        return np.array(self.named_nodes[self.first_output :]), np.array(
            self.named_weights[self.first_output :]
        )

    def looks(self, nodes: cython.int[::1]) -> Any:
        """A label for each node, equal where they differ only in weights, variables and long sums."""
        labels: Index[::1] = np.empty(len(nodes), np.intp)
        known: dict = {}
        words = np.asarray(self.look).data
        k: Index
        for k in range(len(nodes)):
            length: Index = self.describe(nodes[k], 0, self.clock)
            labels[k] = known.setdefault(words[:length].tobytes(), len(known))
        return np.asarray(labels)

    @cython.cfunc
    @cython.exceptval(check=False)
    def describe(self, node: Index, at: Index, began: Index) -> Index:
        """Write a node's look from `at` on, and return where it ends."""
        if self.visits[node] > began:  # it comes again, which tells x·log(x) from x·log(y)
            self.look[at], self.look[at + 1] = self.visits[node] - began, -1
            return at + 2
        self.clock += 1
        self.visits[node] = self.clock
        kind: cython.int = self.kinds[node]
        count: Index = self.first[node + 1] - self.first[node]
        if kind < 0 or (kind == _SUM and count > _LONGEST_SHORT_SUM):
            count = 0
        self.look[at], self.look[at + 1] = kind, count
        at += 2
        k: Index
        for k in range(self.first[node], self.first[node] + count):
            self.look[at] = self.weights[k] if kind == _PRODUCT else 0.0
            at = self.describe(self.operands[k], at + 1, began)
        return at

    @cython.cfunc
    def read(self, codes: cython.int[::1], values: cython.double[::1]) -> cython.void:
        # A stack of the roles of awaited operands, and one of open operators with their places in the others.
        roles: cython.double[::1] = np.empty(len(codes))
        opened: cython.int[:, ::1] = np.empty((len(codes), 3), np.intc)
        at: Index = 0
        while at < len(codes):
            is_output: cython.bint = codes[at] == operators.OUTPUT
            index: Index = cython.cast(Index, values[at])
            try:
                at = self.read_expression(codes, values, at + 1, roles, opened)
                node: Index = self.held_nodes[0]
                if not is_output and self.sizes[node] > CUT_SIZE:
                    node = self.wrapped(_CUT, node, 1.0)
            except Unreadable as fault:
                raise BadExpression(str(fault), is_output, index) from None
            index += self.first_output if is_output else 0
            self.named_nodes[index], self.named_weights[index] = node, self.held_weights[0]

    @cython.cfunc
    def read_expression(
        self,
        codes: cython.int[::1],
        values: cython.double[::1],
        at: Index,
        roles: cython.double[::1],
        opened: cython.int[:, ::1],
    ) -> Index:
        """Leaves its value as the first held operand, and returns where it ends."""
        roles[0], self.held = 1.0, 0
        awaited: Index = 1
        top: Index = -1
        while awaited:
            code: cython.int = codes[at]
            value: cython.double = values[at]
            at += 1
            if code >= 0:
                kind: cython.int = _kind_of(code)
                role: cython.double = 1.0
                if top >= 0 and kind == opened[top, 0] and kind in (_SUM, _PRODUCT):
                    awaited -= 1
                    role = roles[awaited]
                else:
                    top += 1
                    opened[top, 0], opened[top, 1], opened[top, 2] = kind, awaited, self.held
                k: Index
                for k in range(cython.cast(Index, value)):  # the last operand goes lowest
                    roles[awaited] = -role if k == 0 and code in (_MINUS, _NEGATE, _DIVIDE) else role
                    awaited += 1
                continue
            node: Index = self.one
            self.weight = value
            if code == _VARIABLE_TOKEN:
                k = cython.cast(Index, value)
                node, self.weight = self.named_nodes[k], self.named_weights[k]
            while True:
                awaited -= 1
                self.held_nodes[self.held], self.held_weights[self.held] = node, self.weight
                self.held_roles[self.held] = roles[awaited]
                self.held += 1
                if top < 0 or awaited > opened[top, 1]:
                    break
                node = self.closed(opened[top, 0], opened[top, 2])
                self.held = opened[top, 2]
                top -= 1
        return at

    @cython.cfunc
    def closed(self, kind: cython.int, start: Index) -> Index:
        """The node for an operator whose operands are held from `start` on."""
        self.weight = 1.0
        node: Index
        if kind == _SUM:
            self.pair_logarithms(start)
            node = self.sum(start)
        elif kind == _PRODUCT:
            node = self.product(start)
        elif kind in (_SQUARE, _SQRT):
            node = self.power(start, 2.0 if kind == _SQUARE else 0.5)
        elif kind == _POWER and self.held_nodes[start + 1] == self.one:
            node = self.power(start, self.held_weights[start + 1])
        else:
            k: Index
            for k in range(start, self.held):
                self.add(self.held_nodes[k], self.held_weights[k])
            node = self.made(kind)
        if self.depths[node] > _MOST_DEPTH:
            raise Unreadable(f"is nested more than {MOST_DEPTH} deep; give its parts variables of their own")
        return self.wrapped(_CUT, node, 1.0) if self.heights[node] > _CUT_DEPTH else node

    @cython.cfunc
    def pair_logarithms(self, start: Index) -> cython.void:
        """u·log(u) − u·log(v) is convex only as a pair, so in a long sum the two become one term."""
        if self.held - start <= 2:
            return
        waiting: dict = {}
        k: Index
        for k in range(start, self.held):
            factor: Index = self.factor_beside_log(self.held_nodes[k])
            if factor >= 0 and waiting.setdefault(factor, k) != k:
                j: Index = waiting.pop(factor)
                self.add(self.held_nodes[j], self.held_roles[j] * self.held_weights[j])
                self.add(self.held_nodes[k], self.held_roles[k] * self.held_weights[k])
                self.held_nodes[k], self.held_roles[k], self.held_weights[k] = self.made(_SUM), 1.0, 1.0
                self.held_weights[j] = 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def factor_beside_log(self, node: Index) -> Index:
        """The u of u·log(v), or else −1."""
        k: Index = self.first[node]
        if self.kinds[node] != _PRODUCT or self.first[node + 1] != k + 2:
            return -1
        if self.kinds[self.operands[k]] == _LOG:
            return self.operands[k + 1]
        return self.operands[k] if self.kinds[self.operands[k + 1]] == _LOG else -1

    @cython.cfunc
    @cython.exceptval(check=False)
    def sum(self, start: Index) -> Index:
        constant: cython.double = 0.0
        k: Index
        for k in range(start, self.held):
            weight: cython.double = self.held_roles[k] * self.held_weights[k]
            if self.held_nodes[k] == self.one:
                constant += weight
            elif weight != 0:
                self.add(self.held_nodes[k], weight)
        if constant != 0 or self.written == self.first[self.count]:
            self.add(self.one, constant)
        if self.written > self.first[self.count] + 1:
            return self.made(_SUM)
        self.written -= 1
        self.weight = self.weights[self.written]
        return self.operands[self.written]

    @cython.cfunc
    def product(self, start: Index) -> Index:
        k: Index
        for k in range(start, self.held):
            if self.held_roles[k] > 0:
                self.weight *= self.held_weights[k]
            elif self.held_weights[k] != 0:
                self.weight /= self.held_weights[k]
            else:
                raise Unreadable("divides by 0; check the model's data")
            if self.held_nodes[k] != self.one:
                self.add(self.held_nodes[k], self.held_roles[k])
        k = self.first[self.count]
        if self.written == k or self.weight == 0:
            self.written = k
            return self.one
        if self.written == k + 1 and self.weights[k] == 1:
            self.written = k
            return self.operands[k]
        return self.made(_PRODUCT)

    @cython.cfunc
    @cython.exceptval(check=False)
    def power(self, start: Index, exponent: cython.double) -> Index:
        base: Index = self.held_nodes[start]
        if self.held_weights[start] != 1:
            base = self.wrapped(_SUM, base, self.held_weights[start])
        return self.wrapped(_PRODUCT, base, exponent)

    @cython.cfunc
    @cython.exceptval(check=False)
    def wrapped(self, kind: cython.int, node: Index, weight: cython.double) -> Index:
        self.add(node, weight)
        return self.made(kind)

    @cython.cfunc
    @cython.exceptval(check=False)
    def add(self, node: Index, weight: cython.double) -> cython.void:
        self.operands[self.written], self.weights[self.written] = node, weight
        self.written += 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def made(self, kind: cython.int) -> Index:
        """The node with the operands that were just added: an equal earlier one, or else a new one."""
        node: Index = self.count
        start: Index = self.first[node]
        mask: Index = len(self.table) - 1
        place: Index = self.hash_of(kind, start) & mask
        while self.table[place]:
            if self.is_like(self.table[place], kind, start):
                self.written = start
                return self.table[place]
            place = (place + 1) & mask
        self.table[place], self.kinds[node], self.first[node + 1] = node, kind, self.written
        self.count += 1
        k: Index
        for k in range(start, self.written):
            operand: Index = self.operands[k]
            self.depths[node] = max(self.depths[node], self.depths[operand] + (kind not in (_SUM, _CUT)))
            if kind != _CUT:
                self.heights[node] = max(self.heights[node], self.heights[operand] + 1)
                self.sizes[node] = min(self.sizes[node] + self.sizes[operand] + 1, 1 << 20)
        return node

    @cython.cfunc
    @cython.exceptval(check=False)
    def hash_of(self, kind: cython.int, start: Index) -> Index:
        mixed: cython.longlong = kind + 8
        k: Index
        j: Index
        for k in range(start, self.written):
            mixed = (mixed * 1000003 + self.operands[k]) & 0x7FFFFFFF
            for j in range(4 * k, 4 * k + 4):
                mixed = ((mixed ^ (mixed >> 15)) * 69069 + self.weight_words[j]) & 0x7FFFFFFF
        return (mixed * 1664525 >> 16) & 0x7FFFFFFF

    @cython.cfunc
    @cython.exceptval(check=False)
    def is_like(self, node: Index, kind: cython.int, start: Index) -> cython.bint:
        shift: Index = self.first[node] - start
        if self.kinds[node] != kind or self.first[node + 1] != self.written + shift:
            return False
        k: Index
        for k in range(start, self.written):
            if self.operands[k] != self.operands[k + shift] or self.weights[k] != self.weights[k + shift]:
                return False
        return True


@cython.cfunc
@cython.exceptval(check=False)
def _kind_of(code: cython.int) -> cython.int:
    if code in (_PLUS, _MINUS, _NEGATE):
        return _SUM
    if code in (_TO_CONSTANT, _OF_CONSTANT):
        return _POWER
    return _PRODUCT if code == _DIVIDE else code
