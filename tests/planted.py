"""Noisy curves with a planted shift and size, as a user of other tools would make them."""

import numpy as np
import pandas as pd
import xarray as xr
from shapes import BRIEF, bump

import seqreg_dask as sr


def labelled(values, times, labels=None, name="time"):
    labels = np.arange(len(values)) if labels is None else labels
    return xr.DataArray(values, {"function": labels, name: times}, name="x")


def bumps(shifts, sizes=1.0, noise=0.02, points=60, seed=0):
    times = np.linspace(0, 1, points)
    values = np.reshape(sizes, (-1, 1)) * bump(times - np.reshape(shifts, (-1, 1)), 0.5)
    curves = labelled(values + np.random.default_rng(seed).normal(0, noise, values.shape), times)
    curves.time.attrs["cyclic"] = 1
    return curves


def cosines(shifts, noise, seed=0, step=1):
    """Years of amplitude 10 that peak on day 200, as observations."""
    days = np.arange(0, 365, step) + step / 2
    values = 10 * np.cos(2 * np.pi * (days - 200 - np.reshape(shifts, (-1, 1))) / 365)
    values += np.random.default_rng(seed).normal(0, noise, values.shape)
    labels = [f"s{k}" for k in range(len(values))]
    return sr.read_observations(pd.DataFrame(values, labels, days), cyclic=True, layout="rows")


def fit(curves, likelihood=None, model=None, **settings):
    settings = BRIEF | {"initial": len(curves)} | settings
    return sr.register(curves, sr.Model(likelihood=likelihood, **model or {}), **settings)


def load(days=42, start="2021-03-15", zone="Europe/Berlin", step="30min", seed=0):
    """Demand with a morning peak, and its delays. Weekends are lower, and 1.5 hours later."""
    rng, dates = np.random.default_rng(seed), pd.date_range(start, periods=days + 1)
    times = pd.date_range(*dates[[0, -1]], freq=step, tz=zone, inclusive="left")
    late = 1.5 * (dates.day_of_week > 4) + rng.normal(0, 0.25, days + 1)
    day = (times.tz_localize(None) - dates[0]).days
    hours = times.hour + times.minute / 60 - late[day]
    values = 5 + 3 * np.exp(2 * (np.cos(2 * np.pi * (hours - 8) / 24) - 1))
    values += (rng.normal(0, 0.3, days + 1) - (dates.day_of_week > 4))[day] + rng.normal(
        0, 0.05, len(times)
    )
    return pd.Series(values, times, name="load"), pd.Series(late, dates)[:-1]
