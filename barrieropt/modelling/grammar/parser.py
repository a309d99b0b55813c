"""The grammar of objectives and constraints.

constraints = chain {"," chain}
chain       = side [relation side [relation side]]
side        = sum | [sign] "inf"
sum         = product {sign product}
product     = signed {["*" | "/"] signed}       the * may be left out after a number or a ")"
signed      = {sign} atom ["^" signed]
atom        = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import sympy as sp

from ...errors import ModelError
from ...expressions import FUNCTIONS
from ...text import FLIPPED, RELATIONS, plain_signs, quoted
from . import arithmetic

MAX_NESTING = 100
INFINITIES = ("inf", "infinity", "oo")
RESERVED = frozenset({*FUNCTIONS, *INFINITIES, "nan", "pi", "π"})
NAME = r"[^\W\d]\w*"
TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME})"
    r"|(?P<relation>=[<>=]|[<>]=?|=)|(?P<sign>\*\*|!=|\S)"
)
CURES = {
    "|": "write abs(x) for an absolute value",
    "[": "group with ( and ), and use sympy's IndexedBase for indices",
    "{": "group with ( and )",
    "!=": "a constraint uses <=, >= or =",
    "%": "write 0.05 for 5%",
    ";": "give each constraint on its own",
}
CONTINUOUS = "only continuous variables can be optimised"
#: Words with which other languages declare variables. In a formula they are ordinary names.
DECLARATIONS = {
    "free urs unrestricted": "variables are free unless bounded, so leave this out",
    "int integer integers gen general generals": f"{CONTINUOUS}; leave this out to solve the relaxation",
    "bin binary binaries": f"{CONTINUOUS}; write 0 <= x <= 1 for the relaxation",
}
#: What a textbook writes before the formula of an objective, as in "max z =" or "f(x, y) =".
HEADING = re.compile(
    rf"(?i)\s*+(?P<sense>(?:min|max)(?:imi[sz]e)?[\s:]++(?=.*=|[^,]*$))?"
    rf"(?:{NAME}\s*+(?:\([\w\s,]*+\)\s*+)?=(?![<>=]))?"
)

Triple = tuple[sp.Expr | None, sp.Expr, sp.Expr | None]
Parsed = TypeVar("Parsed")


class GrammarError(ModelError):
    """Bad text. `line` counts from 0 within it, for callers that know its place in a file."""

    line = 0


class Token(NamedTuple):
    kind: str
    text: str
    position: int


class Chain(NamedTuple):
    sides: list[sp.Expr]
    relations: list[str]


def parse_expression(text: str, names: dict[str, sp.Symbol]) -> sp.Expr:
    """`names` gives the symbols that exist, and gains the new ones."""
    return _Parser(text, names).whole(_Parser.sum)


def parse_constraint(text: str, names: dict[str, sp.Symbol]) -> list[Triple]:
    """A (lower, body, upper) triple for each constraint in the text, which may list several: "x, y >= 0".

    With one relation, the body is the left side as written and the limit is the right side, which may hold
    variables too. So the orientation lhs − rhs, and which side is constant, can both still be seen.
    """
    return _Parser(text, names).whole(_Parser.constraints)


class _Parser:
    def __init__(self, text: str, names: dict[str, sp.Symbol]) -> None:
        self.text, self.names, self.depth = plain_signs(text), names, 0
        self.tokens = [Token(m.lastgroup or "", m[0], m.start()) for m in TOKEN.finditer(self.text)]
        self.tokens.append(Token("end", "", len(self.text.rstrip())))
        self.at = 0

    def whole(self, rule: Callable[[_Parser], Parsed]) -> Parsed:
        try:
            parsed = rule(self)
            if self.next.kind != "end":
                raise self.unexpected("an operator such as + or *")
        except (ModelError, RecursionError) as fault:
            cause = fault if isinstance(fault, ModelError) else "this is nested too deeply; name its parts"
            cause = self.declaration() or (rule is _Parser.sum and self.heading()) or cause
            position = self.next.position
            start = max(self.text.rfind("\n", 0, position) + 1, position - 40)
            error = GrammarError(f"in {quoted(self.text[start:].partition(chr(10))[0].strip())}: {cause}")
            error.line = self.text.count("\n", 0, position)
            raise error from None
        return parsed

    def declaration(self) -> str | None:
        """The cure for text like "int x" or "y free", in which such a word stands beside no operator."""
        for before, word, after in zip([self.tokens[-1], *self.tokens], self.tokens, self.tokens[1:]):
            if all(one.kind in ("name", "end") or one.text == "," for one in (before, after)):
                for words, cure in DECLARATIONS.items():
                    if word.text.lower() in words.split():
                        return cure
        return None

    def heading(self) -> str | None:
        found = HEADING.match(self.text)
        if not found or not found[0].strip():
            return None
        sense = ", as `minimize` or `maximize`" if found["sense"] else ""
        return f"leave out {quoted(found[0].strip())} and give the formula alone{sense}"

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *texts: str) -> str | None:
        text = self.tokens[self.at].text
        if text not in texts:
            return None
        self.at += 1
        return text

    def unexpected(self, wanted: str) -> ModelError:
        token = self.next
        if token.kind == "end":
            return ModelError(f"{wanted} is missing at the end")
        self.refuse_decimal_comma()
        if token.text in CURES:
            return ModelError(f"{token.text!r} is not allowed; {CURES[token.text]}")
        return ModelError(f"found {quoted(token.text)} where {wanted} belongs")

    def at_decimal_comma(self) -> bool:
        if self.next.text != "," or not self.at:
            return False
        before, comma, after = self.tokens[self.at - 1 : self.at + 2]
        touching = before.position + len(before.text) == comma.position == after.position - 1
        return touching and before.kind == after.kind == "number"

    def refuse_decimal_comma(self) -> None:
        if self.at_decimal_comma():
            written = "".join(token.text for token in self.tokens[self.at - 1 : self.at + 2])
            raise ModelError(
                f"{quoted(written)} is ambiguous; write numbers with a decimal point and no comma"
            )

    def constraints(self) -> list[Triple]:
        chains = [self.chain()]
        while self.next.text == ",":
            self.refuse_decimal_comma()
            self.at += 1
            chains.append(self.chain())
        if not any(chain.relations for chain in chains):
            raise self.unexpected("a relation such as <=, >= or =")
        return [_triple(chain) for chain in _spread(chains)]

    def chain(self) -> Chain:
        chain = Chain([self.side()], [])
        while self.next.kind == "relation":
            chain.relations.append(RELATIONS[self.next.text])
            self.at += 1
            chain.sides.append(self.side())
        return chain

    def side(self) -> sp.Expr:
        signed = self.next.text in ("+", "-")
        word = self.tokens[self.at + signed].text
        if word.lower() not in INFINITIES or word in self.names:
            return self.sum()
        infinity = -sp.oo if self.next.text == "-" else sp.oo
        self.at += 1 + signed
        return infinity

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while self.next.text in ("+", "-"):
            terms.append(self.product())
        return arithmetic.add(terms)

    def product(self) -> sp.Expr:
        factors = [sp.S.NegativeOne] if self.negated() else []
        operator = None
        while True:
            factor, raised = self.signed()
            factors.append(arithmetic.reciprocal(factor) if operator == "/" else factor)
            last, token = self.tokens[self.at - 1], self.next
            if token.kind != "name" and token.text != "(":
                if not (operator := self.take("*", "/")):
                    return arithmetic.multiply(factors)
            elif operator == "/":
                raise ModelError("a product after / is ambiguous; write 1/(2*x) or (1/2)*x")
            elif raised:
                raise ModelError("a product after an exponent is ambiguous; write x^(2*y) or x^2*y")
            elif last.kind != "number" and last.text != ")":
                raise ModelError(f"an operator such as * is missing after {quoted(last.text)}")
            elif self.at_closing_declaration():
                raise ModelError(f"{CONTINUOUS}; leave out {token.text!r}, or write a * for a product")

    def at_closing_declaration(self) -> bool:
        """As in "x >= 0 integer", which would pass for a product with a new variable."""
        word, after = self.tokens[self.at : self.at + 2]
        return word.text in ("int", "integer", "binary") and word.text not in self.names and not after.text

    def negated(self) -> bool:
        negated = False
        while sign := self.take("+", "-"):
            negated ^= sign == "-"
        return negated

    def signed(self) -> tuple[sp.Expr, bool]:
        """The value, and whether it ends in an exponent."""
        if self.depth > MAX_NESTING:
            raise ModelError(f"this is nested more than {MAX_NESTING} deep, which is the limit")
        self.depth += 1
        negated, value = self.negated(), self.atom()
        if raised := bool(self.take("^", "**")):
            value = arithmetic.power(value, self.signed()[0])
        self.depth -= 1
        return arithmetic.negated(value) if negated else value, raised

    def atom(self) -> sp.Expr:
        kind, text, _ = self.next
        if kind not in ("number", "name") and text != "(":
            raise self.unexpected("a number, a name or a '('")
        self.at += 1
        if kind == "number":
            return arithmetic.literal(text)
        if kind == "name":
            return self.call(text) if self.take("(") else self.symbol(text)
        value = self.sum()
        self.close()
        return value

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected("a ')'")

    def symbol(self, name: str) -> sp.Expr:
        if name not in self.names:
            if name in ("pi", "π"):
                return sp.pi
            if name.lower() in FUNCTIONS:
                raise ModelError(f"{name} is a function; write {name}(x), or give the variable another name")
            if name.lower() == "pi":
                raise ModelError(f"{name} is ambiguous; write pi for the number, or rename the variable")
            if name.lower() in RESERVED:
                raise ModelError(f"{name} is not a finite number; only a whole side may be inf")
            self.names[name] = sp.Symbol(name)
        if not isinstance(self.names[name], sp.Symbol):
            raise ModelError(f"{name} is an array, which text cannot index; write this part in sympy")
        return self.names[name]

    def call(self, written: str) -> sp.Expr:
        name = written.lower()
        if name not in FUNCTIONS:
            if name in ("log10", "log2"):
                raise ModelError(f"the function {written!r} is unknown; write log(x)/log({name[3:]})")
            raise ModelError(
                f"the function {quoted(written)} is unknown; write a * for a product, or use exp, log, sqrt, "
                "abs, min, max, erf, or a trigonometric or hyperbolic function or its inverse"
            )
        arguments = [self.sum()]
        while self.next.text == ",":
            # max(0,1-x) has just one reading, but max(x, 1,5) has two.
            if name not in ("min", "max") or len(arguments) > 1:
                self.refuse_decimal_comma()
            doubtful = self.at if self.at_decimal_comma() else None
            self.at += 1
            arguments.append(self.sum())
            if doubtful and self.next.text == ",":
                self.at = doubtful
                self.refuse_decimal_comma()
        self.close()
        if (len(arguments) > 1) != (name in ("min", "max")):
            raise ModelError(f"{name} takes {'one argument' if arguments[1:] else 'two arguments or more'}")
        return arithmetic.call(name, arguments)


def _spread(chains: list[Chain]) -> list[Chain]:
    """One chain for each constraint. In "x, y >= 0" and "0 <= x, y <= 1" the names share the limits."""
    first, *_, last = chains if chains[1:] else chains * 2
    members = [first.sides[-1], *(chain.sides[0] for chain in chains[1:])]
    limits = first.sides[:-1] + last.sides[1:]
    if (
        len(chains) > 1
        and all(member.is_Symbol for member in members)
        and not any(chain.relations for chain in chains[1:-1])
        and (not first.relations or not last.relations or all(limit.is_number for limit in limits))
    ):
        relations = first.relations + last.relations
        return [Chain([*first.sides[:-1], member, *last.sides[1:]], relations) for member in members]
    if not all(chain.relations for chain in chains):
        raise ModelError("only plain names can share a limit, as in x, y >= 0; write the others out")
    return chains


def _triple(chain: Chain) -> Triple:
    sides, relations = chain
    if len(relations) == 1:
        (body, limit), relation = sides, relations[0]
        if body.is_infinite:
            body, limit, relation = limit, body, FLIPPED[relation]
        lower, upper = -sp.oo if relation == "<=" else limit, sp.oo if relation == ">=" else limit
    elif relations in (["<=", "<="], [">=", ">="]):
        lower, body, upper = sides if relations[0] == "<=" else sides[::-1]
    else:
        raise ModelError("a range has two relations that point one way, as in 0 <= x <= 1; split this one up")
    if lower is sp.oo or upper is -sp.oo or body in (sp.oo, -sp.oo):
        raise ModelError("inf stands where no number can satisfy it; write -inf <= x or x <= inf")
    return None if lower is -sp.oo else lower, body, None if upper is sp.oo else upper
