"""Several variables of the same functions as one DataArray, with a dimension `channel`."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core.curves import AXIS, left_out, recorded
from .._core.errors import SeqregError
from .._core.limits import MAX_CHANNELS
from .records import nothing_left

_OWN = "units", "long_name"  # attributes that become coordinates, as channel_units and so on


def stacked(parts: Mapping[str, xr.DataArray]) -> xr.DataArray:
    """Stack each channel's curves or observations. If one channel is left, it stands alone."""
    parts = usable(parts)
    first, *others = arrays = list(parts.values())
    if not others:
        return first
    if "sample" in first.dims:
        size = max(array.sizes["sample"] for array in arrays)
        arrays = [array.pad(sample=(0, size - array.sizes["sample"])) for array in arrays]
        varying = ["time", "width", AXIS]
    elif any(not array[AXIS].variable.equals(first[AXIS].variable) for array in others):
        raise SeqregError("the channels are on different grids; give --points")
    else:
        varying = []
    whole = xr.concat(arrays, "channel", coords=varying, compat="override", join="exact")
    own = {
        f"channel_{key}": ("channel", np.array([a.attrs.get(key, "") for a in arrays], object))
        for key in _OWN
    }
    whole = whole.assign_coords({"channel": np.array(list(parts), object), **own})
    if "finished" in whole.coords:
        whole["finished"] = "function", np.all([array.finished for array in arrays], axis=0)
    options = recorded(first.attrs, "read_options", dict)
    units = {array.attrs.get("units", "") for array in arrays}
    whole.attrs = first.attrs | {
        "units": units.pop() if len(units) == 1 else "",
        "long_name": ", ".join(parts),
        "read_options": json.dumps(options | {"var": list(parts)}, sort_keys=True),
    }
    return whole.rename("value").transpose("function", "channel", ...)


def split(array: xr.DataArray) -> dict[str, xr.DataArray]:
    """The opposite of `stacked`, for any array with that dimension."""
    names = [str(name) for name in array["channel"].values.tolist()]
    if len(set(names)) < len(names) or not 0 < len(names) <= MAX_CHANNELS:
        raise SeqregError(
            f"there are {len(names)} channels with {len(set(names))} names; give from 1 to "
            f"{MAX_CHANNELS}, each with its own name"
        )
    return {name: selected(array.isel(channel=k)) for k, name in enumerate(names)}


def selected(array: xr.DataArray) -> xr.DataArray:
    """One channel that was selected from several, as if it had been read alone."""
    if "channel" not in array.coords or array["channel"].ndim:
        return array
    name, attrs = str(array["channel"].item()), dict(array.attrs)
    attrs["long_name"] = name
    attrs |= {k: array[f"channel_{k}"].item() for k in _OWN if f"channel_{k}" in array.coords}
    if options := recorded(attrs, "read_options", dict):
        attrs["read_options"] = json.dumps(options | {"var": name}, sort_keys=True)
    coordinates = ["channel", *(f"channel_{key}" for key in _OWN)]
    return array.drop_vars(coordinates, errors="ignore").rename(name).assign_attrs(attrs)


def usable(parts: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The channels that have a shape, and the functions that have one in each of those.

    The attributes say what was left out: `notes` the channels, and `left_out` the functions.
    """
    faults = {name: _faults(part) for name, part in parts.items()}
    notes = [line for part in parts.values() for line in part.attrs.get("notes", "").splitlines()]
    kept = {}
    for name, part in parts.items():
        if why := _fault_of_all(faults[name]):
            notes.append(f"Left out the channel {name}: it is {why} in most functions.")
        else:
            kept[name] = part
    if not kept:
        raise SeqregError("every channel is constant or absent; give channels with a shape")

    labels = list(dict.fromkeys(label for name in kept for label in faults[name]))
    reasons: dict[str, str] = {}
    for name, part in kept.items():
        theirs = left_out(part.attrs)
        same = all(left_out(other.attrs) == theirs for other in kept.values())
        reasons |= {label: why if same else f"{name}: {why}" for label, why in theirs.items()}
        for label in labels:
            if why := faults[name].get(label, "absent"):
                reasons.setdefault(str(label), f"the channel {name} is {why}")
    whole = [label for label in labels if not any(faults[k].get(label, "absent") for k in kept)]
    if not whole:
        raise nothing_left(reasons, "function")
    attrs = {"notes": "\n".join(dict.fromkeys(notes)), "left_out": json.dumps(reasons)}
    return {name: part.sel(function=whole).assign_attrs(attrs) for name, part in kept.items()}


def _faults(part: xr.DataArray) -> dict[Any, str]:
    values = part.transpose("function", ...).values.astype(float)
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    constant = (low == high) & part.coords.get("finished", xr.DataArray(True)).values
    faults = np.where(np.isnan(low), "absent", np.where(constant, "constant", ""))
    return dict(zip(part["function"].values, faults.tolist(), strict=True))


def _fault_of_all(faults: dict[Any, str]) -> str:
    reasons = [why for why in faults.values() if why]
    return " or ".join(sorted(set(reasons))) if 2 * len(reasons) > len(faults) else ""
