"""Growth curves, several channels, chromatograms and heartbeats, each beside an outside truth.

`peaks` and `beats` need the `bench` extra. Run `peaks` on an idle machine, as it is timed.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import studies
import xarray as xr
from accuracy import fit
from studies import Lines

import seqreg_dask as sr

NOISE = {"values": 0.08, "elastic": 0.015}
TALLEST = 9  # peaks of a chromatogram: every run has these
PUBERTY = 9, 17  # years


def rms(errors: Any) -> float:
    return float(np.sqrt(np.nanmean(np.square(errors))))


def two_channels(seed: int, noise: float, count: int = 24) -> tuple[xr.DataArray, np.ndarray]:
    """Each shows the timing in another part of the axis. Also the true, centred phases."""
    rng, times = np.random.default_rng(seed), np.linspace(0, 1, 48)
    delays = rng.normal(0, [0.03, 0.015], (count, 2)) @ np.sin(np.pi * np.outer([1, 2], times))
    phases = times + delays - delays.mean(axis=0)
    at = np.array([np.interp(times, phase, times) for phase in phases])
    shapes = np.stack(
        [
            np.exp(-(((at - 0.3) / 0.1) ** 2)) + 0.3 * np.sin(2 * np.pi * at),
            np.exp(-(((at - 0.7) / 0.1) ** 2)) - 0.3 * np.cos(2 * np.pi * at),
        ],
        axis=1,
    )
    scales, levels = rng.normal([[[[1]]], [[[0]]]], 0.08, (2, count, 2, 1))
    values = (levels + scales * shapes + rng.normal(0, noise, shapes.shape)) * [[1], [1000]]
    coords = {"channel": ["early", "late"], "time": times}
    return xr.DataArray(values, coords, ("function", "channel", "time")), phases


def channel_scores(likelihood: str, particles: int, seed: int) -> np.ndarray:
    """The phases' error and cover (3, 2), from each channel alone and from both."""
    curves, truth = two_channels(seed, NOISE[likelihood])
    scores = []
    for given in (curves[:, 0], curves[:, 1], curves):
        band = fit(given, particles, likelihood).seqreg.band("phase")
        estimate, lower, upper = (band[k].values[:, 1:-1] for k in ("estimate", "lower", "upper"))
        inside = truth[:, 1:-1]
        scores.append([rms(estimate - inside), np.mean((lower < inside) & (inside < upper))])
    return np.array(scores)


def peer_phases(curves: np.ndarray) -> np.ndarray:
    """(n, M), by fdasrsf's elastic alignment."""
    import fdasrsf

    peer = fdasrsf.fdawarp(curves.T.copy(), np.linspace(0, 1, curves.shape[1]))
    peer.srsf_align(cores=1, verbose=False)
    return peer.gam.T


def peak_scatter(phases: np.ndarray, places: np.ndarray, points: int) -> str:
    """`places` (n, peaks) are in samples from 1."""
    axis = np.linspace(1, points, phases.shape[1])
    pairs = zip(places, 1 + (points - 1) * phases, strict=True)
    aligned = np.array([np.interp(own, phase, axis) for own, phase in pairs])
    ranges = np.ptp(aligned, axis=0)
    return (
        f"sd {aligned.std(axis=0, ddof=1).mean():.2f}, range {ranges.mean():.1f} samples on "
        f"average and {ranges.max():.1f} at most"
    )


def t_marks(record: Path, marks: str, beats: np.ndarray, rate: float) -> pd.Series:
    """The cardiologists' T peaks, in seconds after the R peaks `beats`, by beat number."""
    import wfdb

    labels = wfdb.rdann(str(record), marks)
    peaks = labels.sample[np.array(labels.symbol) == "t"]
    numbers = np.searchsorted(beats, peaks)
    return pd.Series((peaks - beats[numbers - 1]) / rate, numbers).loc[lambda t: t < 0.7]


def t_peaks(curves: xr.DataArray, phases: np.ndarray, near: float) -> np.ndarray:
    """Each beat's, in seconds: the aligned mean's turning point nearest to a time, mapped back."""
    axis, times = curves.original_time.values, curves.time.values
    pairs = zip(phases, curves.values, strict=True)
    mean = np.mean([np.interp(phase, times, beat) for phase, beat in pairs], axis=0)
    close = np.flatnonzero(abs(axis - near) < 0.06)
    sides = np.interp([near - 0.1, near + 0.1], axis, mean).mean()
    top = close[abs(mean[close] - sides).argmax()]
    return axis[0] + np.ptp(axis) * phases[:, top]


