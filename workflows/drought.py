"""Drought by water year (Figure 5), sequential beside batch.

The paper's SPEI series is not available. Any monthly series, such as a water balance or a river's
flow, stands in for it.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import common

import seqreg_dask as sr


def study(path: Path, var: str | None, last_year: int, quick: bool) -> common.Study:
    count, initial, points, knots = (4, 3, 24, 4) if quick else (50, 30, 100, 10)
    years = (last_year - count + 1, last_year)
    curves = sr.read_curves(path, var=var, year_start=10, years=years, points=points)
    # The paper's priors are for an index whose standard deviation is 1.
    curves = (curves / curves.std()).assign_attrs(units="1")
    return common.Study(
        curves, common.paper_model(points, n_basis=10, n_knots=knots), {"initial": initial}
    )


def run(args: argparse.Namespace) -> None:
    case = study(args.series, args.var, args.last_year, args.quick)
    fits = {method: common.fit(args, case, method=method) for method in args.methods}
    first = fits[args.methods[0]]

    figure, axes = common.panels(2, 6)
    common.show_phases(axes, first, first.function.values[-6:])
    common.save(figure, args.out / "figure5-years.png")
    figure, axes = common.panels(len(fits), 3)
    for row, (method, posterior) in zip(axes, fits.items(), strict=True):
        common.show_registration(row, posterior, method)
        row[2].axhline(0, linestyle="--", color=common.RED)
    common.save(figure, args.out / "figure5.png")

    rows = []
    for method, posterior in fits.items():
        gaps = common.norm(posterior.phase_mean - first.phase_mean)
        spread = posterior.phase_mean.std("function").compute()
        row = {
            "method": method,
            "template_distance": posterior.seqreg.template_distance(first),
            "phase_distance_mean": gaps.mean(),
            "phase_distance_max": gaps.max(),
            "phase_sd_oct_apr": float(spread.sel(time=slice(0, 7 / 12)).mean()),
            "phase_sd_may_sep": float(spread.sel(time=slice(7 / 12, 1)).mean()),
        }
        rows.append(row | common.describe(posterior))
    common.write_table(args.out / "summary.csv", rows)


def main(argv: Sequence[str] | None = None) -> None:
    parser = common.parser("drought", __doc__, "adaptive", "paper", "mcmc")
    parser.add_argument("series", type=Path, help="a monthly series, in NetCDF or a table")
    parser.add_argument("--var", help="its variable or column")
    parser.add_argument("--last-year", type=int, default=2019, help="of the 50 water years")
    args = parser.parse_args(argv)
    with common.running(args):
        run(args)


if __name__ == "__main__":
    main()
