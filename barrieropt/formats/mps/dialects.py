"""What other programs say of a problem in the comments at the top of their MPS files."""

import re
from typing import NamedTuple

HEADER = re.compile(r"(?:\s*+\*[^\n]*+)*+")
PULP_MAXIMIZES = re.compile(r"(?im)^\s*+\*\s*+SENSE:\s*+Max")
GLPK = re.compile(r"(?ims)^\s*+\*\s++Class:.{,200}?^\s*+\*\s++Format:\s++(Free|Fixed)\sMPS")


class Dialect(NamedTuple):
    #: PuLP gives the sense in a comment alone.
    maximizes: bool
    #: GLPK takes the right side of the objective for its constant, and all others for minus that.
    adds_objective_side: bool

    @staticmethod
    def of(text: str) -> "Dialect":
        found = HEADER.match(text, 0, 2000)
        header = found[0] if found else ""
        return Dialect(bool(PULP_MAXIMIZES.search(header)), bool(GLPK.search(header)))
