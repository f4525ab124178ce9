"""How right a map is: on a null case, a known change, the warmest month, and beside single runs."""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import studies
import xarray as xr
from accuracy import Lines
from distributed import Client, LocalCluster
from grids import temperature_grid
from scipy import stats

import seqreg_dask as sr

EVENTS = ["peak", "trough", "shift"]
SOURCES = {
    "control": ("grid/tas_*_piControl_*.nc", {}),
    "forced": ("grid/tas_*_1pctCO2_*.nc", {}),
    "forced-40": ("grid/tas_*_1pctCO2_*.nc", {"years": (101, 140)}),
    "ssp585": ("ensemble/tas_mon_*_ssp585_*.nc", {"box": (70, 90, 0, 360)}),
    "ocean": ("grid/tos_*.nc", {}),
    "sea-ice": ("grid/mini_HadISST_ice.nc", {}),
    "colorado": ("stations/colorado_natural_flow_monthly.csv", {}),
    "observed": ("netcdf/sst.mnmean.nc", {"box": (-70, 70, 318, 324)}),
}
STRONG = 0.8  # the share of the months' variance that is the mean cycle's


def monthly(path: Path, name: str) -> xr.DataArray:
    with warnings.catch_warnings(action="ignore"):
        parts = [xr.load_dataset(file)[name] for file in sorted(path.parent.glob(path.name))]
    return xr.concat(parts, "time")


def harmonic_delays(values: xr.DataArray) -> np.ndarray:
    """(years, ...): the phase of each calendar year's first harmonic, in days."""
    waves = np.fft.rfft(values.values.reshape(-1, 12, *values.shape[1:]), axis=1)[:, 1]
    return -np.angle(waves / waves.mean(axis=0)) * 365 / (2 * np.pi)


def regional_trend(values: xr.DataArray, area: xr.DataArray) -> tuple[float, float]:
    """Of the first harmonic's area mean: its trend, and half of its plain 90% interval."""
    means = np.tensordot(harmonic_delays(values), area.values / area.values.sum())
    line = stats.linregress(np.arange(len(means)) / 10, means)
    return line.slope, line.stderr * stats.t.ppf(0.95, len(means) - 2)


