"""Numbers that stand for a missing value."""

import numpy as np

from .messages import count
from .options import Options
from .records import About

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 8) for part in range(4)]
_CODES = [
    *_NINES,
    *(-code for code in _NINES),
    *(-9.9, -9.99, -9.999, -888, -888.8, -8888, -7777, -6999, -32767, -32768, 32767, 65535),
]
_HUGE = 1e19  # 1e20, 1e30, 9.97e36 and their like are fills whatever the quantity


def mask_codes(values: np.ndarray, options: Options, about: About) -> np.ndarray:
    """The values with NaN for the user's codes, and for usual codes that cannot be data."""
    values = np.where(np.isfinite(values), values, np.nan)
    given = [code for code in map(_as_number, options.missing or ()) if code is not None]
    for code in given:
        _mask(values, _equal(values, code), code, about)
    huge = abs(values) > _HUGE
    if huge.any() and not (abs(values[~huge]) > _HUGE / 1e4).any():
        _mask(values, huge, values[huge][0], about)
    suspects = {code: found for code in _CODES if (found := _equal(values, code)).any()}
    others = values[np.isfinite(values) & ~np.any([*suspects.values()], axis=0)]
    for code, found in suspects.items():
        if _is_code(code, int(found.sum()), others):
            _mask(values, found, code, about)
            about.chosen["missing"] = (*about.chosen.get("missing", options.missing or ()), code)
        elif abs(code) >= 999 or code <= -99:
            about.notes.append(
                f"Kept {count(int(found.sum()), 'value')} of {code:.10g}, as other values come "
                f"close; give --missing={code:.10g} if it marks a missing value."
            )
    return values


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
    plausible = abs(code) < 99 or 0 < code < 999  # 99.9 can well be a percentage or a rainfall
    margin = (high - low) * (0.5 if plausible else 0.2)
    if code < low - margin or code > high + margin or code < 0 <= low:
        return True
    distinct, counts = np.unique(others, return_counts=True)
    nearby = counts[np.argsort(abs(distinct - code))[:10]]
    return not plausible and repeats >= 3 * nearby.max()
