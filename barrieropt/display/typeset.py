"""A problem as mathematics: MathML for the report, and LaTeX for a notebook.

sympy's own MathML printer writes names into the page as markup, so the few forms needed are printed here.
"""

import re
import unicodedata
from collections.abc import Iterator
from html import escape
from itertools import groupby, islice
from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE, precedence

from ..expressions import brief, natural_order
from ..modelling import Formulas, Relation
from ..program import Model
from ..text import shortened

MOST_LINES, MOST_TERMS, MOST_NODES, MOST_DEPTH = 10, 8, 400, 20
_ELLIPSIS = sp.Dummy("⋯")
_PLAIN_NAME = re.compile(r"([A-Za-z]+|[^\W\d_])_?([A-Za-z0-9]*)")
_GREEK = {unicodedata.name(letter).split()[-1].lower(): letter for letter in "αβγδεηθκμνξρστφψω"}
_GREEK["lambda"] = "λ"
_TEX = {letter: "\\" + letter for letter in "#$%&_{}"} | dict.fromkeys("\\^~<>", " ")
#: From an entry as sympy prints it, such as buy[0], to the name and the subscript to show.
Labels = dict[str, tuple[str, str]]


class MathML:
    """`formula` returns one element. A row stays flat, so that a narrow page can wrap it."""

    OPERATORS = {"<=": "≤", ">=": "≥", "-": "−"}

    def __init__(self, labels: Labels | None = None) -> None:
        self._labels = labels or {}

    def operator(self, symbol: str) -> str:
        return f"<mo{' separator=true' * (symbol == ',')}>{self.OPERATORS.get(symbol, symbol)}</mo>"

    def text(self, text: str) -> str:
        return f"<mtext>{escape(text).replace(' ', '&#160;')}</mtext>"

    def row(self, *parts: str) -> str:
        return "".join(parts)

    def times(self, left: Any, right: Any) -> str:
        """The product as a row, and as it stands: sympy would multiply it out."""
        first, *rest = right.as_ordered_terms()
        parts = [self.formula(first), *islice(signed_terms(self, [sp.S.One, *rest]), 1, None)]
        if rest or first.could_extract_minus_sign():
            parts[0] = _group(self.text("("), parts[0])
            parts[-1] = _group(parts[-1], self.text(")"))
        return self.row(_group(self.formula(left), "<mo>·</mo>", parts[0]), *parts[1:])

    def formula(self, node: Any, within: int = 0) -> str:
        if within and (precedence(node) < within or node.could_extract_minus_sign()):
            return self._fenced("(", [node], ")")
        if node.is_Add:
            return _group(*signed_terms(self, node.as_ordered_terms()))
        if node.is_Number and node.is_negative or node.is_Mul and node.as_coeff_Mul()[0].is_negative:
            return _group(self.operator("-"), self.formula(-node))
        if node.is_Number:
            return self._number(node)
        if node.is_Mul or node.is_Pow:
            return self._product(node)
        if self._labels and isinstance(node, sp.Indexed | sp.Symbol) and str(node) in self._labels:
            stem, subscript = self._labels[str(node)]
            return f"<msub>{self._name(stem)}{self.text(shortened(subscript))}</msub>"
        if isinstance(node, sp.Indexed):
            indices = self._fenced("", node.indices, "")
            return f"<msub>{self._name(node.base.name)}{indices}</msub>"
        if isinstance(node, sp.Symbol | sp.Idx):
            return self._name(node.name)
        if node in (sp.pi, sp.E):
            return self._name("π" if node is sp.pi else "e")
        if isinstance(node, sp.Sum):
            return self._sum(node)
        if isinstance(node, sp.Abs):
            return self._fenced("|", node.args, "|")
        if isinstance(node, sp.Function | sp.Max | sp.Min) and not node.is_Piecewise:
            return _group(
                f"<mi>{escape(type(node).__name__.lower())}</mi>", self._fenced("(", node.args, ")")
            )
        return self.text(brief(node))

    def _number(self, node: Any) -> str:
        if not node.is_finite:
            return "<mi>∞</mi>"
        if node.is_Rational and node.q != 1:
            return f"<mfrac><mn>{node.p}</mn><mn>{node.q}</mn></mfrac>"
        return f"<mn>{node if node.is_Integer else format(float(node), '.7g')}</mn>"

    def _sum(self, node: Any) -> str:
        signs = [
            f"<munderover><mo>∑</mo>{_group(self.formula(index), '<mo>=</mo>', self.formula(first))}"
            f"{self.formula(last)}</munderover>"
            for index, first, last in node.limits[::-1]
        ]
        return _group(*signs, self.formula(node.function, PRECEDENCE["Mul"]))

    def _product(self, node: Any) -> str:
        top, bottom = sp.fraction(node, exact=True)
        if bottom != 1:
            return f"<mfrac>{self.formula(top)}{self.formula(bottom)}</mfrac>"
        if node.is_Mul:
            factors = [
                self.formula(f, 0 if f.is_Rational else PRECEDENCE["Mul"]) for f in node.as_ordered_factors()
            ]
            return _group('<mspace width="0.17em"></mspace>'.join(factors))
        if node.exp is sp.S.Half:
            return f"<msqrt>{self.formula(node.base)}</msqrt>"
        return f"<msup>{self.formula(node.base, PRECEDENCE['Pow'] + 1)}{self.formula(node.exp)}</msup>"

    def _fenced(self, left: str, nodes: Any, right: str) -> str:
        inside = "<mo>,</mo>".join(map(self.formula, nodes))
        # Without a font for mathematics, a bracket that may stretch at all comes out far too tall.
        mo = "<mo>" if "<mfrac>" in inside or "<munderover>" in inside else '<mo stretchy="false">'
        return _group(f"{mo}{left}</mo>", inside, f"{mo}{right}</mo>") if left else _group(inside)

    def _name(self, name: str) -> str:
        match = _PLAIN_NAME.fullmatch(name)
        stem, subscript = match.groups() if match else (shortened(name), "")
        if not match and name.partition("_")[0] in _GREEK:  # a multiplier, as in lambda_x_lower
            stem, *words = name.split("_")
            subscript = shortened(", ".join(filter(None, words)))
        letters = f"<mi>{escape(_GREEK.get(stem, stem))}</mi>"
        return f"<msub>{letters}{self.text(subscript)}</msub>" if subscript else letters


