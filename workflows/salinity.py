"""The paper's own El Niño and La Niña salinity curves (Figures 6 and 7), under several seeds."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import common
import xarray as xr

import seqreg_dask as sr

COLOURS = {"El Niño": common.RED, "neutral": common.GREEN, "La Niña": common.BLUE, "all": "k"}


def study(curves: xr.DataArray, initial: int = 3, knots: int = 10) -> common.Study:
    model = common.paper_model(curves.sizes["time"], n_basis=10, n_knots=knots)
    return common.Study(curves, model, {"initial": initial})


def draw(fits: dict[str, xr.Dataset], out: Path, name: str) -> None:
    figure, axes = common.panels(len(fits), 4)
    for row, (state, posterior) in zip(axes, fits.items(), strict=True):
        row[0].plot(posterior.time, posterior.observed.T, color=common.SKY, linewidth=0.7)
        row[0].set_title(f"{state}: observed")
        common.show_registration(row[1:], posterior, state)
    common.save(figure, out / f"figure6-{name}.png")

    figure, ((srvf, function),) = common.panels(1, 2)
    for state, posterior in fits.items():
        time, mean = posterior.time, posterior.seqreg.mean("template_srvf").values
        band = 2 * posterior.seqreg.variance("template_srvf").values ** 0.5
        srvf.plot(time, mean, color=COLOURS[state])
        srvf.fill_between(time, mean - band, mean + band, color=COLOURS[state], alpha=0.2)
        function.plot(
            time, posterior.seqreg.mean("fitted_template"), color=COLOURS[state], label=state
        )
    srvf.set_title("(a) template SRVF ± 2 sd")
    function.set_title("(b) template")
    common.save(figure, out / f"figure7-{name}.png")


def run(args: argparse.Namespace, method: str, seed: int) -> list[dict[str, Any]]:
    paths = {"El Niño": args.elnino, "La Niña": args.lanina}
    fits = {
        state: common.fit(args, study(sr.read_curves(path)), method=method, seed=seed).compute()
        for state, path in paths.items()
    }
    draw(fits, args.out, f"{method}-{seed}")
    between = fits["El Niño"].seqreg.template_distance(fits["La Niña"])
    rows = []
    for (state, posterior), path in zip(fits.items(), args.authors, strict=True):
        row = {"method": method, "state": state, "seed": seed, "between_states": between}
        if path:
            authors = xr.load_dataset(path)
            row["from_authors"] = posterior.seqreg.template_distance(authors.template_srvf_mean)
            row["authors_sigma2"] = float(authors.sigma2_mean)
        rows.append(row | common.describe(posterior))
    return rows


def main(argv: Sequence[str] | None = None) -> None:
    parser = common.parser("salinity", __doc__, "paper", "adaptive")
    add = parser.add_argument
    add("elnino", type=Path, help="the El Niño curves, as (function, time)")
    add("lanina", type=Path, help="the La Niña curves")
    add("--seeds", type=int, help="how many: 3 by default, or 1 with --quick")
    add(
        "--authors",
        type=Path,
        nargs=2,
        default=[None, None],
        metavar=("ELNINO", "LANINA"),
        help="NetCDF files with the authors' template_srvf_mean and sigma2_mean",
    )
    args = parser.parse_args(argv)
    seeds = range(args.seed, args.seed + (args.seeds or (1 if args.quick else 3)))
    with common.running(args):
        rows = [row for method in args.methods for seed in seeds for row in run(args, method, seed)]
    common.write_table(args.out / "summary.csv", rows)


if __name__ == "__main__":
    main()
