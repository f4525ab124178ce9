"""Draw the README's picture: a snowpack's years as measured, aligned, and dated."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import seqreg_dask as sr


def picture(record: Path) -> Figure:
    years = sr.read_observations(record, var="Snow Water Equivalent")
    years.attrs.update(long_name="water in the snow", units="inches")
    plot = sr.register(years, particles=2000).seqreg.plot
    figure = Figure(figsize=(13, 3.7), layout="constrained")
    measured, aligned, dates = figure.subplots(1, 3)
    plot.observed(ax=measured).set_title("As measured")
    plot.registered(ax=aligned).set_title("Aligned to one timing")
    plot.timing("steepest-fall", ax=dates).set_title("When the snow melted fastest")
    aligned.legend(loc="upper left", frameon=False)
    aligned.set_ylim(measured.get_ylim())
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path, help="a SNOTEL site's daily report, as CSV")
    parser.add_argument("--out", type=Path, default=Path("docs/figures/snow.png"))
    args = parser.parse_args()
    picture(args.record).savefig(args.out, dpi=110)
