"""How people type and paste mathematics, for the readers of text and of files."""

import re

#: Keywords, as regular expressions to match in any case.
MINIMIZE = "minimi[sz]e|minimum|min"
MAXIMIZE = "maximi[sz]e|maximum|max"
SUBJECT_TO = r"subject\s+to|such\s+that|s\.\s?t\.?|st\.?"
RELATIONS = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "="}
#: Each relation with its sides swapped.
FLIPPED = {"<=": ">=", ">=": "<=", "=": "="}

_PASTED = {
    "−–—‑‐": "-",
    "×·⋅∙∗": "*",
    "÷∕": "/",
    "≤⩽≦": "<=",
    "≥⩾≧": ">=",
    "≠": "!=",
    "∞": "inf",
    "√": " sqrt",
}
_SIGNS = str.maketrans({sign: plain for signs, plain in _PASTED.items() for sign in signs})
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


def plain_signs(text: str) -> str:
    """The text with signs such as −, ≤, × and ² spelled in ASCII."""
    if text.isascii():
        return text
    # A raised exponent ends where it is seen to end, so x²y is a product with one reading.
    text = re.sub(r"(?<=[⁰¹²³⁴⁵⁶⁷⁸⁹])(?![⁰¹²³⁴⁵⁶⁷⁸⁹])(?=[^\W\d]|\()", "*", text)
    text = re.sub(r"⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda raised: f"^{raised[0].translate(_RAISED)} ", text)
    return text.translate(_SIGNS)
