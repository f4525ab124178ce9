"""The jit decorators of all kernels."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from .compiler import KernelCompiler, Part, PartCompiler

# Without the runtime a kernel cannot allocate, so it counts no references in its loops.
_jit: Any = numba.jit  # its stubs leave out the options that are used here
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def _digest(folder: Path) -> str:
    """A hash of the kernels in a folder, and of the parts here that they are built from."""
    paths = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


class _Files(IndexDataCacheFile):
    """Each entry's file is named by its key, which holds the processor's name and features.

    numba numbers them in turn, so two processes that saved at once could get each other's code.
    """

    def save(self, key: Any, data: Any) -> None:
        name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:12], 16))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})


class _Cache(FunctionCache):
    """numba's cache, except that a damaged file or a full disk only means compiling."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load all that its compiler knows, which takes a third of a second.

        A kernel that is compiled already needs none of it, as it does not use numba's runtime.
        """
        try:
            return self._load_overload(signature, context)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            super().save_overload(*arguments)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, and cache on disk where some folder can be written."""
    # numba names its cache by this, and would not otherwise see an edit to a callee's file.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    compiled = _jit(function, pipeline_class=KernelCompiler, **_OPTIONS)
    with suppress(RuntimeError):  # which says that there is no such folder
        compiled._cache = _Cache(function)
    return compiled


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a kernel, which Python cannot call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": PartCompiler}
    part = _jit(function, **options, **_OPTIONS)
    part.__class__ = Part
    return part
