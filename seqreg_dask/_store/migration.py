"""Older formats' manifests, in the terms of the current one. No array has to change."""

from typing import Any

from .._core.layout import Layout
from .._models import UNNAMED

_DIAGNOSTICS_1 = "ess log_predictive tempering_steps sweeps acceptance rhat chain_ess"


def from_format_1(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had one model, and its tables' rows and columns in a fixed order."""
    model, knots = manifest["model"], manifest["model"]["n_knots"] - 2
    draws = {"coefficient": model["n_basis"], "sigma2": None, "centre/knots": knots}
    sizes: dict[str, dict[str, Any]] = {
        "marginal": draws | {"log_weight": None},
        "functions": {
            "values": manifest["curves"]["points"],
            **dict.fromkeys(_DIAGNOSTICS_1.split()),
            "tuning/steps": knots,
        },
        "knots": {"knots": knots},
        "history": draws,
    }
    return {name: value for name, value in manifest.items() if name != "joint_scale"} | {
        "model": {"likelihood": UNNAMED, "reason": "the functions were given as curves"} | model,
        "layouts": {name: Layout.of_sizes(parts).places for name, parts in sizes.items()},
        "tuning": {"joint": manifest["joint_scale"]},
    }


def from_format_2(manifest: dict[str, Any]) -> dict[str, Any]:
    """Its history's names have no suffix."""
    return manifest | {"history": [[0, ""]]}
