"""One writer at a time, and no lock that outlives its writer.

A folder has the system's file lock. S3 has none, so there the lock is a lease: the writer keeps
rewriting its token, and a token that stands still is a dead writer's. In both places the token
lets a worker prove that it sees this very store.
"""

import os
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import filelock

from .._errors import SeqregError
from .place import cause, failures, filesystem, is_local, writing

LOCK, TOKEN = "writer.lock", "writer.token"
HEARTBEAT = 1.0  # seconds
_DEAD_AFTER = 8  # heartbeats


@contextmanager
def locked(location: str) -> Iterator[str]:
    """Yields this writer's token."""
    token = secrets.token_hex(16)
    with (_file_lock if is_local(location) else _lease)(location, token):
        yield token


def holds(location: str, token: str) -> bool:
    return _read(location).startswith(token)


def obstacle(location: str, token: str) -> str | None:
    """On a worker: why it could not work on the store that the driver has locked."""
    try:
        if not holds(location, token):
            return "does not see"
    except failures() as error:
        return f"fails ({cause(error)}) to read"
    return "cannot write to" if is_local(location) and not os.access(location, os.W_OK) else None


@contextmanager
def _file_lock(location: str, token: str) -> Iterator[None]:
    lock = filelock.FileLock(f"{location}/{LOCK}", timeout=0)
    with writing(location):
        os.makedirs(location, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise _busy(location) from None
    try:
        with writing(location):
            _write(location, token)
        yield
    finally:
        _withdraw(location, token)
        lock.release()


@contextmanager
def _lease(location: str, token: str) -> Iterator[None]:
    with writing(location):
        seen = _read(location)
        for _ in range(_DEAD_AFTER if seen else 0):
            time.sleep(HEARTBEAT)
            if (now := _read(location)) and now != seen:
                raise _busy(location)
            if not now:
                break
        if seen:
            filesystem(location).rm_file(f"{location}/{TOKEN}")
        try:
            _write(location, token, mode="create")  # fails if a rival was quicker
        except FileExistsError:
            raise _busy(location) from None

    done = threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT):
            with suppress(*failures()):
                if holds(location, token) and not done.is_set():
                    _write(location, f"{token} {time.time()}")

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        done.set()
        heart.join()
        _withdraw(location, token)


def _withdraw(location: str, token: str) -> None:
    with suppress(*failures()):
        if holds(location, token):
            filesystem(location).rm_file(f"{location}/{TOKEN}")


def _read(location: str) -> str:
    try:
        return filesystem(location).cat_file(f"{location}/{TOKEN}").decode(errors="replace")
    except FileNotFoundError:
        return ""


def _write(location: str, text: str, mode: str = "overwrite") -> None:
    filesystem(location).pipe_file(f"{location}/{TOKEN}", text.encode(), mode=mode)


def _busy(location: str) -> SeqregError:
    return SeqregError(f"another process is writing to {location}; wait until it has finished")
