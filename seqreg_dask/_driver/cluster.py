"""The Dask cluster as the driver sees it: checked first, and kept informed."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

import dask
from dask.base import get_scheduler
from distributed import Client, KilledWorker, span
from distributed.client import ClosedClientError

from .._errors import SeqregError
from .._store import lock
from .._store.store import Store
from .._tasks import prepare_worker

_GO_ON = "every finished update is kept, so run the same command again"
_CONFIG = {"distributed.admin.large-graph-warning-threshold": "1TB"}  # tasks carry the marginal


class Cluster:
    """The current Dask client's, or local threads if there is no client."""

    def __init__(self, store: Store | None) -> None:
        self.get = get_scheduler() or dask.threaded.get
        client = getattr(self.get, "__self__", None)
        self.client = client if isinstance(client, Client) else None
        self._store, self._checked = store, set[str]()
        self._describe = _describer()
        if self.client:
            with self._guarded():
                self._release = self._describe()
                self._require_release("the scheduler", self.client.run_on_scheduler(self._describe))
                self._check_workers()

    @contextmanager
    def computing(self) -> Iterator[None]:
        """A worker that joins meanwhile is checked before its results, or its errors, count."""
        with self._guarded(), dask.config.set(_CONFIG):
            try:
                yield
            except (SeqregError, ImportError, AttributeError, KilledWorker):
                self._check_workers()
                raise
            self._check_workers()

    def span(self, name: str) -> AbstractContextManager[Any]:
        return span("seqreg", name) if self.client else nullcontext()

    def log(self, **event: Any) -> None:
        """For the dashboard's event log, and `client.get_events("seqreg")`."""
        if self.client:
            known = {k: v for k, v in event.items() if not (isinstance(v, float) and math.isnan(v))}
            with self._guarded():
                self.client.log_event("seqreg", known)

    def _check_workers(self) -> None:
        if self.client is None:
            return
        new = sorted(set(self.client.nthreads()) - self._checked)
        for address, release in self._ask(new, self._describe).items():
            self._require_release(f"worker {address}", release)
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
                answers = self.client.run(question, *arguments, workers=workers, on_error="ignore")
        return answers

    def _require_release(self, who: str, release: str | None) -> None:
        if release != self._release:
            raise SeqregError(
                f"{who} has {f'seqreg_dask {release}' if release else 'no seqreg_dask'}, and this "
                f"process has {self._release}; install the same version everywhere"
            )

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise SeqregError(
                f"the task {error.task} killed every worker that ran it, most likely for want of "
                f"memory; give workers more, or lower the option shard_size; {_GO_ON}"
            ) from None
        except (CancelledError, ClosedClientError, OSError, RuntimeError) as error:
            lost = isinstance(error, CancelledError | ClosedClientError | OSError)
            if self.client is None or (self.client.status == "running" and not lost):
                raise
            raise SeqregError(f"the connection to the Dask scheduler is lost; {_GO_ON}") from None


def _describer() -> Callable[[], str | None]:
    def describe() -> str | None:
        """The version, and a digest of the source, which tells unreleased states apart.

        As an inner function it is sent by value, and so runs where the package is missing.
        """
        import hashlib
        from importlib import metadata, util
        from pathlib import Path

        spec = util.find_spec("seqreg_dask")
        if spec is None or spec.origin is None:
            return None
        files = sorted(Path(spec.origin).parent.rglob("*.py"), key=Path.as_posix)
        source = "".join(path.read_text("utf-8") for path in files)
        versions = [found.version for found in metadata.distributions(name="seqreg_dask")]
        return f"{next(iter(versions), '')} ({hashlib.sha256(source.encode()).hexdigest()[:8]})"

    return describe
