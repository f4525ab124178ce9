"""A record of the files that were read."""

import hashlib
import json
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
    return json.dumps([_describe(path) for path in files])


def _describe(path: Path) -> dict[str, Any]:
    size, digest = path.stat().st_size if path.is_file() else None, None
    if size is not None and size <= _LARGEST:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"name": path.name, "bytes": size, "sha256": digest}
