"""One writer at a time, and no lock that outlives its writer.

The lock is a lease: the writer keeps rewriting its token, and a token that stands still is a dead
writer's. A folder has the system's file lock too, but some cluster file systems grant that on each
node apart. So it only spares the wait when the dead writer was on this very machine.
The token also lets a worker prove that it sees this store.
"""

import errno
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from .._core.errors import SeqregError
from . import files
from .place import cause, failures, filesystem, is_local, writing

LOCK, TOKEN = "writer.lock", "writer.token"
HEARTBEAT = 1.0  # seconds
_DEAD_AFTER = 8  # heartbeats
_NO_FLOCK = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL


@contextmanager
def locked(location: str) -> Iterator[tuple[str, bool]]:
    """Yields this writer's token, and whether an earlier writer may only have stalled."""
    token = secrets.token_hex(16)
    with ExitStack() as stack:
        with writing(location):
            has_file_lock = is_local(location) and _lock_file(location, stack)
            stack.callback(_withdraw, location, token)
            lapsed = _take_lease(location, token, has_file_lock)
            stack.enter_context(_renewing(location, token))
        yield token, lapsed or not has_file_lock


def holds(location: str, token: str) -> bool:
    return _read(location).startswith(token)


def obstacle(location: str, token: str) -> str | None:
    """Why a worker could not work on the store that the driver has locked."""
    try:
        if not holds(location, token):
            return "does not see"
    except failures() as error:
        return f"fails ({cause(error)}) to read"
    return "cannot write to" if is_local(location) and not os.access(location, os.W_OK) else None


def _lock_file(location: str, stack: ExitStack) -> bool:
    """Until the stack closes. False if the system has no such locks."""
    files.make_folder(location)
    try:
        import fcntl
    except ImportError:
        return False
    descriptor = os.open(f"{location}/{LOCK}", os.O_RDWR | os.O_CREAT, 0o666)
    stack.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _busy(location) from None
    except OSError as error:
        if error.errno in _NO_FLOCK:
            return False
        raise
    stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a forked child may share it
    return True


def _take_lease(location: str, token: str, has_file_lock: bool) -> bool:
    """Returns whether another's had to lapse."""
    path = f"{location}/{TOKEN}"
    seen = files.version_of(path)
    waits = seen is not None and not (has_file_lock and _died_here(_read(location)))
    for _ in range(_DEAD_AFTER * waits):
        time.sleep(HEARTBEAT)
        if (now := files.version_of(path)) is None:
            seen = None
            break
        if now != seen:
            raise _busy(location)
    try:
        files.replace_if(path, _lease(token), seen, flushed=False)
    except files.ChangedError:  # a rival was quicker
        raise _busy(location) from None
    return waits


def _lease(token: str) -> bytes:
    return f"{token} {time.time()} {_machine()} {os.getpid()}".encode()


@cache
def _machine() -> str:
    """Containers on different nodes may share a name, but not their kernel's id."""
    boot = Path("/proc/sys/kernel/random/boot_id")
    return boot.read_text().strip() if boot.exists() else socket.gethostname()


def _died_here(lease: str) -> bool:
    *_, machine, process = "", "", *lease.split()
    if machine != _machine() or not process.isdecimal():
        return False
    try:
        os.kill(int(process), 0)  # which sends nothing
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


@contextmanager
def _renewing(location: str, token: str) -> Iterator[None]:
    path, done = f"{location}/{TOKEN}", threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT):
            with suppress(files.ChangedError, *failures()):
                version = files.version_of(path)
                if holds(location, token):
                    files.replace_if(path, _lease(token), version, flushed=False)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        done.set()
        heart.join()


def _withdraw(location: str, token: str) -> None:
    with suppress(*failures()):
        if holds(location, token):
            filesystem(location).rm_file(f"{location}/{TOKEN}")


def _read(location: str) -> str:
    try:
        return files.read(f"{location}/{TOKEN}").decode(errors="replace")
    except FileNotFoundError:
        return ""


def _busy(location: str) -> SeqregError:
    return SeqregError(f"another process is writing to {location}; wait until it has finished")
