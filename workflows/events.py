"""How close the events of each year's own curve are, and how often two groups differ by chance."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import studies
import xarray as xr
from accuracy import SNOW_SITES, Lines, fit
from seasons import by_day, noons, record_of, shifted, weather

import seqreg_dask as sr

EVENTS = ("rise:25%", "fall:50%", "above:6", "below:6", "total:50%")
RIVERS = ("merced_11264500.csv", "trout_creek_10336780.csv", "columbia_14105700.csv")
YEARS = 40


def true_times(years: np.ndarray) -> np.ndarray:
    """(years, EVENTS) in days, from the daily values (years, 365) of curves with no error."""
    days, rows = noons(1), []
    for values in years:
        top, levels = values.argmax(), values.min() + np.array([0.25, 0.5]) * np.ptp(values)
        row = []
        for level, step in ((levels[0], -1), (levels[1], 1), (6, -1), (6, 1)):
            beyond = np.flatnonzero(values[top::step] <= level)
            pair = top + step * (beyond[:1] - np.array([0, 1])) if beyond[:1].any() else None
            row.append(np.nan if pair is None else np.interp(level, values[pair], days[pair]))
        rows.append([*row, np.interp(values.sum() / 2, np.r_[0, values.cumsum()], np.arange(366))])
    return np.array(rows)


def simulated(rng: np.random.Generator, spells: float, sampling: str) -> tuple[Any, np.ndarray]:
    """A melt season with errors of 10%. `spells` is the size of its slow weather."""
    angle, _ = shifted(rng, YEARS, peak=170, sd=10, drift=-2)
    size = by_day(np.exp(rng.normal(0, 0.25, YEARS + 2)), 170)
    slow = weather(weather(rng.normal(size=angle.size), 0.95), 0.95)
    flow = (1 + 20 * size * np.exp(3 * (np.cos(angle) - 1))) * np.exp(spells * slow / slow.std())
    measured = flow * (1 + 0.1 * rng.normal(size=flow.size))
    if sampling == "gaps":  # 40 days of each year, somewhere in its season
        starts = 365 * np.arange(YEARS) + rng.integers(60, 240, YEARS)
        measured[starts[:, None] + np.arange(40)] = np.nan
    record = record_of(measured, np.zeros(YEARS))
    series = (record.monthly() if sampling == "monthly" else record).series
    return series, true_times(flow.reshape(YEARS, 365))


def covered(spells: float, sampling: str, particles: int, seed: int) -> np.ndarray:
    """(2, EVENTS): the share of the intervals that cover, and the mean squared error."""
    series, truth = simulated(np.random.default_rng(seed), spells, sampling)
    table = fit(series, particles).seqreg.timing(EVENTS)
    inside = ((table.lower <= truth) & (truth <= table.upper)).where(np.isfinite(truth))
    return np.array([x.mean("function") for x in (inside, (table.estimate - truth) ** 2)])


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


def differ(first: xr.Dataset, second: xr.Dataset) -> bool:
    found = first.seqreg.compare_templates(second)
    return bool(found.lower > 0 or found.delay_lower > 0 or found.delay_upper < 0)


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


def runs_differ(curves: xr.DataArray, later: int, seed: int) -> bool:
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

    def cover(self) -> Lines:
        yield f"{'':22}" + "".join(f"{event:>14}" for event in EVENTS)
        for name, spells in (("calm", 0.0), ("weather", 0.15)):
            for sampling in ("daily", "gaps", "monthly"):
                run = partial(covered, spells, sampling, self._args.particles)
                cover, squares = np.mean(list(self._each(run, range(self._args.records))), axis=0)
                cells = (f"{c:.0%}, {s**0.5:.1f}" for c, s in zip(cover, squares, strict=True))
                yield f"{name:<11}{sampling:<11}" + "".join(f"{cell:>14}" for cell in cells)

    def published(self) -> Lines:
        particles, stem = self._args.particles, self._data / "green" / "harvard_DB_1000_3day"
        yield from self._each(partial(snow, self._data, particles), SNOW_SITES)
        yield from self._each(partial(river, self._data, particles), RIVERS)
        table = pd.read_csv(f"{stem}_transition_dates.csv", comment="#")
        rising = table[(table.direction == "rising") & (table.gcc_value == "gcc_90")]
        dates = pd.to_datetime(rising.transition_50)
        posterior, years = fit(f"{stem}.csv", particles, var="gcc_90"), dates.dt.year.astype(int)
        yield "Harvard Forest, " + against(posterior, "rise:50%", dates.set_axis(years))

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
    parser.add_argument("--records", type=int, default=6, help="of each simulated case")
    parser.add_argument("--splits", type=int, default=200)
    parser.add_argument("--particles", type=int, default=500)
    studies.report_in_parallel(Study, studies.parse(parser, arguments, {"cover"}))


if __name__ == "__main__":
    main()
