"""The report's figures, as PNG data inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib.style
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._answers.findings import Findings
from .._answers.template import has_history
from .._plots import curves, series


class Picture(NamedTuple):
    caption: str
    png: str  # in base 64


def pictures(posterior: xr.Dataset, findings: Findings) -> dict[str, list[Picture]]:
    """By the section that they go in. The user's own matplotlib settings play no part."""
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still show the label
        return {
            "alignment": _alignment(posterior, findings),
            "timing": _timing(findings),
            "template": _template(posterior),
            "sampler": _sampler(posterior),
        }


def _alignment(posterior: xr.Dataset, findings: Findings) -> list[Picture]:
    noun, modes = findings.axis.noun, findings.modes
    return [
        _picture(f"Each {noun} as it was read.", curves.observed, posterior),
        _picture(
            f"Each {noun} moved to the template's timing.", curves.registered, posterior, modes
        ),
        _picture(f"How late each {noun} runs. Below zero is early.", curves.phases, modes),
        _picture(
            f"Timings that fit the last {noun}. Darker is likelier.",
            curves.spaghetti,
            posterior.isel(function=[-1]),
            "phase",
        ),
    ]


def _timing(findings: Findings) -> list[Picture]:
    return [
        _picture(
            f"When the {name} came in each {findings.axis.noun}.",
            series.timing,
            findings.timing.sel(event=event),
            None if findings.trend is None else findings.trend.sel(event=event),
            findings.axis,
            name,
        )
        for name, event in findings.main.items()
    ]


def _template(posterior: xr.Dataset) -> list[Picture]:
    shown = [
        _picture(
            "The shared shape, and how well it is known.", curves.band, posterior, "template", 0.9
        ),
        _picture(
            "The way in which it is least certain.", curves.principal_direction, posterior, 1, 3
        ),
    ]
    if has_history(posterior) and posterior.ess.notnull().any():
        shown.append(_picture("How it changed as data came in.", curves.history, posterior))
    return shown


def _sampler(posterior: xr.Dataset) -> list[Picture]:
    shown = [
        _picture("What timing leaves unexplained, against its prior.", series.sigma2, posterior)
    ]
    if posterior.ess.notnull().any():
        shown.append(_picture("A low point marks an update that was hard.", series.ess, posterior))
    return shown


def _picture(caption: str, plot: Callable[..., Axes], data: xr.Dataset, *more: Any) -> Picture:
    figure, buffer = Figure(figsize=(5.4, 3.6)), io.BytesIO()
    if data["function"].dtype.kind in "iu" and abs(data["function"]).max() < 10**5:
        # Short labels fit these margins, and measuring them would draw each figure twice.
        figure.subplots_adjust(left=0.15, right=0.975, bottom=0.14, top=0.91)
    else:
        figure.set_layout_engine("constrained")
    plot(figure.subplots(), data, *more)
    figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    return Picture(caption, base64.b64encode(buffer.getvalue()).decode())
