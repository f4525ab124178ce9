"""Table 1: errors of the posterior mean and mode, over replications of Simulation 1.

Each replication has new data, which all three methods fit.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from typing import Any

import common
import pandas as pd


def replicate(args: argparse.Namespace, seed: int) -> Iterator[dict[str, Any]]:
    count, initial = (4, 3) if args.quick else (100, 30)
    truth = common.simulate(count, seed)
    for method in args.methods:
        start = time.perf_counter()
        posterior = common.fit(args, truth.study(initial), method=method, seed=seed)
        run = {"seed": seed, "method": method, "seconds": time.perf_counter() - start}
        run |= {"particles": posterior.sizes["particle"], "warned": bool(posterior.warnings)}

        mode = posterior.isel(particle=[posterior.seqreg.log_posterior().values.argmax()])
        mode["weight"], mode["phase_mean"] = ("particle", [1.0]), mode.phase.mean("particle")
        yield run | {"estimate": "mean"} | common.errors(posterior, truth)
        yield run | {"estimate": "mode"} | common.errors(mode, truth)


def main(argv: Sequence[str] | None = None) -> None:
    parser = common.parser("table1", __doc__, "adaptive", "paper", "mcmc")
    parser.add_argument("--replications", type=int, help="default: 100, or 1 with --quick")
    args = parser.parse_args(argv)
    rows: list[dict[str, Any]] = []
    with common.running(args):
        for seed in range(args.seed, args.seed + (args.replications or (1 if args.quick else 100))):
            rows += replicate(args, seed)
            pd.DataFrame(rows).to_csv(args.out / "replications.csv", index=False)

    runs = pd.DataFrame(rows).drop(columns="seed").groupby(["method", "estimate"], sort=False)
    common.write_table(args.out / "table1.csv", runs.mean().reset_index())
    common.write_table(args.out / "standard_errors.csv", runs.sem().reset_index())

    figure, axes = common.panels(2, 2)
    for panel, name in zip(axes.flat, ("c", "d", "c_centred", "d_centred"), strict=True):
        labels = [f"{method[:5]}\n{estimate}" for (method, estimate), _ in runs]
        panel.boxplot([group[name] for _, group in runs], medianprops={"color": common.RED})
        panel.set_xticks(range(1, len(labels) + 1), labels)
        panel.set(title=f"summed squared error: {name}", yscale="log")
    common.save(figure, args.out / "table1.png")


if __name__ == "__main__":
    main()
