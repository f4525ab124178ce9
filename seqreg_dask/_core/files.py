"""Write a file whole, or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import SeqregError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file beside `path` that takes its place once it is whole."""
    if path.is_dir() or not path.parent.is_dir():
        raise SeqregError(f"{path} cannot be written; name a file in a folder that exists")
    partial = path.with_name(f".seqreg-{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    except SeqregError:
        raise
    except (OSError, RuntimeError, ValueError) as error:  # the last two are NetCDF's
        cause = getattr(error, "strerror", None) or error
        remedy = "" if isinstance(error, ValueError) else "; choose another place"
        raise SeqregError(f"{path} cannot be written ({cause}){remedy}") from error
    finally:
        if partial.exists():
            partial.unlink()
