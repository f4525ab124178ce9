"""The functions of a run, with what describes them. Workers get these, so xarray stays out."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .bounds import NONE, Bounds, find_bounds
from .geometry import from_srvf, grid, to_srvf
from .outliers import Taming, usual_size

AXIS = "original_time"
BEAT_AXIS = "time from the R peak"
BEAT_EXTRAS: dict[str, dict[str, str]] = {  # coordinates, with their attributes
    "beat_type": {},
    "beat_time": {"long_name": "time of the R peak in the recording", "units": "s"},
}
SECONDS = "recording_seconds"  # the attribute with the length of a recording so far
MOVED = "days_moved"  # the attribute with how much later than its stamp's month or day a value is
PARTS = "left_out_values"  # the attribute with the samples of years that are left out
_WHOLE = 0.8  # of the axis
_YEARS = 1500, 2400  # whole numbers between these are taken for years,
_DECADE = 10  # if they are no further apart than this on average
USUAL_SIZE = "usual_size"  # the attribute by which a run knows an outsized function
JOINED_ENDS = "Where a year's two ends agree within the noise, each helps to smooth the other."


@dataclass(frozen=True)
class Samples:
    """Values as they were measured, each array (n, S). A value that is NaN is not there."""

    time: np.ndarray  # from 0 to 1, the middle of the period that a value stands for
    width: np.ndarray  # of that period
    value: np.ndarray

    def __getitem__(self, index: slice | np.ndarray) -> "Samples":
        return Samples(**{name: values[index] for name, values in vars(self).items()})

    @property
    def bounds(self) -> Bounds:
        return find_bounds(self.value, self.time)

    @property
    def vary(self) -> np.ndarray:
        """(n,): whether each function has more than one value."""
        return np.fmax.reduce(self.value, axis=1) > np.fmin.reduce(self.value, axis=1)


class Column(NamedTuple):
    """One covariate: a column of the user's table, or whether that has a certain category."""

    source: str  # the table's column
    category: str | None
    baseline: str | None  # the category that it is compared with
    mean: float  # over the functions that the run was started with
    sd: float

    @property
    def name(self) -> str:
        return self.source if self.category is None else f"{self.source}={self.category}"


@dataclass(frozen=True)
class Covariates:
    columns: tuple[Column, ...]
    values: np.ndarray  # (n, C)

    def __getitem__(self, index: slice | np.ndarray) -> "Covariates":
        return replace(self, values=self.values[index])


@dataclass(frozen=True)
class Curves:
    values: np.ndarray  # (n, M) as given: functions, or their SRVFs
    are_srvfs: bool
    labels: np.ndarray  # (n,)
    extras: dict[str, np.ndarray]  # other coordinates along `function`
    axis: np.ndarray | None  # (M,) the original time axis, if there was one
    axis_attrs: dict[str, Any]
    attrs: dict[str, str]  # name, units, long_name, and what `read_curves` recorded
    samples: Samples | None = None  # what the values were drawn through, if that is known
    covariates: Covariates | None = None
    template: np.ndarray | None = None  # (M,) like the values, if the user has fixed it
    others: tuple["Curves", ...] = ()  # further channels. Each has its name in attrs["channel"].
    bounds: Bounds = NONE  # of the whole record, on the functions that a model is chosen from

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: slice | np.ndarray) -> "Curves":
        extras = {name: values[index] for name, values in self.extras.items()}
        return replace(
            self,
            values=self.values[index],
            labels=self.labels[index],
            extras=extras,
            samples=self.samples and self.samples[index],
            covariates=self.covariates and self.covariates[index],
            others=tuple(other[index] for other in self.others),
        )

    @property
    def channels(self) -> list["Curves"]:
        """Each by itself."""
        return [replace(one, covariates=self.covariates, others=()) for one in (self, *self.others)]

    @property
    def channel_names(self) -> list[str]:
        return [one.attrs["channel"] for one in self.channels] if self.others else []

    @property
    def are_cyclic(self) -> bool:
        return self.are_years or bool(self.axis_attrs.get("cyclic"))

    @property
    def are_ordered(self) -> bool:
        return has_order(self.labels, self.axis_attrs, self.attrs)

    @property
    def are_years(self) -> bool:
        return "year_start" in self.axis_attrs

    @property
    def measured(self) -> Samples:
        """The samples or, if there are none, the functions at the grid's points."""
        if self.samples:
            return self.samples
        times = np.broadcast_to(grid(self.values.shape[1]), self.values.shape)
        return Samples(time=times, width=np.full(times.shape, times[0, 1]), value=self.functions)

    @property
    def taming(self) -> Taming:
        usual = recorded(self.attrs, USUAL_SIZE, list)
        return Taming.of(self.measured.value if usual else self.values, usual)

    @property
    def tamed(self) -> "Curves":
        """With outsized functions at the usual size, since all share one noise and one template."""
        if ((tame := self.taming).excess == 1).all():
            return self
        samples = self.samples and replace(self.samples, value=tame(self.samples.value))
        values = self.values / tame.excess[:, None] ** 0.5 if self.are_srvfs else tame(self.values)
        return replace(self, values=values, samples=samples)

    @property
    def srvfs(self) -> np.ndarray:
        return self.values if self.are_srvfs else to_srvf(self.values)

    @property
    def functions(self) -> np.ndarray:
        return from_srvf(self.values) if self.are_srvfs else self.values


