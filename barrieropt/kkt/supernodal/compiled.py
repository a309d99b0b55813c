"""How the kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.core import event


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and cache beside the source or else in the user's cache folder."""
    options |= {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # nowhere is writable, so each process compiles for itself
        return numba.njit(**options)(function)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so can pass arrays around without counting references."""
    return kernel(function, _nrt=False, forceinline=True)


@contextmanager
def announcing(announce: Callable[[str], None] | None) -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled inside this block."""

    class Listener(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if announce and not self.said:
                self.said = True
                announce("Compiling the sparse kernels. This takes some seconds, once for each installation.")

        def on_end(self, _: Any) -> None: ...

    with event.install_listener("numba:compile", Listener()):
        yield
