"""Whether two spellings name one unit."""

import re
from collections import Counter

_SPELLINGS = {
    "degC": r"(°|º|deg(ree)?s?)[ _.]*c(elsius|entigrade)?|celsius|centigrade|℃|^o?c$",
    "degF": r"(°|º|deg(ree)?s?)[ _.]*f(ahrenheit)?|fahrenheit|^o?f$",
    "K": r"(°|º|deg(ree)?s?)[ _.]*k(elvin)?|kelvins?",
    "%": r"per[ _]?cent(age)?",
    "mm": r"millimet(er|re)s?|(?-i:MM)",
    "cm": r"centimet(er|re)s?",
    "m": r"met(er|re)s?",
    "in": r"inch(es)?",
    "s": r"sec(ond)?s?",
    "h": r"hr|hours?",
    "d": r"days?",
    "month": r"mon|months",
    "Pa": r"pascals?",
    "hPa": r"mb|mbar|millibars?",
    "m3 s-1": r"cumecs?",
    "ft3 s-1": r"cfs",
    "psu": r"psu|pss(-?78)?",
    "1": r"fraction|unitless|dimensionless|none",
    "/": r"per",
}
_FACTOR = re.compile(r"(/?)\s*([^\W\d]+|%)\s*(?:\^|\*\*)?\s*(-?\d+)?")
_SUPERSCRIPTS = str.maketrans("⁻¹²³", "-123")


def same_units(one: str | None, other: str | None) -> bool:
    """Values with no unit may be in any."""
    return not one or not other or _powers(one) == _powers(other)


def _powers(units: str) -> tuple[dict[str, int], str]:
    """Each symbol's power, and whatever else is written, such as a factor or a bracket."""
    units = units.translate(_SUPERSCRIPTS)
    units = re.sub(r"/ ?\((.*?)\)", lambda below: "/" + "/".join(below[1].split()), units)
    for symbol, words in _SPELLINGS.items():
        units = re.sub(rf"(?<![^\W\d])(?:{words})(?![^\W\d])", symbol, units, flags=re.IGNORECASE)
    powers: Counter[str] = Counter()
    for divided, symbol, power in _FACTOR.findall(units):
        powers[symbol] += int(power or 1) * (-1 if divided else 1)
    return dict(powers), re.sub(r"[\s*·]|\.(?!\d)", "", _FACTOR.sub("", units))