def t_errors(particles: int, case: tuple[Path, str]) -> np.ndarray:
    """In ms, (3, 2): the rms error and its sd, for ours, fdasrsf's and one time for all beats."""
    import wfdb

    record, lead = case
    labels = wfdb.rdann(str(record), "atr")
    beats = labels.sample[np.isin(labels.symbol, list("NLRBAaJSVrFejnE/fQ?"))]
    marks = t_marks(record, "q1c", beats, labels.fs or wfdb.rdheader(str(record)).fs)
    span = marks.index.min(), marks.index.max()
    curves = sr.read_curves(record, var=lead, functions=span).sel(function=marks.index.values)
    still = np.tile(curves.time, (len(curves), 1))
    each = fit(curves, particles=particles).phase_mean.values, peer_phases(curves.values), still
    errors = [1000 * (t_peaks(curves, phases, marks.median()) - marks.values) for phases in each]
    return np.array([[rms(error), error.std()] for error in errors])


def lead_errors(particles: int, record: Path) -> np.ndarray:
    """The sd in ms of the error of the T peak in lead II: from that lead, all twelve, and none."""
    import wfdb

    curves, labels = sr.read_curves(record, var="all"), wfdb.rdann(str(record), "ii")
    lead, rate = curves.sel(channel="ii"), wfdb.rdheader(str(record)).fs
    signal = wfdb.rdrecord(str(record), channel_names=["ii"]).p_signal[:, 0]
    axis, marks = curves.original_time.values, labels.sample[np.array(labels.symbol) == "t"]
    offsets = np.round(axis * rate).astype(int)
    places = np.arange(-offsets[0], len(signal) - offsets[-1])
    windows = signal[places[:, None] + offsets]  # to find where each beat was cut
    beats = [places[np.var(windows - beat, axis=1).argmin()] for beat in lead.values]
    truth = np.array([min(marks[marks > beat] - beat, default=np.inf) for beat in beats]) / rate
    truth[truth > axis[-1]] = np.nan
    each = [fit(given, particles=particles).phase_mean.values for given in (lead, curves)]
    each.append(np.tile(curves.time, (len(curves), 1)))
    return np.array([1000 * np.nanstd(t_peaks(lead, x, np.nanmedian(truth)) - truth) for x in each])


