# cython: infer_types=True
"""sympy's formulas for a shape and its derivatives, as instructions that compiled code runs term by term."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cython
import numpy as np
import sympy as sp
from cython import Py_ssize_t as Index
from cython.cimports.libc import math

from ..numerics import Floats

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

#: The operations, by their codes. The last gives its second operand, or 0 where the first is 0.
OPERATIONS = (
    sp.Mul,
    sp.Add,
    sp.Pow,
    sp.exp,
    sp.log,
    sp.sin,
    sp.cos,
    sp.tan,
    sp.atan,
    sp.tanh,
    sp.erf,
    "limit",
)


def recorded(inputs: Sequence[Any], outputs: Sequence[Any], zero_at_zero: bool) -> Tape | None:
    """The tape, unless it needs another function. Python's own math would raise where C gives NaN."""
    known = all(type(call) in OPERATIONS for formula in outputs for call in formula.atoms(sp.Function))
    return Tape(inputs, outputs, zero_at_zero) if cython.compiled and known else None


@cython.final
@cython.cclass
class Tape:
    """Each instruction is (operation, result, left, right), on registers that begin with the inputs."""

    _arity: Index
    _registers: Any
    _instructions: Any
    _outputs: Any

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any], zero_at_zero: bool) -> None:
        self._arity, self._registers, self._instructions = len(inputs) - 1, [0.0] * len(inputs), []
        places = {symbol: k for k, symbol in enumerate(inputs)}
        found = [self._register_of(formula, places) for formula in outputs]
        if zero_at_zero:  # as of u·log(u)
            found[0] = self._emit("limit", 0, found[0])
        self._registers, self._outputs = np.array(self._registers), np.array(found, np.intp)
        self._instructions = np.array(self._instructions, np.intp)

    def _register_of(self, formula: Any, places: dict[Any, int]) -> int:
        if formula not in places:
            if formula.is_number:
                place = len(self._registers)
                self._registers.append(float(formula))
            else:
                place, *others = [self._register_of(argument, places) for argument in formula.args]
                for other in others:
                    place = self._emit(type(formula), place, other)
                if formula.is_Function:
                    place = self._emit(type(formula), place, place)
            places[formula] = place
        return places[formula]

    def _emit(self, operation: Any, left: int, right: int) -> int:
        self._instructions += [OPERATIONS.index(operation), len(self._registers), left, right]
        self._registers.append(0.0)
        return len(self._registers) - 1

    def run(self, state: Any, exponents: Floats, nodes: slice, first_form: Index, first_bend: Index) -> None:
        """Fill in the state's values, slopes and bends for a block of terms, from their arguments."""
        registers, arity = self._registers.copy(), self._arity
        first_node: Index = nodes.start
        count: Index = nodes.stop - nodes.start
        r, code, out = c.doubles(registers), c.longs(self._instructions), c.longs(self._outputs)
        value, u, exponent = c.doubles(state.nodes), c.doubles(state.forms), c.doubles(exponents)
        slope, bend = c.doubles(state.slopes), c.doubles(state.bends)
        length, bends = len(self._instructions), len(self._outputs) - 1 - arity
        for term in range(count):
            for k in range(arity):
                r[k] = u[first_form + arity * term + k]
            r[arity] = exponent[first_node + term]
            for at in range(0, length, 4):
                r[code[at + 1]] = _apply(code[at], r[code[at + 2]], r[code[at + 3]])
            value[first_node + term] = r[out[0]]
            for k in range(arity):
                slope[first_form + arity * term + k] = r[out[1 + k]]
            for k in range(bends):
                bend[first_bend + k * count + term] = r[out[1 + arity + k]]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _apply(operation: Index, a: float, b: float) -> float:
    if operation == 0:
        return a * b
    if operation == 1:
        return a + b
    if operation == 2:
        return a * a if b == 2 else 1 / a if b == -1 else math.sqrt(a) if b == 0.5 else math.pow(a, b)
    if operation <= 4:
        return math.exp(a) if operation == 3 else math.log(a)
    if operation <= 7:
        return math.sin(a) if operation == 5 else math.cos(a) if operation == 6 else math.tan(a)
    if operation <= 10:
        return math.atan(a) if operation == 8 else math.tanh(a) if operation == 9 else math.erf(a)
    return b if a else 0.0
