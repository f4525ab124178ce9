"""Which of the given functions are new to a run."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.curves import (
    JOINED_ENDS,
    SECONDS,
    Curves,
    Samples,
    left_out,
    of_channels,
    plain,
    recorded,
)
from ..._core.errors import SeqregError, warn
from ..._core.geometry import grid
from ..._core.messages import listing, text_of
from ..units import same_units

_SAME = 1e-6  # of the data's range: a little more than float32 rounding
_USUAL_SMOOTH_DAYS = 10
_RIPPLE_DAYS = 15  # beyond the smoother's reach, in which a spline still feels a change


def extended(stored: Curves, given: Curves, takes_samples: bool, revise: bool = False) -> Curves:
    """The stored curves, then those of `given` whose labels are new.

    A stored one gives way to one that fills its gaps or, with `revise`, to any that differs.
    """
    _check_channels(stored, given)
    pairs = zip(stored.channels, given.channels, strict=True)
    return of_channels([_extended(ours, theirs, takes_samples, revise) for ours, theirs in pairs])


def like_the_stored(stored: Curves, given: Curves, takes_samples: bool) -> Curves:
    """Functions to meet a run's model by themselves, whatever their labels."""
    _check_channels(stored, given)
    if stored.are_years and takes_samples and not given.are_years:
        raise SeqregError("the run's functions are years; read the new ones as years too")
    each = []
    for ours, new in zip(stored.channels, given.channels, strict=True):
        _check_alike(replace(ours, labels=new.labels), new)
        _check_smoothing(ours, new)
        if ours.samples and takes_samples and not new.samples:
            new = replace(new, samples=_sampled(new, ours.samples))
        attrs = new.attrs | ours.attrs
        each.append(replace(new, axis=ours.axis, axis_attrs=ours.axis_attrs, attrs=attrs))
    return of_channels(each)


def _check_channels(stored: Curves, given: Curves) -> None:
    if given.channel_names != stored.channel_names:
        ours, theirs = (listing(c.channel_names) or "just one" for c in (stored, given))
        raise SeqregError(
            f"the run's channels are {ours}, and the usable new ones {theirs}; give the same"
        )


def _extended(stored: Curves, given: Curves, takes_samples: bool, revise: bool) -> Curves:
    _check_alike(stored, given)
    position = {label: i for i, label in enumerate(stored.labels.tolist())}
    where = np.array([position.get(label, -1) for label in given.labels.tolist()], int)
    known = where >= 0
    if (changed := _changed(stored, stored[where[known]], given[known], revise)).any():
        # The new editions join at the end, and then take the old ones' places.
        both = _appended(stored, given[known][changed], given, takes_samples)
        order = np.arange(len(stored))
        order[where[known][changed]] = np.arange(len(stored), len(both))
        stored = replace(replace(both, covariates=None)[order], covariates=stored.covariates)
    return _appended(stored, given[~known], given, takes_samples)


def _changed(run: Curves, stored: Curves, given: Curves, revise: bool) -> np.ndarray:
    """Which of these stored functions the given ones replace."""
    margin = _SAME * np.ptp(run.values)
    differs = np.abs(given.values - stored.values) > margin + 1.2e-7 * np.abs(stored.values)
    if run.are_years and JOINED_ENDS not in run.attrs.get("notes", ""):
        differs &= bool(stored.samples and given.samples) | ~_resmoothed(stored)
    changed, revisions = differs.any(axis=1), {}
    for i in np.flatnonzero(changed).tolist():
        if not (stored.samples and given.samples):
            step = int(differs[i].argmax())
            revisions[i] = f"{given.values[i, step]:.7g} in place of {stored.values[i, step]:.7g}"
            continue
        found = compare_samples(stored.samples[i : i + 1], given.samples[i : i + 1], margin)
        if found.first or (found.added and found.lost):
            revisions[i] = found.first or f"{found.added} more, and {found.lost} fewer"
        elif not found.added and not found.lost:
            _check_smoothing(run, given)
        changed[i] = bool(found.first or found.added)
    if revisions:
        _check_smoothing(run, given)
    if revisions and not revise:
        check = "check that this is the same record, as every function differs; if it is, "
        raise SeqregError(
            f"function {listing(given.labels[list(revisions)])} is already stored with other "
            f"values (first, {next(iter(revisions.values()))}); "
            f"{check * (len(revisions) == len(given) > 1)}give --revise (revise=True) to take the "
            "new ones in, or leave it out or give it a new label (a plain array's rows are "
            "labelled from 0)"
        )
    return changed


class Difference(NamedTuple):
    first: str  # the first value that differs, in words
    added: int
    lost: int


