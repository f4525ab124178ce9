"""How close the dates are: on records with known shifts, and against published dates.

Every run has the default model. An error is the sd of the gap between a year's `delay` and the
truth, in days. The baseline is the phase of each year's first harmonic.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import studies
import xarray as xr
from scipy.stats import linregress
from seasons import CASES, Record, first_harmonic, planted
from studies import Lines

import seqreg_dask as sr

SNOW_SITES = {"BerthoudPass": 335, "Tower": 825, "cascade": 386}
CO2_FILES = {
    "co2_brw_surface-insitu_1_ccgg_MonthlyData.txt": "value",
    "co2_weekly_mlo.txt": "(ppm)",
}


def fit(
    source: Any,
    particles: int,
    likelihood: str | None = None,
    seed: int = 0,
    covariates: pd.DataFrame | None = None,
    **reading: Any,
) -> xr.Dataset:
    """On one core, since the runs themselves are spread over the cores."""
    with dask.config.set(scheduler="sync"), warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.SeqregWarning)
        are_curves = isinstance(source, xr.DataArray) and "function" in source.dims
        functions = source if are_curves else sr.read_observations(source, **reading)
        model = sr.Model(likelihood=likelihood)
        return sr.register(
            functions, model, particles=particles, seed=seed, covariates=covariates, progress=False
        )


def score(record: Record, particles: int, likelihood: str | None = None) -> list[float]:
    """The error, the share of the 90% intervals that cover, and the baseline's error."""
    table = fit(record.series, particles, likelihood).seqreg.timing(record.event).isel(event=0)
    table, truth = xr.align(table, record.shifts)
    truth = truth - truth.mean() + table.delay.mean()
    covered = (table.delay_lower <= truth) & (truth <= table.delay_upper)
    baseline = np.std(first_harmonic(record.series) - record.shifts.values)
    return [float((table.delay - truth).std()), float(covered.mean()), float(baseline)]


def against(posterior: xr.Dataset, dates: pd.Series) -> str:
    """The delays at the dates' usual day, against those dates."""
    days = pd.Series(dates.dt.day_of_year.to_numpy(), dates.dt.year.to_numpy())
    usual = pd.Timestamp("2000-12-31") + pd.Timedelta(days=days.mean())
    gaps = (
        posterior.seqreg.timing(f"{usual:%m-%d}").delay.isel(event=0).to_series() - days
    ).dropna()
    return (
        f"error {gaps.std():.1f} days in {len(gaps)} years, where the dates' own sd is "
        f"{days.std():.1f}; {posterior.attrs['likelihood']} likelihood"
    )


def snow(data: Path, particles: int, site: str) -> str:
    posterior = fit(data / "snotel" / f"{site}.csv", particles, var="Snow Water Equivalent")
    dates = pd.read_csv(data / "snotel" / "usgs_peak_and_sm50_dates.csv", parse_dates=["sm50_date"])
    return f"{site}: " + against(posterior, dates.sm50_date[dates.site_id == SNOW_SITES[site]])


def green_up(data: Path) -> pd.Series:
    """The PhenoCam Network's dates of half of Harvard Forest's green-up, by year."""
    table = pd.read_csv(data / "green" / "harvard_DB_1000_3day_transition_dates.csv", comment="#")
    rising = table[(table.direction == "rising") & (table.gcc_value == "gcc_90")]
    dates = pd.to_datetime(rising.transition_50)
    return dates.set_axis(dates.dt.year.astype(int).values)


def crossing(data: Path, particles: int, name: str) -> str:
    """The trend of the day on which the template falls through its mean."""
    posterior = fit(path := data / "co2" / name, particles, var=CO2_FILES[name])
    template = posterior.seqreg.mean("fitted_template").compute()
    falling = template[int(template.argmax("time")) : int(template.argmin("time"))][::-1]
    day = float(np.interp(template.mean(), falling, falling.original_time))
    found = posterior.seqreg.trend(day)
    days = own_crossings(sr.read_observations(path, var=CO2_FILES[name], year_start=1))
    plain = linregress(days.index / 10, days)
    return (
        f"{name}: {found.estimate.item():+.1f} ± {found.sd.item():.1f} days a decade, and the "
        f"crossings {plain.slope:+.1f} ± {plain.stderr:.1f}"
    )


