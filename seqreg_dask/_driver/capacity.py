"""Refuse at once a run that cannot fit in memory or on disk."""

import shutil
from pathlib import Path

from distributed import get_client
from distributed.system import MEMORY_LIMIT

from .._errors import SeqregError
from .._store.place import is_local
from .._store.store import Store

_DRIVER_COPIES = 8  # of the marginal, while it is gathered, resampled, sent and written
_PHASE_COPIES = 2  # the old phases stay until the new ones are whole


def check(common: int, own: int, functions: int, particles: int, store: Store | None) -> None:
    """A particle has `common` numbers, and `own` more for each function."""
    phases = _PHASE_COPIES * 4 * functions * own * particles
    driver = _DRIVER_COPIES * 8 * (common + 2 * own + 1) * particles
    request = f"{particles:,} particles of {functions:,} functions need about"
    _require(request, driver, MEMORY_LIMIT, "of memory in this process", "use fewer particles")
    if store is None:
        room = _worker_memory() or MEMORY_LIMIT - driver
        _require(request, phases, room, "of memory", "give a store, or use fewer particles")
    elif is_local(store.location):
        path = Path(store.location)
        free = shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free
        # Half may be on the disk already.
        _require(request, phases // 2, free, "of free disk", "make room, or use fewer particles")


def _require(request: str, needed: int, room: int, what: str, remedy: str) -> None:
    if needed > room:
        raise SeqregError(
            f"{request} {needed / 1e9:,.1f} GB {what}, and there is {room / 1e9:,.1f} GB; {remedy}"
        )


def _worker_memory() -> int:
    try:
        workers = get_client().scheduler_info(n_workers=-1)["workers"]
    except (ValueError, OSError):  # there is no client, or its failure is reported later
        return 0
    return sum(worker["memory_limit"] or 0 for worker in workers.values())
