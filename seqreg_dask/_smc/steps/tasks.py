"""The glue of the driver's tasks. It is apart so that workers need not import xarray."""

import ctypes
import platform
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._models import names
from ..._models.interface import likelihood_class

if TYPE_CHECKING:
    from ..._core.layout import Layout
    from ..._models.particles import Particles
    from ..._store.arrays import StoredArray


def pick(index: np.ndarray, *chunks: np.ndarray) -> np.ndarray:
    """Some particles of one shard, whose functions come in several chunks."""
    return np.concatenate([np.take(chunk, index, axis=2) for chunk in chunks])


def read(ancestors: np.ndarray, blocks: list["StoredArray"]) -> np.ndarray:
    """The particles with these sorted indices, from the store, a chunk at a time."""
    out = np.empty((sum(b.shape[0] for b in blocks), blocks[0].shape[1], len(ancestors)), "float32")
    start = 0
    for block in blocks:
        owners, within = np.divmod(ancestors, block.chunks[2])
        for owner in np.unique(owners).tolist():
            part = slice(*np.searchsorted(owners, [owner, owner + 1]))
            for row, first in enumerate(range(start, start + block.shape[0], block.chunks[0])):
                chunk = block.read_chunk((row, 0, owner))
                out[first : first + len(chunk), :, part] = np.take(chunk, within[part], axis=2)
        start += block.shape[0]
    return out


def joined(
    step: Callable[..., Any],
    layout: "Layout",
    newest: "Particles",
    rng: np.random.Generator,
    *older: np.ndarray,
) -> Any:
    """Run a step on particles that have their newest function, and get the others here."""
    table = np.concatenate([np.concatenate(older, axis=2), layout.pack(newest.own, axis=1)])
    return packed(step, layout, newest._replace(own=layout.unpack(table, axis=1)), rng)


def packed(step: Callable[..., Any], layout: "Layout", *arguments: Any) -> Any:
    """Run a step, and make one block of the functions' arrays that it returns."""
    own, report = step(*arguments)
    return layout.pack(own, axis=1), report


def write(call: Callable[..., Any], stored: "StoredArray", start: int, *inputs: Any) -> Any:
    """Put the block that a call makes in the store, and pass on its report."""
    block, report = call(*inputs)
    stored.write(start, block)
    return report


def prepare_worker() -> None:
    """All workers do the slow imports at once, and not each as its first task comes."""
    for name in names():
        likelihood_class(name)
    _keep_freed_memory()


def _keep_freed_memory() -> None:
    """Let glibc reuse the steps' scratch arrays.

    Dask's nanny has it return memory beyond 64 kB at once. Each array of a step is then faulted
    in afresh, which costs a fifth of the time. This keeps up to 64 MB.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        for parameter, size in ((trim_threshold, 2**26), (mmap_threshold, 2**24)):
            ctypes.CDLL(None).mallopt(parameter, size)
