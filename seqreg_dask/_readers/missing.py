"""Numbers that stand for a missing value."""

import numpy as np

from .._messages import count
from .options import Options
from .records import About

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 8) for part in range(4)]
_CODES = [
    *_NINES,
    *(-code for code in _NINES),
    *(-9.9, -9.99, -9.999, -1000, -888, -888.8, -8888, -7777, -6999, -32767, -32768, 32767, 65535),
]
_HUGE = 1e19  # 1e20, 1e30, 9.97e36 and their like are fills whatever the quantity


def mask_codes(values: np.ndarray, options: Options, about: About) -> np.ndarray:
    """The values with NaN for the user's codes and, unless a signal, for the usual ones."""
    values = np.where(np.isfinite(values), values, np.nan)
    for code in map(_as_number, options.missing or ()):
        if code is not None:
            _mask(values, _equal(values, code), code, about)
    huge = abs(values) > _HUGE
    if huge.any() and not (abs(values[~huge]) > _HUGE / 1e4).any():
        _mask(values, huge, values[huge][0], about)
    if options.rate is None and (codes := _mask_usual_codes(values, about)):
        about.chosen["missing"] = (*(options.missing or ()), *codes)
    return values


def _mask_usual_codes(values: np.ndarray, about: About) -> list[float]:
    suspects = {code: found for code in _CODES if (found := _equal(values, code)).any()}
    others = values[np.isfinite(values) & ~np.any([*suspects.values()], axis=0)]
    codes = [code for code, found in suspects.items() if _is_code(code, found.sum(), others)]
    for code, found in suspects.items():
        if code in codes:
            _mask(values, found, code, about)
        elif not _is_plausible(code) or not others.min() < code < others.max():
            about.notes.append(
                f"Kept {count(int(found.sum()), 'value')} of {code:.10g}, as other values come "
                f"close; give --missing={code:.10g} if it marks a missing value."
            )
    return codes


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


def _mask(values: np.ndarray, found: np.ndarray, code: float, about: About) -> None:
    if found.any():
        values[found] = np.nan
        about.notes.append(f"Took {code:.10g} as missing ({count(int(found.sum()), 'value')}).")


def _is_code(code: float, repeats: int, others: np.ndarray) -> bool:
    """A code lies well outside the other values, or is far commoner than those near it."""
    if not others.size:
        return True
    low, high = others.min(), others.max()
    plausible = _is_plausible(code)
    margin = (high - low) * ((0.5 if repeats > 1 else 1) if plausible else 0.2)
    if code < low - margin or code > high + margin or code < 0 <= low:
        return True
    distinct, counts = np.unique(others, return_counts=True)
    nearby = counts[np.argsort(abs(distinct - code))[:10]]
    return not plausible and repeats >= 3 * nearby.max()
