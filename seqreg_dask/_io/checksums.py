"""A record of the files that were read."""

import hashlib
import json
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

_LARGEST = 2**28  # bytes; only part of a larger file is read, and hashing would read it all


def describe_inputs(items: list[Any]) -> str:
    """JSON: each file's name, size and SHA-256. A WFDB header brings its record's files."""
    files = [item for item in items if isinstance(item, Path)]
    files += [
        other
        for header in files
        if header.suffix == ".hea"
        for other in sorted(header.parent.iterdir())
        if other.stem == header.stem and other != header and other.is_file()
    ]
    by_name = defaultdict(list)
    for path in files:
        by_name[path.name].append(os.path.abspath(path))
    return json.dumps([_describe(path, _name(path, by_name[path.name])) for path in files])


def _name(path: Path, alike: list[str]) -> str:
    """The file's name, with as many folders as tell it from the others of that name."""
    if len(alike) == 1:
        return path.name
    return Path(os.path.relpath(path, os.path.commonpath(alike))).as_posix()


def _describe(path: Path, name: str) -> dict[str, Any]:
    size, digest = path.stat().st_size if path.is_file() else None, None
    if size is not None and size <= _LARGEST:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"name": name, "bytes": size, "sha256": digest}
