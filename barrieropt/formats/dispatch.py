"""Hands each file to the reader or the writer of its format."""

import os
import warnings
from importlib import import_module
from types import ModuleType
from typing import IO, Any

from ..errors import ModelError
from ..program import Model
from .files import File, Unreadable, write_text

#: The folder for each extension. A folder offers `read(file, relax)`, `recognises(file)` and, if it writes,
#: `lines(model)`. A file of unknown format goes to the first that recognises it.
FORMATS = {"nl": "nl", "mps": "mps", "qps": "mps", "lp": "lp", "model": "model"}
EXTENSIONS = " or ".join(", ".join(f".{extension}" for extension in FORMATS).rsplit(", ", 1))


def read_model(
    path: str | os.PathLike[str] | IO[Any], *, relax: bool = False, format: str | None = None
) -> Model:
    """The format is the one given, or else the extension's, or else the one that the text looks like."""
    source: Any = path if hasattr(path, "read") else _path(path)
    name = source if isinstance(source, str) else str(getattr(source, "name", "<input>"))
    format = _format(name, format)
    try:
        file = File.read(source)
        folder = _folder(format) if format else next(f for f in map(_folder, FORMATS) if f.recognises(file))
        model = folder.read(file, relax)
        for remark in file.remarks:
            warnings.warn(f"{name}: {remark}", stacklevel=3)
        return model
    except Unreadable as fault:
        raise ModelError(f"{name}{f', line {fault.line}' if fault.line else ''}: {fault}") from None
    except MemoryError:
        pass  # the traceback holds the memory, so the message waits until it is gone
    raise ModelError(f"{name}: there is not enough memory to read it")


def write_model(model: Model, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    name = _path(path)
    format = _format(name, format)
    try:
        if not format:
            raise ModelError(
                "its format is unknown; end the name in .mps, .qps, .lp or .model, or pass format"
            )
        if not hasattr(_folder(format), "lines"):
            raise ModelError(f".{format} files can only be read; write a .model, .mps or .lp file")
        lines = list(_folder(format).lines(model))
    except ModelError as refusal:
        raise ModelError(f"{name} was not written: {refusal}") from None
    write_text(name, "\n".join(lines) + "\n")


def _folder(format: str) -> ModuleType:
    """Loaded on demand, since some need sympy."""
    return import_module(f".{FORMATS[format]}", __package__)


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
