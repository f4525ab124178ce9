"""Curves or observations with several channels."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._core.curves import Curves, left_out, of_channels
from ..._core.errors import SeqregError, warn
from ..._core.messages import listing


def has_channels(given: Any) -> bool:
    if isinstance(given, xr.DataArray):
        return "channel" in given.dims
    return isinstance(given, np.ndarray) and given.ndim == 3


def channels_of(given: Any, as_array: Callable[[Any], xr.DataArray]) -> dict[str, xr.DataArray]:
    """The channels that can be used, with a warning for all that is left out here."""
    from ..channels import split, usable

    if not isinstance(given, xr.DataArray):
        given = xr.DataArray(given, dims=("function", "channel", "point"))
    if given.dtype.kind not in "iufb":
        raise SeqregError(f"the curves have type {given.dtype}; give real numbers")
    if "function" in given.coords and given["function"].ndim == 0:
        given = xr.concat(
            [given], "function", coords="all" if "sample" in given.dims else "minimal"
        )
    parts = {name: _labelled(as_array(part)) for name, part in split(given).items()}
    kept = usable(parts)
    if dropped := [name for name in parts if name not in kept]:
        warn(f"left out the channel {listing(dropped)}, which is mostly constant or absent")
    before, after = left_out(given.attrs), left_out(next(iter(kept.values())).attrs)
    if new := [f"{label} ({why})" for label, why in after.items() if label not in before]:
        warn(f"left out function {listing(new, 6)}")
    return kept


def in_order(given: xr.DataArray, names: list[str]) -> xr.DataArray:
    """The run's channels, if they are all there."""
    theirs = [str(name) for name in given["channel"].values.tolist()] if has_channels(given) else []
    return (
        given.isel(channel=list(map(theirs.index, names))) if set(names) <= set(theirs) else given
    )


def joined(parts: dict[str, xr.DataArray], as_curves: Callable[[xr.DataArray], Curves]) -> Curves:
    """The curves of the functions that are whole in every channel."""
    each = {name: as_curves(part) for name, part in parts.items()}
    if len(each) == 1:
        return next(iter(each.values()))
    if len({curves.values.shape[1] for curves in each.values()}) > 1:
        raise SeqregError("the channels are on different grids; read them with points")
    labels = set.intersection(*(set(curves.labels.tolist()) for curves in each.values()))
    reasons = {k: v for curves in each.values() for k, v in left_out(curves.attrs).items()}
    channels = []
    for name, curves in each.items():
        kept = curves[np.array([label in labels for label in curves.labels.tolist()])]
        attrs = kept.attrs | {"channel": name, "left_out": json.dumps(reasons)}
        channels.append(replace(kept, attrs=attrs))
    return of_channels(channels)


def _labelled(part: xr.DataArray) -> xr.DataArray:
    part = part.rename({part.dims[0]: "function"}) if "function" not in part.dims else part
    if len(set(part["function"].values.tolist())) < len(part["function"]):
        raise SeqregError("more than one function has the same label; give each its own")
    return part.assign_coords(function=part["function"].values)
