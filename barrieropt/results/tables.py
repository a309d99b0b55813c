"""A result as two tables, of its variables and of its constraints: for pandas, and as CSV files."""

import csv
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import ModelError
from ..numerics import Floats
from .hand_over import Workings

#: A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


class Table(NamedTuple):
    heading: str
    names: list[str]
    columns: dict[str, Floats]

    def frame(self) -> Any:
        try:
            import pandas as pd
        except ImportError:
            raise ModelError("frames() needs pandas: install it with `pip install pandas`") from None
        return pd.DataFrame(self.columns, pd.Index(self.names, name=self.heading))

    def write(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow([self.heading, *self.columns])
            writer.writerows(zip(map(_as_text, self.names), *(one.tolist() for one in self.columns.values())))


def tables(found: Workings) -> tuple[Table, Table]:
    model, (x, duals) = found.model, found.outcome.point
    lower, upper = model.limits
    variables = {"value": x, "lower": lower, "upper": upper, "bound_dual": duals}
    constraints = {"slack": found.slacks, "dual": found.duals, "shadow_price": found.prices}
    return (
        Table(
            "variable",
            [*map(model.column_name, range(model.n))],
            {k: v[: model.n] + 0.0 for k, v in variables.items()},
        ),
        Table(
            "constraint", [*map(model.row_name, range(model.m))], {k: v + 0.0 for k, v in constraints.items()}
        ),
    )


def write_tables(found: Workings, directory: str | PathLike[str]) -> None:
    try:
        Path(directory).mkdir(parents=True, exist_ok=True)
        for table in tables(found):
            table.write(Path(directory, f"{table.heading}s.csv"))
    except OSError as error:
        raise ModelError(
            f"cannot write to {directory}: {error.strerror}; name a folder that can be written"
        ) from None


def _as_text(name: str) -> str:
    return (
        "'" + name
        if name.lstrip().startswith(_FORMULA_STARTS) or name.startswith(("\t", "\r", "\n"))
        else name
    )
