"""The comments of an LP file. They run from a backslash to the end of the line, or from \\* to *\\ first."""

import re

from ...text import quoted
from ..matrix_builder import number

COMMENT = re.compile(r"\\\*[^\\]*+(?<=\*)\\(?P<after>[^\n\\]*+)[^\n]*+|\\[^\n]*+")
GLPK_CONSTANT = re.compile(r"(?i)\\\*\s++constant\sterm\s++=\s++(\S++)\s++\*\\")


def uncommented(text: str, remarks: list[str]) -> str:
    """The text without its comments, and with every line in its place."""
    skipped: list[str] = []

    def blank(comment: re.Match[str]) -> str:
        skipped.extend(filter(None, [(comment["after"] or "").strip()]))
        return "\n" * comment[0].count("\n")

    text = COMMENT.sub(blank, text)
    if skipped:
        remarks.append(
            f"{quoted(skipped[0])} is skipped, like all that follows a comment on its line; "
            "if it should count, give it a line of its own"
        )
    return text


def noted_constant(text: str, remarks: list[str]) -> float:
    """GLPK gives the objective's constant in a comment alone."""
    if not (found := GLPK_CONSTANT.search(text)):
        return 0.0
    remarks.append(
        f"the objective has the constant {found[1]}, as GLPK's comment says; to drop it, delete that"
    )
    return number(found[1])
