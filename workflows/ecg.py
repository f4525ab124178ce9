"""Fifty heartbeats (Figure 8), and the template as beats 9 to 15 arrive (Appendix C).

The paper's model, with 13 basis functions, is fitted beside the one that the package chooses from
the data.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import common
import xarray as xr

import seqreg_dask as sr

MODELS = ("paper", "chosen")


def study(path: Path, lead: str | None, quick: bool, model: str = "paper") -> common.Study:
    count, initial, points, knots = (4, 3, 30, 4) if quick else (50, 30, None, 15)
    # The first beat is often too near the start of the record to be whole.
    beats = sr.read_curves(path, var=lead, functions=(2, count + 1), points=points)
    paper = common.paper_model(beats.sizes["time"], n_basis=13, n_knots=knots, noise_shape=10)
    return common.Study(beats, paper if model == "paper" else sr.Model(), {"initial": initial})


def whole(args: argparse.Namespace, case: common.Study, method: str, name: str) -> dict[str, Any]:
    posterior = common.fit(args, case, method=method)
    first = posterior.seqreg.principal_directions(scale=3).sel(component=1)
    figure, axes = common.panels(3, 4)
    common.show_phases(axes[:2], posterior, posterior.function.values)
    common.show_registration(axes[2], posterior, name)
    for sd, colour in ((-3, common.RED), (3, common.BLUE), (0, "k")):
        axes[2, 3].plot(first.time, first.template.sel(sd=sd), color=colour, label=f"{sd} sd")
    axes[2, 3].set_title("first principal direction")
    common.save(figure, args.out / f"figure8-{name}.png")

    template = posterior.seqreg.mean("fitted_template").values
    heights = posterior.observed.max("time") - posterior.observed.min("time")
    row = {
        "n_basis": posterior.sizes["basis"],
        "height_ratio": (template.max() - template.min()) / float(heights.mean()),
        "first_share": float(first.share),
    }
    return row | common.describe(posterior)


def arrivals(
    args: argparse.Namespace, case: common.Study, method: str, name: str
) -> list[dict[str, Any]]:
    initial, last = (3, 4) if args.quick else (8, 15)
    figure, axes = common.panels(3, last - initial)
    rows = []

    def visit(posterior: xr.Dataset) -> None:
        n = posterior.sizes["function"]
        if n > initial:
            beat, srvf, template = axes[:, n - initial - 1]
            rows.append(common.describe(posterior))
            beat.plot(posterior.time, posterior.observed[-1], "k")
            common.spaghetti(srvf, posterior.template_srvf, posterior.weight)
            template.plot(posterior.time, posterior.seqreg.mean("fitted_template"), "k")
            beat.set_title(f"function {n}")
            srvf.set_title(f"template SRVF, variance {rows[-1]['template_variance']:.3g}")
            template.set_title("template")

    case = case._replace(curves=case.curves[:last])
    common.follow(args, case, visit, method=method, initial=initial)
    common.save(figure, args.out / f"arrivals-{name}.png")
    return rows


def main(argv: Sequence[str] | None = None) -> None:
    parser = common.parser("ecg", __doc__, "adaptive")
    parser.add_argument("record", type=Path, help="a WFDB record's .hea file")
    parser.add_argument("--lead", help="such as MLII")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    args = parser.parse_args(argv)
    summary, history = [], []
    with common.running(args):
        for model in args.models:
            case = study(args.record, args.lead, args.quick, model)
            for method in args.methods:
                key, name = {"model": model, "method": method}, f"{model}-{method}"
                summary.append(key | whole(args, case, method, name))
                history += [key | row for row in arrivals(args, case, method, name)]
    common.write_table(args.out / "summary.csv", summary)
    common.write_table(args.out / "arrivals.csv", history)


if __name__ == "__main__":
    main()
