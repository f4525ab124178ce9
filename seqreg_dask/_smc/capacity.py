"""Refuse at once a run that cannot fit in memory or on disk."""

import shutil
from pathlib import Path

from .._core.errors import SeqregError
from .._store.place import is_local
from .._store.store import Store
from .cluster import current_client

_TRIFLE = 10**8  # bytes that any process has, which spares the import that finds its limit
_DRIVER_COPIES = 8  # of the marginal, while it is gathered, resampled, sent and written
_PHASE_COPIES = 2  # the old phases stay until the new ones are whole


def check(common: int, own: int, functions: int, particles: int, store: Store | None) -> None:
    """A particle has `common` numbers, and `own` more for each function."""
    phases = _PHASE_COPIES * 4 * functions * own * particles
    driver = _DRIVER_COPIES * 8 * (common + 2 * own + 1) * particles
    request = f"{particles:,} particles of {functions:,} functions need about"
    memory = _TRIFLE if driver + phases < _TRIFLE else _memory()
    _require(request, driver, memory, "of memory in this process", "use fewer particles")
    if store is None:
        room = sum(_worker_limits()) or memory - driver
        _require(request, phases, room, "of memory", "give a store, or use fewer particles")
    elif is_local(store.location):
        # Half may be on the disk already.
        _require(
            request, phases // 2, _free(store), "of free disk", "make room, or use fewer particles"
        )


def check_map(request: str, on_disk: int, in_a_task: int, store: Store) -> None:
    """The sizes are in bytes. `request` is the subject of a sentence."""
    memory = min(filter(None, _worker_limits()), default=_memory())
    _require(
        f"{request} need about", in_a_task, memory, "of memory in each task", "use fewer particles"
    )
    if is_local(store.location):
        remedy = "make room, or give --no-posteriors, a smaller --box or fewer --particles"
        _require(f"{request} need up to", on_disk, _free(store), "of free disk", remedy)


def _memory() -> int:
    from distributed.system import MEMORY_LIMIT

    return MEMORY_LIMIT


def _free(store: Store) -> int:
    path = Path(store.location)
    return shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free


def _require(request: str, needed: int, room: int, what: str, remedy: str) -> None:
    if needed > room:
        raise SeqregError(
            f"{request} {needed / 1e9:,.1f} GB {what}, and there is {room / 1e9:,.1f} GB; {remedy}"
        )


def _worker_limits() -> list[int]:
    try:
        client = current_client()
        workers = client.scheduler_info(n_workers=-1)["workers"] if client else {}
    except OSError:  # its failure is reported later
        return []
    return [worker["memory_limit"] or 0 for worker in workers.values()]
