"""From what the user names to files, and from each file's first bytes to its format."""

import glob
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from .._core.errors import SeqregError

InMemory: TypeAlias = xr.Dataset | xr.DataArray | pd.Series | pd.DataFrame
Source: TypeAlias = str | os.PathLike[str] | InMemory

_SIGNATURES = {
    b"CDF\x01": "netcdf4",
    b"CDF\x02": "netcdf4",
    b"CDF\x05": "netcdf4",
    b"\x89HDF": "netcdf4",
    b"\x93NUMPY": "npy",
    b"MATLAB ": "mat",
    b"PAR1": "parquet",
}
_SUFFIXES = {".nc": "netcdf4", ".nc4": "netcdf4", ".npy": "npy", ".mat": "mat", ".xlsx": "xlsx"}
_GEOTIFF = (
    "a GeoTIFF has no dates; in Python, pass rioxarray.open_rasterio(path, mask_and_scale=True)"
    ".rename(band='time').assign_coords(time=dates) as the source, or a list of those for several "
    "files, or save that with to_netcdf"
)
_UNREAD = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), _GEOTIFF),
    b"GRIB": "GRIB is not read; convert it to NetCDF",
    b"\xd0\xcf\x11\xe0": "old or encrypted Excel files are not read; save it as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "Zstandard is not read; unpack it first",
    b"7z\xbc\xaf": "7-Zip is not read; unpack it first",
}


def expand(source: Source | Iterable[Source]) -> list[Path | InMemory]:
    """Each file or object once, with globs expanded and a WFDB record named by its header."""
    single = isinstance(source, str | os.PathLike | InMemory)
    items = list(source) if not single and isinstance(source, Iterable) else [source]
    if not items:
        raise SeqregError("no input was given; name a file")
    found: dict[object, Path | InMemory] = {}
    for item in items:
        if isinstance(item, InMemory):
            found[id(item)] = item
        elif isinstance(item, str | os.PathLike):
            found |= {path.resolve(): path for path in _paths(os.fspath(item))}
        else:
            raise SeqregError(
                f"a {type(source).__name__} cannot be read; give paths, or xarray or pandas data"
            )
    return list(found.values())


def is_input(path: Path, source: Iterable[Source]) -> bool:
    """Whether the path is one of the source's files, or lies in one of its stores."""
    inputs = [item for item in expand(source) if isinstance(item, Path)]
    if path.exists() and any(_record_header(path).samefile(item) for item in inputs):
        return True
    return any(path.resolve().is_relative_to(item.resolve()) for item in inputs)


def name_of(item: Path | InMemory) -> str:
    return item.name if isinstance(item, Path) else f"the {type(item).__name__}"


@contextmanager
def blaming(item: Path | InMemory) -> Iterator[None]:
    """Whatever goes wrong in reading it is one error that names it."""
    name = name_of(item)
    try:
        yield
    except SeqregError as error:
        error.args = (f"{name}: {error}",)
        raise error from None
    except MemoryError:
        raise SeqregError(
            f"there is not enough free memory to read {name}; free some, or split it"
        ) from None
    except Exception as error:  # a damaged file makes the format libraries raise almost anything
        cause = getattr(error, "strerror", None) or str(error)[:120] or type(error).__name__
        raise SeqregError(
            f"{name} cannot be read ({cause}); check that it is whole and readable"
        ) from error


def format_of(path: Path) -> str:
    if path.is_dir():
        if any((path / name).exists() for name in ("zarr.json", ".zgroup")):
            return "zarr"
        if parquet_parts(path):
            return "parquet"
        raise SeqregError(
            f"this is a folder, and neither Zarr nor Parquet; name its files, as '{path}/*.nc'"
        )
    if path.suffix == ".hea":
        return "wfdb"
    with path.open("rb") as file:
        head = file.read(8)
    if not head:
        raise SeqregError("the file is empty; copy or download it again")
    if head.startswith(b"PK") and path.suffix.lower() in (".xlsx", ".xlsm"):
        return "xlsx"
    for signature, cause in _UNREAD.items():
        if head.startswith(signature):
            raise SeqregError(cause)
    return kind_of_bytes(head) or _SUFFIXES.get(path.suffix.lower(), "text")


def parquet_parts(folder: Path) -> list[Path]:
    """None, unless all its files are parts, or are hidden as Spark's marks and checksums are."""
    parts = []
    for path in sorted(folder.rglob("*")):
        if path.is_file() and not any(n[0] in "._" for n in path.relative_to(folder).parts):
            with path.open("rb") as file:
                if kind_of_bytes(file.read(4)) != "parquet":
                    return []
            parts.append(path)
    return parts


def kind_of_bytes(head: bytes) -> str | None:
    """The binary format that starts so."""
    return next((name for mark, name in _SIGNATURES.items() if head.startswith(mark)), None)


def check_size(size: int, limit: int, what: str, at_least: bool = False) -> None:
    if size > limit:
        amount = f"over {limit / 1e6:,.0f}" if at_least else f"{size / 1e6:,.0f}"
        raise SeqregError(
            f"it holds {amount} MB unpacked, and the limit for {what} is {limit / 1e6:,.0f} MB; "
            "split it into several files, or convert it to NetCDF"
        )


def _paths(name: str) -> list[Path]:
    if "://" in name:
        raise SeqregError(f"{name} is an address; download the file and give its path")
    name = os.path.expanduser(name)
    if name and (os.path.exists(name) or os.path.exists(name + ".hea")):
        return [_record_header(Path(name))]
    if paths := sorted(glob.glob(name, recursive=True)):
        return [_record_header(Path(match)) for match in paths]
    raise SeqregError(f"there is no file {name!r}; check the path")


def _record_header(path: Path) -> Path:
    """A WFDB record goes by its bare name, or by its header, signal or annotation file."""
    if not path.exists():
        return Path(f"{path}.hea")
    if path.is_file() and (header := path.with_suffix(".hea")).is_file():
        listed = path.name in header.read_text(errors="replace").split()
        if listed or path.suffix in (".atr", ".qrs"):
            return header
    return path
