"""A posterior as NetCDF or a DataTree, and a table as CSV."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from distributed import Client, get_client

from ..._core.checks import checked_seed, whole
from ..._core.errors import SeqregError
from ..._core.files import replacing
from ..._core.limits import MAX_PARTICLES
from ..._core.messages import printable
from ..._results import weighted
from ..._results.scores import can_be_scored, log_likelihood
from ..._smc.shards import slices
from .cf import conforming

Place = str | os.PathLike[str]

# They come last in a CSV file, for programs that take its other columns by position.
_LAST_COLUMNS = (
    *("probability_reached", "reason", "extreme", "extreme_date"),
    *("datetime_lower", "datetime_upper", "meaning", "caveat"),
)
_FEWEST_CHAINS = 4
_SLAB = 2**26  # bytes that the driver takes from the workers at once
# These are large, and known to far fewer than 7 figures.
_ON_GRID = ("phase", "template", "fitted_template", "template_srvf")


def output_path(path: Place, posterior: xr.Dataset) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise SeqregError(f"the path is a {type(path).__name__}; give the name of a file")
    output, store = Path(path).expanduser(), posterior.attrs.get("store")
    if store and output.resolve().is_relative_to(Path(store).resolve()):
        raise SeqregError(f"{output} is inside the store; choose another place")
    return output


def to_netcdf(posterior: xr.Dataset, path: Path, cf: bool) -> None:
    compact = {name: posterior[name].astype(np.float32) for name in _ON_GRID if name in posterior}
    write_netcdf(conforming(posterior.assign(compact), "Registration posterior", cf), path)


def write_compressed(data: xr.Dataset, path: Path) -> None:
    for values in data.values():
        values.encoding = values.encoding | {"zlib": True}
    write_netcdf(data, path)


def write_netcdf(data: xr.Dataset | xr.DataTree, path: Path) -> None:
    with replacing(path) as partial:
        if data.nbytes > (free := shutil.disk_usage(path.parent).free):
            raise SeqregError(
                f"{path} would take {data.nbytes / 1e9:.1f} GB and {free / 1e9:.1f} GB is free; "
                "make room, or drop the variable phase (--drop phase)"
            )
        data = _through_the_driver(data)
        with dask.config.set(scheduler="threads"):
            data.to_netcdf(partial, engine="netcdf4")


def _through_the_driver(data: Any) -> Any:
    """With a client open, have it compute the values a slab at a time, and leave the writing here.

    Otherwise the workers would write, and they need not see this disk.
    """
    try:
        client = get_client()
    except ValueError:
        return data
    if isinstance(data, xr.DataTree):
        return data.map_over_datasets(_through_the_driver)
    lazy = {name: item for name, item in data.variables.items() if item.chunks}
    small = {name: item for name, item in lazy.items() if item.nbytes <= _SLAB}
    loaded = client.gather(client.compute([item.data for item in small.values()]))
    arrays = dict(zip(small, loaded, strict=True))
    for name in lazy.keys() - small.keys():
        array = lazy[name].data
        slabs = array.rechunk(("auto", *[-1] * (array.ndim - 1)), block_size_limit=_SLAB).chunks
        fetched = _Fetched(array, client)
        arrays[name] = da.from_array(fetched, slabs, name=False, meta=array._meta)
    return data.assign({name: lazy[name].copy(data=values) for name, values in arrays.items()})


class _Fetched:
    """An array whose parts a client computes when they are asked for."""

    def __init__(self, array: da.Array, client: Client) -> None:
        self._array, self._client = array, client
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    def __getitem__(self, index: Any) -> np.ndarray:
        return self._client.compute(self._array[index]).result()


def to_datatree(
    posterior: xr.Dataset, draws: int, names: Iterable[str], seed: int, chains: bool
) -> xr.DataTree:
    """Equally weighted draws, lazily, and each function's score in each."""
    draws, seed = whole("draws", draws, 1, MAX_PARTICLES), checked_seed(seed)
    if chains:
        chosen = _chains(posterior, draws)
    else:
        chosen = weighted.ancestors(posterior, draws, np.random.default_rng(seed).random())[None]
    drawn = xr.Dataset({name: weighted.variable(posterior, name) for name in names})
    if not drawn:
        raise SeqregError("there is no variable to draw; name one, such as template")
    numbers = {"chain": np.arange(len(chosen)), "draw": np.arange(chosen.shape[1])}
    drawn = drawn.drop_vars("particle").isel(particle=chosen.ravel())
    drawn = drawn.coarsen(particle=chosen.shape[1]).construct(particle=tuple(numbers))
    drawn.attrs = {key: value for key, value in posterior.attrs.items() if key != "store"}
    observed = [name for name in ("observed", "observed_srvf") if name in posterior]
    groups = {
        "posterior": drawn.assign_coords(numbers).assign_attrs(inference_library="seqreg_dask"),
        "observed_data": posterior[observed].drop_attrs(deep=False),
    }
    if can_be_scored(posterior):
        scores = log_likelihood(posterior, chosen.ravel(), seed).transpose("particle", ...)
        values = (*numbers, "function"), scores.values.reshape(*chosen.shape, -1), scores.attrs
        labels = {"function": posterior["function"].values}
        groups["log_likelihood"] = xr.Dataset({"observed": values}, numbers | labels)
    return xr.DataTree.from_dict(groups)


def _chains(posterior: xr.Dataset, most: int) -> np.ndarray:
    """(chain, draw): the positions of whole chains, as many as `most` draws hold, or a few."""
    attrs = posterior.attrs
    if "chains_a_shard" not in attrs or posterior.sizes["particle"] != attrs["particles"]:
        raise SeqregError(
            "only the whole posterior of a batch fit has chains; register with method mcmc, or "
            "leave chains out"
        )
    width, shards = attrs["chains_a_shard"], slices(attrs["particles"], attrs["shard_size"])
    length = max(shards[0].stop // width - (shards[0].stop > shards[-1].stop - shards[-1].start), 1)
    width = min(width, shards[0].stop)
    starts = [part.start for part in shards if part.stop - part.start >= length * width]
    firsts = np.add.outer(np.arange(width), starts).ravel()  # from each shard in turn
    return firsts[: max(most // length, _FEWEST_CHAINS), None] + width * np.arange(length)


def to_csv(table: xr.Dataset, path: Path) -> None:
    """A row for each function and event, or whatever else the table runs along."""
    order = ["function", *(dim for dim in table.dims if dim != "function")]
    frame = table.drop_vars("datetime", errors="ignore").to_dataframe(order).reset_index()
    units = {"units": table.estimate.units} if "estimate" in table else {}
    frame = frame.assign(**units, level=table.attrs["level"])
    frame = frame[sorted(frame, key=lambda name: (name == "beat_time", name in _LAST_COLUMNS))]
    measures = [name for name in frame if name in table.data_vars and frame[name].dtype.kind == "f"]
    # Adding zero turns the -0 of a rounded delay into 0.
    frame[measures] = frame[measures].map(lambda value: float(f"{value:.7g}") + 0.0)
    with replacing(path) as partial:
        frame.rename(columns=inert).map(inert).to_csv(partial, index=False, encoding="utf-8")


def inert(cell: Any) -> Any:
    """A spreadsheet takes text that starts with one of these for a formula, unless it is quoted."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
