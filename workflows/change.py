"""Each year's own estimate, and the drift: on planted changes, and on real records."""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dask
import numpy as np
import studies
import xarray as xr
from accuracy import fit
from seasons import CASES, first_harmonic, temperature, weather
from studies import Lines

import seqreg_dask as sr

YEARS = np.arange(-1, 61)  # with one more at each end
FORMS = {  # in days
    "none": 0.0 * YEARS,
    "line": 0.2 * YEARS,
    "bend": 0.5 * (YEARS - 30).clip(0),
    "step": 10.0 * (YEARS >= 35),
    # The drift has no shape of these kinds, and its prior was set without them.
    "s-curve": 12 / (1 + np.exp((28 - YEARS) / 5)),
    "growth": 15 * np.exp((YEARS - 60) / 15),
    "hump": 10 * np.exp(-(((YEARS - 35) / 12) ** 2)),
}
SD, NOISE = 4, 2  # of the years' shifts in days, and of the daily weather in °C


def mapped(source: Any, **settings: Any) -> xr.Dataset:
    quiet = warnings.catch_warnings(action="ignore", category=sr.SeqregWarning)
    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="sync"), quiet:
        return sr.register_map(source, store=folder, progress=False, **settings).compute()


def own_error(particles: int, records: int, case: str) -> str:
    rows = []
    for seed in range(records):
        record = CASES[case](np.random.default_rng(seed))
        table = fit(record.series, particles).seqreg.timing("shift").isel(event=0)
        plain = np.std(first_harmonic(record.series) - record.shifts.values)
        rows.append([(table.delay_alone - record.shifts).std(), table.delay_alone_sd.mean(), plain])
    return "{:20} error {:.1f}, its sd {:.1f}, first harmonic {:.1f}".format(
        case, *np.mean(rows, 0)
    )


def planted(count: int, form: str) -> list[str]:
    """Each record is a station of one map."""
    rng, truth = np.random.default_rng(1), FORMS[form][1:-1]
    records = [temperature(rng, 60, 200, SD, 0, NOISE, more=FORMS[form]) for _ in range(count)]
    network = xr.concat([record.series for record in records], "station").resample(time="MS").mean()
    seasons, lines = mapped(network, events=["shift", "peak"], particles=64), []
    shifts, change = np.transpose([record.shifts for record in records]), truth - truth[:30].mean()
    for event in seasons.event.values:
        one = seasons.sel(event=event)
        drifts = xr.concat([one.isel(station=[k]).seqreg.drift() for k in range(count)], "station")
        cover = ((drifts.lower <= change) & (change <= drifts.upper)).mean()
        honest = ((one.delay_alone - shifts) / one.delay_alone_sd).std()
        passed = np.polyfit(shifts.mean(axis=1), one.delay_alone.mean("station"), 1)[0]
        lines.append(
            f"{form:8}{event:7}comes through {passed:.2f}, error over sd {honest:.2f}, band covers "
            f"{cover:.0%}, emerges in {drifts.emergence.notnull().mean():.0%}, not straight in "
            f"{(drifts.probability_straight < 0.1).mean():.0%}"
        )
    return lines


def trends(count: int, case: tuple[float, float]) -> str:
    """Of 50 monthly years. Runs and maps have one rule, and a map of many records is quicker."""
    (drift, memory), records = case, []
    for rng in map(np.random.default_rng, range(count)):
        scatter = weather(rng.normal(0, 6, 72), memory)[20:]
        records.append(temperature(rng, sd=0, drift=drift, more=scatter).series)
    network = xr.concat(records, "station", join="override").resample(time="MS").mean()
    found = mapped(network, events=["shift", "peak"], particles=32)
    cover = ((found.trend_lower <= drift) & (drift <= found.trend_upper)).mean("station").values
    means = found.trend.mean("station").values.round(2)
    return (
        f"drift {drift}, memory {memory}: shift and peak have {means}, and cover {cover.round(3)}"
    )


def scenario(data: Path, particles: int, place: str) -> list[str]:
    path = data / "ensemble" / "canesm2_daily_1950-2100.nc"
    run = fit(path, particles, var="tasmax", sel={"location": place}, year_start=1)
    level = float(run.measured.mean())
    events = "shift", f"days-above:{level + 5:.0f}"
    return [f"{place}: {run.seqreg.drift(event).summary}" for event in events]


class Study:
    """Each public method is one part."""

    def __init__(self, each: Callable[..., Any], args: argparse.Namespace) -> None:
        self._each, self._args, self._data = each, args, args.data

    def alone(self) -> Lines:
        yield from self._each(partial(own_error, self._args.particles, 3), list(CASES)[:8])

    def planted(self) -> Lines:
        for lines in self._each(partial(planted, self._args.records), FORMS):
            yield from lines

    def trends(self) -> Lines:
        yield from self._each(partial(trends, 4 * self._args.records), [(0, 0), (2, 0.5)])

    def scenario(self) -> Lines:
        places = "Vancouver", "Kugluktuk"  # the file's Amos repeats its Vancouver
        for lines in self._each(partial(scenario, self._data, self._args.particles), places):
            yield from lines

    def ice(self) -> Lines:
        """The trend of the days of ice, beside that of 30.4 days for each month with ice."""
        ice = xr.load_dataset(self._data / "grid" / "mini_HadISST_ice.nc").sic[:, ::3, ::4]
        found = mapped(ice, events="days-above:0.15", year_start=1, particles=64).isel(event=0)
        days = ((ice >= 0.15) * ice.time.dt.days_in_month).groupby("time.year").sum()
        days = days.sel(year=found["function"].values)
        plain = (10 * days.polyfit("year", 1).polyfit_coefficients[0]).where(found.trend.notnull())
        yield (
            f"{int(plain.count())} cells: ours {found.trend.mean():.1f} days a decade, the count "
            f"{plain.mean():.1f}; they differ by an sd of {(found.trend - plain).std():.1f}, and "
            f"{int(found.left_out.sum())} years are left out"
        )

    def kenya(self) -> Lines:
        events = ["onset1", "cessation1", "onset2", "cessation2"]
        found = mapped(self._data / "rain" / "mount_kenya_daily.csv", events=events, particles=64)
        for event in events:
            usual = found.usual.sel(event=event).dropna("station")
            low, middle, high = np.quantile(usual, [0.1, 0.5, 0.9])
            yield f"{event}: {usual.size} gauges, on day {middle:.0f} ({low:.0f} to {high:.0f})"


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--records", type=int, default=100, help="of each planted change")
    parser.add_argument("--particles", type=int, default=256)
    studies.report_in_parallel(
        Study, studies.parse(parser, arguments, {"alone", "planted", "trends"})
    )


if __name__ == "__main__":
    main()
