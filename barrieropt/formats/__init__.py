"""Read and write MPS, QPS, CPLEX LP and .model files."""

from __future__ import annotations

import os
import warnings
from typing import IO, Any

from ..errors import ModelError
from ..program import Model
from .files import Unreadable, read_text, write_text
from .lp import reader as lp_reader
from .lp import writer as lp_writer
from .mps import layout as mps_layout
from .mps import reader as mps_reader
from .mps import writer as mps_writer

FORMATS = ("mps", "qps", "lp", "model")


def read_model(
    path: str | os.PathLike[str] | IO[Any], *, relax: bool = False, format: str | None = None
) -> Model:
    """The format is the one given, or else the extension's, or else the one that the text looks like."""
    source: Any = path if hasattr(path, "read") else _path(path)
    name = source if isinstance(source, str) else str(getattr(source, "name", "<input>"))
    format = _format(name, format)
    try:
        text = read_text(source)
        if not text or text.isspace():
            raise Unreadable("the file is empty")
        if format in ("mps", "qps") or (not format and mps_layout.looks_like_mps(text)):
            model, remarks = mps_reader.read(text, relax)
            for remark in remarks:
                warnings.warn(f"{name}: {remark}", stacklevel=3)
            return model
        if format == "lp" or (not format and lp_reader.looks_like_lp(text)):
            return lp_reader.read(text, relax)
        from .model import reader as model_reader

        return model_reader.read(text)
    except Unreadable as fault:
        raise ModelError(f"{name}{f', line {fault.line}' if fault.line else ''}: {fault}") from None
    except MemoryError:
        pass  # the traceback holds the memory, so the message waits until it is gone
    raise ModelError(f"{name}: there is not enough memory to read it")


def write_model(model: Model, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    name = _path(path)
    format = _format(name, format)
    try:
        if format in ("mps", "qps"):
            lines = list(mps_writer.mps_lines(model))
        elif format == "lp":
            lines = list(lp_writer.lp_lines(model))
        elif format == "model":
            from .model.writer import model_lines

            lines = list(model_lines(model))
        else:
            raise ModelError(
                "its format is unknown; end the name in .mps, .qps, .lp or .model, or pass format"
            )
    except ModelError as refusal:
        raise ModelError(f"{name} was not written: {refusal}") from None
    write_text(name, "\n".join(lines) + "\n")


def _path(path: Any) -> str:
    try:
        return os.fsdecode(path)
    except TypeError:
        raise ModelError(f"the path is of type {type(path).__name__}; give a str or a Path") from None


def _format(name: str, given: str | None) -> str | None:
    if given is None:
        extension = os.path.splitext(name.lower().removesuffix(".gz"))[1][1:]
        return extension if extension in FORMATS else None
    if (format := str(given).lower().lstrip(".")) not in FORMATS:
        raise ModelError(f"the format {given!r} is unknown; use one of {', '.join(FORMATS)}")
    return format
