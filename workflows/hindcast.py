"""How good the nowcast is: on past years, from only what was known at the time.

For each of a record's last years, the run has the earlier years alone. It is shown the first 3, 6
and 9 months, and the means of the next three months are scored. So are two dates: the day by which
half of the year's total has come, and the peak that the run finds once it has the whole year.
"""

import argparse
import os
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import dask
import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import seqreg_dask as sr

SHOWN, SCORED = (3, 6, 9), 3  # months
QUANTILES = (np.arange(500) + 0.5) / 500


class Record(NamedTuple):
    path: str  # under --data
    reading: dict[str, Any]
    flow: bool = False  # whether the regression is on logarithms


RECORDS = {
    "sea-temperature": Record(str(Path(sr.__file__).parent / "data" / "nino12.nc"), {}),
    "merced": Record("rivers/merced_11264500.csv", {}, flow=True),
    "sea-ice": Record("text/N_seaice_extent_daily_v3.0.csv", {"var": "Extent"}),
    "snow": Record("snotel/Tower.csv", {"var": "Snow Water Equivalent"}),
    "trout-creek": Record("rivers/trout_creek_10336780.csv", {}, flow=True),
    "columbia": Record("rivers/columbia_14105700.csv", {}, flow=True),
    "kaweah": Record("text/c2vsim_inflow_km3.csv", {"var": "Kaweah", "years": (1922, 2014)}, True),
    "oxford": Record("text/oxforddata.txt", {"var": "tmax"}),
}
COLORADO = "stations/colorado_natural_flow_monthly.csv"  # on which nothing was tried or set
EVENTS = "peak", "total:50%"


def crps(draws: np.ndarray, truth: float) -> float:
    """The continuous ranked probability score: E|X - y| - E|X - X'| / 2. Lower is better."""
    ranks = (2 * np.arange(len(draws)) + 1) / len(draws) - 1
    return float(np.mean(abs(draws - truth)) - np.mean(ranks * np.sort(draws)))


def regression(past: np.ndarray, shown: np.ndarray, month: int) -> np.ndarray:
    """Student's forecast of one month, from the last month and the mean of the months so far."""
    past = past[np.isfinite(past[:, [*range(len(shown)), month]]).all(axis=1)]
    known = np.vstack([past[:, : len(shown)], shown])
    design = np.c_[np.ones(len(known)), known[:, -1], known.mean(axis=1)]
    weights = design[-1] @ np.linalg.pinv(design[:-1])
    fitted = design[:-1] @ np.linalg.lstsq(design[:-1], past[:, month])[0]
    freedom = len(past) - 3
    variance = np.sum((past[:, month] - fitted) ** 2) / freedom * (1 + weights @ weights)
    return weights @ past[:, month] + np.sqrt(variance) * stats.t.ppf(QUANTILES, freedom)


def months_of(observations: xr.DataArray) -> np.ndarray:
    """Each value's month of its year, from 0."""
    start = observations.original_time.year_start
    edges = pd.date_range(f"{2001 - (start > 1)}-{start}", periods=13, freq="MS")
    return np.searchsorted((edges - edges[0]).days / 365, observations.time.values) - 1


def cut(observations: xr.DataArray, year: int, months: int) -> xr.DataArray:
    """As the record stood that many months into the year."""
    then = observations.sel(function=slice(year))
    later = (then["function"].values[:, None] == year) & (months_of(then) >= months)
    then = then.copy(data=np.where(later, np.nan, then))
    return then.assign_coords(finished=then["function"] < year)


