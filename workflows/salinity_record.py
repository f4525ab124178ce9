"""A long salinity record, split by ENSO state (Figures 6 and 7) and whole (Appendix B).

A year's state is that of the winter with which it starts: El Niño if the Oceanic Niño Index for
December to February is 0.5 or more, and La Niña if it is -0.5 or less.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import common
import numpy as np
import pandas as pd
import salinity

import seqreg_dask as sr


def enso_states(path: Path) -> pd.Series:
    """By year, from NOAA's table with the columns SEAS, YR and ANOM."""
    index = pd.read_csv(path, sep=r"\s+").query("SEAS == 'DJF'").set_index("YR").ANOM
    states = np.select([index >= 0.5, index <= -0.5], ["El Niño", "La Niña"], "neutral")
    return pd.Series(states, index.index)


def run(args: argparse.Namespace, method: str) -> list[dict[str, object]]:
    curves = sr.read_curves(args.record, var=args.var, points=24 if args.quick else 100)
    states = enso_states(args.oni).reindex(curves.function.values).dropna()
    groups = {state: years.index for state, years in states.groupby(states)}
    fits = {}
    for state, years in (groups | {"all": states.index}).items():
        chosen = curves.sel(function=years.to_numpy()[: 3 if args.quick else None])
        case = salinity.study(chosen, 10 if state == "all" else 3, knots=4 if args.quick else 10)
        fits[state] = common.fit(args, case, method=method)
    salinity.draw(fits, args.out, method)
    return [
        {"method": method, "state": state}
        | {"first": posterior.function.values[0], "last": posterior.function.values[-1]}
        | {f"from {name}": posterior.seqreg.template_distance(fits[name]) for name in groups}
        | common.describe(posterior)
        for state, posterior in fits.items()
    ]


def main(argv: Sequence[str] | None = None) -> None:
    parser = common.parser("salinity_record", __doc__, "adaptive")
    parser.add_argument("record", type=Path, help="a dated series, in NetCDF or a table")
    parser.add_argument("oni", type=Path, help="NOAA's oni.ascii.txt")
    parser.add_argument("--var", help="the record's variable or column")
    args = parser.parse_args(argv)
    with common.running(args):
        rows = [row for method in args.methods for row in run(args, method)]
    common.write_table(args.out / "summary.csv", rows)


if __name__ == "__main__":
    main()
