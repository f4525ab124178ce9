"""What the workflows share: arguments, the cluster, tables, plots and the paper's simulation."""

import argparse
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline

import seqreg_dask as sr

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, PINK, SKY = "#E69F00", "#CC79A7", "#56B4E9"
# "uncentred" is the method "paper" without its centring step.
METHODS = {"adaptive": BLUE, "paper": ORANGE, "uncentred": PINK, "mcmc": GREEN}

TIME = np.linspace(0, 1, 100)
PARTITION = np.linspace(0, 1, 5)
BASIS = BSpline(np.r_[0, 0, 0, np.linspace(0, 1, 6), 1, 1, 1], np.eye(8), 3)
COEFFICIENTS = np.array([1.0120, 2.4743, 2.0992, -4.1448, 4.1974, -2.3106, -2.0217, -1.8065])
NOISE_VARIANCE = 0.03


class Study(NamedTuple):
    """One of the paper's examples: its data, its model and the rest of `register`'s arguments."""

    curves: xr.DataArray | np.ndarray
    model: sr.Model
    settings: dict[str, Any]


def parser(name: str, description: str | None, *methods: str) -> argparse.ArgumentParser:
    """The arguments that every workflow takes, and `--methods` for those that compare some."""
    result = argparse.ArgumentParser(description=description)
    add = result.add_argument
    add("--out", type=Path, default=Path("results", name), help="default: %(default)s")
    add("--quick", action="store_true", help="a trial with less data and short chains")
    add("--particles", type=int, help="default: 10,000, or 128 with --quick")
    add("--paper-particles", type=int, help="for Algorithm 1, which is slow; default: --particles")
    add("--burn-in", type=int, help="sweeps before a batch fit's first draw")
    add("--seed", type=int, default=0, help="of the sampler and of any simulated data")
    add("--scheduler", metavar="ADDRESS", help="a running Dask cluster; default: local threads")
    if methods:
        add("--methods", nargs="+", choices=METHODS, default=methods, help="default: %(default)s")
    return result


@contextmanager
def running(args: argparse.Namespace) -> Iterator[None]:
    """Make the output folder, join the cluster, and end with a plain message on bad input."""
    from distributed import Client

    args.out.mkdir(parents=True, exist_ok=True)
    try:
        with Client(args.scheduler) if args.scheduler else nullcontext():
            yield
    except sr.SeqregError as error:
        raise SystemExit(f"error: {error}") from None


def paper_model(points: int = len(TIME), **changes: Any) -> sr.Model:
    """Simulation 1's model. The paper has no least slope, and counts every point in full."""
    values = {"n_basis": 8, "n_knots": 5, "kappa": 5, "coefficient_variance": 20}
    noise = {"noise_shape": 4, "noise_scale": 0.01, "effective_points": points}
    return sr.Model(**(values | noise | {"min_slope": 0} | changes))


def fit(args: argparse.Namespace, study: Study, **settings: Any) -> xr.Dataset:
    """`sr.register` with the command line's settings. Its warnings stay in `attrs["warnings"]`."""
    options = {"burn_in": 32, "thinning": 1} if args.quick else {}
    if args.burn_in is not None:
        options["burn_in"] = args.burn_in
    if settings.get("method") == "uncentred":
        settings["method"], options["centring"] = "paper", False
    particles = args.particles or (128 if args.quick else 10_000)
    if settings.get("method") == "paper":
        particles = args.paper_particles or particles
    if particles <= 1000:  # more shards would only add overhead
        options["shard_size"] = particles
    options |= settings.get("options", {})
    settings = {"seed": args.seed} | study.settings | settings | {"options": options}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.SeqregWarning)
        return sr.register(study.curves, study.model, particles=particles, **settings)


def follow(
    args: argparse.Namespace, study: Study, visit: Callable[[xr.Dataset], None], **settings: Any
) -> None:
    """Fit, and visit the posterior of the initial batch and of every update.

    The store is under `--out`, which a cluster's workers must therefore be able to reach.
    """
    with tempfile.TemporaryDirectory(dir=args.out.resolve()) as folder:
        store = Path(folder, "run.zarr")
        settings |= {"store": store, "progress": lambda _: visit(sr.open_posterior(store))}
        fit(args, study, **settings)


def describe(posterior: xr.Dataset) -> dict[str, Any]:
    """The columns that most tables have. ESS is taken before resampling, as a share of J."""
    particles = posterior.sizes["particle"]
    ess = posterior.ess.to_series() / particles
    return {
        "functions": posterior.sizes["function"],
        "particles": particles,
        "sigma2": float(posterior.seqreg.mean("sigma2")),
        "template_variance": float(posterior.seqreg.total_variance("template_srvf")),
        "ess_min": ess.min(),
        "ess_median": ess.dropna().median(),
        "warnings": posterior.attrs["warnings"].replace("\n", " | "),
    }


def write_table(path: Path, rows: pd.DataFrame | Sequence[dict[str, Any]]) -> None:
    """Save a CSV file, and print it with any of the sampler's warnings below."""
    table = pd.DataFrame(rows)
    table.to_csv(path, index=False, float_format="%.6g")
    shown = table.drop(columns="warnings", errors="ignore")
    print(f"{path}\n{shown.to_string(float_format='{:.4g}'.format)}")
    for row, text in enumerate(table.get("warnings", [])):
        if text:
            print(f"warning, row {row}: {text}")


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    """A grid with fixed margins, which draws several times faster than a fitted layout."""
    figure = Figure(figsize=(3 * columns, 2.4 * rows))
    margins = {"left": 0.2 / columns, "right": 1 - 0.04 / columns, "wspace": 0.28}
    margins |= {"bottom": 0.2 / rows, "top": 1 - 0.13 / rows, "hspace": 0.42}
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)


