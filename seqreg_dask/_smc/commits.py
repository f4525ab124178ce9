"""Commits are made in order on a thread of their own, while the next updates are computed."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

_MOST_WAITING = 16
_WAITING_BYTES = 2**27


class Commits:
    """The thread of commits. After one fails it makes no more, and the next call raises."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="seqreg-commit")
        self._waiting: deque[Future[None]] = deque()
        self._failed = False

    def add(self, step: Callable[..., None], *arguments: Any, size: int = 0) -> None:
        """`size` is the bytes that it holds on to until it is made."""
        most = min(_MOST_WAITING, _WAITING_BYTES // max(size, 1))
        self._waiting.append(self._thread.submit(self._make, step, *arguments))
        while self._waiting and (len(self._waiting) > most or self._waiting[0].done()):
            self._waiting.popleft().result()

    def wait(self) -> None:
        while self._waiting:
            self._waiting.popleft().result()

    def close(self) -> None:
        """Finish them, so that none is made once the store's lock is given up."""
        self._thread.shutdown()
        self.wait()

    def _make(self, step: Callable[..., None], *arguments: Any) -> None:
        if not self._failed:
            self._failed = True
            step(*arguments)
            self._failed = False
