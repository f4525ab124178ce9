"""Write a store's files whole, and so that they outlast a power cut.

S3 keeps an object whole and for good once it is put. In a folder, a file is written under another
name and renamed, and both the file and the folder that lists it must be flushed to the disk.
"""

import errno
import itertools
import os
import re
import secrets
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from .place import filesystem, is_local

UNRENAMED = re.compile(r"zarr\.[0-9a-f]{32}\.partial")
_FLUSHES_AT_ONCE = 16  # which a file system's journal takes in one write
_NO_FLUSH = errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP
_TRY_AGAIN = "ConditionalRequestConflict"  # S3's 409: another request for the object was under way
_RETRIES = 6


class ChangedError(Exception):
    """Another writer has replaced the file."""


def read(path: str) -> bytes:
    return filesystem(path).cat_file(path)


def write(path: str, data: bytes, flushed: bool = True) -> None:
    """Into a folder that exists. A file that is not `flushed` is left to `flush_folders`."""
    if not is_local(path):
        filesystem(path).pipe_file(path, data)
        return
    folder = os.path.dirname(path)
    partial = f"{folder}/zarr.{secrets.token_hex(16)}.partial"
    try:
        with open(partial, "wb") as file:
            file.write(data)
            if flushed:
                file.flush()
                _flush_descriptor(file.fileno())
        os.replace(partial, path)
    except BaseException:
        with suppress(OSError):
            os.remove(partial)
        raise
    if flushed:
        _flush(folder)


def make_folder(path: str, flushed: bool = True) -> None:
    """And any folders above it. S3 has none."""
    if is_local(path) and not os.path.isdir(path):
        parent = os.path.dirname(path)
        make_folder(parent, flushed)
        with suppress(FileExistsError):
            os.mkdir(path)
        if flushed:
            _flush(parent)


def flush_folders(folders: Iterable[str]) -> None:
    """Flush these folders, the files in them, and the folders that list them."""
    paths = set[str]()
    for folder in filter(is_local, folders):
        names = (name for name in os.listdir(folder) if not UNRENAMED.match(name))
        paths |= {folder, os.path.dirname(folder), *(f"{folder}/{name}" for name in names)}
    with ThreadPoolExecutor(_FLUSHES_AT_ONCE) as pool:
        list(pool.map(_flush, paths))


def version_of(path: str) -> str | bytes | None:
    """What `replace_if` knows a file by: its ETag on S3, and else its content."""
    try:
        return read(path) if is_local(path) else filesystem(path).info(path, refresh=True)["ETag"]
    except FileNotFoundError:
        return None


def replace_if(
    path: str, data: bytes, version: str | bytes | None, flushed: bool = True
) -> str | bytes:
    """Write the file only if it is still that version, and return the new one.

    S3 checks and writes in one step. In a folder they are two, unless the file is new and need not
    be flushed, so a lock must cover them.
    """
    if not is_local(path):
        return _put_if(path, data, version)
    if version is None and not flushed:
        try:
            with open(path, "xb") as file:
                file.write(data)
        except FileExistsError:
            raise ChangedError from None
    elif version_of(path) == version:
        write(path, data, flushed)
    else:
        raise ChangedError
    return data


def _put_if(path: str, data: bytes, version: str | bytes | None) -> str | bytes:
    bucket, _, key = path.removeprefix("s3://").partition("/")
    condition = {"IfMatch": version} if version else {"IfNoneMatch": "*"}
    for attempt in itertools.count():
        try:
            call = filesystem(path).call_s3
            return call("put_object", Bucket=bucket, Key=key, Body=data, **condition)["ETag"]
        except OSError as error:
            code = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")
            if code == _TRY_AGAIN and attempt < _RETRIES:
                time.sleep(0.05 * 2**attempt)
            elif code == "PreconditionFailed" or (
                isinstance(error, FileExistsError) and code != _TRY_AGAIN
            ):
                break
            else:
                raise
    current = version_of(path)
    if current is None or read(path) != data:  # else it was put, and a retry was refused
        raise ChangedError
    return current


def _flush(path: str) -> None:
    if os.name == "nt" and os.path.isdir(path):  # where a folder cannot be opened
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        _flush_descriptor(descriptor)
    finally:
        os.close(descriptor)


def _flush_descriptor(descriptor: int) -> None:
    if sys.platform == "darwin":  # where fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):  # as some file systems have only fsync
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _NO_FLUSH:
            raise
