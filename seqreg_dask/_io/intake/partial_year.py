"""The year, week or day that is under way, from the user's observations."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.axis import label_step
from ..._core.calendars import SAME_DAY_NUMBERS
from ..._core.curves import AXIS, Covariates, Curves, Samples, recorded
from ..._core.errors import SeqregError, warn
from ..._core.messages import listing, text_of
from ..channels import selected
from ..cutting.observations import samples_of
from ..units import same_units
from .covariates import covariates_for
from .curves import are_observations, check_cycle, whole_observations
from .extension import compare_samples
from .recutting import cut_again, is_dated_otherwise, moved_back, starts_otherwise

_SAME = 1e-6  # of the data's range


class SoFar(NamedTuple):
    label: Any
    samples: Samples  # (1, S), none of them missing
    covariates: Covariates | None


def so_far_in(given: Any, stored: Curves, covariates: Any) -> SoFar:
    """The values of the year under way. With no unfinished year, that is the next one."""
    if not are_observations(given):
        raise SeqregError(
            "a nowcast needs the values as measured; read them with read_observations"
        )
    if "channel" in given.dims:
        raise SeqregError("a nowcast is of one channel; select it in the run and the observations")
    check_cycle(given, stored)
    given = whole_observations(selected(given))
    if redated := is_dated_otherwise(given, stored):
        given = moved_back(given)
    given = cut_again(given, stored) if starts_otherwise(given, stored) else given
    _check_alike(stored, given)
    labels, samples, finished = given["function"].values, samples_of(given), given.finished.values
    if not redated:
        _check_values(stored, labels, samples)
    latest, noun = stored.labels.max(), stored.axis_attrs.get("cycle", "year")
    label = (
        max(labels.max(), latest) + label_step(stored.axis_attrs) if finished[-1] else labels[-1]
    )
    label = label if stored.labels.dtype.kind == "M" else int(label)
    if label <= latest:
        raise SeqregError(
            f"the input ends within {text_of(label)}, and the run has seen {noun}s up to "
            f"{text_of(latest)}; give a later edition, or register only the earlier {noun}s"
        )
    if new := [k for k in labels[finished] if k > stored.labels.max()]:
        warn(f"the run lacks {listing(new)}, which the nowcast does not use; update it first")
    last = _known(samples[-1:], np.isfinite(samples.value[-1]) & ~finished[-1])
    return SoFar(
        label=label, samples=last, covariates=covariates_for(stored, np.array([label]), covariates)
    )


def with_unfinished(curves: Curves, given: Any, covariates: Any) -> Curves:
    """Keep the input's unfinished year in an attribute, for the report's nowcast."""
    attrs = {key: value for key, value in curves.attrs.items() if key != "unfinished"}
    if curves.others:  # a nowcast is of one channel, which the user has to choose
        return curves
    if (
        are_observations(given)
        and "channel" not in given.dims
        and not (last := whole_observations(given)[-1]).finished
    ):
        last, label = last[np.isfinite(last.values)], last["function"].values[None]
        parts = {"time": last.time, "width": last.width, "value": last}
        record = {name: part.values.tolist() for name, part in parts.items()}
        with suppress(SeqregError):  # that year's covariates may not be known yet
            own = covariates_for(curves, label, covariates)
            more = {
                "label": text_of(label[0]) if label.dtype.kind == "M" else label.item(),
                "covariates": own and own.values.tolist(),
            }
            attrs["unfinished"] = json.dumps(record | more)
    return replace(curves, attrs=attrs)


def recorded_so_far(attrs: dict[str, Any], stored: Curves) -> SoFar | None:
    record = recorded(attrs, "unfinished", dict)
    label = record.get("label")
    label = np.datetime64(label, "us") if isinstance(label, str) else label
    if label is None or label <= stored.labels.max():
        return None
    samples = Samples(**{k: np.array([record[k]], float) for k in ("time", "width", "value")})
    own = stored.covariates and replace(stored.covariates, values=np.array(record["covariates"]))
    return SoFar(label=label, samples=samples, covariates=own)


def _known(samples: Samples, kept: np.ndarray) -> Samples:
    return Samples(**{name: values[:, kept] for name, values in vars(samples).items()})


def _check_alike(stored: Curves, given: xr.DataArray) -> None:
    ours, theirs = stored.attrs.get("units"), given.attrs.get("units")
    if not same_units(ours, theirs):
        raise SeqregError(f"the input is in {theirs!r} and the run in {ours!r}; convert it")
    for name, remedy in (
        ("year_start", "read it with year_start={}"),
        ("calendar", "convert it to {}"),
    ):
        ours, theirs = stored.axis_attrs.get(name), given[AXIS].attrs.get(name)
        if ours != theirs and {ours, theirs} != SAME_DAY_NUMBERS:
            raise SeqregError(
                f"the input's {name} is {theirs} and the run's {ours}; {remedy.format(ours)}"
            )
    options = [recorded(attrs, "read_options", dict) for attrs in (stored.attrs, given.attrs)]
    # Shared years show whether it is the same series, whatever it is called.
    for name in () if np.isin(given["function"], stored.labels).any() else ("var", "sel", "box"):
        ours, theirs = (each.get(name) for each in options)
        if ours and theirs and ours != theirs:
            raise SeqregError(
                f"the input was read with {name}={theirs!r} and the run with {name}={ours!r}; "
                "read the same series, or register this one in a new store"
            )


def _check_values(stored: Curves, labels: np.ndarray, given: Samples) -> None:
    ours, changed = stored.measured, {}
    margin = _SAME * (np.nanmax(ours.value) - np.nanmin(ours.value))
    for label, i, k in zip(
        *np.intersect1d(stored.labels, labels, return_indices=True), strict=True
    ):
        found = compare_samples(ours[i : i + 1], given[k : k + 1], margin)
        if found.first or found.lost == np.isfinite(ours.value[i]).sum():
            changed[label] = found.first or "at another time"
    if changed:
        raise SeqregError(
            f"the input's values for {listing(changed)} are not the run's (the first is "
            f"{next(iter(changed.values()))}); if they are revised, take them in first with "
            "`update --revise`, and otherwise give the run's own series"
        )
