"""How close the dates are where values rest at a bound, as those of rain, ice and counts do.

The errors and the baseline are those of accuracy.py.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import studies
import xarray as xr
from accuracy import fit
from resting import CASES
from scipy.special import expit
from seasons import first_harmonic
from studies import Lines

import seqreg_dask as sr

RECORDS: dict[str, tuple[str, dict[str, Any]]] = {
    "Barrow": ("ice/barrow_sic_daily.csv", {}),
    "Niamey": ("rain/niger_daily.csv", {"var": "rain", "sel": {"Name": "Niamey_Aero"}}),
    "Embu": ("rain/mount_kenya_daily.csv", {"var": "EMBU MET STN"}),
    **{name: ("rivers/smires_daily.csv", {"var": name}) for name in ("cy-1", "fr-15", "pt-5")},
}
_WIDTH = 3.29  # of a 90% interval, in sds


def scored(table: xr.Dataset, truth: xr.DataArray, plain: np.ndarray) -> list[float]:
    """The error, the cover and the baseline's error, in the functions that have a date."""
    table, truth, baseline = xr.align(table.dropna("function"), truth, truth.copy(data=plain))
    truth = truth - truth.mean() + table.delay.mean()
    covered = (table.delay_lower <= truth) & (truth <= table.delay_upper)
    return [
        float(x) for x in ((table.delay - truth).std(), covered.mean(), (baseline - truth).std())
    ]


def delays(posterior: xr.Dataset, event: str) -> xr.Dataset:
    return posterior.seqreg.timing(event).isel(event=0)[["delay", "delay_lower", "delay_upper"]]


def of_case(particles: int, name: str, seed: int) -> list[float]:
    record = CASES[name](np.random.default_rng(seed))
    posterior = fit(record.series, particles, year_start=1)
    found = scored(delays(posterior, record.event), record.shifts, first_harmonic(record.series))
    return [*found, posterior.attrs["checked_gap"] > 1]


def of_activity(particles: int, points: int, seed: int) -> list[float]:
    """Thirty subjects who are active or not at each time of a day. Errors are in minutes."""
    rng, hours = np.random.default_rng(seed), 24 * (np.arange(points) + 0.5) / points
    shifts = xr.DataArray(rng.normal(0, 45, 30), {"function": np.arange(30)})
    angle = 2 * np.pi * (hours - 14 - shifts.values[:, None] / 60) / 24
    odds = 3 * np.cos(angle) - np.cos(2 * angle) + rng.normal(0, 0.3, (30, 1))
    active = 1.0 * (rng.random(odds.shape) < expit(odds))
    table = xr.DataArray(active, {"function": shifts["function"], "minute": 60 * hours}, name="on")
    posterior = fit(sr.read_observations(table), particles)
    waves = active @ np.exp(2j * np.pi * hours / 24)
    plain = np.angle(waves / waves.mean()) * 1440 / (2 * np.pi)
    return [*scored(delays(posterior, "shift"), shifts, plain), posterior.attrs["checked_gap"] > 1]


def disagreement(data: Path, particles: int, name: str) -> str:
    path, reading = RECORDS[name]
    both = [fit(data / path, particles, seed=seed, **reading) for seed in (0, 1)]
    ours, theirs = (
        each.seqreg.timing(["steepest-rise", "steepest-fall", "shift"]) for each in both
    )
    gaps = _WIDTH * (ours.delay - theirs.delay) / (ours.delay_upper - ours.delay_lower)
    trends = [each.seqreg.trend("shift").squeeze() for each in both]
    return (
        f"{name}: delays {float(((gaps**2).mean('function') ** 0.5).max()):.2f} sd and "
        f"{float(abs(gaps).max()):.2f} at most, trend "
        f"{float(abs(trends[0].estimate - trends[1].estimate) / trends[0].sd):.2f} sd; "
        f"{sum(each.attrs['checked_gap'] > 1 for each in both)} flagged; "
        f"{sum(any('another part' in text for text in x.caveat.values) for x in (ours, theirs))} "
        "with a rival to an event"
    )


class Study:
    """Each public method is one part."""

    def __init__(self, each: Callable[..., Any], args: argparse.Namespace) -> None:
        self._each, self._args = each, args

    def cases(self) -> Lines:
        for name in self._args.case or CASES:
            yield f"{name:<20} {self._scored(partial(of_case, self._args.particles, name))}"

    def activity(self) -> Lines:
        for points in (96, 1440):
            run = partial(of_activity, self._args.particles, points)
            yield f"{points:>4} values a day: {self._scored(run)}"

    def seeds(self) -> Lines:
        """Two seeds, on real records."""
        yield from self._each(partial(disagreement, self._args.data, self._args.particles), RECORDS)

    def ice(self) -> Lines:
        """A map of the Barents and Kara seas."""
        with tempfile.TemporaryDirectory() as folder:
            source = self._args.data / "grid" / "mini_HadISST_ice.nc"
            found = sr.register_map(
                source, store=Path(folder, "ice.zarr"), progress=False
            ).compute()
        yield (
            f"{int(found.doubtful.sum())} of {int((found.status == 0).sum())} dated cells are "
            f"doubtful, and {int((found.seasons == 2).sum())} have two seasons"
        )

    def _scored(self, run: Callable[[int], list[float]]) -> str:
        scores = np.array(list(self._each(run, range(self._args.records))))
        error, cover, baseline, _ = scores.mean(axis=0)
        return (
            f"error {error:4.1f}  cover {cover:4.0%}  first harmonic {baseline:4.1f}  "
            f"flagged {scores[:, -1].sum():.0f}"
        )


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--case", action="append", choices=list(CASES), help="only these cases")
    parser.add_argument("--records", type=int, default=4, help="of each case")
    parser.add_argument("--particles", type=int, default=500)
    studies.report_in_parallel(Study, studies.parse(parser, arguments, {"cases", "activity"}))


if __name__ == "__main__":
    main()
