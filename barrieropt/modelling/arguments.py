"""The types of what users may pass to state a problem."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp
from numpy.typing import ArrayLike

from .arrays import Array, Comparison
from .constraints import ForAll

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

Name: TypeAlias = str | sp.Symbol | sp.IndexedBase | sp.Indexed | sp.MatrixSymbol | Array
Formula: TypeAlias = str | float | sp.Expr | sp.MatrixBase | Array
Matrix: TypeAlias = "ArrayLike | sparray | spmatrix | sp.MatrixBase | sp.MatrixExpr"
Side: TypeAlias = Formula | ArrayLike | None
Constraint: TypeAlias = Formula | sp.Basic | tuple[Side, Side, Side] | ForAll | Comparison
Constraints: TypeAlias = Constraint | Iterable[Constraint] | Mapping[Any, Constraint | Iterable[Constraint]]
Bounds: TypeAlias = tuple[Side, Side] | Iterable[tuple[Side, Side]] | Mapping[Any, tuple[Side, Side] | None]
