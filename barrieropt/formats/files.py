"""Bytes to text and back: compression, encodings, the limit on size, and writes that are all or nothing."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any

from ..errors import ModelError

#: The most that a file may hold, after decompression.
MAX_BYTES = 1 << 30
CHUNK = 1 << 20
DEFLATE_BEST_RATIO = 1032

# The marks of UTF-32 come first, because one of them starts with a mark of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"BZh91AY": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}


class Unreadable(Exception):
    """A fault in a file, which `read_model` turns into a ModelError with the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


@dataclass
class File:
    """What a path or an open file holds, unpacked, and the warnings that its reader has for the user."""

    content: str | bytes
    path: str | None = None
    remarks: list[str] = field(default_factory=list)

    @staticmethod
    def read(source: str | IO[Any]) -> File:
        try:
            if isinstance(source, str):
                with open(source, "rb") as stream:
                    _check_size(os.fstat(stream.fileno()).st_size)
                    content = _read_all(stream)
            else:
                content = _read_all(source)
            content = content if isinstance(content, str) else _decompress(content)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise Unreadable(
                "the gzip data is cut off or damaged; fetch or compress the file again"
            ) from None
        except OSError as error:
            raise Unreadable(f"cannot read it: {error.strerror or error}") from None
        except ValueError as error:  # a closed file, a NUL in the path, or bytes that its encoding forbids
            raise Unreadable(f"cannot read it: {error}") from None
        return File(content, source if isinstance(source, str) else None)

    @cached_property
    def text(self) -> str:
        """The content with every line end as a line feed."""
        self.content = text = _as_text(self.content)  # the bytes are let go, since they may be many
        return text


def _as_text(content: str | bytes) -> str:
    try:
        text = content if isinstance(content, str) else _decode(content)
    except ValueError as error:
        raise Unreadable(f"cannot read it: {error}") from None
    if "\0" in text:
        raise Unreadable("this is not a text file; give an MPS, QPS, LP, .nl or .model file")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Besides byte-order marks, web pages leave zero-width spaces, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    if not text or text.isspace():
        raise Unreadable("the file is empty")
    return text


def write_text(path: str, text: str) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    content = text.encode()
    if path.lower().endswith(".gz"):
        content = gzip.compress(content, 6, mtime=0)
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device must stay one
            with open(path, "wb") as stream:
                stream.write(content)
        else:
            _replace(os.path.realpath(path), content)
    except OSError as error:
        raise ModelError(f"{path}: cannot write it: {error.strerror or error}") from error


def _replace(path: str, content: bytes) -> None:
    temporary = os.path.join(os.path.dirname(path), f".{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as stream:
            with suppress(FileNotFoundError), open(path, "r+b") as old:  # fails if the file is read-only
                os.chmod(temporary, stat.S_IMODE(os.fstat(old.fileno()).st_mode))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, path)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(temporary)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise Unreadable(
            f"it holds more than {MAX_BYTES >> 20} MiB of text, which is the limit; "
            "pass a problem this large to Problem.from_matrices"
        )


def _chunks(stream: Any) -> Iterator[Any]:
    size = 0
    while chunk := stream.read(CHUNK):
        size += len(chunk)
        _check_size(size)
        yield chunk


def _read_all(stream: IO[Any]) -> str | bytes:
    chunks = list(_chunks(stream))
    return chunks[0][:0].join(chunks) if chunks else ""


def _decompress(content: bytes) -> bytes:
    for magic, kind in OTHER_ARCHIVES.items():
        if content.startswith(magic):
            raise Unreadable(f"this is a {kind} file; unpack it first, or compress it with gzip")
    if not content.startswith(b"\x1f\x8b"):
        return content
    if len(content) * DEFLATE_BEST_RATIO > MAX_BYTES:  # measure it before keeping any of it
        for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(content))):
            pass
    # gzip.decompress would copy the rest of the data for each member.
    return b"".join(_chunks(gzip.GzipFile(fileobj=io.BytesIO(content))))


def _decode(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    if content[:4].count(0) == 2:  # UTF-16 without its mark
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    return content.decode("latin-1")
