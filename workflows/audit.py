"""The answers that are built on a registration, beside the plainest calculation of each."""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import studies
import xarray as xr
from studies import Lines

import seqreg_dask as sr

DAYS, LATER = np.arange(365) + 0.5, 8
_FITTED, _SEEN = 92, 20  # days of the winter, and half hours of a later day


def fit(curves: Any, particles: int, likelihood: str | None = None, **settings: Any) -> xr.Dataset:
    model = sr.Model(likelihood=likelihood, **settings.pop("model", {}))
    with dask.config.set(scheduler="sync"), warnings.catch_warnings(action="ignore"):
        return sr.register(curves, model, particles=particles, progress=False, **settings).compute()


def cosines(shifts: np.ndarray, noise: float, rng: np.random.Generator, sizes: Any = 1) -> Any:
    values = (
        10 * np.reshape(sizes, (-1, 1)) * np.cos(2 * np.pi * (DAYS - 200 - shifts[:, None]) / 365)
    )
    frame = pd.DataFrame(values + rng.normal(0, noise, values.shape), columns=DAYS)
    return sr.read_observations(frame, cyclic=True, layout="rows")


def two_groups(particles: int, noise: float, seed: int) -> list[float]:
    """The delay, whether its interval covers, and the distance between like halves."""
    rng = np.random.default_rng(seed)
    run = fit(cosines(np.repeat([LATER, 0], 12) + rng.normal(0, 2, 24), noise, rng), particles)
    late, early, first, last = (
        run.isel(function=slice(*k)) for k in ((12,), (12, 24), (6,), (6, 12))
    )
    found = late.seqreg.compare_templates(early)
    covered = found.delay_lower < LATER < found.delay_upper
    return [float(found.delay), float(covered), first.seqreg.template_distance(last)]


def bumps(shifts: np.ndarray, sizes: np.ndarray, noise: float, rng: np.random.Generator) -> Any:
    times = np.linspace(0, 1, 100)
    values = sizes[:, None] * np.exp(-(((times - 0.5 - shifts[:, None]) / 0.1) ** 2))
    return values + rng.normal(0, noise, values.shape)


def leading(rows: np.ndarray) -> tuple[np.ndarray, float]:
    scores, sizes, _ = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    return scores[:, 0], sizes[0] ** 2 / np.sum(sizes**2)


def correlation(first: Any, second: Any) -> float:
    return abs(np.corrcoef(np.ravel(first), second)[0, 1])


def components(particles: int, likelihood: str) -> list[str]:
    rng, lines = np.random.default_rng(0), []
    shifts, sizes = rng.normal(0, 0.03, 40), rng.normal(1, 0.15, 40)
    for kind, planted, each, plain in (
        ("phase", shifts, np.ones(40), "phase_mean"),
        ("amplitude", sizes, sizes, "registered"),
    ):
        run = fit(bumps(shifts, each, 0.02, rng), particles, likelihood)
        found = [run.seqreg.principal_components(kind, 1, srvf=srvf) for srvf in (False, True)]
        pairs = [*((one.score, one.share.item()) for one in found), leading(run[plain].values)]
        figures = [f"{share:.0%} and {correlation(score, planted):.3f}" for score, share in pairs]
        lines.append(
            "{} {}: ours {}, with SRVFs {}, a plain SVD {}".format(likelihood, kind, *figures)
        )
    return lines


def the_rest(particles: int, case: tuple[str, float]) -> str:
    """Thirty cosines with known shifts and sizes, and no odd one."""
    (likelihood, noise), rng = case, np.random.default_rng(0)
    shifts, sizes = rng.normal(0, 8, 30), rng.normal(1, 0.1, 30)
    curves = cosines(shifts, noise, rng, sizes)
    answers = fit(curves, particles, likelihood).seqreg
    clean = cosines(shifts, 0, rng, sizes).values
    usual = 10 * sizes.mean() * np.cos(2 * np.pi * (DAYS - 200 - shifts.mean()) / 365)
    timed = answers.timing(["peak", "shift"])
    slopes = np.polyfit(shifts, timed.delay_alone.values, 1)[0]
    band, split = answers.band("template").compute(), answers.variation()
    truth = np.interp(band.original_time, DAYS, usual)
    explained = 1 - np.mean((curves.values - clean).var(axis=1) / curves.values.var(axis=1))
    peak = timed.sel(event="peak")
    inside = (peak.lower < 200 + shifts) & (200 + shifts < peak.upper)
    by_phase = cosines(shifts, 0, rng).var("function").mean()
    figures = {
        "slope of the peak and the shift on the truth": slopes.round(2),
        "the peak's cover": f"{inside.mean():.0%}",
        "the band's cover": f"{((band.lower < truth) & (truth < band.upper)).mean():.0%}",
        "variance by phase": f"{split.phase:.2f} for {by_phase:.2f}",
        "explained": f"{answers.fit().explained.mean():.2f} for {explained:.2f}",
        "outliers": int(answers.surprise().outlier.sum()),
        "with several modes": int((answers.modes().modes > 1).sum()),
        "clusters": [answers.clusters(by).sizes["cluster"] for by in ("timing", "shape")],
        "steps": [bool(answers.change_point(by).significant) for by in ("timing", "shape")],
    }
    return f"{likelihood}, noise {noise}: " + "; ".join(f"{k} {v}" for k, v in figures.items())


