"""The events of each year's own values on real records, and how often groups differ by chance."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import studies
import xarray as xr
from accuracy import SNOW_SITES, Lines, fit, green_up

import seqreg_dask as sr

RIVERS = ("merced_11264500.csv", "trout_creek_10336780.csv", "columbia_14105700.csv")
NIGER = ("Agades", "Niamey_Aero", "Zinder")
GROWING = "spell-above:5:6..spell-below:5:6"
OF_FLOW = ["total:50%", "centroid", "rise:50%", "fall:50%"]
OF_RAIN = ["total:10%", "total:50%", "onset", "cessation", "days-above:1"]
OF_WARMTH = ["above:15", "below:15", "days-below:5", "onset", "cessation"]
OF_SNOW = ["total:50%", "rise:50%", "fall:50%", "days-above:1"]
GAP, YEARS = 30, 50  # days hidden in every other year, and the most years of a record


def rain_at(data: Path, station: str) -> xr.DataArray:
    table = pd.read_csv(data / "rain" / "niger_daily.csv", parse_dates=["date"], index_col="date")
    return table.rain[table.Name == station].rename_axis("time").to_xarray()


def warmth_at(data: Path, place: str) -> xr.DataArray:
    record = xr.load_dataset(data / "netcdf" / "ahccd_1950-2013.nc")
    return record.tasmax.sel(location=place, drop=True)


def real_records(data: Path) -> dict[str, tuple[Any, dict[str, Any], list[str]]]:
    """Each has its source, the options that read it, and its events."""
    swe = {"var": "Snow Water Equivalent", "year_start": 10}
    rivers = {name.split("_")[0]: data / "rivers" / name for name in RIVERS}
    return {
        **{name: (path, {"year_start": 10}, OF_FLOW) for name, path in rivers.items()},
        **{name: (rain_at(data, name), {}, OF_RAIN) for name in NIGER[1:]},
        **{name: (warmth_at(data, name), {}, OF_WARMTH) for name in ("Vancouver", "Amos")},
        "Tower": (data / "snotel" / "Tower.csv", swe, OF_SNOW),
    }


def complete(source: Any, reading: dict[str, Any]) -> xr.DataArray:
    """The observations of the last years that have every day."""
    years = sr.read_observations(source, **reading)
    return years[abs(years.width.where(years.notnull()).sum("sample") - 1) < 1e-6][-YEARS:]


def by_month(years: xr.DataArray) -> xr.DataArray:
    start, calendar = years.original_time.year_start, years.original_time.calendar
    months = []
    for label, values in zip(years["function"].values, years.values, strict=True):
        first, values = f"{label - (start > 1)}-{start:02}-01", values[np.isfinite(values)]
        days = xr.date_range(first, periods=len(values), calendar=calendar, use_cftime=True)
        months.append(xr.DataArray(values, {"time": days}, name="x").resample(time="MS").mean())
    return sr.read_observations(xr.concat(months, "time"), year_start=start)


def hidden(particles: int, item: tuple[str, tuple[Any, dict[str, Any], list[str]]]) -> list[Any]:
    """For gaps and for months: each event's dates that are left open, covered, and their error."""
    name, (source, reading, events) = item
    years, rng, rows = complete(source, reading), np.random.default_rng(0), []
    truth = fit(years, particles).seqreg.timing(events).estimate
    season = int(years.mean("function")[:365].argmax("sample"))
    for kind in ("gaps", "gaps", "gaps", "gaps", "monthly"):
        seen = years.copy() if kind == "gaps" else by_month(years)
        for i in range(rng.integers(2), len(years) * (kind == "gaps"), 2):
            first = np.clip(season + rng.integers(-120, 80), 0, 365 - GAP)
            seen[i, first : first + GAP] = np.nan
        likelihood = None if kind == "gaps" else "values"
        table, known = xr.align(fit(seen, particles, likelihood).seqreg.timing(events), truth)
        error = abs(table.estimate - known)
        counted = known.notnull() & ((table.upper - table.lower > 1) | (error > 0.5))
        inside = (table.lower - 0.5 <= known) & (known <= table.upper + 0.5)
        sums = (x.where(counted).sum("function").values for x in (counted, inside, error**2))
        rows += [(name, kind, *row) for row in zip(events, *sums, strict=True)]
    return rows


