"""Phases as Dask arrays sharded by particle, and the tasks that work on them.

With a store, a task that makes phases writes them there and the array reads them back. So the
workers hold nothing between stages: any of them may die, and the whole need not fit in memory.
"""

import operator
import secrets
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.task_spec import Task, TaskRef

from .._store.arrays import StoredArray
from .._store.store import Store
from .cluster import Cluster
from .commits import Commits
from .held import held_by
from .steps import tasks
from .steps.jobs import Job

FUNCTIONS_A_CHUNK = 256
_WIDE_CHUNK = 20_000  # about the particles in a chunk of one function

Graph = dict[Any, Any]
Inputs = tuple[Graph, list[list[Any]]]
Call = Callable[..., Any]


class Block(NamedTuple):
    """Some consecutive functions' own arrays, side by side: (functions, rows, J) float32."""

    array: Any  # a Dask array or, as one shard in a map's task, a NumPy one
    stored: StoredArray | None = None

    @property
    def shard_size(self) -> int:
        return int(getattr(self.array, "chunksize", self.array.shape)[2])


def stored_array(stored: StoredArray) -> da.Array:
    name = f"read-{stored.name.replace('/', '-')}"
    graph = {
        (name, *index): Task((name, *index), partial(stored.read_chunk, index))
        for index in stored.chunk_indices()
    }
    chunks = da.core.normalize_chunks(stored.chunks, stored.shape)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), stored.dtype))


def slices(particles: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, particles)) for start in range(0, particles, size)]


class Runner:
    """Runs the stages. New blocks go to the store, or to the workers' memory if there is none."""

    def __init__(self, store: Store | None) -> None:
        self.store, self.cluster, self.commits = store, Cluster(store), Commits()
        self.first_commit = 0  # the fewest functions with which the store is switched to a run
        self.span: Callable[[str], Any] = self.cluster.span
        self.log: Callable[..., None] = self.cluster.log

    def run(self, stage: str, calls: Sequence[Call], inputs: Inputs | None = None) -> list[Any]:
        """One task for each call. `inputs` are as for `produce`."""
        (graph, sources), name = inputs or ({}, [[] for _ in calls]), _name(stage)
        keys = [(name, i) for i in range(len(calls))]
        for key, call, source in zip(keys, calls, sources, strict=True):
            graph[key] = Task(key, Job(call), *source)
        with self.cluster.computing():
            return list(self.cluster.get(graph, keys))

    def produce(
        self,
        stage: str,
        calls: Sequence[Call],
        shape: tuple[int, ...],
        size: int,
        inputs: Inputs | None = None,
    ) -> tuple[Block, list[Any]]:
        """Run a call for each shard. It returns the shard's block, and a report for the driver.

        `inputs` is a graph, and for each shard the tasks whose values its call is passed.
        """
        graph, sources = inputs or ({}, [[] for _ in calls])
        name, stored = _name(stage), self._create(shape, size)
        keys = [(name, shard) for shard in range(len(calls))]
        for key, call, source in zip(keys, calls, sources, strict=True):
            task = Job(tasks.write, call, stored, key[1] * size) if stored else Job(call)
            graph[key] = Task(key, task, *source)
        with self.cluster.computing():
            if stored:
                return Block(stored_array(stored), stored), list(self.cluster.get(graph, keys))
            block, reports = _persist(graph, keys, shape, size)
        return Block(held_by(self.cluster.client, block.array)), reports

    def keep(self, rows: np.ndarray, size: int) -> Block:
        """A block for the rows (rows, J) of one function, which the driver has at hand."""
        # A chunk costs a millisecond however small it is, so here one holds several shards.
        width = min(size * max(_WIDE_CHUNK // size, 1), rows.shape[1])
        stored = self._create((1, *rows.shape), width, rows[None])
        if stored:
            return Block(stored_array(stored), stored)
        return Block(da.from_array(rows[None], (1, -1, size), name=_name("knots")))

    def resampled(self, blocks: Sequence[Block], ancestors: np.ndarray, size: int) -> Inputs:
        return resampled(blocks, ancestors, size)

    def release(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            if self.store and block.stored:
                # In turn, as a commit that is still waiting may name it.
                self.commits.add(self.store.discard, block.stored.name)

    def _create(
        self, shape: tuple[int, ...], size: int, values: np.ndarray | None = None
    ) -> StoredArray | None:
        if self.store is None:
            return None
        chunks = min(shape[0], FUNCTIONS_A_CHUNK), shape[1], size
        dimensions = dict(
            zip(("function", "row", "particle"), zip(shape, chunks, strict=True), strict=True)
        )
        return self.store.create(f"knots/{shape[0]}", dimensions, "float32", values)


def resampled(blocks: Sequence[Block], ancestors: np.ndarray, size: int) -> Inputs:
    """Pick, from each old shard, the particles that each new shard descends from.

    A new shard's own task reads them from the store. As tasks apart, those reads would tie it to
    the worker that did them, and leave the workers unevenly loaded.
    """
    parts = slices(len(ancestors), size)
    if stored := [block.stored for block in blocks if block.stored]:
        return {}, [[Task(None, Job(tasks.read, ancestors[part], stored))] for part in parts]
    graph: Graph = {}
    for block in blocks:
        graph.update(block.array.__dask_graph__())
    name, sources = _name("resample"), []
    for new, part in enumerate(parts):
        owners, within = np.divmod(ancestors[part], blocks[0].shard_size)
        picks = []
        for old in np.unique(owners).tolist():
            key, chunks = (name, new, old), (TaskRef((b.array.name, 0, 0, old)) for b in blocks)
            graph[key] = Task(key, Job(tasks.pick, within[owners == old]), *chunks)
            picks.append(TaskRef(key))
        sources.append(picks)
    return graph, sources


def _persist(
    graph: Graph, keys: list[Any], shape: tuple[int, ...], size: int
) -> tuple[Block, list[Any]]:
    knots, report = _name("knots"), _name("report")
    for shard, key in enumerate(keys):
        for part, target in enumerate([(knots, 0, 0, shard), (report, shard)]):
            graph[target] = Task(target, operator.getitem, TaskRef(key), part)
    chunks = da.core.normalize_chunks((-1, -1, size), shape)
    array = da.Array(graph, knots, chunks, meta=np.empty((0, 0, 0), np.float32))
    reports = [Delayed((report, shard), graph) for shard in range(len(keys))]
    array, *reports = dask.persist(array, *reports, optimize_graph=False)
    return Block(array), list(dask.compute(*reports, optimize_graph=False))


def _name(stage: str) -> str:
    """The dashboard groups tasks by what comes before the token."""
    return f"{stage}-{secrets.token_hex(16)}"
