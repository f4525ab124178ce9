"""The posterior of several channels from each one's own, and the reverse."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from .._core.curves import recorded
from .._core.errors import SeqregError
from .._core.messages import listing
from .exported import as_before_export

_BEFORE = "particle", "function"  # the dimensions that come before `channel`


def joined(parts: Mapping[str, xr.Dataset], shared: Sequence[str]) -> xr.Dataset:
    """Join the channels' Datasets. Each one's attributes go as JSON into `channels`."""
    first, each = next(iter(parts.values())), list(parts.values())
    if "sample" in first.dims:
        size = max(part.sizes["sample"] for part in each)
        each = [part.reindex(sample=np.arange(size)) for part in each]
    every = {name: values for part in each for name, values in part.items()}
    each = [  # only a channel that has bounds has their variables
        part.assign({k: xr.full_like(v, np.nan) for k, v in every.items() if k not in part})
        for part in each
    ]
    whole = each[0].assign_coords(channel=np.array(list(parts), object))
    own = [name for name in every if name not in shared]
    for name in own:
        values = xr.Variable.concat([part[name].variable for part in each], "channel")
        if len({part[name].units for part in each}) > 1:
            values.attrs = {"long_name": values.attrs["long_name"]}
        whole[name] = values.transpose(*_BEFORE, "channel", ..., missing_dims="ignore")
    described = {
        name: {
            "attrs": {k: v for k, v in part.attrs.items() if v != first.attrs.get(k)},
            "absent": [key for key in first.attrs if key not in part.attrs],
            "units": {key: part[key].units for key in own},
        }
        for name, part in zip(parts, each, strict=True)
    }
    return whole.assign_attrs(channels=json.dumps(described))


def one_channel(posterior: xr.Dataset, name: str | None = None) -> xr.Dataset:
    """The posterior of one channel: the one named, or selected already, or else the first."""
    posterior = as_before_export(posterior)
    described = recorded(getattr(posterior, "attrs", {}), "channels", dict)
    if not described or "channel" not in posterior.coords:
        if name is not None:
            raise SeqregError("this run has only one channel; leave --channel out")
        return posterior
    names = np.atleast_1d(posterior["channel"].values).tolist()
    name = names[0] if name is None else name
    if name not in names:
        raise SeqregError(f"there is no channel {name!r}; choose from {listing(names)}")
    alone = posterior.sel(channel=name) if "channel" in posterior.dims else posterior
    alone, own = alone.drop_vars("channel").copy(), described[name]
    for key in set(own["units"]) & set(alone.data_vars):
        alone[key].attrs = alone[key].attrs | {"units": own["units"][key]}
    kept = {k: v for k, v in posterior.attrs.items() if k not in ("channels", *own["absent"])}
    alone.attrs = kept | own["attrs"] | {"channel_names": json.dumps(list(described))}
    return alone


def each_channel(posterior: xr.Dataset) -> list[xr.Dataset]:
    """The posterior of each channel that is left in it."""
    names = posterior["channel"].values.tolist() if "channel" in posterior.dims else [None]
    return [one_channel(posterior, name) for name in names]


def channel_names(posterior: xr.Dataset) -> list[str]:
    """The channels of the run that `one_channel` was taken from, or none if it had one."""
    return recorded(posterior.attrs, "channel_names", list)
