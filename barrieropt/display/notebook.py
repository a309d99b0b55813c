"""How results and problems show themselves in a notebook."""

from html import escape

from ..program import Model
from ..results import Result
from .console import SHOWN
from .tables import answer_tables


def result_html(result: Result) -> str:
    verdict = f"<p><b>{result.status}</b>: {escape(result.message)}</p>"
    # The classes keep MathJax from reading a name with dollars in it as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{verdict}{"".join(answer_tables(result, SHOWN))}</div>'
    )


def problem_latex(model: Model) -> str:
    from .typeset import latex  # it loads sympy

    return latex(model)


def problem_text(model: Model) -> str:
    from .typeset import plain_text

    return plain_text(model)
