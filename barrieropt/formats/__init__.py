"""Read and write MPS, QPS, CPLEX LP and .model files."""

from __future__ import annotations

import os
from typing import IO, Any

from ..errors import ModelError
from ..program.model import Model
from . import mps
from .files import Unreadable, read_text


def read_model(
    path: str | os.PathLike[str] | IO[Any], *, relax: bool = False, format: str | None = None
) -> Model:
    source = os.fsdecode(path) if isinstance(path, str | os.PathLike) else path
    try:
        return mps.read(read_text(source), relax)
    except Unreadable as fault:
        raise ModelError(f"{source}{f', line {fault.line}' if fault.line else ''}: {fault}") from None
