"""How good the nowcast is: on past years, from only what was known at the time.

For each of a record's last years, the run has the earlier years alone. It is shown the first 3, 6
and 9 months, and the means of the next three months are scored.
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
    "oxford": Record("text/oxforddata.txt", {"var": "tmax"}),
}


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


def hindcast(path: Path, record: Record, years: int, particles: int) -> pd.DataFrame:
    """A row for each year, showing and scored month."""
    first = sr.read_observations(path, **record.reading)
    tested = first["function"].values[first.finished.values][-years:]
    # The start of the year, too, is chosen from the earlier years.
    early = sr.read_observations(path, years=(None, tested[0] - 2), **record.reading)
    start = early.original_time.year_start
    observations = sr.read_observations(path, year_start=start, **record.reading)
    observations = observations[observations.finished.values]
    labels, months = observations["function"].values, months_of(observations)
    monthly = np.array([observations.where(months == k).mean("sample") for k in range(12)]).T
    to, back = (np.log, np.exp) if record.flow else (np.asarray, np.asarray)
    floor, rows = (0 if np.nanmin(monthly) >= 0 else -np.inf), []
    with tempfile.TemporaryDirectory() as folder:
        store, model = Path(folder) / "run.zarr", sr.Model(likelihood="values")
        for i in range(len(labels) - years, len(labels)):
            run = sr.register(
                observations[:i], model, particles=particles, store=store, progress=False
            )
            for shown in SHOWN:
                if np.isnan(monthly[i, : shown + SCORED]).any():
                    continue
                draws = run.seqreg.nowcast(cut(observations, labels[i], shown)).draws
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
    return pd.DataFrame(rows)


def scored(args: argparse.Namespace, name: str) -> str:
    with dask.config.set(scheduler="sync"), warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.SeqregWarning)
        table = hindcast(args.data / RECORDS[name].path, RECORDS[name], args.years, args.particles)
    mean, by_month = table.mean(), table.groupby("shown").mean()
    ratios = ", ".join(f"{ratio:.2f}" for ratio in by_month.nowcast / by_month.regression)
    return (
        f"{name:<16} CRPS {mean.nowcast:.3g}, regression {mean.regression:.3g}, climatology "
        f"{mean.climatology:.3g}; ratio {mean.nowcast / mean.regression:.2f} ({ratios}); "
        f"cover {mean.nowcast_cover:.1%}, the regression's {mean.regression_cover:.1%}"
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="append", choices=list(RECORDS), help="only these")
    parser.add_argument("--data", type=Path, required=True, help="the folder of real records")
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--particles", type=int, default=500)
    args = parser.parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for line in pool.map(partial(scored, args), args.record or RECORDS):
            print(line, flush=True)


if __name__ == "__main__":
    main()
