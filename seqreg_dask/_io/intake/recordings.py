"""The beats of a recording that comes in pieces, each of which counts from its own start."""

import json
import logging
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._core.curves import AXIS, SECONDS, Curves, are_beats, left_out, of_channels, recorded
from ..._core.errors import SeqregError

_log = logging.getLogger("seqreg_dask")
_SAME = 0.2  # of the gap to the next nearest beat
_SHORT_BY = 0.1  # of the window: its ends lie between beats, where the values are nearly level
_PROBES = 5  # beats of a piece, that are sought among the stored ones


def in_the_window(given: Any, stored: Curves) -> Any:
    """Beats on the run's axis. The reader chooses each piece's window by its own first beats."""
    if not (isinstance(given, xr.DataArray) and AXIS in given.coords and stored.axis is not None):
        return given
    axis, ends = given[AXIS], stored.axis[[0, -1]]
    own = axis.values.reshape(-1, axis.shape[-1])[0] if axis.ndim else ends
    both = are_beats(stored.axis_attrs) and are_beats(axis.attrs)
    if not both or np.allclose(own[[0, -1]], ends):
        return given
    if max(own[0] - ends[0], ends[1] - own[-1]) > _SHORT_BY * np.ptp(ends):
        raise SeqregError(
            f"the new beats run from {own[0]:g} to {own[-1]:g} s, and the run's from "
            f"{ends[0]:g} to {ends[1]:g}; read them with window=({-ends[0]:g}, {ends[1]:g})"
        )
    from ..cutting.interpolation import monotone_spline

    times = np.linspace(ends[0], ends[1], len(own))
    values = np.apply_along_axis(
        lambda row: monotone_spline(own, row, times.clip(own[0], own[-1])), -1, given.values
    )
    attrs = axis.attrs | ({"ends": ends.tolist()} if "ends" in axis.attrs else {})
    moved = axis.dims, np.broadcast_to(times, axis.shape), attrs
    return given.copy(data=values).assign_coords({AXIS: moved})


def numbered_on(given: Curves, stored: Curves) -> Curves:
    """A later piece's beats, with their numbers and times in the whole recording."""
    if not (are_beats(stored.axis_attrs) and "beat_time" in given.extras):
        return given
    if given.values.shape[1] != stored.values.shape[1] or stored.labels.dtype.kind != "i":
        return given
    known = stored.extras.get("beat_time", np.full(len(stored), np.nan))
    if pair := _same_beat(given, stored):  # the piece overlaps, or has been taken in before
        numbers = int(stored.labels[pair[1]] - given.labels[pair[0]])
        if not numbers:
            return given
        moved = _moved(given, numbers, known[pair[1]] - given.extras["beat_time"][pair[0]])
        return moved[~np.isin(moved.labels, stored.labels)]
    if not _is_a_new_piece(given, stored, known):
        return given
    passed = [int(label) for label in left_out(stored.attrs) if label.isdecimal()]
    numbers = max([int(stored.labels.max()), *passed])
    _log.info("the beats are of a later piece, so they are numbered on from %d", numbers)
    return _moved(given, numbers, float(stored.attrs.get(SECONDS, "nan")))


def _same_beat(given: Curves, stored: Curves) -> tuple[int, int] | None:
    """The positions of one of the first given beats, and of a stored one with its very noise."""
    offsets = set()
    for i in range(min(len(given), _PROBES) * (len(stored) > 1)):
        gaps = np.quantile(abs(stored.values - given.values[i]), 1 - _SHORT_BY, axis=1)
        nearest, second = np.argsort(gaps)[:2]
        if gaps[nearest] < _SAME * gaps[second]:
            # One near match may be chance, as it is among clean beats that differ in one way.
            if (offset := stored.labels[nearest] - given.labels[i]) in offsets or not gaps[nearest]:
                return i, int(nearest)
            offsets.add(offset)
    return None


def _is_a_new_piece(given: Curves, stored: Curves, known: np.ndarray) -> bool:
    """Whether its numbers are taken, and not by the same beats in another lead or edition."""
    _, ours, theirs = np.intersect1d(stored.labels, given.labels, return_indices=True)
    options = [recorded(one.attrs, "read_options", dict) for one in (stored, given)]
    if not ours.size or any(options[0].get(k) != options[1].get(k) for k in ("var", "smooth")):
        return False
    times = given.extras["beat_time"][theirs]
    is_paced = len(times) > 2 and np.ptp(np.diff(times)) < 1e-6  # so that its times tell nothing
    return is_paced or not np.allclose(known[ours], times, rtol=0, atol=1e-3)


def _moved(given: Curves, numbers: int, seconds: float) -> Curves:
    def moved(one: Curves) -> Curves:
        reasons = {str(int(k) + numbers): why for k, why in left_out(one.attrs).items()}
        length = seconds + float(one.attrs.get(SECONDS, "nan"))
        return replace(
            one,
            labels=one.labels + numbers,
            extras=one.extras | {"beat_time": given.extras["beat_time"] + seconds},
            attrs=one.attrs | {"left_out": json.dumps(reasons), SECONDS: str(length)},
        )

    return of_channels([moved(one) for one in given.channels])
