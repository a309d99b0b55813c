"""Functions that switch between formulas."""

from typing import Any

import sympy as sp


class Huber(sp.Function):
    """u²/2 within δ, and δ·(|u| − δ/2) beyond."""

    nargs = 2

    @classmethod
    def eval(cls, u: Any, delta: Any) -> Any:
        return (
            cls(u, delta, evaluate=False).rewrite(sp.Piecewise) if u.is_Number and delta.is_Number else None
        )

    def _eval_rewrite_as_Piecewise(self, u: Any, delta: Any, **hints: Any) -> Any:
        return sp.Piecewise((u**2 / 2, abs(u) <= delta), (delta * (abs(u) - delta / 2), True))
