"""Appendix E: sensitivity to the prior variance, the partition, the basis and κ_ini."""

import argparse
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import common
import xarray as xr
from common import TIME

# Each setting is a change to Simulation 1's model, but for κ_ini, which only Algorithm 1 has.
STUDIES: dict[str, dict[str, dict[str, Any]]] = {
    "variance": {str(value): {"coefficient_variance": value} for value in (10, 20, 50)}
    | {"100/b²": {"coefficient_variance": [100 / b**2 for b in range(1, 9)]}},
    "knots": {str(count): {"n_knots": count} for count in (3, 5, 7)},
    "basis": {
        f"{basis} {size}": {"basis": basis, "n_basis": size}
        for basis in ("bspline", "fourier")
        for size in (6, 8, 10)
    },
    "kappa_ini": {str(value): {"kappa_ini": value} for value in (10, 100, 200, 1000)},
}


def fit(args: argparse.Namespace, truth: common.Simulation, change: dict[str, Any]) -> xr.Dataset:
    initial = 3 if args.quick else 30
    if "kappa_ini" in change:
        return common.fit(args, truth.study(initial), method="paper", options=change)
    return common.fit(args, truth.study(initial, **change))


def draw(fits: dict[str, xr.Dataset], truth: common.Simulation, path: Path) -> None:
    srvf, phases = truth.centred()
    figure, axes = common.panels(3, len(fits))
    for (template, phase, registered), (name, posterior) in zip(axes.T, fits.items(), strict=True):
        template.plot(TIME, posterior.seqreg.mean("fitted_template"), "k", label="mean")
        template.plot(TIME, common.integrate(srvf), "--", color=common.RED, label="centred truth")
        phase.plot(TIME, posterior.phase_mean[0], "k")
        phase.plot(TIME, phases[0], "--", color=common.RED)
        registered.plot(TIME, posterior.registered.T, color=common.SKY, linewidth=0.6)
        template.set_title(f"{path.stem} {name}: template")
        phase.set_title("phase 1")
        registered.set_title("registered")
    common.save(figure, path)


def main(argv: Sequence[str] | None = None) -> None:
    parser = common.parser("sensitivity", __doc__)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=[*STUDIES])
    args = parser.parse_args(argv)
    truth = common.simulate(4 if args.quick else 50, args.seed)
    rows, pairs = [], []
    with common.running(args):
        for study in args.studies:
            names = [*STUDIES[study]]
            names = [names[0], names[-1]] if args.quick else names
            fits = {name: fit(args, truth, STUDIES[study][name]) for name in names}
            draw(fits, truth, args.out / f"{study}.png")
            for name, posterior in fits.items():
                variance = posterior.isel(function=0).seqreg.total_variance("phase")
                row = {"study": study, "setting": name, "phase_variance": float(variance)}
                rows.append(row | common.describe(posterior))
            for a, b in combinations(fits, 2):
                template = fits[a].seqreg.template_distance(fits[b])
                phase = common.norm(fits[a].phase_mean[0] - fits[b].phase_mean[0])
                pairs.append({"study": study, "a": a, "b": b, "template": template, "phase": phase})
    common.write_table(args.out / "summary.csv", rows)
    common.write_table(args.out / "distances.csv", pairs)


if __name__ == "__main__":
    main()
