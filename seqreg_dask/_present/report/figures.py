"""The figures in the report of a run."""

from collections.abc import Callable
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from ..._results.outlook import Outlook
from ..._results.template import has_history
from ..plots import curves, fit, series
from ..plots.outlook import fan
from ..sentences.findings import Findings
from .render import Picture, picture, plain_style

_OUTLOOK = "The {0} so far, and what may come. The usual {0} is the median of the earlier ones."


def pictures(
    posterior: xr.Dataset, findings: Findings, outlook: Outlook | None
) -> dict[str, list[Picture]]:
    """The report's figures, by the section that they go in."""
    with plain_style():
        return {
            "alignment": _alignment(posterior, findings),
            "timing": _timing(findings),
            "outlook": [_picture(_OUTLOOK.format(findings.axis.noun), fan, outlook, 0.9)]
            if outlook
            else [],
            "fit": _fit(posterior, findings),
            "template": _template(posterior),
            "sampler": _sampler(posterior),
        }


def _alignment(posterior: xr.Dataset, findings: Findings) -> list[Picture]:
    noun, modes = findings.axis.noun, findings.modes
    read = (
        "as it was measured"
        if findings.measured
        else f"as it was read{curves.smoothing(posterior)}"
    )
    return [
        _picture(f"Each {noun} {read}.", curves.observed, posterior),
        _picture(
            f"Each {noun} moved to the usual timing. Their mean is the template.",
            *(curves.registered, posterior, modes),
        ),
        _picture(
            f"How late each {noun} runs. Below zero is early.", curves.phases, posterior, modes
        ),
        _picture(
            f"Timings that fit the last {noun}. Darker is likelier.",
            *(curves.spaghetti, posterior.isel(function=[-1]), "phase"),
        ),
    ]


def _timing(findings: Findings) -> list[Picture]:
    shown = [
        _picture(
            f"When the {name} came in each {findings.axis.noun}.",
            series.timing,
            findings.timing.sel(event=event),
            None if findings.trend is None else findings.trend.sel(event=event),
            findings.axis,
            name,
        )
        for name, event in findings.main.items()
        if findings.timing.estimate.sel(event=event).notnull().any()
    ]
    caption = "A line is not enough for the {}. The dots are what each {}'s own values say."
    shown += [
        _picture(caption.format(name, findings.axis.noun), series.drift, table, findings.axis, name)
        for name, table in findings.drifts.items()
    ]
    if (effects := findings.effects) is not None:
        name = next(name for name, event in findings.main.items() if event == effects.event)
        caption = "What goes with a timing need not be its cause."
        shown.append(_picture(caption, series.effects, effects, findings.axis, name))
    return shown


def _fit(posterior: xr.Dataset, findings: Findings) -> list[Picture]:
    noun, fitted = findings.axis.noun, findings.fit
    order = fitted.explained.values.argsort()
    return [
        _picture(f"A typical {noun}.", fit.one_function, posterior, fitted, order[len(order) // 2]),
        _picture(f"The {noun} that fits worst.", fit.one_function, posterior, fitted, order[0]),
        _picture(
            "If the model has the right shape, the line stays near zero.",
            fit.misses,
            posterior,
            fitted,
        ),
    ]


def _template(posterior: xr.Dataset) -> list[Picture]:
    shown = [
        _picture(
            "The shared shape, and how well it is known.", curves.band, posterior, "template", 0.9
        )
    ]
    if has_history(posterior) and posterior.ess.notnull().any():
        shown.append(_picture("How it changed as data came in.", curves.history, posterior))
    return shown


def _sampler(posterior: xr.Dataset) -> list[Picture]:
    caption = "The size of what the model leaves unexplained."
    shown = [_picture(caption, series.sigma2, posterior)] if "sigma2" in posterior else []
    if posterior.ess.notnull().any():
        shown.append(_picture("A low point marks an update that was hard.", series.ess, posterior))
    return shown


def _picture(caption: str, plot: Callable[..., Axes], data: Any, *more: Any) -> Picture:
    return picture(caption, lambda ax: plot(ax, data, *more))
