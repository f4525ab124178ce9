"""Numbers that stand for a missing value."""

import functools
import re
from itertools import product

import numpy as np

from .._core.messages import count
from .names import fold
from .options import Options
from .records import About

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 8) for part in range(4)]
_CODES = [
    *_NINES,
    *(-code for code in _NINES),
    *(-9.9, -9.99, -9.999, -1000, -888, -888.8, -8888, -7777, -6999, -32767, -32768, 32767, 65535),
]
_HUGE = 1e19  # 1e20, 1e30, 9.97e36 and their like are fills whatever the quantity
_FEWEST_OTHERS = 20  # different values, without which none can be called far from the rest
_MOST_CODES = 3  # at each end
_MARGIN = 0.2  # of the other values' range, beyond which a likely code is one
_MISSING = (
    r"(?:miss|\bno[ _-]?(?:valu|data|read|obs|meas|rec)|not (?:avail|meas|obs|rec|rep)|unavail|lost"
    r"|absent|fill[ _]?val|invalid|undef|unknown|\bbad\b|void|null|\bn/?a\b|\bnan\b|sentinel"
    r"|fehl|kein|manqu|lacune|falta|sin dato|sem dado|ausente|manca|ontbre|sakna|mangl)"
)
_NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_NUMBERS = rf"({_NUMBER}(?:(?:[ ,/]|or|and){{1,5}}{_NUMBER}){{0,3}})"
_DECLARED = re.compile(
    rf"{_MISSING}[^\d;\n]{{0,40}}?{_NUMBERS}(?![\d.]* ?(?:%|day|month|year|val|rec|row|time))"
    rf"|{_NUMBERS}['\"]? ?(?:=|:|is|for|means?|marks?|indicates?|denotes?|represents?)"
    rf"[^\d;\n]{{0,16}}{_MISSING}"
)


def mask_codes(values: np.ndarray, options: Options, about: About) -> np.ndarray:
    """The values with NaN for the user's codes and, unless a signal, for those that stand out."""
    values = np.where(np.isfinite(values), values, np.nan)
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    masked = np.zeros(distinct.size, bool)

    def mask(hits: np.ndarray, code: float) -> None:
        if number := int(counts[hits & ~masked].sum()):
            about.notes.append(f"Took {code:.10g} as missing ({count(number, 'value')}).")
        masked[hits] = True

    for code in map(_as_number, options.missing or ()):
        if code is not None:
            mask(_equal(distinct, code), code)
    huge = (abs(distinct) > _HUGE) & ~masked
    if 0 < huge.sum() <= _MOST_CODES and not (abs(distinct[~huge & ~masked]) > _HUGE / 1e4).any():
        mask(huge, distinct[huge][0])
    if options.rate is None:
        codes = _usual_codes(distinct[~masked], counts[~masked], about)
        for code in codes:
            mask(_equal(distinct, code), code)
        # Every curve may start at zero, so only a series can have it for a code.
        far = _far_codes(distinct[~masked], counts[~masked], values.size in values.shape)
        for code in far:
            mask(distinct == code, code)
        if codes or far:
            about.chosen["missing"] = (*(options.missing or ()), *codes, *far)
    if masked.any():
        values[np.isin(values, distinct[masked])] = np.nan
    return values


def mask_named_codes(values: np.ndarray, prose: str, about: About) -> np.ndarray:
    """The values with NaN for a code that the heading names, if it lies well outside the rest."""
    for code in _named_codes(prose):
        if not (hits := _equal(values, code)).any():
            continue
        others = values[~hits & np.isfinite(values)]
        others = others[~np.isin(others, [*_CODES, *_named_codes(prose)])]
        if not others.size or _is_outside(code, others, _MARGIN):
            values = np.where(hits, np.nan, values)
            number = count(int(hits.sum()), "value")
            about.notes.append(f"Took {code:.10g} as missing ({number}), as the heading says.")
        elif code < 0 and code not in _CODES:
            about.notes.append(_kept(code, int(hits.sum())))
    return values