class Study:
    """Each public method is one part."""

    def __init__(self, map: Callable[..., Any], args: argparse.Namespace) -> None:
        self._map, self._args, self._particles = map, args, args.particles

    def growth(self) -> Lines:
        """The age of the spurt from partial curves, against that from the complete ones."""
        folder = self._args.data / "curves"
        visits = sr.read_observations(folder / "growth_incomplete.csv")
        ours = fit(visits, particles=self._particles).seqreg.timing("peak").isel(event=0)
        complete = sr.read_curves(folder / "growth_velocity.csv")
        ages = complete.original_time
        teens = complete.where((PUBERTY[0] <= ages) & (ages <= PUBERTY[1]))
        found = fit(complete, particles=self._particles).seqreg.timing()
        spurt = found.usual.where(found.event.str.startswith("peak") & (found.usual > PUBERTY[0]))
        truths = {
            "the complete curves registered": found.estimate.sel(
                event=abs(spurt - ours.usual).idxmin()
            ).values,
            "their highest velocity from 9 to 17": ages.values[teens.argmax("time")],
        }
        for name, truth in truths.items():
            seen = visits.original_time.max("sample").values >= truth
            errors, widths = ours.estimate.values - truth, (ours.upper - ours.lower).values
            covers = (ours.lower.values <= truth) & (truth <= ours.upper.values)
            yield f"against {name}:"
            for label, some in (("seen", seen), ("not seen", ~seen)):
                yield (
                    f"  {some.sum()} {label}: error {rms(errors[some]):.2f} years (mean "
                    f"{errors[some].mean():+.2f}), intervals {widths[some].mean():.1f} wide, "
                    f"cover {covers[some].mean():.0%}; the usual age errs by "
                    f"{rms(float(ours.usual) - truth[some]):.2f}"
                )

    def chard(self) -> Lines:
        """The spurt in girls' heights, against their age at menarche, which follows it."""
        table = pd.read_csv(self._args.data / "curves" / "chard_heights.csv")
        posterior = fit(sr.read_observations(table), particles=self._particles)
        spurt = posterior.seqreg.timing("steepest-rise").estimate.isel(event=0).to_series()
        menarche = table.groupby("id").menarche.first().loc[lambda age: age > 0]  # else not reached
        yield (
            f"the spurt comes {(menarche - spurt).mean():.1f} years before menarche, with a "
            f"correlation of {spurt.corr(menarche):.2f} over {menarche.count()} girls"
        )

    def channels(self) -> Lines:
        """Simulated: the phases' error and cover, from each channel alone and from both."""
        for likelihood in NOISE:
            score = partial(channel_scores, likelihood, self._particles)
            found = np.mean(list(self._map(score, range(self._args.records))), axis=0)
            pairs = zip(("first", "second", "both"), found, strict=True)
            yield f"{likelihood}: " + ", ".join(f"{k} {e:.4f} ({c:.0%})" for k, (e, c) in pairs)

    def gait(self) -> Lines:
        """Hip and knee angles: each joint alone, beside both together."""
        path = self._args.data / "curves" / "gait.csv"
        both = sr.read_observations(path, var="all", cyclic=True)
        joint = fit(both, particles=self._particles)
        for name in both.channel.values:
            alone = fit(both.sel(channel=name), particles=self._particles)
            shifts = [run.seqreg.timing("shift").isel(event=0) for run in (alone, joint)]
            explained = joint.sel(channel=name).seqreg.fit().median("function")
            yield (
                f"{name}: its shifts correlate {float(xr.corr(*(s.estimate for s in shifts))):.2f} "
                f"with the shared ones, whose sd is {float(shifts[1].sd.mean()):.4f} against "
                f"{float(shifts[0].sd.mean()):.4f}; the model follows "
                f"{float(explained.explained):.1%} of it, against "
                f"{float(explained.explained_without_timing):.1%} without timing"
            )

    def leads(self) -> Lines:
        """LUDB: the T peak against the cardiologists' marks in lead II."""
        records = sorted(
            (self._args.data / "ecg" / "ludb").glob("*.hea"), key=lambda p: int(p.stem)
        )
        records = [path.with_suffix("") for path in records[: self._args.records]]
        errors = np.array(list(self._map(partial(lead_errors, self._particles), records)))
        one, twelve, none = np.mean(errors, axis=0)
        yield (
            f"sd of the error over {len(records)} records: lead II {one:.1f} ms, twelve leads "
            f"{twelve:.1f} ms, unregistered {none:.1f} ms"
        )

    def peaks(self) -> Lines:
        """Chromatograms, with the defaults. fdasrsf gets only one point in `--every`."""
        folder, every = self._args.data / "curves", self._args.every
        curves = sr.read_curves(folder / "gaschrom.csv")
        listed = pd.read_csv(folder / "gaschrom_peaks.csv").groupby("id")
        places = np.array([np.sort(run.nlargest(TALLEST, "height").rt) for _, run in listed])
        scatter = partial(peak_scatter, places=places, points=curves.sizes["time"])
        yield f"before: {scatter(np.tile([0.0, 1.0], (len(curves), 1)))}"
        start = time.perf_counter()
        phases = sr.register(curves).phase_mean.values
        ours = time.perf_counter() - start
        yield f"ours: {scatter(phases)}, in {ours:.0f} s"
        start, kept = time.perf_counter(), np.linspace(0, 1, curves.sizes["time"] // every)
        phases = peer_phases(curves.interp(time=kept).values)
        theirs = time.perf_counter() - start
        yield f"fdasrsf on {len(kept)} points: {scatter(phases)}, in {theirs:.0f} s"
        yield f"ours over fdasrsf's time: {ours / theirs:.2f}"

    def beats(self) -> Lines:
        """The QT Database: the T peak against the first cardiologist's marks."""
        import wfdb

        records = [p.with_suffix("") for p in sorted((self._args.data / "ecg/qtdb").glob("*.hea"))]
        cases = [
            (record, lead) for record in records for lead in wfdb.rdheader(str(record)).sig_name
        ]
        found = list(self._map(partial(t_errors, self._particles), cases))
        names = [*(f"{record.name} {lead}" for record, lead in cases), "mean"]
        for name, errors in zip(names, [*found, np.mean(found, axis=0)], strict=True):
            pairs = zip(("ours", "fdasrsf", "unregistered"), errors, strict=True)
            yield f"{name}: " + ", ".join(f"{k} {e:.1f} ms (sd {sd:.1f})" for k, (e, sd) in pairs)


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--records", type=int, default=8, help="simulated, or of LUDB")
    parser.add_argument("--particles", type=int, default=1000, help="for all but peaks")
    parser.add_argument("--every", type=int, default=10, help="fdasrsf's step, for peaks")
    warnings.simplefilter("always", sr.SeqregWarning)
    studies.report_in_parallel(Study, studies.parse(parser, arguments, {"channels"}))


if __name__ == "__main__":
    main()
