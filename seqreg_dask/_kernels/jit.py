"""The jit decorators of all kernels."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Without the runtime a kernel cannot allocate, so it counts no references in its loops.
_jit: Any = numba.jit  # its stubs leave out the options that are used here
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, and cache on disk where some folder can be written."""
    # numba names its cache by this, and would not otherwise see an edit to a callee's file.
    function.__qualname__ += f"_{_SOURCES}"
    try:
        return _jit(function, cache=True, **_OPTIONS)
    except RuntimeError:
        return _jit(function, **_OPTIONS)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a kernel, which Python cannot call."""
    return _jit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