def direct(years: xr.DataArray) -> dict[str, list[int]]:
    """The numbers of some events' days in each year, by the plainest sums."""
    rows = [values[np.isfinite(values)] for values in years.values]
    peak = int(years.mean("function").rolling(sample=31, center=True).mean().argmax("sample"))
    sums = [np.cumsum(row - float(years.mean())) for row in rows]
    return {
        "total:10%": [np.argmax(row.cumsum() >= 0.1 * row.sum()) for row in rows],
        "total:50%": [np.argmax(row.cumsum() >= 0.5 * row.sum()) for row in rows],
        "above:1": [np.flatnonzero(row[: row.argmax()] <= 1)[-1] + 1 for row in rows],
        "onset": [each[: peak + 1].argmin() for each in sums],
        "cessation": [peak + each[peak:].argmax() for each in sums],
    }


def against_sums(data: Path, particles: int, station: str) -> str:
    years = complete(rain_at(data, station), {"year_start": 1})
    days = direct(years)
    found = fit(years, particles).seqreg.timing(list(days)).datetime.dt.dayofyear - 1
    same = [f"{name} {int((found.sel(event=name) == own).sum())}" for name, own in days.items()]
    return f"{station}, of {len(years)} years the same day in: {', '.join(same)}"


def against_xclim(data: Path, particles: int, place: str) -> str:
    from xclim.compute import growing_season_length

    tas = warmth_at(data, place)
    whole = tas.notnull().groupby("time.year").all().values
    with warnings.catch_warnings(action="ignore"):
        theirs = growing_season_length(tas).values[whole]
    ours = fit(tas, particles, year_start=1).seqreg.timing(GROWING).estimate.isel(event=0)
    ours = ours.sel(function=np.unique(tas.time.dt.year)[whole])
    equal = int((ours == theirs).sum())
    return f"{place}: equal in {equal} of {whole.sum()} years, with a mean of {theirs.mean():.0f}"


def against(posterior: xr.Dataset, event: str, dates: pd.Series) -> str:
    ours = posterior.seqreg.timing(event).datetime.isel(event=0).to_series()
    gaps = (ours.reindex(dates.index) - dates).dt.days.dropna()
    return f"{event}: {gaps.mean():+.1f} days, sd {gaps.std():.1f}, in {len(gaps)} years"


def snow(data: Path, particles: int, site: str) -> str:
    posterior = fit(data / "snotel" / f"{site}.csv", particles, var="Snow Water Equivalent")
    table = pd.read_csv(data / "snotel" / "usgs_peak_and_sm50_dates.csv", index_col="water_year")
    dates = pd.to_datetime(table.sm50_date[table.site_id == SNOW_SITES[site]])
    return f"{site}, " + against(posterior, "fall:50%", dates)


def river(data: Path, particles: int, name: str) -> str:
    """In water years, against the day on which the running sum passes half."""
    posterior = fit(data / "rivers" / name, particles, year_start=10)
    sums, years = posterior.measured.fillna(0).cumsum("sample").values, posterior["function"].values
    days = pd.to_timedelta((sums >= sums[:, -1:] / 2).argmax(axis=1), "D")
    dates = pd.Series(pd.to_datetime([f"{year - 1}-10-01" for year in years]) + days, years)
    trend = posterior.seqreg.trend(["total:50%", "centroid"]).to_dataframe()
    lines = (f"{name} {row.estimate:+.2f} ± {row.sd:.2f}" for name, row in trend.iterrows())
    return f"{name}, {against(posterior, 'total:50%', dates)}; days a decade: {', '.join(lines)}"


