"""Whether updates give the posterior of a fresh fit on real records, and the check knows if not.

The reference is a batch of long chains, which start with no warps and with large ones. A fit is
compared with it in each year's delays and length (rms, in posterior sds), in the trends (sds), and
in the intervals' mean widths. Each figure is the worst over the events.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import dask
import numpy as np
import pandas as pd
import studies
import xarray as xr
from seasons import CASES, noons, record_of
from studies import Lines

import seqreg_dask as sr
from seqreg_dask._models.values import rejuvenate, sweep
from seqreg_dask._smc import looks

RIVERS = {
    "merced_11264500": (1954, 2013),
    "columbia_14105700": (None, None),
    "trout_creek_10336780": (None, None),
}
EVENTS = ["steepest-rise", "peak", "steepest-fall", "shift"]
SEASON = "steepest-rise", "steepest-fall"
LONG = {"method": "mcmc", "particles": 1024, "seed": 9, "options": {"burn_in": 800, "thinning": 24}}
_WIDTH = 3.29  # of a 90% interval, in sds


class Answers(NamedTuple):
    years: np.ndarray  # (events and perhaps the length, years), about their means
    widths: np.ndarray
    trends: np.ndarray
    trend_sds: np.ndarray
    flagged: bool


def fit(observations: xr.DataArray, **settings: Any) -> xr.Dataset:
    with dask.config.set(scheduler="sync"), warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.SeqregWarning)
        return sr.register(observations, progress=False, **settings)


def answers(posterior: xr.Dataset) -> Answers:
    table, trend = (
        posterior.seqreg.timing(EVENTS).transpose("event", ...),
        posterior.seqreg.trend(EVENTS),
    )
    length = posterior.seqreg.duration(*SEASON).squeeze()
    length = length.reindex(function=table["function"])  # one across New Year has no last year
    return Answers(
        years=np.vstack([table.delay, length.estimate - length.estimate.mean()]),
        widths=np.vstack([table.delay_upper - table.delay_lower, length.upper - length.lower]),
        trends=trend.estimate.values,
        trend_sds=trend.sd.values,
        flagged=posterior.attrs["checked_gap"] > 1,
    )


def of_map(series: xr.DataArray, steps: int, seed: int) -> Answers:
    """A map of one cell, made from the first `steps` and then updated with the rest."""
    series = series.reset_coords(drop=True)
    series = xr.concat([series, np.nan * series], pd.Index(["a", "empty"], name="station"))
    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="sync"):
        store = Path(folder, "map.zarr")
        sr.register_map(series[:, :steps], store=store, events=EVENTS, seed=seed, progress=False)
        found = sr.update(store, series, progress=False).isel(station=0).compute()
    return Answers(
        years=found.delay.values,
        widths=(found.delay_upper - found.delay_lower).values,
        trends=found.trend.values,
        trend_sds=np.nan * found.trend.values,
        flagged=bool(found.doubtful),
    )


def gaps(found: Answers, truth: Answers) -> list[float]:
    """In the years, the trends and the widths, and whether it was flagged."""
    rows = np.isfinite(found.years).any(axis=1).nonzero()[0]
    rows = rows[np.isfinite(truth.years[rows]).any(axis=1)]
    scores = (found.years[rows] - truth.years[rows]) / truth.widths[rows] * _WIDTH
    widths = np.nanmean(found.widths[rows], axis=1) / np.nanmean(truth.widths[rows], axis=1)
    return [
        np.sqrt(np.nanmean(scores**2, axis=1)).max(),
        np.nanmax(abs(found.trends - truth.trends) / truth.trend_sds),
        abs(widths - 1).max(),
        found.flagged,
    ]


def words(found: Any) -> str:
    return "years {:.2f} sd, trends {:.2f} sd, widths {:.0%}, flagged {:.0f}".format(*found)


def compared(particles: int, observations: xr.DataArray) -> tuple[Answers, dict[str, list[float]]]:
    truth = answers(fit(observations, **LONG))
    ways = {"seed 0": {"seed": 0}, "seed 1": {"seed": 1}, "batch": {"method": "mcmc"}}
    return truth, {
        name: gaps(answers(fit(observations, particles=particles, **settings)), truth)
        for name, settings in ways.items()
    }


def of_cell(particles: int, series: xr.DataArray) -> dict[str, list[float]]:
    truth, found = compared(particles, sr.read_observations(series))
    ways = {"map, seed 0": (len(series), 0), "map, seed 1": (len(series), 1)}
    ways["map, updated"] = len(series) // 24 * 12, 0
    return found | {name: gaps(of_map(series, *way), truth) for name, way in ways.items()}


def planted(daily: np.ndarray, rise: float, fall: float, particles: int, seed: int) -> list[float]:
    """Each year's melt is stretched. The cover, the sd of the lengths found, and their width."""
    more = np.random.default_rng(seed).normal(0, 13, len(daily)).clip(-35, 35)
    more, days = more - more.mean(), noons(1)
    before = [0, rise - 95, rise, fall, fall + 115, 365]
    clocks = (np.interp(days, before + x / 2 * np.array([0, 0, -1, 1, 0, 0]), before) for x in more)
    years = np.array([np.interp(t, days, year) for t, year in zip(clocks, daily, strict=True)])
    observations = sr.read_observations(record_of(years.ravel(), more).series, year_start=1)
    found = fit(observations, particles=particles).seqreg.duration(*SEASON).squeeze()
    truth = more + float(found.estimate.mean())
    covered = (found.lower <= truth) & (truth <= found.upper)
    return [
        float(x) for x in (covered.mean(), found.estimate.std(), (found.upper - found.lower).mean())
    ]


