"""Scans the segments of an .nl file, text or binary, into arrays. It is a compiled kernel."""

import struct
from math import inf
from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index

from ...text import quoted
from .. import matrix_builder
from ..files import Unreadable
from . import operators
from .header import Header

#: Up to this many digits, a decimal is a quotient of two exact doubles.
EXACT_DIGITS = cython.declare(cython.int, 15)
NUMBER = cython.declare(cython.int, operators.NUMBER)
VARIABLE = cython.declare(cython.int, operators.VARIABLE)
LISTED = cython.declare(cython.int, operators.LISTED)
#: Suffixes that state constraints, so that skipping them would change the problem.
ORDERED_SETS = (b"sosno", b"sos")
REAL_SUFFIX = 4


@cython.final
@cython.cclass
class _Scanner:
    """Letters and numbers, one after another."""

    data: bytes
    octets: cython.const[cython.uchar][::1]  # type: ignore[valid-type]
    at: Index
    size: Index
    is_binary: cython.bint
    is_big_endian: cython.bint
    real_from: Any

    def __init__(self, data: bytes, header: Header, is_binary: bool) -> None:
        self.data, self.octets, self.at, self.size = data, data, header.end, len(data)
        self.is_binary, self.is_big_endian = is_binary, header.is_big_endian
        self.real_from = struct.Struct(">d" if header.is_big_endian else "<d").unpack_from

    def fault(self, cause: str) -> Unreadable:
        if self.is_binary:
            return Unreadable(f"near byte {self.at}, {cause}")
        return Unreadable(cause, self.data.count(b"\n", 0, min(self.at, self.size - 1)) + 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    def has_more(self) -> cython.bint:
        """In text, it moves past blanks and comments."""
        while self.at < self.size and not self.is_binary:
            if self.octets[self.at] == ord("#"):
                while self.at < self.size and self.octets[self.at] != ord("\n"):
                    self.at += 1
            elif self.octets[self.at] <= ord(" "):
                self.at += 1
            else:
                break
        return self.at < self.size

    @cython.cfunc
    def take(self, count: Index) -> Index:
        """Move past some bytes, and return where they start."""
        if not self.has_more() or self.at + count > self.size:
            raise self.fault("the file ends within a segment, so it may be cut off")
        self.at += count
        return self.at - count

    @cython.cfunc
    def letter(self) -> cython.int:
        return self.octets[self.take(1)]

    @cython.cfunc
    def word(self) -> Index:
        """Move past a word of text, and return where it starts."""
        start: Index = self.take(1)
        while self.at < self.size and self.octets[self.at] > ord(" ") and self.octets[self.at] != ord("#"):
            self.at += 1
        return start

    @cython.cfunc
    def name(self) -> bytes:
        start: Index = self.take(self.index(self.size)) if self.is_binary else self.word()
        return self.data[start : self.at]

    @cython.cfunc
    def real(self) -> cython.double:
        if self.is_binary:
            return self.real_from(self.data, self.take(8))[0]
        start: Index = self.word()
        first: Index = start + (self.octets[start] == ord("-"))
        digits: cython.double = 0.0
        divisor: cython.double = 0.0
        k: Index = first
        while k < self.at and k < first + EXACT_DIGITS:
            if ord("0") <= self.octets[k] <= ord("9"):
                digits, divisor = 10 * digits + (self.octets[k] - ord("0")), 10 * divisor
            elif self.octets[k] == ord(".") and k > first and divisor == 0:
                divisor = 1.0
            else:
                break
            k += 1
        if first < k == self.at:
            return (-digits if first > start else digits) / max(divisor, 1.0)
        try:
            return float(self.data[start : self.at])
        except ValueError:
            return self.oddly_spelled(self.data[start : self.at].decode(errors="replace"))

    def oddly_spelled(self, word: str) -> float:
        try:
            return matrix_builder.number(word, finite=False)
        except Unreadable as error:
            raise self.fault(str(error)) from None

    @cython.cfunc
    def finite(self) -> cython.double:
        value: cython.double = self.real()
        if value - value != 0:
            raise self.fault(f"{value} is not a finite number; check the model's data")
        return value

    @cython.cfunc
    def whole(self, width: Index) -> cython.double:
        """A signed number that takes `width` bytes in a binary file."""
        if not self.is_binary:
            return self.finite()
        start: Index = self.take(width)
        value: cython.double = 0.0
        k: Index
        for k in range(width):
            octet: cython.int = self.octets[start + (k if self.is_big_endian else width - 1 - k)]
            value = 256 * value + (octet - 256 if k == 0 and octet > 127 else octet)
        return value

    @cython.cfunc
    def index(self, stop: Index) -> Index:
        value: cython.double = self.whole(4)
        if not (0 <= value < stop and cython.cast(Index, value) == value):
            raise self.fault(f"found {value:g} where a whole number from 0 to {stop - 1} belongs")
        return cython.cast(Index, value)


@cython.final
@cython.cclass
class Segments:
    """What a file states. Its outputs are the first objective, and then the rows."""

    scanner: _Scanner
    n: Index
    m: Index
    #: Every expression in prefix order. An operator's value is its number of operands.
    codes: cython.int[::1]
    values: cython.double[::1]
    token_count: Index
    #: The linear terms.
    outputs: Index[::1]
    columns: Index[::1]
    coefficients: cython.double[::1]
    entry_count: Index
    operands: Index[::1]
    is_known: cython.uchar[::1]
    lower = cython.declare(object, visibility="readonly")
    upper = cython.declare(object, visibility="readonly")
    guess = cython.declare(object, visibility="readonly")
    maximize = cython.declare(cython.bint, visibility="readonly")

    def __init__(self, data: bytes, header: Header, is_binary: bool) -> None:
        self.scanner, self.n, self.m = _Scanner(data, header, is_binary), header.n, header.m
        # No token or term takes under two bytes; a linear term of a definition takes four, for three tokens.
        self.codes, self.values, self.token_count = np.empty(len(data), np.intc), np.empty(len(data)), 0
        most = len(data) // 4
        self.outputs, self.columns = np.empty(most, np.intp), np.empty(most, np.intp)
        self.coefficients, self.entry_count = np.empty(most), 0
        self.operands = OPERAND_COUNTS
        self.is_known = (np.arange(header.n + header.defined) < header.n).astype(np.uint8)
        self.lower, self.upper = np.full(self.n + self.m, -inf), np.full(self.n + self.m, inf)
        self.guess, self.maximize = None, False
        self.read(header)

    def tokens(self) -> tuple[Any, Any]:
        return np.asarray(self.codes)[: self.token_count], np.asarray(self.values)[: self.token_count]

    def linear_terms(self) -> tuple[Any, Any, Any]:
        count = self.entry_count
        return (
            np.array(self.outputs[:count]),
            np.array(self.columns[:count]),
            np.array(self.coefficients[:count]),
        )

    @cython.cfunc
    def read(self, header: Any) -> cython.void:
        scanner: _Scanner = self.scanner
        seen: set = set()
        entries: Index = 0
        while scanner.has_more():
            letter = chr(scanner.letter())
            which: Index = 0
            if letter in "CJ":
                which = scanner.index(self.m)
            elif letter in "OG":
                which = scanner.index(header.objectives)
            elif letter == "V":
                which = scanner.index(len(self.is_known))
            if (letter, which) in seen and letter != "S":
                raise scanner.fault(f"this {letter} segment is given twice; keep one")
            seen.add((letter, which))
            if letter in "JG":
                entries += self.read_linear_terms(1 + which if letter == "J" else -which)
            else:
                self.read_segment(letter, which)
        needed = [("b", 0)] * (self.n > 0) + [("r", 0)] * (self.m > 0)
        needed += [("O", k) for k in range(header.objectives)]
        needed += [("C", k) for k in range(min(header.nonlinear_rows, self.m))]
        if entries < header.entries or not seen.issuperset(needed):
            raise scanner.fault("the file has less than its header states, so it may be cut off")

    @cython.cfunc
    def read_segment(self, letter: str, which: Index) -> cython.void:
        scanner: _Scanner = self.scanner
        if letter == "C":
            self.emit(operators.OUTPUT, 1 + which)
            self.read_expression()
        elif letter == "O":
            self.read_objective(which)
        elif letter == "V":
            self.read_definition(which)
        elif letter == "b":
            self.read_limits(0, self.n)
        elif letter == "r":
            self.read_limits(self.n, self.n + self.m)
        elif letter == "x":
            self.guess = self.read_vector(self.n)
        elif letter == "d":
            self.read_vector(self.m)
        elif letter in "kK":
            for _ in range(scanner.index(self.n + 1)):
                scanner.whole(4)
        elif letter == "S":
            self.skip_suffix()
        else:
            raise scanner.fault(f"found {quoted(letter)} where the letter of a segment belongs")

    @cython.cfunc
    @cython.exceptval(check=False)
    def emit(self, code: cython.int, value: cython.double) -> cython.void:
        self.codes[self.token_count], self.values[self.token_count] = code, value
        self.token_count += 1

    @cython.cfunc
    def read_expression(self) -> cython.void:
        scanner: _Scanner = self.scanner
        awaited: Index = 1
        while awaited:
            awaited -= 1
            letter: cython.int = scanner.letter()
            if letter == ord("o"):
                awaited += self.read_operator()
            elif letter == ord("v"):
                self.emit(VARIABLE, self.read_variable())
            elif letter == ord("n"):
                self.emit(NUMBER, scanner.finite())
            elif letter == ord("s") or letter == ord("l"):
                self.emit(NUMBER, scanner.whole(2 if letter == ord("s") else 4))
            elif letter == ord("f") or letter == ord("h"):
                raise scanner.fault("imported functions and their strings are not supported")
            else:
                raise scanner.fault(f"found {quoted(chr(letter))} where an operator or an operand belongs")

    @cython.cfunc
    def read_operator(self) -> Index:
        code: Index = self.scanner.index(1 << 30)
        count: Index = self.operands[code] if code < len(self.operands) else 0
        if count == 0:
            raise self.scanner.fault(operators.refusal(code))
        if count == LISTED:
            count = self.scanner.index(1 << 30)
            if count == 0:
                raise self.scanner.fault("this list is empty; give it an operand")
        self.emit(code, count)
        return count

    @cython.cfunc
    def read_variable(self) -> Index:
        variable: Index = self.scanner.index(len(self.is_known))
        if not self.is_known[variable]:
            raise self.scanner.fault(f"v{variable} is used before its V segment; move that up")
        return variable

    @cython.cfunc
    def read_objective(self, which: Index) -> cython.void:
        sense: Index = self.scanner.index(2)
        first: Index = self.token_count
        self.emit(operators.OUTPUT, 0)
        self.read_expression()
        if which == 0:
            self.maximize = sense == 1
        else:
            self.token_count = first

    @cython.cfunc
    def read_definition(self, variable: Index) -> cython.void:
        if variable < self.n:
            raise self.scanner.fault(f"v{variable} is a variable of the problem, and cannot be defined")
        count: Index = self.scanner.index(1 << 30)
        self.scanner.whole(4)
        self.emit(operators.DEFINITION, variable)
        self.emit(operators.SUM, count + 1)
        for _ in range(count):
            column: Index = self.read_variable()
            coefficient: cython.double = self.scanner.finite()
            self.emit(operators.TIMES, 2)
            self.emit(NUMBER, coefficient)
            self.emit(VARIABLE, column)
        self.read_expression()
        self.is_known[variable] = True

    @cython.cfunc
    def read_linear_terms(self, output: Index) -> Index:
        """Returns how many there are. Those of a negative output are dropped."""
        count: Index = self.scanner.index(self.n + 1)
        for _ in range(count):
            column: Index = self.scanner.index(self.n)
            coefficient: cython.double = self.scanner.finite()
            if coefficient != 0 and output >= 0:
                k: Index = self.entry_count
                self.outputs[k], self.columns[k], self.coefficients[k] = output, column, coefficient
                self.entry_count += 1
        return count

    @cython.cfunc
    def read_limits(self, start: Index, stop: Index) -> cython.void:
        scanner: _Scanner = self.scanner
        lower: cython.double[::1] = self.lower
        upper: cython.double[::1] = self.upper
        infinity: cython.double = inf
        k: Index
        for k in range(start, stop):
            kind: cython.int = scanner.letter() - ord("0") if scanner.is_binary else scanner.index(6)
            if kind == 5:
                raise scanner.fault("complementarity constraints are not supported")
            if not 0 <= kind < 5:
                raise scanner.fault("a limit starts with its kind, from 0 to 4")
            if kind in (0, 2, 4):
                lower[k] = scanner.real()
            if kind in (0, 1, 4):
                upper[k] = lower[k] if kind == 4 else scanner.real()
            if not (lower[k] < infinity and upper[k] > -infinity):
                raise scanner.fault(
                    "this limit is NaN, or infinite on the wrong side; check the model's data"
                )

    @cython.cfunc
    def read_vector(self, size: Index) -> object:
        """None if it lists no entry, as Pyomo's x segment does for a model without initial values."""
        vector: cython.double[::1] = np.zeros(size)
        count: Index = self.scanner.index(size + 1)
        for _ in range(count):
            k: Index = self.scanner.index(size)
            vector[k] = self.scanner.finite()
        return np.asarray(vector) if count else None

    @cython.cfunc
    def skip_suffix(self) -> cython.void:
        scanner: _Scanner = self.scanner
        kind: Index = scanner.index(1 << 30)
        count: Index = scanner.index(1 << 30)
        if scanner.name() in ORDERED_SETS:
            raise scanner.fault("special ordered sets are not supported, even with --relax")
        for _ in range(count):
            scanner.whole(4)
            if kind & REAL_SUFFIX:
                scanner.real()
            else:
                scanner.whole(4)


OPERAND_COUNTS = np.array([operators.OPERANDS.get(k, 0) for k in range(max(operators.OPERANDS) + 1)], np.intp)
