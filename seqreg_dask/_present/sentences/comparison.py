"""Two runs side by side, in sentences."""

import xarray as xr

from ..._core.axis import Axis, is_ordered
from ..._core.errors import SeqregError
from ..._core.messages import figure
from ..._results.compare import compare_event
from ..._results.events import no_season
from ..._results.groups import compare_templates
from ..._results.scores import UNSURE, compare_models
from ..._results.trend import positions
from ..._words.events import ways_of


def of_event(first: xr.Dataset, second: xr.Dataset, name: str, level: float) -> str:
    found, axis, parts = compare_event(first, second, name, level), Axis.of(first), []
    ordered = is_ordered(first) and is_ordered(second)
    for of, units in (
        ("usual", axis.units),
        ("trend", f"{axis.units} per {positions(first, axis)[1]}"),
    ):
        if (row := found.sel(of=of)).estimate.isnull() or (of == "trend" and not ordered):
            continue
        size, lower, upper = (figure(float(row[k])) for k in ("estimate", "lower", "upper"))
        way, clear = ways_of(name)[bool(row.estimate < 0)], bool(row.lower * row.upper > 0)
        verdict = {
            "usual": f"It is usually {way} in the first"
            if clear
            else "Its usual times do not clearly differ",
            "trend": f"Its trends {'differ' if clear else 'do not clearly differ'}",
        }[of]
        parts.append(
            f"{verdict}: {size} {units.strip()} ({level:.0%} interval {lower} to {upper})."
        )
    return f"{name}: {' '.join(parts) or 'One of the runs has too few dates.'}"


def of_templates(first: xr.Dataset, second: xr.Dataset, level: float) -> list[str]:
    """The verdict comes first, and is of the distance and the delay together."""
    found, axis = compare_templates(first, second, level), Axis.of(first)
    timed = found.delay_upper > found.delay_lower and not no_season(first) and not no_season(second)
    delayed = timed and found.delay_lower * found.delay_upper > 0
    verdict = "differ" if found.lower > 0 else "cannot be told apart"
    distance, lower, upper = (float(found[name]) for name in ("estimate", "lower", "upper"))
    figures = (
        f"from 0 to 2, is {distance:.3f} ({100 * level:g}% interval {lower:.3f} to {upper:.3f})."
    )
    ends = " to ".join(axis.number(float(found[k]), "+") for k in ("delay_lower", "delay_upper"))
    delay = (
        f"first's delay on the second is {axis.number(float(found.delay), '+')} "
        f"{axis.unit_words} ({ends})."
    )
    if delayed:
        return [f"The templates differ in timing: the {delay}", f"Their distance, {figures}"]
    return [f"The templates {verdict}: their distance, {figures}", *[f"The {delay}"] * bool(timed)]


def of_models(first: xr.Dataset, second: xr.Dataset, names: tuple[str, str]) -> str:
    try:
        found = compare_models(first, second)
    except SeqregError as error:
        return f"The models were not compared: {error}."
    gain, sd = float(found.estimate), float(found.sd)
    better = f"{names[gain < 0]} predicts better"
    score = "leave-one-out score" if "pareto_k" in found else "log_predictive"
    unsure = int((found.pareto_k > UNSURE).sum()) if "pareto_k" in found else 0
    return (
        f"{better if abs(gain) > 2 * sd else 'Neither model clearly predicts better'}: the first's "
        f"{score} less the second's is {gain:+.1f} (sd {sd:.1f}) over "
        f"{found.sizes['function']} functions."
    ) + f" Of those, {unsure} sway a fit so much that their scores are unsure." * bool(unsure)
