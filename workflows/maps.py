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


def harmonic_trends(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Of the phase of each calendar year's first harmonic, in days a decade, and its p-value."""
    years = values.values.reshape(-1, 12, *values.shape[1:])
    waves = np.fft.rfft(years, axis=1)[:, 1]
    delays = -np.angle(waves / waves.mean(axis=0)) * 365 / (2 * np.pi)
    decades = np.arange(len(years))[:, None, None] / 10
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
            ours = found.where(ocean).assign(
                status=found.status, significant=found.significant & ocean
            )
            means, (plain, chances) = ours.seqreg.area_mean(), harmonic_trends(values)
            each = (f"{e} {float(means.trend.sel(event=e)):+.2f}" for e in EVENTS)
            theirs = plain.where(ocean.values).weighted(found.cell_area).mean()
            passing = np.sum(stats.false_discovery_control(chances.values.ravel()) < 0.1)
            yield f"{name}: ocean from 60°N: {', '.join(each)}; first harmonic {float(theirs):+.2f}"
            yield f"{name}: {counts(found)}; first harmonic {passing}"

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
    parser.add_argument("--map", choices=list(SOURCES), default="forced-40", help="for agreement")
    parser.add_argument("--cells", type=int, default=20, help="for agreement")
    parser.add_argument("--particles", type=int, default=10_000, help="of the single runs")
    args = studies.parse(parser, arguments, {"discoveries"})
    cluster = LocalCluster(threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with tempfile.TemporaryDirectory() as folder, cluster, Client(cluster):
        warnings.simplefilter("ignore", sr.SeqregWarning)
        studies.report(Study(args, args.out or Path(folder)), args.parts)


if __name__ == "__main__":
    main()
