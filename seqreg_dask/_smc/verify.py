"""Check a whole store."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._core.errors import SeqregError
from .._core.layout import Layout
from .._models.interface import Sampler
from .._store.arrays import StoredArray
from .._store.store import Manifest, Store
from . import records


def faults(store: Store) -> tuple[list[str], int]:
    """What is wrong, and the number of chunks that were read."""
    while True:
        manifest = store.require_manifest()
        try:
            arrays = records.arrays_of(store, manifest)
            layout = Layout(manifest["layouts"]["knots"])
            rises = partial(
                _rises,
                records.likelihood_from(manifest["model"], manifest["curves"]["points"]),
                layout,
            )
        except (KeyError, TypeError, IndexError, ValueError):
            raise store.damaged() from None
        problems = list(
            dict.fromkeys(fault for array in arrays for fault in _of_array(array, rises))
        )
        problems = problems or list(_of_whole(store, manifest))
        if not problems or store.manifest() == manifest:  # else a writer moved on meanwhile
            return problems, sum(len(list(array.chunk_indices())) for array in arrays)


def _rises(likelihood: Sampler, layout: Layout, block: np.ndarray) -> bool:
    if block.shape[1] != layout.length:
        return False
    return bool((np.diff(likelihood.knots(layout.unpack(block, axis=1)), axis=1) > 0).all())


def _of_array(array: StoredArray, rises: Callable[[np.ndarray], bool]) -> Iterator[str]:
    for index in array.chunk_indices():
        try:
            values = array.read_chunk(index, checked=True)
        except SeqregError as error:
            yield str(error).partition(";")[0]
            continue
        if array.name.startswith("knots") and not rises(values):
            yield f"{array.name}/c.{'.'.join(map(str, index))} holds phases that do not rise"


def _of_whole(store: Store, manifest: Manifest) -> Iterator[str]:
    run = records.load(store)
    if records.checksum(run.curves) != manifest["curves"]["sha256"]:
        yield "the functions differ from their recorded checksum"
    if len(run.curves.labels) != len(run.curves):
        yield "the labels and the functions differ in number"
    if not np.isclose(np.exp(run.population.marginal.log_weight).sum(), 1):
        yield "the weights do not sum to 1"