@functools.lru_cache(maxsize=4)
def _named_codes(prose: str) -> list[float]:
    """The numbers that are said to mean a missing value. Zero is too often said to mean none."""
    said = (
        match[1] or match[2]
        for match in _DECLARED.finditer("\n".join(map(fold, prose.splitlines())))
    )
    numbers = (float(text) for each in said for text in re.findall(_NUMBER, each))
    return [code for code in dict.fromkeys(numbers) if code]


def _kept(code: float, repeats: int) -> str:
    return (
        f"Kept {count(repeats, 'value')} of {code:.10g}, as other values come close; give "
        f"--missing={code:.10g} if it marks a missing value."
    )


def _usual_codes(distinct: np.ndarray, counts: np.ndarray, about: About) -> list[float]:
    present = np.isin(_CODES, distinct) | np.isin(np.array(_CODES, np.float32), distinct)
    suspects = {_CODES[k]: _equal(distinct, _CODES[k]) for k in np.flatnonzero(present)}
    if not suspects:
        return []
    plain, codes = ~np.any([*suspects.values()], axis=0), []
    others = distinct[plain]
    for code, hits in suspects.items():
        repeats = int(counts[hits].sum())
        if _is_code(code, repeats, others, counts[plain]):
            codes.append(code)
        elif not _is_plausible(code) or not others[0] < code < others[-1]:
            about.notes.append(_kept(code, repeats))
    return codes


def _far_codes(distinct: np.ndarray, counts: np.ndarray, zero_too: bool) -> list[float]:
    """The highest and lowest values that repeat, and lie far beyond all the others."""
    if distinct.size <= _FEWEST_OTHERS:
        return []
    repeats = (counts > 1) & (zero_too | (distinct != 0))
    lows, highs = (int(np.cumprod(end[:_MOST_CODES]).sum()) for end in (repeats, repeats[::-1]))
    for low, high in sorted(product(range(lows + 1), range(highs + 1)), key=sum, reverse=True):
        rest = distinct[low : distinct.size - high]
        if (not low or _is_far(distinct[low - 1], rest)) and (
            not high or _is_far(distinct[-high], rest[::-1])
        ):
            return np.r_[distinct[:low], distinct[distinct.size - high :]].tolist()
    return []


def _is_far(value: float, rest: np.ndarray) -> bool:
    """`rest` runs away from the value. A long tail, such as rain has, makes room for more."""
    gap, spread, tail = abs(rest[0] - value), abs(rest[-1] - rest[0]), abs(rest[5] - rest[0])
    # Zero is often a true value, and a negative one among positive ones seldom is.
    share = 5 if value == 0 else 0.25 if value < 0 <= rest[0] else 1
    return bool(gap > max(share * spread, 5 * tail))


def _is_plausible(code: float) -> bool:
    """99.9 can well be a percentage or a rainfall, and -9.9 a temperature."""
    return -99 < code < 999


def _as_number(code: str | float) -> float | None:
    try:
        return float(str(code).replace(",", "."))
    except ValueError:
        return None


def _equal(values: np.ndarray, code: float) -> np.ndarray:
    """Equal in double precision or, for a code that was stored so, in single."""
    return (values == code) | (values == float(np.float32(code)))


def _is_outside(code: float, others: np.ndarray, share: float) -> bool:
    """By this share of their range, or by its sign."""
    low, high = others.min(), others.max()
    return bool(abs(code - (low + high) / 2) > (0.5 + share) * (high - low) or code < 0 <= low)


def _is_code(code: float, repeats: int, others: np.ndarray, counts: np.ndarray) -> bool:
    """A code lies well outside the other values, or is far commoner than those near it."""
    if not others.size:
        return True
    plausible = _is_plausible(code)
    if _is_outside(code, others, (0.5 if repeats > 1 else 1) if plausible else _MARGIN):
        return True
    nearby = counts[np.argsort(abs(others - code))[:10]]
    return not plausible and repeats >= 3 * nearby.max()
