"""The functions of a run, with what describes them. Workers get these, so xarray stays out."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .bounds import NONE, Bounds, find_bounds
from .geometry import from_srvf, grid, to_srvf

AXIS = "original_time"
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
    def srvfs(self) -> np.ndarray:
        return self.values if self.are_srvfs else to_srvf(self.values)

    @property
    def functions(self) -> np.ndarray:
        return from_srvf(self.values) if self.are_srvfs else self.values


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
