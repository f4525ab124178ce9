"""One writer at a time, and no lock that outlives its writer.

A folder has the system's file lock. S3 and some cluster file systems have none, so there the lock
is a lease: the writer keeps rewriting its token, and a token that stands still is a dead writer's.
Either way the token lets a worker prove that it sees this very store.
"""

import errno
import os
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from .._core.errors import SeqregError
from . import files
from .place import cause, failures, filesystem, is_local, writing

LOCK, TOKEN = "writer.lock", "writer.token"
HEARTBEAT = 1.0  # seconds
_DEAD_AFTER = 8  # heartbeats
_NO_FLOCK = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL


@contextmanager
def locked(location: str) -> Iterator[tuple[str, bool]]:
    """Yields this writer's token, and whether the lock is a lease."""
    token = secrets.token_hex(16)
    with ExitStack() as stack:
        with writing(location):
            has_file_lock = is_local(location) and _lock_file(location, stack)
            stack.callback(_withdraw, location, token)
            if has_file_lock:
                files.write(f"{location}/{TOKEN}", token.encode(), flushed=False)
            else:
                _take_lease(location, token)
                stack.enter_context(_renewing(location, token))
        yield token, not has_file_lock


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


def _take_lease(location: str, token: str) -> None:
    path = f"{location}/{TOKEN}"
    seen = files.version_of(path)
    for _ in range(0 if seen is None else _DEAD_AFTER):
        time.sleep(HEARTBEAT)
        if (now := files.version_of(path)) is None:
            seen = None
            break
        if now != seen:
            raise _busy(location)
    try:
        files.replace_if(path, token.encode(), seen)
    except files.ChangedError:  # a rival was quicker
        raise _busy(location) from None


@contextmanager
def _renewing(location: str, token: str) -> Iterator[None]:
    path, done = f"{location}/{TOKEN}", threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT):
            with suppress(files.ChangedError, *failures()):
                version = files.version_of(path)
                if holds(location, token):
                    files.replace_if(path, f"{token} {time.time()}".encode(), version)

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
