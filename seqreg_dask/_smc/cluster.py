"""The Dask cluster as the driver sees it: checked first, and kept informed."""

import logging
import math
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import dask
from dask.base import get_scheduler
from dask.system import CPU_COUNT
from dask.task_spec import Task

from .._core.errors import SeqregError
from .._store import lock
from .._store.store import Store
from .steps.jobs import Job, describer, require_release
from .steps.tasks import prepare_worker

if TYPE_CHECKING:
    from distributed import Client

PATIENCE = 30.0  # seconds between the reminders that there are no workers
_log = logging.getLogger("seqreg_dask")
_GO_ON = "every finished update is kept, so run the same command again"
_CONFIG = {"distributed.admin.large-graph-warning-threshold": "1TB"}  # tasks carry the marginal

# Called before each stage that would run on threads. It may make a client the current one.
BEFORE_STAGE: ContextVar[Callable[[], None] | None] = ContextVar("before_stage", default=None)


def current_client() -> "Client | None":
    """Dask's `distributed` is slow to import, and there can be no client until it has been."""
    if (distributed := sys.modules.get("distributed")) is None:
        return None
    client = getattr(get_scheduler(), "__self__", None)
    return client if isinstance(client, distributed.Client) else None


class Cluster:
    """The current Dask client's, or local threads if there is no client."""

    def __init__(self, store: Store | None) -> None:
        self._store, self._checked = store, set[str]()
        self._describe = describer()
        self._attach()

    def _attach(self) -> None:
        self.get: Callable[..., Any] = get_scheduler() or dask.threaded.get
        self.client: Client | None = current_client()
        if self.client:
            with self._guarded():
                self._release = self._describe()
                _require_alike(self.client)
                theirs = self.client.run_on_scheduler(self._describe)
                require_release("the scheduler", theirs, self._release)
                self._check_workers()

    @contextmanager
    def computing(self) -> Iterator[None]:
        """A worker that joins meanwhile is checked by each `Job`, and in full when they end."""
        if self.client is None and (prepare := BEFORE_STAGE.get()):
            prepare()
            self._attach()
        with self._guarded(), dask.config.set(_CONFIG), self._watched():
            try:
                yield
            except Exception as error:
                if self.client and not _is_lost(error):
                    self._check_workers()
                raise
            self._check_workers()

    def each(self, stage: str, jobs: dict[int, Job], take: Callable[[int, Any], None]) -> None:
        """Run them, and pass on each one's number and result as it comes."""
        name = f"{stage}-{secrets.token_hex(16)}"  # the dashboard groups tasks by its first part
        with self.span(stage), self.computing():
            if self.client:
                return _as_they_come(self.client, name, jobs, take)
            numbers, together = list(jobs), 4 * CPU_COUNT
            for first in range(0, len(jobs), together):
                graph = {(name, k): Task((name, k), jobs[k]) for k in numbers[first:][:together]}
                for (_, k), result in zip(graph, self.get(graph, list(graph)), strict=True):
                    take(k, result)
        return None

    def map(self, stage: str, jobs: list[Job]) -> list[Any]:
        results: dict[int, Any] = {}
        self.each(stage, dict(enumerate(jobs)), results.__setitem__)
        return [results[k] for k in range(len(jobs))]

    def span(self, name: str) -> AbstractContextManager[Any]:
        if self.client is None:
            return nullcontext()
        from distributed import span

        return span("seqreg", name)

    def log(self, **event: Any) -> None:
        """Add to the dashboard's event log, which `client.get_events("seqreg")` gives."""
        if self.client:
            known = {k: v for k, v in event.items() if not (isinstance(v, float) and math.isnan(v))}
            with self._guarded():
                self.client.log_event("seqreg", known)

    def _check_workers(self) -> None:
        if self.client is None:
            return
        if not (new := sorted(set(self.client.nthreads()) - self._checked)):
            return
        new = sorted(set(new) & _require_alike(self.client))
        for address, release in self._ask(new, self._describe).items():
            require_release(f"worker {address}", release, self._release)
        if store := self._store:
            for address, trouble in self._ask(
                new, lock.obstacle, store.location, store.token
            ).items():
                if trouble:
                    raise SeqregError(
                        f"worker {address} {trouble} the store {store.location}; put it where all "
                        "workers share it at the same path, or on S3 with credentials for each"
                    )
        self._ask(new, prepare_worker)
        self._checked.update(new)

    def _ask(self, workers: list[str], question: Callable[..., Any], *arguments: Any) -> dict:
        """A worker that has just left gives no answer, and needs none."""
        answers: dict[str, Any] = {}
        if self.client and workers:
            with suppress(KeyError):
                answers = self.client.run(question, *arguments, workers=workers, on_error="return")
        for address, answer in list(answers.items()):
            if isinstance(answer, BaseException):
                if not isinstance(answer, OSError) or not _has_left(self.client, address):
                    cause = f"{type(answer).__name__}: {answer}".partition("\n")[0]
                    raise SeqregError(
                        f"worker {address} failed its check ({cause}); give it the packages and "
                        "the settings that this process has"
                    )
                del answers[address]
        return answers

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """A job that waits for workers would look as if it had hung."""
        done, client = threading.Event(), self.client

        def watch() -> None:
            idle = 0.0
            while not done.wait(PATIENCE):
                with suppress(Exception):  # the stage itself meets any fault of the scheduler's
                    idle = 0 if not client or client.nthreads() else idle + PATIENCE
                    if idle:
                        _log.warning(f"the cluster has no workers; waiting for one ({idle:g} s)")

        if client:
            threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        if self.client is None:
            yield
            return
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise SeqregError(
                f"every worker that ran the task {error.task} died, most likely for want of memory "
                "or at its job's time limit; give workers more, or make tasks smaller by the "
                f"option shard_size or a new map's tile; {_GO_ON}"
            ) from None
        except Exception as error:
            closed = isinstance(error, RuntimeError) and self.client.status != "running"
            if not closed and not _is_lost(error):
                raise
            raise SeqregError(f"the connection to the Dask scheduler is lost; {_GO_ON}") from None


