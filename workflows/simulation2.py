"""Simulation 2 (Figure 4): one single-peaked function after six with two peaks.

The paper's model can squeeze the template's valley flat, and so match both peaks at once. The model
"stiff" forbids that. "soft" also counts a function as 10 points, which evens out the modes' masses.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd
import xarray as xr
from common import TIME

PEAK = 0.5  # of the seventh function
MODES = {"first peak": common.RED, "second peak": common.BLUE, "pinched": common.GREEN}
MODELS: dict[str, dict[str, Any]] = {
    "paper": {},
    "stiff": {"min_slope": 0.5},
    "soft": {"min_slope": 0.5, "effective_points": 10},
}


def study(seed: int, model: str = "paper") -> common.Study:
    """The paper gives no formula for the seventh function. Ours is a bell as tall as the others."""
    rng = np.random.default_rng([seed, 2])
    # Scaling a function scales its SRVF by the square root.
    six = common.simulate(6, seed).srvfs * np.sqrt(rng.uniform(0.7, 1.4, (6, 1)))
    height = common.integrate(common.warped_template(common.PARTITION)).max()
    slope = np.gradient(height * np.exp(-(((TIME - PEAK) / 0.15) ** 2) / 2), TIME)
    noise = rng.normal(0, np.sqrt(common.NOISE_VARIANCE), len(TIME))
    srvfs = np.vstack([six, np.sign(slope) * np.sqrt(np.abs(slope)) + noise])
    chosen = common.paper_model(noise_shape=40, **MODELS[model])
    return common.Study(srvfs, chosen, {"initial": 3, "srvf": True})


def modes(posterior: xr.Dataset) -> dict[str, xr.Dataset]:
    """The particles, by which of the template's peaks they put nearer to the single one.

    A phase is pinched if it brings the two within 0.1 of each other.
    """
    halves = (posterior.fitted_template.sel(time=half) for half in (slice(0, 0.5), slice(0.5, 1)))
    first, second = (posterior.phase[:, -1].sel(time=half.idxmax("time")).values for half in halves)
    pinched, late = second - first < 0.1, (first + second) / 2 > PEAK
    masks = (~pinched & late, ~pinched & ~late, pinched)
    return {name: posterior.isel(particle=mask) for name, mask in zip(MODES, masks, strict=True)}


def draw(before: xr.Dataset, after: xr.Dataset, means: dict[str, np.ndarray], path: Path) -> None:
    figure, axes = common.panels(3, 4)
    for row, name in zip(axes, ("observed", "phase_mean", "registered"), strict=True):
        row[0].plot(TIME, after[name][:6].T, color=common.SKY, linewidth=0.8)
    for row in axes[::2]:
        row[1].plot(TIME, after.seqreg.mean("fitted_template"), ":", color="grey", label="template")
    axes[0, 1].plot(TIME, after.observed[6], "k")
    common.spaghetti(axes[1, 1], after.phase[:, 6], after.weight)
    for name, mean in means.items():
        axes[1, 1].plot(TIME, mean, color=MODES[name], label=name)
        axes[2, 1].plot(TIME, np.interp(mean, TIME, after.observed[6]), color=MODES[name])
    for column, posterior in ((2, before), (3, after)):
        common.spaghetti(axes[0, column], posterior.template_srvf, posterior.weight)
        axes[1, column].plot(TIME, posterior.seqreg.mean("fitted_template"), "k")
        axes[2, column].hist(posterior.sigma2, 30, weights=posterior.weight, color="grey")
    titles = (
        ("(a1) functions 1 to 6", "(a2) function 7", "(d) SRVF, n = 6", "(f) SRVF, n = 7"),
        ("(b1) mean phases", "(b2) phase 7", "(e) template, n = 6", "(g) template, n = 7"),
        ("(c1) registered", "(c2) registered by mode", "σ², n = 6", "σ², n = 7"),
    )
    for panel, title in zip(axes.flat, np.ravel(titles), strict=True):
        panel.set_title(title)
    common.save(figure, path)


def run(args: argparse.Namespace, method: str, model: str) -> dict[str, Any]:
    case = study(args.seed, model)
    if args.quick:
        case.settings["initial"] = 6
    before = common.fit(args, case._replace(curves=case.curves[:6]), method=method).compute()
    after = common.fit(args, case, method=method).compute()

    parts = modes(after)
    masses = {name: float(part.weight.sum()) for name, part in parts.items()}
    means = {name: parts[name].seqreg.mean("phase")[6].values for name in MODES if masses[name]}
    name = f"{model}-{method}"
    draw(before, after, means, args.out / f"figure4-{name}.png")
    pd.DataFrame({"time": TIME, **means}).to_csv(args.out / f"mode_means-{name}.csv", index=False)
    return {
        "model": model,
        "method": method,
        **masses,
        "variance_before": common.describe(before)["template_variance"],
        "sigma2_before": common.describe(before)["sigma2"],
        "template_shift": after.seqreg.template_distance(before),
        **common.describe(after),
    }


def main(argv: Sequence[str] | None = None) -> None:
    parser = common.parser("simulation2", __doc__, "adaptive", "paper")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=[*MODELS])
    args = parser.parse_args(argv)
    with common.running(args):
        rows = [run(args, method, model) for model in args.models for method in args.methods]
    common.write_table(args.out / "summary.csv", rows)


if __name__ == "__main__":
    main()
