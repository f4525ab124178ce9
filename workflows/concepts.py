"""Draw the figures of the manual's page of concepts."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import seqreg_dask as sr

TIME = np.linspace(0, 1, 100)
COLOURS = {"early": "#0072B2", "late": "#D55E00"}


def shape(time: np.ndarray) -> np.ndarray:
    return np.exp(-(((time - 0.5) / 0.13) ** 2))


def curve(delay: float, height: float) -> tuple[np.ndarray, np.ndarray]:
    """A function that runs this late in the middle, and its phase."""
    phase = TIME + delay * np.sin(np.pi * TIME)
    return height * shape(np.interp(TIME, phase, TIME)), phase


def panels(*titles: str) -> Figure:
    figure = Figure(figsize=(3.1 * len(titles), 2.9), layout="constrained")
    for ax, title in zip(figure.subplots(1, len(titles)), titles, strict=True):
        ax.set_title(title, fontsize="medium")
        ax.set_xlabel("time")
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def parts() -> Figure:
    figure = panels("Two functions", "Their phases", "Registered: the amplitudes", "Their SRVFs")
    seen, phases, registered, srvfs = figure.axes
    pair = {"early": curve(-0.14, 0.85), "late": curve(0.14, 1.15)}
    for name, (values, phase) in pair.items():
        slope, style = np.gradient(values, TIME), {"color": COLOURS[name], "label": name}
        seen.plot(TIME, values, **style)
        phases.plot(TIME, phase, **style)
        registered.plot(TIME, np.interp(phase, TIME, values), **style)
        srvfs.plot(TIME, np.sign(slope) * np.sqrt(abs(slope)), **style)
    seen.plot(TIME, np.mean([v for v, _ in pair.values()], axis=0), "k:", label="plain mean")
    seen.set_ylim(top=1.7)
    phases.plot(TIME, TIME, "k--", linewidth=0.8, label="on time")
    phases.set(xlabel="time in the template", ylabel="time in the function")
    registered.plot(TIME, shape(TIME), "k", label="template")
    for ax in (seen, phases, registered):
        ax.legend(fontsize="small", frameon=False, loc="upper left")
    return figure


def particles() -> Figure:
    rng, counts = np.random.default_rng(0), (3, 10, 40)
    drawn = zip(rng.normal(0, 0.06, 40), rng.normal(1, 0.15, 40), strict=True)
    curves = np.array([curve(*each)[0] for each in drawn]) + rng.normal(0, 0.004, (40, 100))
    figure = panels(*(f"The template after {count} functions" for count in counts))
    for ax, count in zip(figure.axes, counts, strict=True):
        draws = sr.register(curves[:count], particles=500, initial=3).seqreg.to_datatree(40)
        ax.plot(TIME, draws.posterior.template[0].T, color=COLOURS["early"], alpha=0.25, lw=0.8)
        ax.set_ylim(-0.1, 1.4)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/figures"))
    out = parser.parse_args().out
    parts().savefig(out / "concepts.png", dpi=90)
    particles().savefig(out / "particles.png", dpi=90)
