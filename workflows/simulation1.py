"""Simulation 1: the panels of Figure 3, and Appendix D's error against the number of functions."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd
import xarray as xr
from common import BLUE, RED, TIME
from scipy import stats


def draw(posterior: xr.Dataset, truth: common.Simulation, path: Path) -> None:
    template, phases = truth.centred()
    figure, axes = common.panels(3, 4)
    for i, mean in enumerate(posterior.phase_mean[:4].values):
        axes[0, i].plot(TIME, posterior.observed[i], "k")
        axes[1, i].plot(TIME, mean, "k", label="mean")
        axes[1, i].plot(TIME, phases[i], "--", color=RED, label="centred truth")
        axes[0, i].set_title(f"(a) function {i + 1}")
        axes[1, i].set_title(f"(b) phase {i + 1}")

    srvf, function, noise, ess = axes[2]
    common.spaghetti(srvf, posterior.template_srvf, posterior.weight)
    srvf.plot(TIME, template, "--", color=RED, label="centred truth")
    srvf.set_title("(c) template SRVF")
    function.plot(TIME, posterior.seqreg.mean("fitted_template"), "k", label="mean")
    function.plot(TIME, common.integrate(template), "--", color=RED, label="centred truth")
    function.set_title("(d) template")

    sigma2, model = posterior.sigma2.values, common.paper_model()
    values = np.linspace(0, 1.3 * max(sigma2.max(), common.NOISE_VARIANCE), 400)
    prior = stats.invgamma(model.noise_shape, scale=model.noise_scale)
    density = stats.gaussian_kde(sigma2, weights=posterior.weight.values)
    noise.plot(values, density(values), "k", label="posterior")
    noise.plot(values, prior.pdf(values), color=BLUE, label="prior")
    noise.axvline(common.NOISE_VARIANCE, linestyle="--", color=RED, label="truth")
    noise.set_title("(e) σ²")
    ess.plot(posterior.function + 1, posterior.ess / len(sigma2), "k.-")
    ess.set(title="(f) ESS / J, before resampling", xlabel="n", ylim=(0, 1))
    common.save(figure, path)


def draw_errors(history: pd.DataFrame, path: Path) -> None:
    figure, axes = common.panels(1, 4)
    axes[0, 1].sharey(axes[0, 0])
    axes[0, 3].sharey(axes[0, 2])
    for panel, name in zip(axes[0], ("c", "c_centred", "d", "d_centred"), strict=True):
        for method, rows in history.groupby("method"):
            error = rows[name] / (rows.n if name[0] == "d" else 1)
            panel.semilogy(rows.n, error, color=common.METHODS[method], label=method)
        panel.set(title=f"squared error: {name}{' / n' if name[0] == 'd' else ''}", xlabel="n")
    common.save(figure, path)


def summarise(posterior: xr.Dataset) -> dict[str, Any]:
    weight = posterior.weight.values
    ends = np.quantile(
        posterior.sigma2.values, [0.005, 0.995], weights=weight, method="inverted_cdf"
    )
    phase_variance = float(posterior.seqreg.total_variance("phase").max())
    extra = {"sigma2_low": ends[0], "sigma2_high": ends[1], "phase_variance_max": phase_variance}
    return common.describe(posterior) | extra


def run(
    args: argparse.Namespace, truth: common.Simulation, method: str
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The errors after each update, and a summary of the last posterior."""
    history, last = [], {}

    def visit(posterior: xr.Dataset) -> None:
        n = posterior.sizes["function"]
        history.append({"method": method, "n": n} | common.errors(posterior, truth.first(n)))
        if n == len(truth.srvfs):
            draw(posterior, truth, args.out / f"figure3-{method}.png")
            last.update(history[-1] | summarise(posterior))

    common.follow(args, truth.study(4 if args.quick else 30), visit, method=method)
    return history, last


def main(argv: Sequence[str] | None = None) -> None:
    args = common.parser("simulation1", __doc__, "adaptive", "paper").parse_args(argv)
    truth = common.simulate(5 if args.quick else 100, args.seed)
    with common.running(args):
        runs = [run(args, truth, method) for method in args.methods]
    common.write_table(args.out / "summary.csv", [last for _, last in runs])

    history = pd.DataFrame([row for rows, _ in runs for row in rows])
    history.to_csv(args.out / "error_against_n.csv", index=False)
    draw_errors(history, args.out / "error_against_n.png")


if __name__ == "__main__":
    main()
