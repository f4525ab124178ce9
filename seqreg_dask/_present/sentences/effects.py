"""What the timing, level and scale go with: the covariates, and the year before."""

import xarray as xr

from ..._core.axis import Axis
from ..._core.curves import Column
from ..._core.messages import figure
from ..._results import weighted
from ..._results.effects import require_covariates

_KINDS = {"level": "level", "scale": "size of the cycle", "shift": "timing"}
_DIRECTIONS = {
    "level": ("a higher level", "a lower level"),
    "scale": ("a larger cycle", "a smaller cycle"),
}
_FALSE_ALARM = 0.1  # the chance of any false claim among those that are tested together


def effect_sentences(posterior: xr.Dataset, table: xr.Dataset | None, name: str) -> list[str]:
    """One for each covariate. `table` has the `effects` on one event, which is called `name`."""
    columns, axis = require_covariates(posterior).columns, Axis.of(posterior)
    level = 1 - _FALSE_ALARM / (len(_DIRECTIONS) * len(columns))
    others = {kind: _described(posterior, f"{kind}_effect", level) for kind in _DIRECTIONS}
    lines = []
    for k, column in enumerate(columns):
        signs = {kind: _sign(each.isel(covariate=k)) for kind, each in others.items()}
        clear = " and ".join(_DIRECTIONS[kind][sign < 0] for kind, sign in signs.items() if sign)
        rest = f"goes with {clear or 'no clear change in the level or the size of the cycle'}."
        if table is None or table.estimate[k].isnull():
            lines.append(f"{_subject(column)} {rest}")
        else:
            timing = _words(table.isel(covariate=k), name, axis)
            lines.append(f"{_subject(column)} goes with {timing}. It {rest}")
    return lines


def effect_lines(table: xr.Dataset, posterior: xr.Dataset) -> list[str]:
    """The `effects` on one event, a sentence for each that is known."""
    axis, name = Axis.of(posterior), table.event.item()
    return [
        f"{_subject(column)} goes with {_words(table.isel(covariate=k), name, axis)}."
        for k, column in enumerate(require_covariates(posterior).columns)
        if table.estimate[k].notnull()
    ]


def _subject(column: Column) -> str:
    if column.category is None:
        return f"One unit more of {column.source}"
    return f"The category {column.category} of {column.source}, compared with {column.baseline},"


def _words(row: xr.Dataset, name: str, axis: Axis) -> str:
    """What follows "goes with"."""
    slope, lower, upper = (figure(float(row[k])) for k in ("estimate", "lower", "upper"))
    interval = f"{100 * row.attrs['level']:g}% interval {lower} to {upper}"
    figures = f"{slope} {axis.unit_words} ({interval})"
    if row.significant:
        return f"{'an earlier' if row.estimate < 0 else 'a later'} {name}: {figures}"
    several = ", given how many effects were tested" if _sign(row) else ""
    return f"no clear change in the time of the {name}{several}: {figures}"


def memory_sentences(posterior: xr.Dataset) -> list[str]:
    """A sentence on the memory, if the model has one. A claim allows for the three tests."""
    if not all(f"{kind}_memory" in posterior for kind in _KINDS):
        return []
    figures, clear = [], []
    for kind, words in _KINDS.items():
        row = _described(posterior, f"{kind}_memory", 0.9)
        ends = f"{float(row.lower):+z.1f} to {float(row.upper):+z.1f}"
        figures.append(f"{words} {float(row.estimate):+z.1f} ({ends})")
        if _sign(_described(posterior, f"{kind}_memory", 1 - _FALSE_ALARM / len(_KINDS))):
            clear.append(words)
    verb = "go" if len(clear) > 1 else "goes"
    opening = (
        f"A year's {' and '.join(clear)} {verb} with the year before's"
        if clear
        else "No clear link runs from one year to the next"
    )
    return [f"{opening}. The correlations, with 90% intervals, are: {', '.join(figures)}."]


def _described(posterior: xr.Dataset, name: str, level: float) -> xr.Dataset:
    weighted.require(posterior, name)
    values, weight = posterior[name].compute(), weighted.weights(posterior).compute()
    return weighted.describe(values, weight, level)


def _sign(row: xr.Dataset) -> int:
    return int(row.lower > 0) - int(row.upper < 0)