def _group(*parts: str) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"


def math(*parts: str) -> str:
    return f'<math displaystyle="true">{"".join(parts)}</math>'


class LaTeX:
    OPERATORS = {"<=": r"\le", ">=": r"\ge", "…": r"\ldots"}

    def operator(self, symbol: str) -> str:
        return self.OPERATORS.get(symbol, symbol)

    def text(self, text: str) -> str:
        return r"\text{" + "".join(_TEX.get(letter, letter) for letter in text) + "}"

    def row(self, *parts: str) -> str:
        return " ".join(parts)

    def formula(self, node: Any) -> str:
        odd = [symbol for symbol in node.atoms(sp.Symbol) if not _PLAIN_NAME.fullmatch(symbol.name)]
        names = {symbol: self.text(shortened(symbol.name)) for symbol in odd} | {_ELLIPSIS: r"\cdots"}
        return sp.latex(node, symbol_names=names)


class Text:
    OPERATORS = {"…": "..."}

    def operator(self, symbol: str) -> str:
        return self.OPERATORS.get(symbol, symbol)

    def text(self, text: str) -> str:
        return text.strip()

    def row(self, *parts: str) -> str:
        joined = " ".join(parts).replace(" ,", ",")
        return "-" + joined[2:] if joined.startswith("- ") else joined

    def formula(self, node: Any) -> str:
        return "..." if node == _ELLIPSIS else sp.sstr(node, full_prec=False)


Printer = MathML | LaTeX | Text


def plain_text(model: Model) -> str:
    return "\n".join(
        f"{word:<10}  {formula}{name and f'   ({name})'}" for word, formula, name in _lines(model, Text())
    )


def mathml(model: Model, printer: MathML) -> str:
    cells = '<div class="word">{}</div><div>{}</div><div class="name">{}</div>'
    return "\n".join(
        cells.format(word, math(formula), escape(name)) for word, formula, name in _lines(model, printer)
    )