def with_usual_size(curves: Curves, initial: int) -> Curves:
    """Record the size of the initial functions, unless most are too partial to show theirs."""

    def sized(one: Curves) -> Curves:
        first = one[:initial].measured
        times = np.where(np.isfinite(first.value), first.time, np.nan)
        whole = np.nanmax(times, axis=1) - np.nanmin(times, axis=1) > _WHOLE
        limits = usual_size(first.value[whole]) if whole.mean() > 0.5 else []
        return replace(one, attrs=one.attrs | {USUAL_SIZE: json.dumps(limits)})

    return of_channels([sized(one) for one in curves.channels])


def are_beats(axis_attrs: dict[str, Any]) -> bool:
    return axis_attrs.get("long_name") == BEAT_AXIS


def has_order(labels: np.ndarray, axis_attrs: dict[str, Any], attrs: dict[str, Any]) -> bool:
    """Whether the labels say where a function lies in a sequence, as names and row numbers do not.

    `attrs` are those of the data.
    """
    if labels.dtype.kind not in "iuf" or "subject" in recorded(attrs, "read_options", dict):
        return labels.dtype.kind == "M"
    if "year_start" in axis_attrs or are_beats(axis_attrs):
        return True
    if (labels % 1).any():  # a dose or an age
        return bool(abs(np.sign(np.diff(labels)).sum()) == len(labels) - 1)
    close = np.ptp(labels) <= _DECADE * len(labels)
    return bool(close and _YEARS[0] <= labels.min() and labels.max() <= _YEARS[1])


def of_channels(channels: Sequence[Curves]) -> Curves:
    """The opposite of `Curves.channels`."""
    others = tuple(replace(other, covariates=None) for other in channels[1:])
    return replace(channels[0], others=others)


def plain(values: np.ndarray) -> np.ndarray:
    """Numbers and dates as they are, and anything else as text."""
    if values.dtype.kind in "iufbM":
        return values
    if all(isinstance(value, int) for value in values.tolist()):
        return values.astype(np.int64)
    text = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]
    return np.array(text, object)


def left_out(attrs: dict[str, Any]) -> dict[str, str]:
    """The reader's reason for each label that it left out."""
    return recorded(attrs, "left_out", dict)


def recorded(attrs: dict[str, Any], key: str, kind: type) -> Any:
    """What the reader put there as JSON. An attribute of the user's own counts as empty."""
    try:
        value = json.loads(attrs[key])
    except (KeyError, TypeError, ValueError):
        value = None
    return value if isinstance(value, kind) else kind()