def hindcast(
    path: Path, record: Record, years: int, particles: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each year, showing and scored month; and for a river, one for each date."""
    first = sr.read_observations(path, **record.reading)
    tested = first["function"].values[first.finished.values][-years:]
    # The start of the year, too, is chosen from the earlier years.
    early = sr.read_observations(path, **record.reading | {"years": (None, tested[0] - 2)})
    start = early.original_time.year_start
    observations = sr.read_observations(path, year_start=start, **record.reading)
    observations = observations[observations.finished.values]
    labels, months = observations["function"].values, months_of(observations)
    monthly = np.array([observations.where(months == k).mean("sample") for k in range(12)]).T
    least = 1e-3 * np.nanmedian(monthly[:-years])  # natural flows are derived, and may be negative
    to, back = (lambda x: np.log(x.clip(least)), np.exp) if record.flow else (np.asarray,) * 2
    events, dates = list(EVENTS) * record.flow, []
    floor, rows = (0 if np.nanmin(monthly) >= 0 else -np.inf), []
    with tempfile.TemporaryDirectory() as folder:
        store, model = Path(folder) / "run.zarr", sr.Model(likelihood="values")
        for i in range(len(labels) - years, len(labels)):
            settings = {"particles": particles, "initial": len(labels) - years, "progress": False}
            run = sr.register(observations[:i], model, store=store, **settings)
            for shown in SHOWN:
                if np.isnan(monthly[i, : shown + SCORED]).any():
                    continue
                outlook = run.seqreg.nowcast(cut(observations, labels[i], shown), events or None)
                for event in events if shown < 9 else ():
                    one = outlook.sel(event=event)
                    ends = {k: float(one[f"event_{k}"]) for k in ("estimate", "lower", "upper")}
                    dates.append(ends | {"event": event, "year": labels[i], "shown": shown})
                draws = outlook.draws
                ours = draws.groupby((draws.date.dt.month - start) % 12).mean()
                for month in range(shown, shown + SCORED):
                    line = regression(to(monthly[:i]), to(monthly[i, :shown]), month)
                    forecasts = {
                        "nowcast": ours.sel(month=month).values,
                        "regression": back(line).clip(floor),
                        "climatology": monthly[:i, month][np.isfinite(monthly[:i, month])],
                    }
                    truth = monthly[i, month]
                    scores = {name: crps(each, truth) for name, each in forecasts.items()}
                    scores["estimate"] = float(np.median(forecasts["nowcast"]))
                    for name in ("nowcast", "regression"):
                        lower, upper = np.quantile(forecasts[name], [0.05, 0.95])
                        scores[f"{name}_cover"] = float(lower <= truth <= upper)
                    rows.append(scores | {"year": labels[i], "shown": shown})
        if events:
            whole = sr.update(store, observations, progress=False).seqreg.timing(events)
            days = whole.estimate.transpose("function", "event").to_pandas()
            for row in dates:
                own = days[row["event"]]
                row |= {"truth": own[row["year"]], "usual": own[own.index < row["year"]].median()}
    return pd.DataFrame(rows), pd.DataFrame(dates)


def scored(args: argparse.Namespace, record: Record) -> tuple[pd.DataFrame, pd.DataFrame]:
    with dask.config.set(scheduler="sync"), warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.SeqregWarning)
        return hindcast(args.data / record.path, record, args.years, args.particles)


def of_values(table: pd.DataFrame) -> str:
    mean, by_month = table.mean(), table.groupby("shown").mean()
    ratios = ", ".join(f"{ratio:.2f}" for ratio in by_month.nowcast / by_month.regression)
    return (
        f"CRPS {mean.nowcast:.3g}, regression {mean.regression:.3g}, climatology "
        f"{mean.climatology:.3g}; ratio {mean.nowcast / mean.regression:.3f} ({ratios}); "
        f"cover {mean.nowcast_cover:.1%}, the regression's {mean.regression_cover:.1%}"
    )


def of_dates(dates: pd.DataFrame) -> list[str]:
    lines = []
    for (event, shown), every in dates.groupby(["event", "shown"]) if len(dates) else ():
        rows = every.dropna()
        ours, usual = ((rows[name] - rows.truth).abs().mean() for name in ("estimate", "usual"))
        cover = rows.truth.between(rows.lower - 1e-6, rows.upper + 1e-6).mean()
        lines.append(
            f"  {event} from {shown} months: out by {ours:.1f} days, the usual date by "
            f"{usual:.1f}; cover {cover:.0%} of {len(rows)}, and {len(every) - len(rows)} undated"
        )
    return lines


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="append", choices=list(RECORDS), help="only these")
    parser.add_argument("--colorado", action="store_true", help="the 29 gauges instead")
    parser.add_argument("--data", type=Path, required=True, help="the folder of real records")
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--particles", type=int, default=256)
    args = parser.parse_args(arguments)
    records = {name: RECORDS[name] for name in args.record or RECORDS}
    if args.colorado:
        gauges = pd.read_csv(args.data / COLORADO, nrows=0).columns[1:]
        records = {name: Record(COLORADO, {"var": name}, flow=True) for name in gauges}
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tables, dated = [], []
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = pool.map(partial(scored, args), records.values())
        for name, (table, dates) in zip(records, results, strict=True):
            print(f"{name:<16}", of_values(table), flush=True)
            tables.append(table)
            dated.append(dates)
    ratios = np.array([table.nowcast.mean() / table.regression.mean() for table in tables])
    print(f"{'all':<16}", of_values(pd.concat(tables)), *of_dates(pd.concat(dated)), sep="\n")
    print(f"mean ratio {ratios.mean():.3f}, from {ratios.min():.2f} to {ratios.max():.2f}")


if __name__ == "__main__":
    main()