def own_crossings(years: xr.DataArray) -> pd.Series:
    """Each year's last day above the running mean of a year, before its lowest day."""
    known, labels = np.isfinite(years.values), years["function"].values
    times = (years["function"] + years.time).values[known]
    days = np.arange(365 * labels[0], 365 * (labels[-1] + 1))
    daily = pd.Series(np.interp((days + 0.5) / 365, times, years.values[known]))
    cycles = (daily - daily.rolling(365, center=True).mean()).to_numpy().reshape(-1, 365)
    inner = {year: cycles[year - labels[0]] for year in labels[1:-1]}
    return pd.Series({year: np.flatnonzero(x[: x.argmin()] > 0)[-1] for year, x in inner.items()})


def disagreement(particles: int, source: tuple[Path, dict[str, Any]]) -> str:
    path, reading = source
    first, second = (fit(path, particles, seed=seed, **reading).seqreg for seed in (0, 1))
    gaps = abs(first.mean("phase") - second.mean("phase")) / np.sqrt(first.variance("phase"))
    high, most = np.quantile(gaps, [0.95, 1])
    return f"{path.name}: {high:.2f} sd at the 95th percentile, {most:.2f} at most"


class Study:
    """Each public method is one part."""

    def __init__(self, each: Callable[..., Any], args: argparse.Namespace) -> None:
        self._each, self._args, self._data = each, args, args.data

    def cases(self) -> Lines:
        for name in self._args.case or CASES:
            records = [CASES[name](np.random.default_rng(s)) for s in range(self._args.records)]
            yield f"{name:<20} {self._scored(records)}"

    def planted(self) -> Lines:
        source = xr.load_dataset(self._data / "netcdf" / "ahccd_1950-2013.nc").tasmax
        for place in source.location.values.tolist():
            daily = source.sel(location=place).values.reshape(-1, 365)
            daily = daily[np.isnan(daily).mean(axis=1) < 0.1]
            records = [planted(np.random.default_rng(s), daily) for s in range(self._args.records)]
            yield f"{place:<20} {self._scored(records)}"

    def snow(self) -> Lines:
        yield from self._each(partial(snow, self._data, self._args.particles), SNOW_SITES)

    def green(self) -> Lines:
        path = self._data / "green" / "harvard_DB_1000_3day.csv"
        yield against(fit(path, self._args.particles, var="gcc_90"), green_up(self._data))

    def co2(self) -> Lines:
        yield from self._each(partial(crossing, self._data, self._args.particles), CO2_FILES)

    def seeds(self) -> Lines:
        """Two seeds' mean phases."""
        sources = [
            (Path(sr.__file__).parent / "data" / "nino12.nc", {"year_start": 1}),
            (self._data / "rivers" / "merced_11264500.csv", {}),
            (self._data / "text" / "oxforddata.txt", {"var": "tmax"}),
        ]
        yield from self._each(partial(disagreement, self._args.particles), sources)

    def _scored(self, records: list[Record]) -> str:
        run = partial(score, particles=self._args.particles, likelihood=self._args.likelihood)
        error, cover, baseline = np.mean(list(self._each(run, records)), axis=0)
        return f"error {error:4.1f}  cover {cover:4.0%}  first harmonic {baseline:4.1f}"


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--case", action="append", choices=list(CASES), help="only these cases")
    parser.add_argument("--records", type=int, default=3, help="of each case")
    parser.add_argument("--particles", type=int, default=500)
    parser.add_argument("--likelihood", help="for cases and planted, in place of the rule's choice")
    studies.report_in_parallel(Study, studies.parse(parser, arguments, {"cases"}))


if __name__ == "__main__":
    main()
