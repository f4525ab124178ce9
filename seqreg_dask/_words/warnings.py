"""The warnings of a run. Stores keep them as text, so `diagnosis_of` reads them back."""

from collections.abc import Iterable
from enum import Enum

from .._core.curves import Curves
from .._core.errors import warn
from .._core.messages import listing


class Diagnosis(Enum):
    """Each value is how that warning starts, in every release."""

    NO_SHAPE = "the curves share no shape to register"
    DISPUTED = "the MCMC chains disagree"
    UNMIXED = "the MCMC chains have not mixed"
    DEGENERATE = "the sampler degenerated"
    UNSETTLED = "the timing cannot be trusted"
    MISFIT = "the model cannot fit"


def diagnosis_of(text: str) -> Diagnosis | None:
    return next((diagnosis for diagnosis in Diagnosis if text.startswith(diagnosis.value)), None)


def no_shape(correlation: float) -> str:
    return (
        f"{Diagnosis.NO_SHAPE.value} (their mean correlation is {correlation:.2f}), so the "
        "phases will follow noise; for an anomaly index, register the raw variable instead"
    )


def disputed(labels: Iterable[object]) -> str:
    return (
        f"{Diagnosis.DISPUTED.value} on function {listing(labels)}: more than one timing fits, "
        "and their odds may be wrong; compare another seed, or take these functions in one at a "
        "time, after a smaller initial batch"
    )


def unmixed(labels: Iterable[object], rhat: float) -> str:
    return (
        f"{Diagnosis.UNMIXED.value} for function {listing(labels)} (R-hat is over {rhat}); raise "
        "the option thinning, or the number of particles"
    )


def degenerate(label: object, ess: float, method: str) -> str:
    remedy = "check that function, and compare another seed"
    remedy = "the default method avoids this" if method == "paper" else remedy
    return f"{Diagnosis.DEGENERATE.value} at function {label}, with an ESS of {ess:.0f}; {remedy}"


def unsettled() -> str:
    return (
        f"{Diagnosis.UNSETTLED.value}: chains that start with no warps and with large warps do "
        "not settle on one answer, so the dates may be wrong and their intervals too narrow; try "
        "another transform or start of the year, or date each function's own curve, as total:50% "
        "does"
    )


def astray(method: str) -> str:
    remedy = "raise the option burn_in" if method == "mcmc" else "use method mcmc"
    return (
        f"{Diagnosis.UNSETTLED.value}: a fresh fit gives other dates or intervals than these "
        f"particles do; {remedy}, or use more particles"
    )


def misfit(labels: Iterable[object]) -> str:
    return (
        f"{Diagnosis.MISFIT.value} {listing(labels)} as it does the other years: the level, size "
        "or shape there is far out, which can distort every year's dates; check the units and the "
        "values"
    )


def warn_of_outsized(curves: Curves) -> None:
    for text in dict.fromkeys(text for one in curves.channels for text in outsized(one)):
        warn(text)


def outsized(curves: Curves) -> list[str]:
    """A warning, or none. It follows from the functions, so no store keeps it."""
    if not (odd := (factors := curves.taming.excess) > 1).any():
        return []
    return [
        f"function {listing(curves.labels[odd])} is {'up to ' * int(odd.sum() > 1)}"
        f"{factors.max():,.0f} times the usual size, and was scaled down to that for its timing "
        "and for the template; check its units and values"
    ]
