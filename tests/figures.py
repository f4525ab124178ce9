"""Whether printed output is what the manual shows: the same words, and nearly the same numbers.

Another processor rounds otherwise, and so in effect has another seed.
"""

import calendar
import re
from datetime import date

MONTHS = list(calendar.month_abbr)
FIGURE = re.compile(
    rf"(\d{{4}}-\d\d-\d\d|\d\d? (?:{'|'.join(MONTHS[1:])})\b|(?<![\w.])[-+]?\d[\d,]*\.?\d*(?<!,)%?)"
)
DAYS = 3
SHARE, DIGITS = 0.03, 3  # of a number, and in its last place
POINTS = 8  # of a percentage, which may be a share of a few hundred draws
OF_A_DEPARTURE = 0.25  # of the largest signed number on its line, which ends an interval


def alike(shown, printed):
    ours, theirs = (FIGURE.split(text) for text in (shown, printed))
    if ["".join(x.split()) for x in ours[::2]] != ["".join(x.split()) for x in theirs[::2]]:
        return False
    signed = [abs(_number(text)) for text in ours[1::2] if text[0] in "+-"]
    reach = OF_A_DEPARTURE * max(signed, default=0)
    return all(_near(a, b, reach) for a, b in zip(ours[1::2], theirs[1::2], strict=True))


def _near(shown, printed, reach):
    if _day(shown) or _day(printed):
        return abs(_day(shown) - _day(printed)) <= DAYS
    if re.fullmatch(r"(19|20)\d\d", shown):
        return shown == printed
    if "%" in shown + printed:
        return shown[-1] == printed[-1] and abs(_number(shown) - _number(printed)) <= POINTS
    last_place = 10.0 ** -len(shown.partition(".")[2])
    allowed = max(SHARE * abs(_number(shown)), DIGITS * last_place, reach * (shown[0] in "+-"))
    return abs(_number(shown) - _number(printed)) <= allowed + 1e-9


def _number(text):
    return float(text.replace(",", "").rstrip("%"))


def _day(text):
    """An ordinal, or 0 if it is no date."""
    if text[-1].isalpha():
        return date(2000, MONTHS.index(text[-3:]), int(text[:-4])).toordinal()
    return date.fromisoformat(text).toordinal() if text.count("-") == 2 else 0
