"""How well the links of timing to covariates, and to the year before, are found."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import studies
import xarray as xr
from accuracy import fit, green_up
from salinity_record import enso_states
from scipy import stats
from seasons import FIRST_YEAR, first_harmonic, temperature, weather
from studies import Lines

import seqreg_dask as sr

YEARS, EFFECT, MEMORY = 40, 4.0, 0.5


def with_effects(particles: int, seed: int) -> pd.DataFrame:
    """Of monthly temperature, whose shifts go with one covariate and not with another."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(YEARS + 2, 2)), columns=["real", "idle"])
    table.index += FIRST_YEAR - 1
    series = temperature(rng, YEARS, more=EFFECT * table.real.to_numpy()).monthly().series
    found = fit(series, particles, covariates=table).seqreg.effects("peak").isel(event=0)
    plain = np.linalg.lstsq(
        np.c_[table[1:-1], np.ones(YEARS), range(YEARS)], first_harmonic(series)
    )
    return found[["estimate", "lower", "upper"]].to_dataframe().assign(plain=plain[0][:2])


def with_memory(particles: int, seed: int) -> list[float]:
    """The learnt memory, and whether our trend's interval covers zero, and a plain one's."""
    rng = np.random.default_rng(seed)
    shifts = weather(rng.normal(0, 6, YEARS + 22), MEMORY)[20:]
    series = temperature(rng, YEARS, sd=0, drift=0, more=shifts).monthly().series
    answers, line = (
        fit(series, particles).seqreg,
        stats.linregress(range(YEARS), first_harmonic(series)),
    )
    covers = float(answers.trend("peak").p_value.item() > 0.1)
    return [float(answers.mean("shift_memory")), covers, float(line.pvalue > 0.1)]


def figures(row: xr.Dataset, factor: float = 1) -> str:
    return f"{factor * float(row.estimate):+.2f} ± {factor * float(row.sd):.2f}"


class Study:
    """Each public method is one part."""

    def __init__(self, each: Callable[..., Any], args: argparse.Namespace) -> None:
        self._each, self._particles, self._data = each, args.particles, args.data
        self._seeds = range(args.records)

    def effects(self) -> Lines:
        found = pd.concat(self._each(partial(with_effects, self._particles), self._seeds))
        for name, truth in (("real", EFFECT), ("idle", 0)):
            rows = found.loc[[name]]
            cover = np.mean((rows.lower <= truth) & (truth <= rows.upper))
            yield (
                f"an effect of {truth:g}: mean {rows.estimate.mean():+.2f} ± "
                f"{rows.estimate.sem():.2f}, sd {rows.estimate.std():.2f}, covered in {cover:.0%}; "
                f"by the first harmonic {rows.plain.mean():+.2f}, sd {rows.plain.std():.2f}"
            )

    def memory(self) -> Lines:
        rows = list(self._each(partial(with_memory, self._particles), self._seeds))
        memory, ours, plain = np.mean(rows, axis=0)
        yield (
            f"a correlation of {MEMORY} is learnt as {memory:.2f}; the trend's interval covers "
            f"zero in {ours:.0%}, and a plain line's through the first harmonic in {plain:.0%}"
        )

    def harvard(self) -> Lines:
        """Green-up, by the mean temperature of April and May, and by that of another year."""
        path = self._data / "green" / "harvard_DB_1000_3day.csv"
        days = pd.read_csv(path, comment="#", index_col="date", parse_dates=True)
        spring = days[days.index.month.isin([4, 5])][["tmax..deg.c.", "tmin..deg.c."]].mean(axis=1)
        warmth = spring.groupby(spring.index.year).mean().dropna()
        line = stats.linregress(*warmth.align(green_up(self._data).dt.day_of_year, "inner"))
        yield f"by the PhenoCam Network's dates: {line.slope:+.2f} ± {line.stderr:.2f}"
        for name, values in (("its own", warmth), ("another year's", np.roll(warmth, 7))):
            table = pd.DataFrame({"warmth": values}, warmth.index)
            years = (int(warmth.index[0]), int(warmth.index[-1]))
            run = fit(path, self._particles, covariates=table, var="gcc_90", years=years)
            found = run.seqreg.effects(["rise:50%", "steepest-rise"]).isel(covariate=0)
            each = (f"{event} {figures(found.sel(event=event))}" for event in found.event.values)
            yield f"days per °C of {name} spring, {run.sizes['function']} years: {', '.join(each)}"

    def merced(self) -> Lines:
        """The correlations of a real river's years with the ones before."""
        run = fit(
            self._data / "rivers" / "merced_11264500.csv", 8 * self._particles, years=(1954, 2013)
        )
        for kind in ("level", "scale", "shift"):
            band = run.seqreg.band(f"{kind}_memory").compute()
            yield f"{kind}: {band.estimate:+.1f} ({band.lower:+.1f} to {band.upper:+.1f})"

    def enso(self) -> Lines:
        """The demo's years, by the state of the winter with which each starts."""
        demo = Path(sr.__file__).parent / "data" / "nino12.nc"
        states = enso_states(self._data / "text" / "oni.ascii.txt")
        table = pd.DataFrame(
            {"enso": pd.Categorical(states, ["neutral", "El Niño", "La Niña"])}, states.index
        )
        run = fit(demo, 8 * self._particles, covariates=table, year_start=1)
        found, months = run.seqreg.effects(["peak", "trough"]), run.measured.values
        state = states[run["function"].values].to_numpy()
        plain = {"level": months.mean(axis=1), "shift": first_harmonic(xr.load_dataset(demo).sst)}
        for name in found.covariate.values:
            one, others = found.sel(covariate=name), run.sel(covariate=name).seqreg
            parts = [f"{event} {figures(one.sel(event=event))}" for event in one.event.values]
            parts += [
                f"{kind} {figures(others.band(f'{kind}_effect').compute(), factor)}"
                for kind, factor in (("shift", 365), ("level", 1), ("scale", 1))
            ]
            chosen = state == name.partition("=")[2]
            parts += [
                f"plain {kind} {values[chosen].mean() - values[state == 'neutral'].mean():+.2f}"
                for kind, values in plain.items()
            ]
            yield f"{name}, {chosen.sum()} years: {', '.join(parts)}"


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--records", type=int, default=100, help="of each simulated case")
    parser.add_argument("--particles", type=int, default=500)
    studies.report_in_parallel(Study, studies.parse(parser, arguments, {"effects", "memory"}))


if __name__ == "__main__":
    main()