def save(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        axes.set_title(axes.get_title(), fontsize=10, y=1)  # a fixed place saves measuring the axes
        axes.tick_params(labelsize=8)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=7)
    figure.savefig(path, dpi=80)


def spaghetti(axes: Axes, draws: xr.DataArray, weight: xr.DataArray) -> None:
    """200 particles, taken in proportion to their weights, so that heavy ones come out darker."""
    chosen = np.searchsorted(np.cumsum(weight.values), (np.arange(200) + 0.5) / 200)
    lines = np.stack(np.broadcast_arrays(draws.time.values, draws.values[chosen]), axis=-1)
    axes.add_collection(LineCollection(lines, color="k", alpha=0.05, linewidth=0.8))
    axes.autoscale_view()


def show_registration(row: Sequence[Axes], posterior: xr.Dataset, name: str) -> None:
    """Three panels: the template's draws, the mean phases, and the registered functions."""
    spaghetti(row[0], posterior.template_srvf, posterior.weight)
    row[1].plot(posterior.time, posterior.phase_mean.T, color=BLUE, alpha=0.5, linewidth=0.7)
    row[2].plot(posterior.time, posterior.registered.T, color=SKY, alpha=0.6, linewidth=0.7)
    row[2].plot(posterior.time, posterior.seqreg.mean("fitted_template"), "k", label="template")
    for axes, title in zip(row, ("template SRVF", "mean phases", "registered"), strict=False):
        axes.set_title(f"{name}: {title}")


def show_phases(rows: np.ndarray, posterior: xr.Dataset, labels: Sequence[Any]) -> None:
    """Two rows of panels: some functions, and the draws of their phases."""
    for (top, bottom), label in zip(rows.T, labels, strict=False):
        top.plot(posterior.time, posterior.observed.sel(function=label), "k")
        spaghetti(bottom, posterior.phase.sel(function=label), posterior.weight)
        top.set_title(f"function {label}")
        bottom.set_title(f"phase {label}")


def norm(values: np.ndarray | xr.DataArray) -> np.ndarray:
    """The L² norm on [0, 1], along the last axis."""
    values = np.asarray(values)
    return np.sqrt(np.trapezoid(values**2, dx=1 / (values.shape[-1] - 1)))


def integrate(srvf: np.ndarray) -> np.ndarray:
    """The function that starts at 0 and has this SRVF."""
    return cumulative_trapezoid(srvf * np.abs(srvf), TIME, initial=0)


def warped_template(knots: np.ndarray, time: np.ndarray = TIME) -> np.ndarray:
    """The true template's SRVF, warped by the inverse of the phase through these knots."""
    inverse = np.interp(time, knots, PARTITION)
    return BASIS(inverse) @ COEFFICIENTS * np.sqrt(np.gradient(inverse, time))


class Simulation(NamedTuple):
    """Functions from Simulation 1, and the truth behind them."""

    srvfs: np.ndarray  # (n, M)
    increments: np.ndarray  # (n, K)

    def first(self, count: int) -> "Simulation":
        return Simulation(self.srvfs[:count], self.increments[:count])

    def study(self, initial: int, **changes: Any) -> Study:
        # Integrating the SRVFs and differentiating again would smooth away half of the noise.
        return Study(self.srvfs, paper_model(**changes), {"initial": initial, "srvf": True})

    def centred(self) -> tuple[np.ndarray, np.ndarray]:
        """The true template SRVF (M,) and phases (n, M), centred as a posterior's are."""
        knots = _knots(self.increments)
        inverse = np.interp(TIME, knots.mean(axis=0), PARTITION)
        phases = np.array([np.interp(inverse, PARTITION, each) for each in knots])
        return warped_template(knots.mean(axis=0)), phases


def simulate(count: int, seed: int, points: int = len(TIME)) -> Simulation:
    """Phases with κ = 50, and white noise on the SRVFs. Fewer functions are the first of more."""
    phase_rng, noise_rng = np.random.default_rng(seed).spawn(2)
    increments = phase_rng.dirichlet(50 * np.diff(PARTITION), count)
    noise = noise_rng.normal(0, np.sqrt(NOISE_VARIANCE), (count, points))
    clean = [warped_template(knots, np.linspace(0, 1, points)) for knots in _knots(increments)]
    return Simulation(np.array(clean) + noise, increments)


def errors(posterior: xr.Dataset, truth: Simulation) -> dict[str, float]:
    """Summed squared errors of the posterior mean's c and d, and its template's distance.

    A centred template lies outside the basis, and a centred phase has more knots. So the centred c
    is a least-squares fit and the centred d is read at the partition, in estimate and truth alike.
    Both distances are the centred template's: from the truth as drawn, and from the centred truth.
    """
    names = ("coefficient", "increment", "template_srvf")
    mean = xr.Dataset({name: posterior.seqreg.mean(name) for name in names})
    mean = mean.assign(phase=posterior.phase_mean).compute()
    template, phases = truth.centred()
    miss = mean.template_srvf.values - template
    knots = [np.interp(PARTITION, TIME, each) for each in mean.phase.values - phases]
    return {
        "c": np.sum((mean.coefficient.values - COEFFICIENTS) ** 2),
        "d": np.sum((mean.increment.values - truth.increments) ** 2),
        "c_centred": np.sum(np.linalg.lstsq(BASIS(TIME), miss)[0] ** 2),
        "d_centred": np.sum(np.diff(knots) ** 2),
        "distance": norm(mean.template_srvf.values - BASIS(TIME) @ COEFFICIENTS),
        "distance_centred": norm(miss),
    }


def _knots(increments: np.ndarray) -> np.ndarray:
    return np.pad(np.cumsum(increments, axis=1), ((0, 0), (1, 0)))