class Study:
    """Each public method is one part."""

    def __init__(self, each: Callable[..., Any], args: argparse.Namespace) -> None:
        self._each, self._args, self._particles = each, args, args.particles

    def groups(self) -> Lines:
        for noise in (0.5, 2, 8):
            rows = self._each(
                partial(two_groups, self._particles, noise), range(self._args.records)
            )
            yield "noise {}: delay {:.2f}, covered in {:.0%}; like groups are {:.3f} apart".format(
                noise, *np.mean(list(rows), axis=0)
            )

    def components(self) -> Lines:
        for lines in self._each(partial(components, self._particles), ("elastic", "values")):
            yield from lines

    def rest(self) -> Lines:
        cases = [(name, noise) for name in ("values", "elastic") for noise in (0.1, 2)]
        yield from self._each(partial(the_rest, self._particles), cases)

    def days(self) -> Lines:
        """Victoria's demand for power from May to July 2013, and then nowcasts of August's days."""
        frame = pd.read_csv(self._args.data / "subannual" / "vic_elec.csv")
        winter = frame.set_index(pd.to_datetime(frame.Time.str[:19])).sort_index()
        winter = winter["2013-05-01":"2013-08-31"]
        values, dates = winter.Demand.values.reshape(-1, 48), winter.index[::48]
        weekend, holiday = dates.day_of_week > 4, winter.Holiday.values[::48][:_FITTED]
        covariates = pd.Series(weekend, dates, name="weekend")
        days = sr.read_observations(winter.Demand, cycle="day")[:_FITTED]
        answers = fit(days, self._particles, covariates=covariates).seqreg
        usual = [values[:_FITTED][weekend[:_FITTED] == k].mean(axis=0) for k in (False, True)]

        effect = answers.effects("peak1").isel(event=0, covariate=0)
        plain = np.diff(np.argmax(np.array(usual)[:, 10:26], axis=1)).item() / 2
        yield f"the weekend's morning peak: {effect.estimate:+.2f} ± {effect.sd:.2f} hours"
        yield f"the same by the two mean days: {plain:+.1f}"
        found = answers.clusters("timing", 2).membership.values == 2
        agreed = np.mean(found == (weekend[:_FITTED] | holiday))
        yield f"the later cluster is the days off in {agreed:.0%}; the holidays: {found[holiday]}"

        rows = []
        for i in range(_FITTED, len(dates)):
            so_far = sr.read_observations(winter.Demand[48 * i :][:_SEEN], cycle="day")
            with warnings.catch_warnings(action="ignore"):
                outlook = answers.nowcast(so_far, covariates=covariates)
            like, came = usual[int(weekend[i])], values[i, _SEEN:]
            plain = like[_SEEN:] + values[i, _SEEN - 1] - like[_SEEN - 1]
            inside = (outlook.lower.values < came) & (came < outlook.upper.values)
            rows.append([abs(outlook.estimate.values - came), abs(plain - came), inside])
        yield "out by {:.0f} MW, and a like day from the last value by {:.0f}; cover {:.0%}".format(
            *np.mean(rows, axis=(0, 2))
        )

    def pieces(self) -> Lines:
        """Five minutes of MIT-BIH record 100 in three files, beside the same in one."""
        import wfdb

        source, ends = str(self._args.data / "ecg" / "100"), 360 * (1400 + 100 * np.arange(4))
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            for k, (first, last) in enumerate([*pairwise(ends), ends[[0, -1]]]):
                span = {"sampfrom": int(first), "sampto": int(last)}
                signal, marks = wfdb.rdrecord(source, **span), wfdb.rdann(source, "atr", **span)
                wfdb.wrsamp(
                    f"p{k}",
                    360,
                    ["mV"],
                    ["MLII"],
                    signal.p_signal[:, :1],
                    fmt=["16"],
                    write_dir=folder,
                )
                wfdb.wrann(f"p{k}", "atr", marks.sample - first, marks.symbol, write_dir=folder)
            *pieces, whole = (sr.read_curves(Path(folder) / f"p{k}.hea") for k in range(4))
            sr.register(pieces[0], particles=self._particles, store=f"{folder}/a", progress=False)
            run = [sr.update(f"{folder}/a", piece, progress=False) for piece in pieces[1:]][-1]
            table = run.seqreg.surprise()
        gap = abs(run.beat_time - whole.beat_time).max().item()
        yield f"{run.sizes['function']} of {len(whole)} beats; times differ by up to {gap:.4f} s"
        yield str(pd.crosstab(table.beat_type.values, table.outlier.values).T.to_dict())

    def unusual(self) -> Lines:
        """The ranks of two great El Niños, and of the abnormal beats of MIT-BIH record 100."""
        names = ["rank", "predictive_rank", "amplitude_rank", "phase_rank"]
        years = sr.read_curves(Path(sr.__file__).parent / "data" / "nino12.nc")
        ranks = fit(years, 10_000).seqreg.surprise().to_dataframe()[names]
        yield from (f"{year}: {ranks.loc[year].to_dict()}" for year in (1997, 1983))
        beats = sr.read_curves(self._args.data / "ecg" / "100.hea", var="MLII")
        with warnings.catch_warnings(action="ignore"):
            table = sr.register(beats, particles=self._particles, progress=False).seqreg.surprise()
        for kind, ranks in table.to_dataframe().groupby("beat_type")[names]:
            yield (
                f"{len(ranks)} beats of type {kind}: medians {ranks.median().tolist()}, in the top "
                f"100 {(ranks <= 100).sum().tolist()}, from {ranks['rank'].min()} to "
                f"{ranks['rank'].max()}"
            )


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--records", type=int, default=40, help="for each noise")
    parser.add_argument("--particles", type=int, default=256)
    args = studies.parse(parser, arguments, {"groups", "components", "rest"})
    studies.report_in_parallel(Study, args)


if __name__ == "__main__":
    main()