def differ(first: xr.Dataset, second: xr.Dataset) -> np.ndarray:
    """By the distance, and by the delay."""
    found = first.seqreg.compare_templates(second)
    return np.array([found.lower > 0, found.delay_lower * found.delay_upper > 0], int)


def halves(count: int, seed: int) -> list[np.ndarray]:
    return [
        np.sort(half) for half in np.array_split(np.random.default_rng(seed).permutation(count), 2)
    ]


def selections_differ(particles: int, splits: int, source: tuple[Path, dict[str, Any]]) -> str:
    path, reading = source
    run = fit(path, particles, **reading).compute()
    found = [
        differ(*(run.isel(function=half) for half in halves(run.sizes["function"], seed)))
        for seed in range(splits)
    ]
    return f"{path.name}: {sum(found)} of {splits} pairs of selections differ"


def runs_differ(curves: xr.DataArray, later: int, seed: int) -> np.ndarray:
    """Two elastic runs of 15 random years each. The second's are moved `later` by some points."""
    chosen = [
        half[:15]
        for half in np.array_split(np.random.default_rng(seed).permutation(len(curves)), 2)
    ]
    groups = curves[chosen[0]], curves[chosen[1]].roll(time=later)
    return differ(*(fit(group, 128) for group in groups))


class Study:
    """Each public method is one part."""

    def __init__(self, each: Callable[..., Any], args: argparse.Namespace) -> None:
        self._each, self._args, self._data = each, args, args.data

    def sums(self) -> Lines:
        yield from self._each(partial(against_sums, self._data, self._args.particles), NIGER)

    def growing(self) -> Lines:
        places = ("Vancouver", "Kugluktuk", "Amos")
        yield from self._each(partial(against_xclim, self._data, self._args.particles), places)

    def cover(self) -> Lines:
        each = self._each(partial(hidden, self._args.particles), real_records(self._data).items())
        names = ["record", "values", "event", "open", "covered", "squares"]
        table = pd.DataFrame([row for rows in each for row in rows], columns=names)
        for (record, values), rows in table.groupby(names[:2], sort=False):
            sums = rows.groupby("event", sort=False)[names[3:]].sum().query("open > 0")
            cells = (
                f"{name} {row.covered / row.open:.0%} ({(row.squares / row.open) ** 0.5:.1f})"
                for name, row in sums.iterrows()
            )
            share = f"{sums.covered.sum() / sums.open.sum():.0%} of {sums.open.sum():.0f}"
            yield f"{record:12}{values:8}{share:>12}: {', '.join(cells)}"

    def published(self) -> Lines:
        particles, stem = self._args.particles, self._data / "green" / "harvard_DB_1000_3day"
        yield from self._each(partial(snow, self._data, particles), SNOW_SITES)
        yield from self._each(partial(river, self._data, particles), RIVERS)
        posterior = fit(f"{stem}.csv", particles, var="gcc_90")
        yield "Harvard Forest, " + against(posterior, "rise:50%", green_up(self._data))

    def groups(self) -> Lines:
        splits, demo = self._args.splits, Path(sr.__file__).parent / "data" / "nino12.nc"
        sources = [
            (demo, {"year_start": 1}),
            (self._data / "rivers" / RIVERS[0], {}),
            (self._data / "snotel" / "Tower.csv", {"var": "Snow Water Equivalent"}),
            (self._data / "text" / "oxforddata.txt", {"var": "tmax"}),
        ]
        yield from self._each(partial(selections_differ, self._args.particles, splits), sources)
        curves = sr.read_curves(demo)
        for later, count in ((0, splits), (5, splits // 5)):
            found = sum(self._each(partial(runs_differ, curves, later), range(count)))
            days = 365 * later / 99
            yield f"{demo.name}, {days:.0f} days apart: {found} of {count} pairs of runs differ"


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--splits", type=int, default=200)
    parser.add_argument("--particles", type=int, default=500)
    studies.report_in_parallel(Study, studies.parse(parser, arguments, ()))


if __name__ == "__main__":
    main()