def compare_samples(stored: Samples, given: Samples, margin: float) -> Difference:
    """Of one function."""
    (ours, old), (theirs, new) = (
        (one.time[known].round(9), one.value[known])
        for one in (stored, given)
        for known in [np.isfinite(one.value)]
    )
    _, a, b = np.intersect1d(ours, theirs, return_indices=True)
    other = np.flatnonzero(abs(old[a] - new[b]) > margin + 1.2e-7 * abs(old[a]))[:1]
    words = (f"value {a[k] + 1} is {new[b[k]]:.7g} in place of {old[a[k]]:.7g}" for k in other)
    return Difference("".join(words), added=len(new) - len(b), lost=len(old) - len(a))


def _appended(stored: Curves, new: Curves, given: Curves, takes_samples: bool) -> Curves:
    """`new` is a part of all that was `given`."""
    if not len(new):
        return stored
    extras = {
        name: plain(np.concatenate([values, new.extras.get(name, _blank(values, len(new)))]))
        for name, values in stored.extras.items()
    }
    values, labels = np.vstack([stored.values, new.values]), np.append(stored.labels, new.labels)
    attrs = stored.attrs | {"left_out": _left_out(stored, given, labels)}
    files = recorded(stored.attrs, "inputs", list)
    files += [file for file in recorded(given.attrs, "inputs", list) if file not in files]
    attrs["inputs"] = json.dumps(files)
    if SECONDS in stored.attrs:
        lengths = [float(one.attrs.get(SECONDS, 0)) for one in (stored, given)]
        attrs[SECONDS] = str(np.nanmax([0, *lengths]))
    samples = stored.samples
    if samples and takes_samples:
        samples = _joined(samples, new.samples or _sampled(new, samples))
    elif samples:
        samples = _joined(samples, new.measured)
    return replace(
        stored, values=values, labels=labels, extras=extras, attrs=attrs, samples=samples
    )


def _resmoothed(stored: Curves) -> np.ndarray:
    """The points that may differ as earlier releases smoothed a year's ends in another way."""
    width = recorded(stored.attrs, "read_options", dict).get("smooth")
    days = 365 * grid(stored.values.shape[1])
    ends = np.minimum(days, 365 - days) < 4 * (width or _USUAL_SMOOTH_DAYS) + _RIPPLE_DAYS
    return ends & bool(width)


def _joined(first: Samples, second: Samples) -> Samples:
    size = max(first.value.shape[1], second.value.shape[1])

    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, 0), (0, size - values.shape[1])), constant_values=np.nan)

    return Samples(
        **{k: np.vstack([padded(v), padded(vars(second)[k])]) for k, v in vars(first).items()}
    )


def _sampled(curves: Curves, like: Samples) -> Samples:
    """Curves for a run of observations, at the times of its fullest function."""
    warn(
        f"the run holds observations, so the curve of {listing(curves.labels)} was read off at "
        "their times; smoothing makes its intervals too narrow, so use read_observations next time"
    )
    fullest = like[np.full(len(curves), np.isfinite(like.value).sum(axis=1).argmax())]
    times = grid(curves.values.shape[1])
    values = np.array([np.interp(fullest.time[0], times, curve) for curve in curves.values])
    return replace(fullest, value=values)


def _check_alike(stored: Curves, given: Curves) -> None:
    def kind(curves: Curves) -> str:
        return {"O": "text", "M": "dates"}.get(curves.labels.dtype.kind, "numbers")

    if given.values.shape[1] != stored.values.shape[1]:
        raise SeqregError(
            f"the new functions have {given.values.shape[1]} points and the stored ones "
            f"{stored.values.shape[1]}; put them on the stored grid"
        )
    if len(given) and kind(given) != kind(stored):
        raise SeqregError(
            f"the new labels are {kind(given)} and the stored ones {kind(stored)}; label them alike"
        )
    ours, theirs = stored.attrs.get("units"), given.attrs.get("units")
    if not same_units(ours, theirs):
        raise SeqregError(
            f"the new functions are in {theirs!r} and the stored ones in {ours!r}; convert them"
        )
    starts = [curves.axis_attrs.get("year_start") for curves in (given, stored)]
    if None not in starts and starts[0] != starts[1]:
        raise SeqregError(
            f"the new years start in month {starts[0]} and the stored ones in month {starts[1]}; "
            f"read them with year_start={starts[1]}"
        )


def _check_smoothing(stored: Curves, given: Curves) -> None:
    ours, theirs = (recorded(c.attrs, "read_options", dict).get("smooth") for c in (stored, given))
    if ours and theirs and ours != theirs:
        raise SeqregError(
            f"the new curves are smoothed by {theirs} and the stored ones by {ours}, so they have "
            f"other values; read them with smooth={ours}"
        )


def _blank(like: np.ndarray, count: int) -> np.ndarray:
    blank = {"O": "", "M": np.datetime64("NaT", "us")}.get(like.dtype.kind, np.nan)
    return np.full(count, blank, object if like.dtype.kind == "O" else None)


def _left_out(stored: Curves, given: Curves, labels: np.ndarray) -> str:
    reasons = left_out(stored.attrs) | left_out(given.attrs)
    taken = set(map(text_of, labels))
    return json.dumps({label: why for label, why in reasons.items() if label not in taken})
