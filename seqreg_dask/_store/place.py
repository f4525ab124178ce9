"""Where a store is: a folder, or an S3 URL."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import fsspec

from .._core.errors import SeqregError

_S3 = {"use_listings_cache": False}  # other processes change the listings


def locate(path: Any) -> str:
    """A location that means the same to a worker, which has a working directory of its own."""
    if not isinstance(path, str | os.PathLike):
        raise SeqregError(f"the store is a {type(path).__name__}; give a folder or an s3:// URL")
    text = str(os.fspath(path)).removeprefix("file://")
    if "://" not in text:
        return os.path.abspath(os.path.expanduser(text))
    if not text.startswith("s3://") or "/" not in text[5:].strip("/") or set(text) & set("*?["):
        raise SeqregError(f"the store {text} cannot be used; give a folder, or s3://BUCKET/NAME")
    if find_spec("s3fs") is None:
        raise SeqregError("a store on S3 needs the s3 extra; install it with pip install '.[s3]'")
    return text.rstrip("/")


def is_local(location: str) -> bool:
    return not location.startswith("s3://")


def filesystem(location: str) -> Any:
    return fsspec.filesystem("file") if is_local(location) else fsspec.filesystem("s3", **_S3)


def failures() -> tuple[type[Exception], ...]:
    """What a file system raises. S3's client has errors of its own, once it is loaded."""
    boto = sys.modules.get("botocore.exceptions")
    return (OSError, boto.BotoCoreError, boto.ClientError) if boto else (OSError,)


def cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).partition("\n")[0]


@contextmanager
def writing(location: str) -> Iterator[None]:
    try:
        yield
    except failures() as error:
        raise SeqregError(
            f"cannot write to {location} ({cause(error)}); it keeps its last complete update, "
            "so mend the cause and run the same command again"
        ) from None