def latex(model: Model) -> str:
    printer = LaTeX()
    lines = [
        f"{printer.text(word)} & {formula} & {printer.text(name and f'({name})')}"
        for word, formula, name in _lines(model, printer)
    ]
    return "$$\\begin{array}{lll}\n" + " \\\\\n".join(lines) + "\n\\end{array}$$"


def _lines(model: Model, printer: Printer) -> Iterator[tuple[str, str, str]]:
    """The leading word, the formula and the name of each line. A large problem shows its beginning."""
    formulas = Formulas(model, most_terms=MOST_TERMS + 1)
    yield "maximise" if model.maximize else "minimise", _first_terms(printer, formulas.objective), ""
    constraints = list(islice(formulas.constraints(), MOST_LINES + 1))
    lines = [(_relation(printer, [one]), _name(model, one)) for one in constraints[:MOST_LINES]]
    lines += [(printer.text("and more constraints"), "")] * (len(constraints) > MOST_LINES)
    bounds = list(islice(formulas.bounds(), MOST_LINES + 1))
    for _, alike in groupby(bounds[:MOST_LINES], lambda one: (one.lower, one.upper, one.ranges)):
        lines.append((_relation(printer, list(alike)), ""))
    lines += [(printer.text("and more bounds"), "")] * (len(bounds) > MOST_LINES)
    for k, (formula, name) in enumerate(lines):
        yield "" if k else "subject to", formula, name
    scalars = list(formulas.scalar_values.items())[:MOST_LINES]
    for k, (symbol, value) in enumerate(scalars):
        formula = printer.row(printer.formula(symbol), printer.operator("="), printer.formula(value))
        yield "" if k else "where", formula, ""


def _name(model: Model, relation: Relation) -> str:
    """A constraint written as text is its own name, which need not be said twice."""
    if re.search("[<>≤≥=]", relation.name or "="):
        return ""
    is_single = not relation.ranges and relation.at.size == 1
    return shortened(model.row_name(relation.at.item() - model.program.n) if is_single else relation.name)


def _relation(printer: Printer, alike: list[Relation]) -> str:
    """Relations that differ in their bodies alone, as in x, y >= 0."""
    relation, at_most, comma = alike[0], printer.operator("<="), printer.operator(",")
    lower, upper = (
        "" if side is None else _first_terms(printer, side) for side in (relation.lower, relation.upper)
    )
    body = printer.row(*[part for one in alike for part in (comma, _first_terms(printer, one.body))][1:])
    if relation.is_equality:
        parts = [body, printer.operator("="), upper]
    elif lower and upper:
        parts = [lower, at_most, body, at_most, upper]
    elif lower:
        parts = [body, printer.operator(">="), lower]
    else:
        parts = [body, at_most, upper] if upper else [body]
    for k, (index, first, last) in enumerate(relation.ranges):
        parts += [printer.text(" and " if k else "   for "), printer.formula(index), printer.operator("=")]
        parts += [printer.formula(first), comma, printer.operator("…"), comma, printer.formula(last)]
    return printer.row(*parts)


def _first_terms(printer: Printer, formula: Any) -> str:
    """sympy takes seconds to order a long sum, and nobody reads one."""
    terms = sp.Add.make_args(formula)
    shown = sp.Add(*terms[:MOST_TERMS]) if len(terms) > MOST_TERMS else formula
    if is_too_large(shown):
        return printer.text(brief(formula))
    more = [_ELLIPSIS] * (len(terms) > MOST_TERMS)
    ordered = shown.as_ordered_terms()
    if all(isinstance(term.as_coeff_Mul()[1], sp.Symbol) for term in ordered):
        ordered.sort(key=lambda term: natural_order(term.as_coeff_Mul()[1]))
    return printer.row(*signed_terms(printer, ordered + more))


def is_too_large(formula: Any) -> bool:
    level, size = [formula], 0
    for _ in range(MOST_DEPTH):
        level = [argument for node in level for argument in node.args]
        if (size := size + len(level)) > MOST_NODES:
            return True
    return bool(level)


def signed_terms(printer: Printer, terms: list[Any]) -> Iterator[str]:
    for k, term in enumerate(terms):
        negative = bool(term.as_coeff_Mul()[0].is_negative)
        if negative or k:
            yield printer.operator("-" if negative else "+")
        yield printer.formula(-term if negative else term)
