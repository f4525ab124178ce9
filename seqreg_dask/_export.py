"""Write a posterior as NetCDF."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from ._errors import SeqregError

_ON_GRID = ("phase", "template", "template_srvf")  # large, and known to far fewer than 7 figures


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file beside `path` that takes its place once it is whole."""
    if path.is_dir() or not path.parent.is_dir():
        raise SeqregError(f"{path} cannot be written; name a file in a folder that exists")
    partial = path.with_name(f".seqreg-{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SeqregError(f"{path} cannot be written ({cause}); choose another place") from None
    finally:
        if partial.exists():
            partial.unlink()


def to_netcdf(posterior: xr.Dataset, path: Path) -> None:
    dataset = posterior.assign_attrs(Conventions="CF-1.11", title="Registration posterior")
    dataset.attrs.pop("store", None)
    for name in set(_ON_GRID) & set(dataset):
        dataset[name] = dataset[name].astype(np.float32)
    with replacing(path) as partial:
        if dataset.nbytes > (free := shutil.disk_usage(path.parent).free):
            raise SeqregError(
                f"{path} would take {dataset.nbytes / 1e9:.1f} GB and {free / 1e9:.1f} GB is free; "
                "make room, or pass --drop phase"
            )
        unfilled = {name: {"_FillValue": None} for name in dataset.coords}
        dataset.to_netcdf(partial, engine="netcdf4", encoding=unfilled)
