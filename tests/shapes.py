"""Small sets of curves with known timing, which the tests of channels and analyses share."""

import numpy as np
import pandas as pd
import xarray as xr

import seqreg_dask as sr

BRIEF = {"particles": 128, "options": {"burn_in": 32, "thinning": 1}}
FLAGS = ["--particles", "128", "--option", "burn_in=32", "--option", "thinning=1"]


def bump(times, centre, width=0.1):
    return np.exp(-(((times - centre) / width) ** 2))


def warped(delays, times):
    """Template time (n, T), for functions that run this much late in the middle."""
    fine = np.linspace(0, 1, 400)
    phases = fine + np.outer(delays, np.sin(np.pi * fine))
    return np.array([np.interp(times, phase, fine) for phase in phases])


def delays(count, sd=0.03):
    drawn = np.random.default_rng(count).normal(0, sd, count)
    return drawn - drawn.mean()


def two_channels(late, noise=0.01, points=40):
    """The hip peaks at 0.3 and the knee at 0.7, in other units."""
    times, rng = np.linspace(0, 1, points), np.random.default_rng(0)
    values = np.stack([bump(warped(late, times), centre, 0.15) for centre in (0.3, 0.7)], axis=1)
    values = (values + rng.normal(0, noise, values.shape)) * [[1], [1000]]
    coords = {"function": 10 + np.arange(len(late)), "channel": ["hip", "knee"], "time": times}
    return xr.DataArray(values, coords, name="angle")


def visits(late, fewest=10, most=40, noise=0.03):
    """A long table. Subject i is seen at ages of its own, and peaks at 12 + 12 `late[i]`."""
    rng, rows = np.random.default_rng(0), []
    for i, delay in enumerate(late):
        count = rng.integers(fewest, most + 1)
        times = (np.arange(count) + rng.random(count)) / count
        values = bump(warped([delay], times)[0], 0.5, 0.15) + rng.normal(0, noise, count)
        rows.append(pd.DataFrame({"id": f"s{i + 1}", "age": 6 + 12 * times, "speed": values}))
    return pd.concat(rows, ignore_index=True)


def fit(curves, likelihood=None, **settings):
    return sr.register(curves, sr.Model(likelihood=likelihood), **BRIEF | settings)


def middle_delays(posterior):
    return posterior.phase_mean.interp(time=0.5).values - 0.5
