"""The Dask cluster that a command runs on."""

import json
import logging
import math
import os
import signal
import socket
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from .._core.errors import SeqregError
from .terminal import say

_LOOPBACK = "127.0.0.1"
_PATIENCE = 15  # seconds on threads; a cluster takes about two to start and to close
_START_TIMEOUT = 120  # seconds
_FEW_PARTICLES = 30_000  # more make more shards than threads can keep busy
_FORKS = sys.platform == "linux"
# Dask's default and ours. At its own, these timers take about 4% of cores that are all at work.
_TIMERS = {
    "distributed.worker.profile.interval": ("10ms", "100ms"),
    "distributed.admin.tick.interval": ("20ms", "250ms"),
}
_FLAGS: dict[str, dict[str, Any]] = {
    "workers": {
        "type": click.IntRange(1, 1024),
        "help": "The number of local worker processes.  "
        "[default: one a core, once a run or an update proves long]",
    },
    "scheduler": {"metavar": "ADDRESS", "help": "Use this running Dask cluster."},
    "scheduler_file": {
        "type": click.Path(exists=True, dir_okay=False, path_type=Path),
        "help": "Use the cluster whose scheduler wrote this file.",
    },
    "performance_report": {
        "type": click.Path(dir_okay=False, path_type=Path),
        "help": "Save Dask's performance report, as HTML.",
    },
}


def cluster_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for name, settings in reversed(_FLAGS.items()):
        command = click.option("--" + name.replace("_", "-"), **settings)(command)
    return command


def no_cluster_flags() -> dict[str, Any]:
    return dict.fromkeys(_FLAGS)


def preload_workers(*modules: str, **flags: Any) -> None:
    """Start the process that local workers are forked from, before this one's slow imports.

    It does their imports once, on another core, while the driver does its own.
    """
    if flags["scheduler"] or flags["scheduler_file"] or not _FORKS:
        return
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["seqreg_dask._cli.preload", *modules])
    before = dict(os.environ)
    os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS")} | before)
    try:
        with _deferred_interrupt():
            forkserver.ensure_running()
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]


def starts_on_threads(particles: int | None, **flags: Any) -> bool:
    """Whether a job might be brief, and no flag asks for a cluster. None is the default number."""
    return (particles or 0) <= _FEW_PARTICLES and all(flags[name] is None for name in _FLAGS)


def on_threads() -> AbstractContextManager[Any]:
    """Told all this, Dask does not import `distributed` to look for a client."""
    import dask.threaded

    return dask.config.set({"scheduler": dask.threaded.get, "array.rechunk.method": "tasks"})


@contextmanager
def on_threads_at_first() -> Iterator[None]:
    """Move to a local cluster, with its dashboard, only if the job proves long.

    The job must have a store. Its phases are there between stages, so the move changes no result.
    """
    from .._smc.cluster import BEFORE_STAGE, Cluster

    deadline, flags = time.monotonic() + _PATIENCE, no_cluster_flags()

    def move_if_late() -> None:
        nonlocal deadline
        if time.monotonic() < deadline:
            return
        deadline = math.inf
        threads.close()
        try:
            preload_workers(**flags)
            with ExitStack() as attempt:
                attempt.enter_context(connected(**flags))
                Cluster(None)  # which checks the workers
                cluster.enter_context(attempt.pop_all())
        except Exception as error:
            say(f"The local cluster did not start ({_cause(error)}), so this stays on threads.")
            threads.enter_context(on_threads())

    with ExitStack() as cluster, ExitStack() as threads:
        threads.enter_context(on_threads())
        cluster.callback(BEFORE_STAGE.reset, BEFORE_STAGE.set(move_if_late))
        yield


