"""Arrays that live in a cluster's memory, and say so once its client has closed."""

from typing import Any

import dask.array as da
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task

from .._core.errors import SeqregError


def _gone() -> None:
    raise SeqregError(
        "this posterior has no store, so its phases were in the memory of a Dask cluster, whose "
        "client has closed; register again with store=..., or call .compute() on the posterior "
        "before the client closes"
    )


class _Held(MaterializedLayer):
    """Dask reads a layer's `mapping` before it computes anything from it."""

    def __init__(self, mapping: Any, client: Any) -> None:
        self._client = client
        super().__init__(mapping)

    @property
    def mapping(self) -> Any:
        if self._client.status == "running":
            return self._futures
        return {key: Task(key, _gone) for key in self._futures}

    @mapping.setter
    def mapping(self, futures: Any) -> None:
        self._futures = futures

    def __reduce__(self) -> tuple[Any, ...]:
        return MaterializedLayer, (self.mapping,)


def held_by(client: Any, array: da.Array) -> da.Array:
    """`array` has been persisted, in this process if there is no client."""
    if client is None:
        return array
    graph = HighLevelGraph({array.name: _Held(dict(array.dask), client)}, {array.name: set()})
    return da.Array(graph, array.name, array.chunks, meta=array._meta)
