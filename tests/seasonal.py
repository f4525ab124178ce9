"""Small dated records that the tests of observations share."""

import numpy as np
import xarray as xr

import seqreg_dask as sr

BRIEF = {"particles": 128, "initial": 5, "options": {"burn_in": 32, "thinning": 1}}
FLAGS = ["--particles", "128", "--initial", "5", "--option", "burn_in=32", "--option", "thinning=1"]
SHIFTS = np.array([-9.0, 4, 12, -3, 0, 7, -12, 1, 6, -6, 10, -10])


def dated(values, freq="D", start="2000-01-01", calendar="noleap"):
    times = xr.date_range(start, periods=len(values), freq=freq, calendar=calendar, use_cftime=True)
    return xr.DataArray(values, {"time": times}, name="x", attrs={"units": "degC"})


def cycle(peak=200, shifts=SHIFTS):
    """Each day's cosine of its year's season. A shift lasts from one trough to the next."""
    days = np.arange(365 * len(shifts)) + 0.5
    year = np.clip(np.round((days - peak) / 365), 0, len(shifts) - 1).astype(int)
    return np.cos(2 * np.pi * (days - peak - shifts[year]) / 365)


def daily(peak=200, shifts=SHIFTS, noise=1.0):
    season = 10 + 10 * cycle(peak, shifts)
    return dated(season + np.random.default_rng(0).normal(0, noise, season.size))


def monthly(peak=200, shifts=SHIFTS, noise=1.0):
    return daily(peak, shifts, noise).resample(time="MS").mean()


def snow(years=8):
    rng = np.random.default_rng(0)
    depth = np.maximum(cycle(100, SHIFTS[:years]) + 0.1, 0)
    return dated(depth * np.repeat(rng.uniform(15, 25, years), 365))


def rain(shifts=SHIFTS):
    """Daily showers, which are both commoner and heavier in the wet season."""
    rng, season = np.random.default_rng(0), np.exp(5 * (cycle(200, shifts) - 1))
    wet = rng.random(season.size) < 0.8 * season
    return dated(np.round(wet * rng.exponential(5 + 10 * season), 1))


def ice(peak=200, height=0.4):
    """Monthly means of a cover that is cut off at 0 and at 1."""
    cover = height + 1.5 * cycle(peak) + np.random.default_rng(0).normal(0, 0.15, 876).repeat(5)
    return dated(cover.clip(0, 1)).resample(time="MS").mean()


def fit(series, model=None, **settings):
    return sr.register(sr.read_observations(series), model, **BRIEF | settings)


def error(posterior, event="peak", shifts=SHIFTS):
    """Of the delays, in days, for records that start in 2000."""
    delays = posterior.seqreg.timing(event).delay.isel(event=0)
    return float(np.std(delays - shifts[delays["function"] - 2000]))
