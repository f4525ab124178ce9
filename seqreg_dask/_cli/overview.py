"""A posterior in a few figures, and those figures in a few lines."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .._answers.tables import model_values
from .._curves import AXIS, left_out


def summarise(posterior: xr.Dataset) -> dict[str, Any]:
    """Plain values that JSON can hold."""
    small = posterior[["weight", "sigma2", "phase_mean", "ess", "log_predictive"]].compute()
    labels = small["function"].values
    labels = (labels.astype(str) if labels.dtype.kind == "M" else labels).tolist()
    sigma2, axis = small.sigma2.weighted(small.weight), posterior[AXIS]
    shifts = (small.phase_mean - small.time).mean("time") * float(axis[-1] - axis[0])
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
        "sigma2": {"mean": float(sigma2.mean()), "sd": float(sigma2.std())},
        "ess": {
            "now": float(1 / (small.weight**2).sum()),
            "lowest": float(updated.min()) if updated.size else None,
            "median": float(updated.median()) if updated.size else None,
        },
        "log_predictive": float(small.log_predictive.sum()) if updated.size else None,
        "mean_shift": shifts.values.tolist(),
        "shift_units": axis.attrs["units"],
        "left_out": left_out(posterior.attrs),
        "warnings": posterior.attrs["warnings"].splitlines(),
    }


def describe(summary: dict[str, Any]) -> list[str]:
    labels, sigma2, ess = summary["labels"], summary["sigma2"], summary["ess"]
    name = summary["variable"] or "curves"
    name += f" [{summary['units']}]" if summary["units"] else ""
    order = np.argsort(summary["mean_shift"])
    few = min(3, len(order) // 2)
    rows = {
        "Data": f"{name}: {len(labels)} functions, {labels[0]} to {labels[-1]}",
        "Sampler": "{method}, {particles:,} particles, {initial} initial, seed {seed}".format(
            **summary
        ),
        "Model": describe_model(summary["model"]),
        "Why": "the {likelihood} likelihood, because {likelihood_reason}".format(**summary),
        "Noise": f"sigma2 = {sigma2['mean']:.3g}, sd {sigma2['sd']:.2g}",
        "ESS": f"{ess['now']:,.0f} now",
        "Earliest": _shifts(summary, order[:few]),
        "Latest": _shifts(summary, order[::-1][:few]),
    }
    if ess["lowest"] is not None:
        rows["ESS"] += f"; before resampling, {ess['lowest']:,.0f} at the lowest"
    lines = [f"{title:<9} {text}" for title, text in rows.items()]
    return lines + [f"Warning   {text}" for text in summary["warnings"]]


def describe_model(model: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in model_values(model).items())


def _shifts(summary: dict[str, Any], chosen: np.ndarray) -> str:
    units = "" if summary["shift_units"] in ("", "1") else f" {summary['shift_units']}"
    each = (f"{summary['labels'][i]} ({summary['mean_shift'][i]:+.2g}{units})" for i in chosen)
    return ", ".join(each) + ", on average over the curve"
