"""Appendix D: the effective sample size of each method, in each of the five examples.

The two simulations always run. A real example runs if its file is given.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import common
import drought
import ecg
import numpy as np
import salinity
import simulation2

import seqreg_dask as sr


def studies(args: argparse.Namespace) -> dict[str, common.Study]:
    count, initial = (4, 3) if args.quick else (100, 30)
    cases = {"simulation 1": common.simulate(count, args.seed).study(initial)}
    if not args.quick:
        cases["simulation 2"] = simulation2.study(args.seed)
    if args.drought:
        cases["drought"] = drought.study(args.drought, None, 2019, args.quick)
    if args.salinity:
        cases["salinity"] = salinity.study(sr.read_curves(args.salinity))
    if args.ecg:
        cases["ECG"] = ecg.study(args.ecg, args.lead, args.quick)
    return cases


def run(args: argparse.Namespace) -> None:
    cases, rows = studies(args), []
    figure, axes = common.panels(1, len(cases))
    for panel, (name, case) in zip(axes[0], cases.items(), strict=True):
        for method in args.methods:
            posterior = common.fit(args, case, method=method)
            particles, style = posterior.sizes["particle"], {"color": common.METHODS[method]}
            # The chains have an ESS for each function's phase, and the others one for each update.
            ess = posterior["chain_ess" if method == "mcmc" else "ess"].values / particles
            if method == "mcmc":
                panel.axhline(np.median(ess), linestyle="--", label=method, **style)
            else:
                panel.plot(1 + np.arange(len(ess)), ess, ".-", label=method, **style)
            row = {"example": name, "method": method, "particles": particles}
            row |= {"ess_min": np.nanmin(ess), "ess_median": np.nanmedian(ess)}
            rows.append(row | {"rhat_max": posterior.rhat.to_series().max()})
        panel.set(title=f"{name}: ESS / J", xlabel="n", yscale="log")
    common.save(figure, args.out / "ess.png")
    common.write_table(args.out / "summary.csv", rows)


def main(argv: Sequence[str] | None = None) -> None:
    parser = common.parser("ess", __doc__, "adaptive", "paper", "mcmc")
    parser.add_argument("--drought", type=Path, help="a file with one monthly series")
    parser.add_argument("--salinity", type=Path, help="one ENSO state's curves")
    parser.add_argument("--ecg", type=Path, help="a WFDB record's .hea file")
    parser.add_argument("--lead", help="of that record")
    args = parser.parse_args(argv)
    with common.running(args):
        run(args)


if __name__ == "__main__":
    main()
