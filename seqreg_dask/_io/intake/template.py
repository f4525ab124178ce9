"""A template that the user gives, put on the curves' grid."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._core.curves import AXIS, Curves, of_channels
from ..._core.errors import SeqregError
from ..._core.geometry import grid
from ..._core.messages import listing

_FEWEST = 4  # values
_SHORT_BY = 0.03  # of the axis, by which a template may miss an end


def with_template(curves: Curves, given: Any) -> Curves:
    if given is None:
        return curves
    array = _as_array(given)
    names, channels = curves.channel_names or [curves.attrs.get("name", "")], curves.channels
    if "channel" in array.dims:
        if "channel" not in array.coords and array.sizes["channel"] == len(names):
            array = array.assign_coords(channel=names)
        array = array.assign_coords(channel=[str(name) for name in array["channel"].values])
        if absent := [name for name in names if name not in array["channel"]]:
            raise SeqregError(f"the template has no channel {listing(absent)}; give one for each")
    elif curves.others:
        raise SeqregError("the curves have several channels; give a template (channel, time)")
    parts = [array.sel(channel=name) if "channel" in array.dims else array for name in names]
    pairs = zip(channels, parts, strict=True)
    return of_channels([replace(one, template=_on_the_grid(part, one)) for one, part in pairs])


def same_templates(first: Curves, second: Curves) -> bool:
    ours, theirs = (np.array([c.template for c in each.channels]) for each in (first, second))
    if first.template is None or second.template is None:
        return first.template is second.template
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 0, 1e-6 * np.ptp(ours))


def _as_array(given: Any) -> xr.DataArray:
    if isinstance(given, str | os.PathLike):
        from ..read import read_curves

        given = read_curves(given)
    if isinstance(given, xr.Dataset):
        if "template" not in given or "weight" not in given:
            raise SeqregError("the template is a Dataset but no posterior; give one variable")
        given = given.seqreg.mean("template")
    if not isinstance(given, xr.DataArray):
        try:
            values = np.asarray(given, float)
        except (TypeError, ValueError):
            raise SeqregError("the template is not numbers; give its values on a grid") from None
        given = xr.DataArray(values, dims=("channel", "point") if values.ndim == 2 else None)
    given = given.squeeze()
    if given.ndim != 1 + ("channel" in given.dims):
        raise SeqregError(f"the template has shape {given.shape}; give one curve for each channel")
    return given.compute()


def _on_the_grid(template: xr.DataArray, curves: Curves) -> np.ndarray:
    """Interpolate the template by its own axis if both have one, and else from end to end."""
    from ..cutting.interpolation import monotone_spline

    values = template.values.astype(float)
    if values.size < _FEWEST or not np.isfinite(values).all() or not np.ptp(values):
        raise SeqregError(
            f"the template is constant, has gaps or has under {_FEWEST} values; give a whole curve"
        )
    ours, theirs = curves.attrs.get("units"), template.attrs.get("units")
    if ours and theirs and ours != theirs and "1" not in (ours, theirs) and not curves.are_srvfs:
        raise SeqregError(f"the template is in {theirs!r} and the curves in {ours!r}; convert it")
    own, wanted = _times(template, curves), grid(curves.values.shape[1])
    return monotone_spline(own, values, wanted.clip(own[0], own[-1]))


def _times(template: xr.DataArray, curves: Curves) -> np.ndarray:
    """The template's times, from 0 to 1 on the curves' axis."""
    axis = template.coords.get(AXIS, template.coords.get(template.dims[0]))
    if axis is None or axis.name not in template.coords or axis.dtype.kind not in "iuf":
        return grid(template.size)
    times = axis.values.astype(float)
    if not (np.diff(times) > 0).all():
        raise SeqregError("the template's axis does not rise at every point; sort it")
    starts = axis.attrs.get("year_start"), curves.axis_attrs.get("year_start")
    if None not in starts and starts[0] != starts[1]:
        raise SeqregError(
            f"the template's year starts in month {starts[0]} and the curves' in month "
            f"{starts[1]}; read them with year_start={starts[0]}"
        )
    counted = axis.attrs.get("long_name") == "sample number"
    if curves.axis is None or counted or starts[0] or (times[0], times[-1]) == (0, 1):
        return (times - times[0]) / np.ptp(times)
    shares = (times - curves.axis[0]) / np.ptp(curves.axis)
    if max(shares[0], 1 - shares[-1]) > _SHORT_BY:
        raise SeqregError(
            f"the template runs from {times[0]:g} to {times[-1]:g}, and the curves from "
            f"{curves.axis[0]:g} to {curves.axis[-1]:g}; give one that covers them"
        )
    return shares
