"""Daily records with known timing and no leap days, for accuracy.py and the benchmark."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.signal import lfilter

FIRST_YEAR = 1970
_HELD = 120  # days on each side of the peak for which a year's shift is wholly its own


class Record(NamedTuple):
    series: xr.DataArray
    shifts: xr.DataArray  # days, along `function`
    event: str = "peak"  # that the shifts are of

    def monthly(self) -> "Record":
        return self._replace(series=self.series.resample(time="MS").mean())


def record_of(values: np.ndarray, shifts: np.ndarray, event: str = "peak") -> Record:
    dates = xr.date_range(str(FIRST_YEAR), periods=values.size, calendar="noleap", use_cftime=True)
    labels = {"function": FIRST_YEAR + np.arange(len(shifts))}
    return Record(
        xr.DataArray(values, {"time": dates}, name="x"), xr.DataArray(shifts, labels), event
    )


def noons(years: int) -> np.ndarray:
    return np.arange(365 * years) + 0.5


def weather(shocks: np.ndarray, memory: float) -> np.ndarray:
    """An autoregression whose variance is the shocks'."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)


def by_day(yearly: np.ndarray, peak: float) -> np.ndarray:
    """From a value for each year and for one more at each end, blended in the quiet season."""
    peaks = peak + 365 * np.arange(-1, len(yearly) - 1)
    edges = np.c_[peaks - _HELD, peaks + _HELD].ravel()
    return np.interp(noons(len(yearly) - 2), edges, np.repeat(yearly, 2))


def shifted(
    rng: np.random.Generator,
    years: int,
    peak: float,
    sd: float,
    drift: float,
    more: np.ndarray | float = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Each day's angle from its year's peak, and the years' shifts.

    `drift` is for a decade. `more` is added to the shifts, and has one more year at each end.
    """
    shifts = rng.normal(drift * np.arange(years + 2) / 10, sd) + more
    shifts -= shifts[1:-1].mean()
    return 2 * np.pi * (noons(years) - peak - by_day(shifts, peak)) / 365, shifts[1:-1]


def temperature(
    rng: np.random.Generator,
    years: int = 50,
    peak: float = 200,
    sd: float = 6,
    drift: float = -2,
    noise: float = 3,
    storms: float = 0,
    dof: float | None = None,
    more: np.ndarray | float = 0,
) -> Record:
    """`storms` is the log of how much noisier winter is than spring. `dof` gives heavy tails."""
    angle, shifts = shifted(rng, years, peak, sd, drift, more)
    shocks = rng.normal(size=angle.size)
    if dof:  # whole spells are wild, so that averaging does not tame them
        shocks *= np.repeat(np.sqrt((dof - 2) / rng.chisquare(dof, angle.size // 5)), 5)
    size = noise * np.exp(-storms * np.cos(angle))
    season = 10 + 10 * np.cos(angle) + 0.7 * np.cos(2 * angle)
    return record_of(season + size * weather(shocks, 0.8), shifts)


def river(
    rng: np.random.Generator, years: int = 50, wetness: float = 0, peak: float = 150
) -> Record:
    angle, shifts = shifted(rng, years, peak, sd=10, drift=-2)
    size = by_day(np.exp(rng.normal(0, wetness, years + 2)), peak)
    flow = 1 + 20 * size * np.exp(4 * (np.cos(angle) - 1))
    return record_of(flow * np.exp(0.25 * weather(rng.normal(size=angle.size), 0.9)), shifts)


def skewed(rng: np.random.Generator, years: int = 50) -> Record:
    """A quick rise and a slow fall."""
    angle, shifts = shifted(rng, years, peak=160, sd=8, drift=-2)
    season = 10 * np.cos(angle - 0.6 * (np.cos(angle) - 1))
    return record_of(season + 2 * weather(rng.normal(size=angle.size), 0.8), shifts)


def greenness(rng: np.random.Generator, years: int = 50) -> Record:
    """Spring and autumn move independently, and the shifts are spring's."""
    spring, autumn, height = rng.normal(0, [[8], [8], [0.12]], (3, years))[..., None]
    rise, fall = (
        1 / (1 + np.exp((day - noons(1)) / pace))
        for day, pace in ((125 + spring, 9), (280 + autumn, 13))
    )
    values = (0.15 + 0.6 * np.exp(height) * (rise - fall)).ravel()
    noise = 0.04 * weather(rng.normal(size=values.size), 0.9)
    return record_of(values + noise, spring[:, 0], "05-05")


def planted(rng: np.random.Generator, daily: np.ndarray, sd: float = 6) -> Record:
    """A real record (years, 365) whose mean cycle is shifted under its own weather and gaps."""
    spectrum = np.fft.rfft(np.nanmean(daily, axis=0))
    cycle = np.fft.irfft(np.where(np.arange(len(spectrum)) <= 4, spectrum, 0), 365)
    peak = cycle.argmax() + 0.5
    angle, shifts = shifted(rng, len(daily), peak, sd, drift=-2)
    moved = np.interp(peak + 365 * angle / (2 * np.pi), noons(1), cycle, period=365)
    return record_of((daily - cycle).ravel() + moved, shifts)


def first_harmonic(series: xr.DataArray) -> np.ndarray:
    """Each calendar year's delay in days, by the plainest method. Gaps get the mean cycle."""
    years = series.values.reshape(len(np.unique(series.time.dt.year)), -1)
    years = np.where(np.isnan(years), np.nanmean(years, axis=0), years)
    waves = years @ np.exp(2j * np.pi * (np.arange(years.shape[1]) + 0.5) / years.shape[1])
    return np.angle(waves / waves.mean()) * 365 / (2 * np.pi)


CASES: dict[str, Callable[[np.random.Generator], Record]] = {
    "temperature-daily": temperature,
    "temperature-monthly": lambda rng: temperature(rng).monthly(),
    "quiet-monthly": lambda rng: temperature(rng, noise=0.6).monthly(),
    "no-shifts": lambda rng: temperature(rng, sd=0, drift=0).monthly(),
    "january-peak": lambda rng: temperature(rng, peak=20).monthly(),
    "river-daily": river,
    "river-wet-and-dry": lambda rng: river(rng, wetness=0.6).monthly(),
    "green-up": greenness,
    "skewed-cycle": lambda rng: skewed(rng).monthly(),
    "southern-river": lambda rng: river(rng, wetness=0.3, peak=45).monthly(),
    "heavy-tails": lambda rng: temperature(rng, dof=3),
    "stormy-winters": lambda rng: temperature(rng, storms=0.7),
}
