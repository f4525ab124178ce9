"""What a file can hold, once its format is out of the way, and the DataArray made from it."""

import dataclasses
import json
import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from .._core.curves import BEAT_EXTRAS, MOVED, SECONDS, plain
from .._core.errors import SeqregError
from .._core.limits import MAX_FUNCTIONS
from .._core.messages import listing, one_line
from .options import Options
from .units import same_units


@dataclasses.dataclass
class About:
    """What the values are, and what the user should know about how they were read."""

    name: str
    units: str = ""
    long_name: str = ""
    notes: list[str] = dataclasses.field(default_factory=list)
    chosen: dict[str, Any] = dataclasses.field(default_factory=dict)  # options found from the data
    stations: str = ""  # "columns" or "files", if a map's stations are those
    moved: float = 0  # days by which the values lie later than their stamps' months or days


class Fault(NamedTuple):
    """A fault in the input, which stops the read only if its year is asked for."""

    day: float
    message: str


class Stamps(Enum):
    """What the input says of its times."""

    ANY = auto()
    OF_MEANS = auto()  # each is somewhere in the period that its value stands for
    INSTANTS = auto()
    MIDDLES = auto()  # of those periods


@dataclasses.dataclass(kw_only=True)
class Dated:
    """Something along time. `days` are day numbers in `calendar`."""

    days: np.ndarray
    calendar: str
    about: About
    stamps: Stamps = Stamps.ANY


Dates = TypeVar("Dates", bound=Dated)


@dataclasses.dataclass(kw_only=True)
class Series(Dated):
    """Dated values, to be cut into years, weeks or days."""

    values: np.ndarray
    faults: list[Fault] = dataclasses.field(default_factory=list)
    blank: str = ""  # the error, if it has no value and no other file has one


class Station(NamedTuple):
    series: Series
    name: str = ""  # none if it is its file's only series, and the file does not name it
    place: tuple[float, ...] = np.nan, np.nan  # its latitude and longitude


@dataclasses.dataclass
class Signal:
    """An ECG lead, to be cut into beats, with the samples and types of its labelled beats."""

    values: np.ndarray
    rate: float
    about: About
    peaks: np.ndarray | None = None
    beat_types: np.ndarray | None = None
    detected: bool = False  # whether the peaks were found, and not labelled


@dataclasses.dataclass
class Functions:
    """Values that are curves already, one a row."""

    values: np.ndarray
    about: About
    labels: Sequence[Any] | None = None
    axis: np.ndarray | None = None
    axis_attrs: dict[str, Any] = dataclasses.field(default_factory=dict)
    left_out: dict[Any, str] = dataclasses.field(default_factory=dict)
    extras: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)  # of the `BEAT_EXTRAS`
    seconds: float | None = None  # the length of the recording that beats are from
    finished: bool = False  # made by `read_curves`, so smoothed already
    times: np.ndarray | None = None  # each value's own, if any. The axis is then only their ends.


Record = Series | Signal | Functions


def joined(abouts: Sequence[About]) -> About:
    """One description for several files, which must be in the same units."""
    units = list(dict.fromkeys(about.units for about in abouts if about.units))
    if not all(same_units(units[0], other) for other in units):
        raise SeqregError(f"the files have different units ({listing(units)}); convert them to one")
    chosen = {k: v for k, v in abouts[0].chosen.items() if all(k in a.chosen for a in abouts)}
    if any(about.chosen.get("stamps") != chosen.get("stamps") for about in abouts):
        chosen.pop("stamps", None)
    if any(about.chosen.get("var") != chosen.get("var") for about in abouts if "var" in chosen):
        names = listing(dict.fromkeys(about.name for about in abouts))
        raise SeqregError(f"the files hold different variables ({names}); give the files of one")
    notes = [note for about in abouts for note in about.notes]
    moved = max((about.moved for about in abouts), key=abs)
    return dataclasses.replace(abouts[0], notes=notes, chosen=chosen, moved=moved)


def check_count(number: int) -> None:
    if number > MAX_FUNCTIONS:
        raise SeqregError(
            f"there are {number} functions and the limit is {MAX_FUNCTIONS}; "
            "take a part with --functions"
        )


def nothing_left(left_out: Mapping[Any, str], noun: str) -> SeqregError:
    reasons = "; ".join(f"{label}: {why}" for label, why in list(left_out.items())[:3])
    rest = f"; and {len(left_out) - 3} more" if len(left_out) > 3 else ""
    remedy = {
        "year": "monthly or finer data with few gaps, or name a year's one value with --resting; "
        "to cut a series of under a year into days or weeks, give --cycle day or --cycle week",
        "subject": "the columns with --subject and --time, or some rows with --sel",
    }.get(noun, "more complete data")
    return SeqregError(f"no {noun} can be used ({reasons}{rest}); choose {remedy}")


def as_data_array(
    curves: Functions, options: Options, by_sample: dict[str, Any] | None = None
) -> xr.DataArray:
    """Curves on an even grid or, with coordinates `by_sample`, observations."""
    assert curves.labels is not None
    about = curves.about
    named = any(isinstance(label, str) for label in curves.labels)
    kind = "M8[us]" if "cycle" in curves.axis_attrs and not named else np.int64
    coords: dict[str, Any] = {"function": np.array(curves.labels, object if named else kind)}
    coords |= by_sample or {
        "time": np.linspace(0, 1, curves.values.shape[1]),
        "original_time": ("time", curves.axis, curves.axis_attrs),
    }
    coords |= {
        name: ("function", plain(each), BEAT_EXTRAS[name]) for name, each in curves.extras.items()
    }
    attrs = {
        "units": one_line(about.units),
        "long_name": one_line(about.long_name or about.name),
        "notes": "\n".join(dict.fromkeys(one_line(note) for note in about.notes)),
        "left_out": json.dumps({str(label): why for label, why in curves.left_out.items()}),
        "read_options": json.dumps(options.given() | about.chosen, sort_keys=True),
    }
    attrs |= {} if curves.seconds is None else {SECONDS: str(curves.seconds)}
    attrs |= {MOVED: f"{about.moved:g}"} if about.moved else {}
    values = np.ascontiguousarray(curves.values, dtype=np.float64)
    dims = "function", "sample" if by_sample else "time"
    return xr.DataArray(values, coords, dims, _safe_name(about.name, {*coords, *dims}), attrs)


def _safe_name(name: str, taken: set[str]) -> str:
    """A name that NetCDF accepts, and that no coordinate has."""
    name = re.sub(r"^\W+", "", one_line(name).replace("/", " per "))[:60].strip()
    return "value" if name in ("", *BEAT_EXTRAS, *taken) else name


class Drawn(NamedTuple):
    """Curves, with the observations of the same dated series, which the answers use."""

    curves: xr.DataArray
    observations: xr.DataArray