@contextmanager
def connected(**flags: Any) -> Iterator[None]:
    """Make a client the current one, on a new local cluster unless the flags name another."""
    from distributed import performance_report

    workers, address, file, report = (flags[name] for name in _FLAGS)
    if sum(flag is not None for flag in (workers, address, file)) > 1:
        raise SeqregError("give only one of --workers, --scheduler and --scheduler-file")
    if report and not report.parent.is_dir():
        raise SeqregError(f"{report} cannot be written; name a file in a folder that exists")
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        if address or file:
            client = _join(stack, address or _address_in(file))
        else:
            with _deferred_interrupt():
                client = _join(stack, _local_cluster(stack, workers), direct_to_workers=True)
        say(f"Dashboard: {client.dashboard_link}")
        if not client.nthreads():
            say("The cluster has no workers yet; the run starts when one joins.")
        saving = performance_report(str(report), mode="inline") if report else None
        if saving:
            saving.__enter__()
        yield
        if saving:  # not after a failure, when there may be no scheduler to ask
            saving.__exit__(None, None, None)
            say(f"Wrote {report}.")


def _local_cluster(stack: ExitStack, workers: int | None) -> Any:
    import dask
    from dask.system import CPU_COUNT
    from distributed import LocalCluster
    from distributed.system import MEMORY_LIMIT

    config = {key: ours for key, (usual, ours) in _TIMERS.items() if dask.config.get(key) == usual}
    if _FORKS:
        config["distributed.worker.multiprocessing-method"] = "forkserver"
    stack.enter_context(dask.config.set(config))
    cluster = LocalCluster(
        n_workers=0,  # so that it can be closed if one dies as it starts
        threads_per_worker=1,
        memory_limit=MEMORY_LIMIT // (workers or CPU_COUNT),
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:{_dashboard_port()}",
        silence_logs=logging.CRITICAL,
    )
    stack.enter_context(cluster).scale(workers or CPU_COUNT)
    try:
        cluster.sync(_started, cluster, callback_timeout=_START_TIMEOUT)
    except (OSError, RuntimeError) as error:
        raise SeqregError(f"a local worker did not start ({_cause(error)}); try again") from None
    if not cluster.scheduler.workers:
        raise SeqregError("the local workers died as they started; check the free memory")
    return cluster


async def _started(cluster: Any) -> None:
    await cluster


def _cause(error: BaseException) -> str:
    return str(error.__cause__ or error).partition("\n")[0] or type(error).__name__


def _join(stack: ExitStack, cluster: Any, **options: Any) -> Any:
    """TLS comes from Dask's own configuration."""
    from distributed import Client
    from distributed.versions import VersionMismatchWarning

    # A mismatch that matters is reported in one line, before any work.
    warnings.filterwarnings("ignore", category=VersionMismatchWarning)
    try:
        client = Client(cluster, timeout=10, **options)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SeqregError(
            f"cannot connect to the Dask scheduler at {cluster} ({_cause(error)}); "
            "check the address, and Dask's TLS settings"
        ) from None
    stack.callback(client.close)
    return client


def _address_in(file: Path) -> str:
    try:
        return str(json.loads(file.read_text())["address"])
    except (OSError, ValueError, KeyError, TypeError):
        raise SeqregError(f"{file} names no scheduler; give the file that it wrote") from None


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks for faults that it survives, or that we report in one line."""
    before, ours = logging.root.manager.disable, logging.getLogger("seqreg_dask")
    logging.disable(logging.ERROR)
    vars(ours)["isEnabledFor"] = lambda level: level >= logging.WARNING  # which spares our own
    try:
        yield
    finally:
        vars(ours).pop("isEnabledFor", None)
        logging.disable(before)


@contextmanager
def _deferred_interrupt() -> Iterator[None]:
    """Hold Ctrl-C back until the cluster is up, and from its workers for good.

    The terminal signals them too, and they would die noisily before the driver can close them.
    A process inherits the signals that were blocked in the thread that started it.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # which would unblock the signal when it starts
    pressed: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if pressed:
        raise KeyboardInterrupt


def _dashboard_port() -> int:
    """Dask's usual port, or any free one."""
    with socket.socket() as probe:
        try:
            probe.bind((_LOOPBACK, 8787))
        except OSError:
            return 0
    return 8787
