"""The Dask cluster as the driver sees it: checked first, and kept informed."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import dask
from dask.base import get_scheduler

from .._core.errors import SeqregError
from .._store import lock
from .._store.store import Store
from .steps.tasks import prepare_worker

if TYPE_CHECKING:
    from distributed import Client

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
        self._describe = _describer()
        self._attach()

    def _attach(self) -> None:
        self.get: Callable[..., Any] = get_scheduler() or dask.threaded.get
        self.client: Client | None = current_client()
        if self.client:
            with self._guarded():
                self._release = self._describe()
                _require_alike(self.client)
                self._require_release("the scheduler", self.client.run_on_scheduler(self._describe))
                self._check_workers()

    @contextmanager
    def computing(self) -> Iterator[None]:
        """A worker that joins meanwhile is checked before its results, or its errors, count."""
        if self.client is None and (prepare := BEFORE_STAGE.get()):
            prepare()
            self._attach()
        with self._guarded(), dask.config.set(_CONFIG):
            try:
                yield
            except Exception as error:
                if self.client and not _is_lost(error):
                    self._check_workers()
                raise
            self._check_workers()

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

    def _require_release(self, who: str, release: str | None) -> None:
        if release != self._release:
            raise SeqregError(
                f"{who} has {f'seqreg_dask {release}' if release else 'no seqreg_dask'}, and this "
                f"process has {self._release}; install the same version everywhere"
            )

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
                f"the task {error.task} killed every worker that ran it, most likely for want of "
                f"memory; give workers more, or lower the option shard_size; {_GO_ON}"
            ) from None
        except Exception as error:
            closed = isinstance(error, RuntimeError) and self.client.status != "running"
            if not closed and not _is_lost(error):
                raise
            raise SeqregError(f"the connection to the Dask scheduler is lost; {_GO_ON}") from None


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
        versions = [package.version for package in metadata.distributions(name="seqreg_dask")]
        return f"{next(iter(versions), '')} ({hashlib.sha256(source.encode()).hexdigest()[:8]})"

    return describe
