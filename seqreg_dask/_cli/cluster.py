"""The Dask cluster that a command runs on."""

import logging
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from .._errors import SeqregError
from .terminal import say

_LOOPBACK = "127.0.0.1"
_CONFIG = {
    "distributed.admin.large-graph-warning-threshold": "10GB",  # tasks carry c and σ² by design
}


def cluster_options(command: Callable[..., Any]) -> Callable[..., Any]:
    scheduler = click.option(
        "--scheduler", metavar="ADDRESS", help="Use this running Dask cluster."
    )
    workers = click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        help="The number of local worker processes.  [default: one a core]",
    )
    return scheduler(workers(command))


@contextmanager
def connected(scheduler: str | None, workers: int | None) -> Iterator[None]:
    """Make a client the current one, on a new local cluster unless a scheduler is named."""
    import dask
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    if scheduler and workers:
        raise SeqregError("--workers sizes a local cluster; leave it out when you give --scheduler")
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CONFIG))
        cluster = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers or CPU_COUNT,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:{_dashboard_port()}",
                worker_dashboard_address=None,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(Client(cluster, timeout=10))
        except (OSError, ValueError) as error:
            raise SeqregError(
                f"no Dask scheduler answers at {scheduler} ({error}); check the address"
            ) from None
        say(f"Dashboard: {client.dashboard_link}")
        yield


def _dashboard_port() -> int:
    """Dask's usual port, or any free one."""
    with socket.socket() as probe:
        try:
            probe.bind((_LOOPBACK, 8787))
        except OSError:
            return 0
    return 8787