def unmended(particles: int, observations: xr.DataArray) -> str:
    """The check's gap with no renewal and no further sweeps, and then with the warps' spreads and
    drifts left where resampling puts them."""
    look, found = looks.look, []
    with ExitStack() as patches:
        patches.enter_context(
            patch.object(looks, "look", lambda *x: look(*x)._replace(better=None))
        )
        patches.enter_context(patch.object(rejuvenate, "_MOST_FOR_DRIFTS", 0))
        found.append(fit(observations, particles=particles).attrs["checked_gap"])
        patches.enter_context(patch("seqreg_dask._models.values.likelihood.rejuvenate", _weakly))
        found.append(fit(observations, particles=particles).attrs["checked_gap"])
    return "gap {:.1f} with no renewal, and {:.1f} with the spreads and drifts held too".format(
        *found
    )


def _weakly(sweeper: sweep.Sweeper, size: int) -> int:
    with (
        patch.object(sweeper, "_regression"),
        patch.object(sweeper.joint, "shrinks", False),
        patch.object(sweeper.joint, "_frozen", np.flatnonzero(sweeper.joint.timing)),
    ):
        return rejuvenate.rejuvenate(sweeper, size)


def alarm(particles: int, case: tuple[str, int]) -> list[bool]:
    """Whether a simulated record is flagged, has a year named, and had its particles renewed."""
    series = CASES[case[0]](np.random.default_rng(case[1])).series
    attrs = fit(sr.read_observations(series), particles=particles).attrs
    return [attrs["checked_gap"] > 1, "cannot fit" in attrs["warnings"], "renewals" in attrs]


class Study:
    """Each public method is one part."""

    def __init__(self, each: Callable[..., Any], args: argparse.Namespace) -> None:
        self._each, self._args, self._particles = each, args, args.particles

    def rivers(self) -> Lines:
        results = self._each(partial(compared, self._particles), self._rivers())
        for name, (truth, found) in zip(RIVERS, results, strict=True):
            yield (
                f"{name}: shift {truth.trends[-1]:+.1f} ± {truth.trend_sds[-1]:.1f} days a decade; "
                f"lengths differ by {np.nanstd(truth.years[-1]):.1f} days, with intervals "
                f"{np.nanmean(truth.widths[-1]):.0f} wide"
            )
            yield from (f"    {way:<14}{words(each)}" for way, each in found.items())

    def cells(self) -> Lines:
        """Of a warming run, from 55°N to the pole: the worst, and how many are out."""
        (path,) = (self._args.data / "grid").glob("tas_*1pctCO2*.nc")
        tas = xr.load_dataset(path, decode_times=xr.coders.CFDatetimeCoder(use_cftime=True)).tas
        places = [(lat, lon) for lat in (60, 70, 80, 90) for lon in (0, 70, 180, 250, 320)]
        cells = [tas.sel(lat=lat, lon=lon, method="nearest") for lat, lon in places]
        results = list(self._each(partial(of_cell, self._particles), cells))
        for way in results[0]:
            table = np.array([found[way] for found in results], float)
            out = [places[k] for k in np.flatnonzero((table[:, :3] > [0.5, 0.5, 0.25]).any(axis=1))]
            yield f"{way:<14}{words([*table[:, :3].max(axis=0), table[:, 3].sum()])}; out: {out}"

    def planted(self) -> Lines:
        flow = pd.read_csv(self._path("merced_11264500"), index_col=0, parse_dates=True)
        flow = flow.loc["1954":"2013"].iloc[:, 0]
        daily = flow[flow.index.strftime("%m-%d") != "02-29"].to_numpy().reshape(-1, 365)
        run = partial(planted, daily, 127, 173, self._particles)
        covers, sds, widths = np.array(list(self._each(run, range(self._args.records)))).T
        yield (
            f"cover {covers.mean():.0%} ({covers.min():.0%} to {covers.max():.0%}); lengths differ "
            f"by {sds.mean():.1f} days, with intervals {widths.mean():.0f} wide"
        )

    def unmended(self) -> Lines:
        found = self._each(partial(unmended, self._particles), self._rivers())
        yield from (f"{name}: {line}" for name, line in zip(RIVERS, found, strict=True))

    def alarms(self) -> Lines:
        cases = [(name, seed) for name in CASES for seed in range(self._args.records)]
        counts = np.sum(list(self._each(partial(alarm, self._particles), cases)), axis=0)
        yield "of {} records, {} are flagged, {} have a year named and {} were renewed".format(
            len(cases), *counts
        )

    def _path(self, river: str) -> Path:
        return self._args.data / "rivers" / f"{river}.csv"

    def _rivers(self) -> list[xr.DataArray]:
        spans = {name: self._args.years or years for name, years in RIVERS.items()}
        return [sr.read_observations(self._path(name), years=span) for name, span in spans.items()]


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--particles", type=int, default=500)
    parser.add_argument("--records", type=int, default=8, help="of each case, and planted")
    parser.add_argument("--years", type=int, nargs=2, help="the rivers' first and last")
    studies.report_in_parallel(Study, studies.parse(parser, arguments, {"alarms"}))


if __name__ == "__main__":
    main()
