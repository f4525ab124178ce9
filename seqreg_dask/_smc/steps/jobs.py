"""A task's call, which runs only where the package is the driver's."""

import secrets
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from ..._core.errors import SeqregError


class Job:
    """Dask knows it by a random token. It would otherwise hash all the call's arrays.

    A worker may join, write a result and leave between two of the driver's checks. So a job that
    is sent away takes the driver's release along, and compares it before it does anything.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call, self._token = partial(function, *arguments), secrets.token_hex(16)
        self._release: str | None = None

    def __call__(self, *inputs: Any) -> Any:
        if self._release is not None:
            require_release(f"worker {_address()}", release(), self._release)
        return self._call(*inputs)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_release": self._release or release()}

    def __dask_tokenize__(self) -> str:
        return self._token


def require_release(who: str, theirs: str | None, drivers: str | None) -> None:
    if theirs != drivers:
        raise SeqregError(
            f"{who} has {f'seqreg_dask {theirs}' if theirs else 'no seqreg_dask'}, and this "
            f"process has {drivers}; install the same version everywhere"
        )


@cache
def release() -> str | None:
    """As it was at the first call, since a process keeps the code that it has imported."""
    return describer()()


def describer() -> Callable[[], str | None]:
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


def _address() -> str:
    from distributed import get_worker

    try:
        return get_worker().address
    except ValueError:  # a pool of processes has no addresses
        return "process"