def harmonic_trends(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Of the phase of each calendar year's first harmonic, in days a decade, and its p-value."""
    delays = harmonic_delays(values)
    decades = np.arange(len(delays))[:, None, None] / 10
    line = stats.linregress(np.broadcast_to(decades, delays.shape), delays, axis=0)
    return values[0].copy(data=line.slope), values[0].copy(data=line.pvalue)


def counts(found: xr.Dataset) -> str:
    each = (f"{e} {int(found.significant.sel(event=e).sum())}" for e in found.event.values)
    return f"significant of {int((found.status == 0).sum())} dated cells: {', '.join(each)}"


class Study:
    """Each public method is one part."""

    def __init__(self, args: argparse.Namespace, folder: Path) -> None:
        self._data, self._args, self._folder = args.data, args, folder
        self._map: Callable[[str], xr.Dataset] = cache(self._register)

    def control(self) -> Lines:
        yield counts(self._map("control"))

    def forced(self) -> Lines:
        """The Arctic Ocean's trend in both twins, beside the first harmonic's."""
        land = xr.load_dataset(next(self._data.glob("grid/sftlf_*.nc"))).sftlf
        for name in ("forced", "control"):
            found, values = self._map(name), monthly(self._data / SOURCES[name][0], "tas")
            ocean = (found.lat >= 60) & (land.values < 50 + 0 * found.status)
            means = found.seqreg.area_mean(mask=ocean)
            plain, chances = harmonic_trends(values)
            each = (f"{e} {float(means.trend.sel(event=e)):+.2f}" for e in EVENTS)
            theirs = plain.where(ocean.values).weighted(found.cell_area).mean()
            passing = np.sum(stats.false_discovery_control(chances.values.ravel()) < 0.1)
            yield f"{name}: ocean from 60°N: {', '.join(each)}; first harmonic {float(theirs):+.2f}"
            yield f"{name}: {counts(found)}; first harmonic {passing}"

    def regions(self) -> Lines:
        """Small simulated regions whose cells share their weather, each a member of one map."""
        rng, drift = np.random.default_rng(0), np.full((6, 6), 2.0)
        grids = [temperature_grid(rng, drift, 40)[:, 3:5, :2] for _ in range(self._args.regions)]
        settings = {"events": "shift", "particles": 64, "progress": False}
        found = sr.register_map(xr.concat(grids, "member"), store=self._folder / "r", **settings)
        found, rows = found.isel(event=0).compute(), []
        for k, values in enumerate(grids):
            one, nine = found.isel(member=k), found.isel(member=np.arange(k, k + 9) % len(grids))
            for means in (one.seqreg.area_mean(), nine.seqreg.area_mean()):
                reach = float(means.trend_upper - means.trend)
                rows += [abs(float(means.trend) - 2) < reach, reach]
            slope, reach = regional_trend(values, one.cell_area)
            rows += [abs(slope - 2) < reach, reach]
        cover, reach = np.reshape(rows, (-1, 3, 2)).mean(axis=0).T
        yield f"one member: covers {cover[0]:.0%}, ± {reach[0]:.2f}; nine: ± {reach[1]:.2f}"
        yield f"first harmonic: covers {cover[2]:.0%}, ± {reach[2]:.2f}"

    def ensemble(self) -> Lines:
        """Two members north of 70°N."""
        found = self._map("ssp585").sel(event="shift")
        for k, path in enumerate(sorted(self._data.glob(SOURCES["ssp585"][0]))):
            one, values = found.isel(member=k), monthly(path, "tas").sel(lat=found.lat)
            means = one.seqreg.area_mean()
            slope, reach = regional_trend(values, one.cell_area)
            yield (
                f"{one.member.item()}: {means.trend:+.2f} ± {means.trend_upper - means.trend:.2f}; "
                f"first harmonic {slope:+.2f} ± {reach:.2f}"
            )
        drift = found.seqreg.drift().estimate.sel(function=[2020, 2040, 2060, 2080, 2100])
        yield f"drift in {drift['function'].values}: {drift.values.round(1)}"
        yield found.seqreg.drift().summary

    def uneven(self) -> Lines:
        """One of those with each month's own warming taken out, and a plain shift put in."""
        values = monthly(next(self._data.glob(SOURCES["ssp585"][0])), "tas").sel(lat=slice(70, 90))
        years = values.values.reshape(-1, 12, *values.shape[1:])
        decades = (np.arange(len(years)) - len(years) / 2) / 10
        terms = np.vander(decades, 3)
        warming = np.tensordot(np.linalg.pinv(terms), years, 1)
        yield f"warming by month, K a decade: {warming[1].mean(axis=(1, 2)).round(1)}"
        turns = np.exp(-2j * np.pi * np.outer(2.2 * decades / 365, np.arange(7)))[..., None, None]
        shifted = np.fft.irfft(np.fft.rfft(years.mean(axis=0), axis=0) * turns, 12, axis=1)
        values.values = (years - np.tensordot(terms, warming, 1) + shifted).reshape(values.shape)
        found = sr.register_map(values, store=self._folder / "even", events="shift", progress=False)
        ours, plain = found.seqreg.area_mean().trend.item(), regional_trend(values, found.cell_area)
        yield f"a shift of 2.2: ours {ours:+.2f}, first harmonic {plain[0]:+.2f}"

    def halves(self) -> Lines:
        """The control run's halves as two maps."""
        values = monthly(self._data / SOURCES["control"][0], "tas")
        first, last = (
            sr.register_map(part, store=self._folder / f"half-{k}", progress=False)
            for k, part in enumerate((values[:480], values[480:]))
        )
        found = last.seqreg.compare(first)
        for name in ("significant", "trend_significant"):
            yield f"{name}, of {first.status.size} cells: {found[name].sum(['lat', 'lon']).values}"

    def warmest(self) -> Lines:
        """Where the mean cycle is strong, is the usual peak within a month of the warmest one?"""
        for name in ("control", "ocean", "observed"):
            found = self._map(name)
            values = monthly(self._data / SOURCES[name][0], found.data_name)
            values = values.sel({dim: found[dim] for dim in found.status.dims})
            cycle = values.groupby("time.month").mean()
            strong = (cycle.var("month") > STRONG * values.var("time")).values
            peak = found.usual.sel(event="peak").values[strong]
            middle = (cycle.fillna(0).argmax("month").values[strong] + 0.5) * 365 / 12
            near = abs((peak - middle + 182.5) % 365 - 182.5) <= 365 / 12
            yield (
                f"{name}: {strong.sum()} strong cells, of which {np.isfinite(peak).sum()} have a "
                f"peak; {near.sum() / np.isfinite(peak).sum():.1%} of those are within a month"
            )

    def discoveries(self) -> Lines:
        """Simulated grids of 200 cells, in a quarter of which the season moves 3 days a decade."""
        rows = []
        for seed in range(self._args.grids):
            drift = np.where(np.arange(20) < 5, 3.0, 0) * np.ones((10, 1))
            values = temperature_grid(np.random.default_rng(seed), drift, years=40)
            store = self._folder / f"simulated-{seed}.zarr"
            found = sr.register_map(values, store=store, progress=False).compute()
            chosen, moving = found.significant.values, drift > 0
            covered = (found.trend_lower <= drift) & (drift <= found.trend_upper)
            false = chosen[:, ~moving].sum(axis=1) / chosen.sum(axis=(1, 2)).clip(1)
            trend = found.trend.values[:, moving].mean(axis=1)
            rows.append(
                [false, chosen[:, moving].mean(axis=1), trend, covered.mean(("lat", "lon"))]
            )
        for event, (false, power, trend, cover) in zip(
            EVENTS, np.mean(rows, axis=0).T, strict=True
        ):
            yield (
                f"{event}: {false:.1%} of the discoveries are false; {power:.0%} of the moving "
                f"cells are found, with a mean trend of {trend:+.2f}; intervals cover {cover:.0%}"
            )

    def agreement(self) -> Lines:
        """Cells picked at random, beside single runs. Gaps are in the single run's posterior sd."""
        found, (path, reading) = self._map(self._args.map), SOURCES[self._args.map]
        dated, rng, gaps, widths = (
            np.argwhere(found.status.values == 0),
            np.random.default_rng(0),
            [],
            [],
        )
        for place in rng.choice(dated, self._args.cells, replace=False):
            ours = found.isel(dict(zip(found.status.dims, place, strict=True))).compute()
            where = (
                {"var": ours.station.item()}
                if "station" in ours.coords
                else {"sel": self._place(ours)}
            )
            years = sr.read_observations(self._data / path, **reading, **where)
            run = sr.register(years, particles=self._args.particles, progress=False)
            theirs = run.seqreg.timing(EVENTS)
            ours = ours.sel(function=theirs["function"])
            gaps.append(((ours.delay - theirs.delay) / theirs.sd).values.ravel())
            width = (ours.delay_upper - ours.delay_lower) / (
                theirs.delay_upper - theirs.delay_lower
            )
            widths.append(width.values.ravel() - 1)
        for name, each, limit in (("delays", gaps, 0.3), ("widths", widths, 0.2)):
            every, typical = abs(np.concatenate(each)), [np.nanmean(x**2) ** 0.5 for x in each]
            every = every[np.isfinite(every)]
            yield (
                f"{name}: root mean square {np.mean(every**2) ** 0.5:.3f}, and {max(typical):.3f} "
                f"in the worst cell; {np.mean(every <= limit):.1%} within {limit}, and all within "
                f"{every.max():.2f}"
            )

    def look(self) -> Lines:
        """The report of each real record."""
        for name in ("sea-ice", "ocean", "colorado", "forced"):
            self._map(name).seqreg.report(self._folder / f"{name}.html")
            yield from self._map(name).seqreg.summary().splitlines()

    def _place(self, cell: xr.Dataset) -> dict[str, float]:
        marked = {item.attrs.get("standard_name"): item for item in cell.coords.values()}
        return {"lat": float(marked["latitude"]), "lon": float(marked["longitude"])}

    def _register(self, name: str) -> xr.Dataset:
        (path, reading), store = SOURCES[name], self._folder / f"{name}.zarr"
        return sr.register_map(self._data / path, store=store, progress=False, **reading).compute()


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--out", type=Path, help="a folder in which to keep the maps and reports")
    parser.add_argument("--grids", type=int, default=8, help="for discoveries")
    parser.add_argument("--regions", type=int, default=150)
    parser.add_argument("--map", choices=list(SOURCES), default="forced-40", help="for agreement")
    parser.add_argument("--cells", type=int, default=20, help="for agreement")
    parser.add_argument("--particles", type=int, default=10_000, help="of the single runs")
    args = studies.parse(parser, arguments, {"discoveries", "regions"})
    cluster = LocalCluster(threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with tempfile.TemporaryDirectory() as folder, cluster, Client(cluster):
        warnings.simplefilter("ignore", sr.SeqregWarning)
        studies.report(Study(args, args.out or Path(folder)), args.parts)


if __name__ == "__main__":
    main()
