"""Records with known timing whose values rest at a bound, for bounded.py and the benchmark."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, ndtr
from seasons import Record, by_day, noons, record_of, shifted, weather

YEARS = 50


def bump(angle: np.ndarray, sharpness: float) -> np.ndarray:
    return np.exp(sharpness * (np.cos(angle) - 1))


def spells(rng: np.random.Generator, years: int, memory: float) -> np.ndarray:
    return weather(rng.normal(size=365 * years), memory)


def showers(rng: np.random.Generator, chance: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """Each day's rain in tenths, from the chance that it is wet and its mean if it is."""
    wet = ndtr(spells(rng, len(chance) // 365, 0.4)) < chance
    return np.round(wet * amount * rng.exponential(size=wet.size), 1)


def monsoon(
    rng: np.random.Generator, years: int = YEARS, sd: float = 10, wettest: float = 0.55
) -> Record:
    angle, shifts = shifted(rng, years, peak=200, sd=sd, drift=-2)
    size, season = by_day(rng.lognormal(0, 0.2, years + 2), 200), bump(angle, 3)
    rain = showers(rng, wettest * (0.01 + season), size * (5 + 10 * season))
    return record_of(rain, shifts, "shift")


def drizzle_then_storms(rng: np.random.Generator, years: int = YEARS) -> Record:
    """Rain falls most often round day 130, but the most of it falls round day 200."""
    angle, shifts = shifted(rng, years, peak=170, sd=8, drift=0)
    chance, amount = 0.1 + 0.55 * bump(angle + 0.7, 1.5), 1 + 20 * bump(angle - 0.8, 2.5)
    return record_of(showers(rng, chance, amount), shifts, "shift")


def two_rains(rng: np.random.Generator, years: int = YEARS) -> Record:
    """The seasons move independently, and the shifts are those of the second and lesser."""
    days = np.array([105, 305])[:, None, None] + rng.normal(0, 8, (2, years, 1))
    first, second = bump(2 * np.pi * (noons(1) - days) / 365, 10).reshape(2, -1)
    season = first + 0.75 * second
    rain = showers(rng, 0.03 + 0.6 * season, 5 + 10 * season)
    return record_of(rain, days[1, :, 0] - 305, "11-02")


def ice(rng: np.random.Generator, years: int = YEARS, loss: float = 0.5) -> Record:
    """Its level falls by `loss` over the record, which is no change of timing."""
    angle, shifts = shifted(rng, years, peak=190, sd=7, drift=0)
    level = by_day(rng.normal(0, 0.15, years + 2), 190) - loss * noons(years) / (365 * years)
    cover = 0.6 + 1.2 * np.cos(angle) + level + 0.2 * spells(rng, years, 0.9)
    return record_of(cover.clip(0, 1), shifts, "shift")


def in_tenths(record: Record) -> Record:
    return record._replace(series=record.series.round(1))


def cold_sea(rng: np.random.Generator, years: int = YEARS) -> Record:
    angle, shifts = shifted(rng, years, peak=220, sd=6, drift=1)
    heat = 6 * np.cos(angle) + by_day(rng.normal(1, 0.7, years + 2), 220) + spells(rng, years, 0.93)
    return record_of(heat.clip(-1.8), shifts, "shift")


def dry_river(rng: np.random.Generator, years: int = YEARS) -> Record:
    """It loses a steady amount to its bed, and its floods multiply."""
    angle, shifts = shifted(rng, years, peak=160, sd=10, drift=-2)
    wet = by_day(rng.normal(0, 0.4, years + 2), 160) + 0.8 * spells(rng, years, 0.8)
    return record_of(np.round((np.exp(2 * np.cos(angle) + wet) - 0.8).clip(0), 2), shifts, "shift")


def sightings(rng: np.random.Generator, years: int = YEARS) -> Record:
    angle, shifts = shifted(rng, years, peak=170, sd=9, drift=0)
    rate = 3 * bump(angle, 6) * by_day(rng.lognormal(0, 0.4, years + 2), 170)
    return record_of(rng.poisson(rate).astype(float), shifts, "shift")


def presence(rng: np.random.Generator, years: int = YEARS) -> Record:
    """Zeros and ones."""
    angle, shifts = shifted(rng, years, peak=180, sd=9, drift=0)
    return record_of(1.0 * (rng.random(angle.size) < expit(3 * np.cos(angle) - 1)), shifts, "shift")


CASES: dict[str, Callable[[np.random.Generator], Record]] = {
    "monsoon-daily": monsoon,
    "monsoon-monthly": lambda rng: monsoon(rng).monthly(),
    "fickle-monsoon": lambda rng: monsoon(rng, sd=25),
    "desert": lambda rng: monsoon(rng, sd=15, wettest=0.12),
    "drizzle-then-storms": drizzle_then_storms,
    "two-rains": two_rains,
    "ice-daily": ice,
    "ice-monthly": lambda rng: ice(rng).monthly(),
    "ice-in-tenths": lambda rng: in_tenths(ice(rng).monthly()),
    "vanishing-ice": lambda rng: ice(rng, loss=2.3).monthly(),
    "cold-sea": lambda rng: cold_sea(rng).monthly(),
    "dry-river": dry_river,
    "sightings": sightings,
    "presence": presence,
}