def _as_they_come(
    client: "Client", name: str, jobs: dict[int, Job], take: Callable[[int, Any], None]
) -> None:
    """All are sent at once and kept to the end, so that the dashboard's bar is of the whole."""
    from distributed import as_completed

    graph = {(name, k): Task((name, k), job) for k, job in jobs.items()}
    futures: Any = client.get(graph, list(graph), sync=False) if graph else []
    try:
        for future in as_completed(futures):
            take(future.key[1], future.result())
    finally:
        for future in futures:
            future.release()


def _is_lost(error: Exception) -> bool:
    from distributed.client import ClosedClientError

    return isinstance(error, CancelledError | ClosedClientError | OSError)


def _require_alike(client: "Client") -> set[str]:
    """Code for another Python can crash it, so this sends none. Returns the workers that answer."""

    def needed(versions: dict[str, Any]) -> dict[str, str]:
        packages = versions["packages"]
        python = ".".join(str(packages["python"]).split(".")[:2])
        return {"Python": python, "dask": packages["dask"], "distributed": packages["distributed"]}

    versions: Any = client.get_versions()
    workers = {f"worker {address}": packages for address, packages in versions["workers"].items()}
    for who, theirs in {"the scheduler": versions["scheduler"], **workers}.items():
        for name, ours in needed(versions["client"]).items():
            if needed(theirs)[name] != ours:
                raise SeqregError(
                    f"{who} has {name} {needed(theirs)[name]}, and this process has {ours}; "
                    "install the same version everywhere"
                )
    return set(versions["workers"])


def _has_left(client: Any, address: str) -> bool:
    """The scheduler hears of it a moment after a connection fails."""
    for _ in range(20):
        if address not in client.nthreads():
            return True
        time.sleep(0.1)
    return False
