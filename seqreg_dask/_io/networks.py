"""Stations from any number of files, as the parts of one network."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr

from .._core.errors import SeqregError, warn
from .._core.messages import listing
from .gridded.grids import AREA, INSIDE, Part, boxed, latitude_and_longitude
from .gridded.places import KINDS
from .matching import station_names
from .members import Files
from .names import fold, positions
from .options import Options
from .records import Dated, Station
from .sources import InMemory, name_of
from .tables.places import Places

Found = list[tuple[Path | InMemory, Station]]
ONE_SERIES = (
    "this is one series, and no map; use `seqreg run` or, if a column names stations, give it as "
    "--subject"
)


def as_network(
    found: Found, lists: list[Places], options: Options, known: xr.DataArray, kind: str
) -> Files:
    """`lists` are tables of places. `known` is the grid of the map so far, or is empty.

    `kind` says whether that map's stations were columns or files.
    """
    labels = _labels(found, station_names(known) or [], by_heading=kind == "columns")
    names = list(dict.fromkeys(labels))
    numbers = positions(names, labels)
    if len(names) < 2 and not known.size:
        raise SeqregError(ONE_SERIES)
    _check_distinct(found, labels)
    _warn_of_respellings(names)
    places = np.full((len(names), 2), np.nan)
    if located := latitude_and_longitude(known):
        lists = [Places([station_names(known) or []], np.transpose(located)), *lists]
    for number, (_, station) in zip(numbers, found, strict=True):
        places[number] = np.fmax(places[number], station.place)
    for k, listed in enumerate(lists):
        given = _places_of(names, listed, needed=k >= bool(located))
        places = np.where(np.isnan(given), places, given)
    grid = _grid(names, places)
    notes = found[0][1].series.about.notes
    if 0 < (lacking := np.isnan(places).any(axis=1)).sum() < len(names):
        notes.append(f"These stations have no place: {listing(np.array(names)[lacking], 5)}.")
    if options.box:
        grid, kept = boxed(grid, options.box)
        numbers = positions(kept["station"].astype(str).tolist(), numbers.astype(str).tolist())
    parts = [(item, _part(one, grid, k)) for (item, one), k in zip(found, numbers, strict=True)]
    parts = [(item, part) for (item, part), k in zip(parts, numbers, strict=True) if k >= 0]
    parts[0][1].about.notes[:0] = [] if numbers[0] >= 0 else notes
    return parts


def _warn_of_respellings(names: list[str]) -> None:
    """They are not merged, as two ids can differ in nothing else."""
    firsts: dict[str, str] = {}
    for name in names:
        if (first := firsts.setdefault(" ".join(fold(name).rstrip(".").split()), name)) != name:
            warn(f"took {first!r} and {name!r} as two stations; if they are one, spell them alike")
            return


def _part(station: Station, grid: xr.DataArray, number: int) -> Part:
    series = station.series
    dated = {name: getattr(series, name) for name in Dated.__dataclass_fields__}
    return Part(
        **dated, grid=grid, cells=np.array([number]), read=lambda _, at: series.values[None, at]
    )


def _grid(names: list[str], places: np.ndarray) -> xr.DataArray:
    coords: dict = {"station": np.array(names, object), AREA: ("station", np.ones(len(names)))}
    if np.isfinite(places).all(axis=1).any():
        for (kind, units), values in zip(KINDS.items(), places.T, strict=True):
            coords[kind[:3]] = "station", values, {"standard_name": kind, "units": units}
    return xr.DataArray(np.ones(len(names), bool), coords, "station", INSIDE)


def _labels(found: Found, known: list[str], by_heading: bool) -> list[str]:
    """A file's only series goes by its heading if that tells it apart, and else by the file."""
    alone = [(item, station) for item, station in found if not station.name]
    headings = [station.series.about.name for _, station in alone]
    others = {*known, *(station.name for _, station in found)}
    spans = sorted((np.nanmin(s.series.days), np.nanmax(s.series.days)) for _, s in alone)
    if by_heading or len(set(headings)) == len(alone) > 1 or others.issuperset(headings):
        names = headings
    elif len(alone) < len(found) or known or (np.diff(np.ravel(spans)) < 0).any():
        names = _file_names([item for item, _ in alone])
    else:  # the files follow one another
        raise SeqregError(ONE_SERIES)
    for _, station in alone:
        station.series.about.stations = "columns" if names is headings else "files"
    if alone and names is not headings:
        alone[0][1].series.about.notes.append("Took each file as a station.")
    unnamed = iter(names)
    return [station.name or next(unnamed) for _, station in found]


def _file_names(items: list[Path | InMemory]) -> list[str]:
    """Their stems or, if those repeat, their folders."""
    if not all(isinstance(item, Path) for item in items):
        return [str(k + 1) for k in range(len(items))]
    paths = [Path(str(item)).absolute() for item in items]
    stems = [Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", path.name)).stem for path in paths]
    counts, undated = Counter(stems), [re.sub(r"[-_ ](19|20)\d\d$", "", stem) for stem in stems]
    if 1 < len(set(undated)) < len(counts):  # each station has a file a year
        return undated
    return [p.parent.name if counts[s] > 1 else s for p, s in zip(paths, stems, strict=True)]


def _check_distinct(found: Found, labels: list[str]) -> None:
    """Files with the same headings and other values are stations, with a column a quantity."""
    firsts: dict[str, tuple[Path | InMemory, Station]] = {}
    for label, (item, station) in zip(labels, found, strict=True):
        other, first = firsts.setdefault(label, (item, station))
        if other is item or station.series.about.stations != "columns":
            continue
        _, a, b = np.intersect1d(first.series.days, station.series.days, return_indices=True)
        gaps = abs(first.series.values[a] - station.series.values[b])
        if np.sum(gaps > 0) > max(np.isfinite(gaps).sum() / 2, 11):
            raise SeqregError(
                f"{name_of(other)} and {name_of(item)} have other values of {label} on the same "
                f"dates; if each file is a station, choose with --var: {listing(set(labels))}"
            )


def _places_of(names: list[str], listed: Places, needed: bool) -> np.ndarray:
    """By the column that has most of the names. A file's name may only end with its station's."""
    endings = [re.split("[_ ]", name)[-1] for name in names]
    each = [positions(ids, wanted) for wanted in (names, endings) for ids in listed.labels]
    rows = max(each, key=lambda rows: np.sum(rows >= 0), default=np.full(len(names), -1))
    if needed and (rows < 0).all():
        raise SeqregError(
            f"the table of places names none of the stations ({listing(names, 5)}); give it a "
            "column with those names"
        )
    return np.r_[listed.places, [[np.nan, np.nan]]][rows]
