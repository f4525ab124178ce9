"""A posterior in a few figures, and those figures in a few lines."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ..._core.axis import Axis, is_ordered, labels_of
from ..._core.curves import AXIS, left_out
from ..._core.messages import figure, text_of
from ..._results import weighted
from ..._results.events import no_season
from ..._results.phases import mean_delays
from ..._results.weighted import thinned, weights
from ..._stats.checks.surprise import beyond_chance
from .tables import model_values

_PARTICLES = 400
_NAMED = 3
_LEVEL = 0.9


def summarise(posterior: xr.Dataset) -> dict[str, Any]:
    """Plain values that JSON can hold."""
    small = posterior[
        ["weight", "phase_mean", "ess", "log_predictive", *{"sigma2"} & {*posterior}]
    ].compute()
    posterior, labels = posterior.assign(weight=small.weight), small["function"].values
    labels = (labels.astype(str) if labels.dtype.kind == "M" else labels).tolist()
    sigma2, axis = "sigma2" in small and small.sigma2.weighted(small.weight), posterior[AXIS]
    shifts = (small.phase_mean - small.time).mean("time") * float(axis[-1] - axis[0])
    undatable = no_season(posterior)
    updated = small.ess.dropna("function")
    return {
        "variable": posterior.attrs.get("data_long_name", posterior.attrs.get("data_name")),
        "units": posterior.attrs.get("data_units"),
        "functions": len(labels),
        "labels": labels,
        "points": posterior.sizes["time"],
        **{key: posterior.attrs[key] for key in ("method", "particles", "initial", "seed")},
        **{key: posterior.attrs[key] for key in ("likelihood", "likelihood_reason")},
        "model": json.loads(posterior.attrs["model"]),
        "sigma2": {"mean": float(sigma2.mean()), "sd": float(sigma2.std())} if sigma2 else None,
        "ess": {
            "now": float(1 / (small.weight**2).sum()),
            "lowest": float(updated.min()) if updated.size else None,
            "median": float(np.median(updated)) if updated.size else None,
        },
        "log_predictive": float(small.log_predictive.sum()) if updated.size else None,
        "mean_shift": [None] * len(labels) if undatable else shifts.values.tolist(),
        **_earliest_and_latest(posterior, labels, shifts.values),
        "shift_units": axis.attrs["units"],
        "left_out": left_out(posterior.attrs),
        "warnings": posterior.attrs["warnings"].splitlines(),
    }


def _earliest_and_latest(
    posterior: xr.Dataset, labels: list[Any], shifts: np.ndarray
) -> dict[str, list[Any]]:
    """Up to three of each, by their mean delay, if that is beyond chance."""
    few = thinned(posterior, _PARTICLES)
    delays, weight = mean_delays(few).transpose("particle", ...).values, weights(few).values
    sd = np.sqrt(weight @ (delays - weight @ delays) ** 2)
    off = beyond_chance(weight @ delays, sd) * (not no_season(posterior))
    return {
        name: [labels[i] for i in np.argsort(-sign * shifts)[:_NAMED] if off[i] == sign]
        for name, sign in (("earliest", -1), ("latest", 1))
    }


def describe(summary: dict[str, Any]) -> list[str]:
    """The data, and the functions whose timing stands out."""
    labels = summary["labels"]
    span = " to ".join(text_of(labels[k]) for k in (0, -1))
    name = summary["variable"] or "curves"
    name += f" [{summary['units']}]" if summary["units"] else ""
    off = {key.title(): _shifts(summary, key) for key in ("earliest", "latest") if summary[key]}
    return _aligned({"Data": f"{name}: {len(labels)} functions, {span}", **off})


def first_findings(posterior: xr.Dataset, summary: dict[str, Any]) -> list[str]:
    """What is known without dating any event, which could take longer than an update does."""
    axis, rows = Axis.of(posterior), {}
    if summary["mean_shift"][-1] is not None:
        if summary["functions"] > 1 and not summary["earliest"] + summary["latest"]:
            rows["Timing"] = f"no one {axis.noun} as a whole is clearly early or late"
        if is_ordered(posterior):
            rows["Newest"] = _newest(posterior.isel(function=[-1]), summary)
    warnings = [f"Warning   {text}" for text in summary["warnings"]]
    return [*warnings, *describe(summary), *_aligned(rows)]


def _newest(last: xr.Dataset, summary: dict[str, Any]) -> str:
    delay = weighted.describe(mean_delays(last), weights(last), _LEVEL, median=True).compute()
    length = float(last[AXIS][-1] - last[AXIS][0])
    shift, lower, upper = (figure(length * delay[k].item()) for k in ("estimate", "lower", "upper"))
    return (
        f"{labels_of(last)[0]} ({shift}{_units(summary)}, {_LEVEL:.0%} interval {lower} to "
        f"{upper}), on average over the curve"
    )


def settings(summary: dict[str, Any]) -> list[str]:
    """How the run was made. These come after all findings."""
    sigma2, ess = summary["sigma2"], summary["ess"]
    rows = {
        "Sampler": "{method}, {particles:,} particles, {initial} initial, seed {seed}".format(
            **summary
        ),
        "ESS": f"{ess['now']:,.0f} effective particles now",
        "Model": describe_model(summary["model"]),
        "Why": "the {likelihood} likelihood, because {likelihood_reason}".format(**summary),
        "Noise": sigma2 and f"sigma2 = {sigma2['mean']:.3g} ± {sigma2['sd']:.2g}",
    }
    if ess["lowest"] is not None:
        rows["ESS"] += f"; before resampling, {ess['lowest']:,.0f} at the lowest"
    return _aligned(rows)


def _aligned(rows: dict[str, str]) -> list[str]:
    return [f"{title:<9} {text}" for title, text in rows.items() if text]


def describe_model(model: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in model_values(model).items())


def _units(summary: dict[str, Any]) -> str:
    return "" if summary["shift_units"] in ("", "1") else f" {summary['shift_units']}"


def _shifts(summary: dict[str, Any], key: str) -> str:
    shifts = dict(zip(summary["labels"], summary["mean_shift"], strict=True))
    each = (
        f"{text_of(label)} ({figure(shifts[label])}{_units(summary)})" for label in summary[key]
    )
    return ", ".join(each) + ", on average over the curve"
