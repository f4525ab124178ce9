"""Numbers that are written with their unit, such as 40% or 5 mg."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.errors import SeqregError
from ..units import same_units
from .cells import decimal_marks, is_number, to_numbers
from .column import Column

_QUANTITY = re.compile(r"([$€£¥]?) ?([-+]?[\d.,]*\d)( ?)([%‰$€£¥°]|(?:[^\W\d]|°)[\w/°^ -]{0,15})?")

_OF_A_LABEL = re.compile("st|nd|rd|th|[abAB]")
_USUAL = {"mg", "g", "kg", "ml", "l", "mm", "cm", "m", "km", "in", "ft", "s", "min", "h", "%"}


class Quantities(NamedTuple):
    numbers: np.ndarray
    unit: str


def quantities(cells: Sequence[str]) -> Quantities | None:
    """None if they are labels, as 1st, 2nd and 3rd are. Only a zero may leave the unit out."""
    parts = [_QUANTITY.fullmatch(cell.strip().replace("−", "-")) for cell in cells]
    found = [match for match in parts if match and is_number(match[2])]
    if not found or len(found) < len(parts):
        return None
    units = list(dict.fromkeys(unit for match in found if (unit := match[1] or match[4])))
    if units and any(_OF_A_LABEL.fullmatch(unit) for unit in units):
        return None
    if not all(same_units(units[0].lower(), unit.lower()) for unit in units):
        if all(match[3] for match in found) and any(unit in _USUAL for unit in units):
            raise SeqregError(f"it is in both {units[0]} and {units[1]}; give it in one unit")
        return None
    bare = [match[2] for match in found if not (match[1] or match[4]) and match[2].strip("0.,")]
    if units and bare:
        raise SeqregError(f"{bare[0]} has no unit, and others have {units[0]}; write all alike")
    texts = [match[2] for match in found]
    numbers = to_numbers(Column(texts), range(1, len(texts) + 1), decimal_marks(texts) or {"."})
    return Quantities(numbers, units[0] if units else "")
