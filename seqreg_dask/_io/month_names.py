"""Names of months in the languages of the larger weather services."""

import functools

from .names import fold

_LANGUAGES = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "janner feber maerz april maj juni juli augusti september oktober november desember",
    # Overlapping three-month seasons stand for their middle month.
    "djf jfm fma mam amj mjj jja jas aso son ond ndj",
)
_NUMBERS = {name: i + 1 for names in _LANGUAGES for i, name in enumerate(names.split())}
_NUMBERS |= {"mrz": 3, "mrt": 3}


@functools.lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """1 to 12 for a month's name, or for three or more letters that start only one month."""
    start = fold(word).rstrip(".")
    numbers = {number for name, number in _NUMBERS.items() if name.startswith(start)}
    return numbers.pop() if len(start) >= 3 and len(numbers) == 1 else None
