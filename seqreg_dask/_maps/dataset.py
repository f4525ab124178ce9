"""A map as a lazy Dataset."""

import json
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from .._io.gridded.grids import AREA
from .._io.gridded.places import mapping_of
from .._io.intake.covariates import Yearly
from .._stats.reasons import Status
from .._stats.trends.significance import discoveries
from .._store.arrays import StoredArray
from .effects import with_effects
from .plan import OF_EVENT, OF_SEASON, OF_YEAR, SEASONS
from .store import MapStore

_CHUNK = 2**21  # numbers
_OF_EVENTS = Status.ON_A_FLAT_STRETCH, Status.NEVER_REACHED, Status.ONE_SEASON
_DAYS, _TREND = {"units": "day"}, {"units": "day/(10 year)"}


def _flags(flags: list[Status]) -> dict[str, Any]:
    names = " ".join(flag.name.lower() for flag in flags)
    return {"flag_values": np.array(flags, "i1"), "flag_meanings": names}


VARIABLES: dict[str, tuple[str, dict[str, Any]]] = {
    "usual": ("usual day of the calendar year, or usual length", _DAYS),
    "usual_sd": ("standard deviation of the usual day's error", _DAYS),
    "delay": ("days later than usual", _DAYS),
    "delay_lower": ("lower end of the delay's interval", _DAYS),
    "delay_upper": ("upper end of the delay's interval", _DAYS),
    "delay_alone": ("days later than usual, by that year's values alone", _DAYS),
    "delay_alone_sd": ("standard deviation of the error of delay_alone", _DAYS),
    "trend": ("days later each decade", _TREND),
    "trend_lower": ("lower end of the trend's interval", _TREND),
    "trend_upper": ("upper end of the trend's interval", _TREND),
    "p_value": ("chance of so large a trend if there were none", {"units": "1"}),
    "left_out": ("number of years with no date, which the trend leaves out", {"units": "1"}),
    "significant": ("whether the trend stands out, with the false discovery rate held", {}),
    "status": (
        "why the cell has no dates",
        _flags([flag for flag in Status if flag not in _OF_EVENTS]),
    ),
    "doubtful": ("whether chains from unlike starts disagree, so the dates may be wrong", {}),
    "misfit": ("whether the model cannot fit the year as it does the others", {}),
    "event_status": ("why the event has no dates", _flags(list(Status))),
    "year_start": ("month in which the cell's year starts", {"units": "1"}),
    "fresh_year_start": ("month in which a fresh map would start it", {"units": "1"}),
    "main_peak": ("day of the calendar year on which the usual cycle is highest", _DAYS),
    "seasons": ("number of seasons a year", {"units": "1"}),
    "years": ("number of years that can be used", {"units": "1"}),
}
_TYPES = {
    "status": "i1",
    "event_status": "i1",
    "years": "i4",
    "left_out": "i4",
    "doubtful": "?",
    "misfit": "?",
}


def to_dataset(store: MapStore, two_seasons: bool = False) -> xr.Dataset:
    manifest = store.require_manifest()
    tiles, grid = store.current(manifest), store.grid(manifest)
    recipe, labels, row = tiles.recipe, tiles.edition.labels, grid.size // grid.shape[0]
    rows = tiles.answers.shape[0]
    chunks = da.core.normalize_chunks((-1, row * max(_CHUNK // (rows * row), 1)), (rows, grid.size))
    read, meta = partial(_read, tiles.answers), np.empty((0, 0), np.float32)
    table = da.map_blocks(read, chunks=chunks, meta=meta, name=f"read_map-{tiles.edition.name}")
    parts: dict[str, Any] = tiles.edition.layout(recipe).unpack(table, axis=0)
    if two_seasons and tiles.edition.seasons and not {*SEASONS} & {*recipe.events}:
        recipe = recipe._replace(events=[*recipe.events, *SEASONS])
        of_events = [name for name in OF_EVENT + OF_YEAR if name in parts]
        parts |= {k: da.concatenate([parts[k], parts[OF_SEASON + k]]) for k in of_events}
    whole = parts["p_value"].rechunk((1, -1))
    parts["significant"] = da.map_blocks(discoveries, whole, 1 - recipe.level, meta=meta > 0)

    sizes, variables = {"event": len(recipe.events), "function": len(labels)} | dict(grid.sizes), {}
    for name, (words, attrs) in VARIABLES.items():
        if name not in parts:  # of a map of an earlier format
            continue
        by_event = ("event",) * (name in (*OF_YEAR, *OF_EVENT, "significant"))
        dims = (*by_event, *("function",) * (name in (*OF_YEAR, "misfit")), *grid.dims)
        values = parts[name].reshape([sizes[dim] for dim in dims])
        variables[name] = (
            dims,
            values.astype(_TYPES.get(name, values.dtype)),
            {"long_name": words} | attrs,
        )
    coords = dict(grid.coords) | {
        "event": ("event", np.array(recipe.events, object), {"long_name": "event"}),
        "function": (
            "function",
            labels,
            {"long_name": "calendar year in which the cell's year ends"},
        ),
        AREA: (grid.dims, grid[AREA].values, {"long_name": "relative area", "units": "1"}),
    }
    attrs = {
        "kind": "map",
        **{
            key: value
            for key, value in recipe._asdict().items()
            if key not in ("events", "posteriors") and value is not None
        },
        "calendar": tiles.edition.calendar,
        **{f"data_{key}": manifest["about"][key] for key in ("name", "long_name", "units")},
        "notes": "\n".join(manifest["about"]["notes"]),
        "read_options": json.dumps(tiles.edition.reading, sort_keys=True),
        "inputs": json.dumps(manifest["current"]["inputs"]),
        "store": store.location,
        "edition": tiles.edition.name,
    }
    first_year, last_year = manifest["current"]["years"]
    seasons = xr.Dataset(variables, coords, attrs).sel(function=slice(first_year, last_year))
    if "covariates" in manifest and tiles.edition.alone:
        seasons = with_effects(seasons, Yearly.of(manifest["covariates"]))
    for values in seasons.values() if (mapping := mapping_of(grid)) else ():
        values.attrs["grid_mapping"] = mapping
    return seasons


def _read(answers: StoredArray, block_info: Any = None) -> np.ndarray:
    (start, stop), size = block_info[None]["array-location"][1], answers.chunks[1]
    chunks = [answers.read_chunk((0, tile)) for tile in range(start // size, -(-stop // size))]
    return np.hstack(chunks)[:, start % size :][:, : stop - start]
