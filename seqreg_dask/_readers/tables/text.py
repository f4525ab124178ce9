"""A text file as rows of cells: its encoding, comments and separator."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..._errors import SeqregError
from .cells import is_number, is_value

_MARKS = {  # UTF-32's marks come first, since one starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMENT = re.compile(r"\s*(?:#+(?!N/A|NV\b|DIV/0|VALUE!|NUM!|REF!)|%+|//(?!/)|!)")
# Full fixed-width fields run together at a minus sign: 12.5-99.9 is two values.
WORD = re.compile(r'"[^"]*"|-?\d*\.\d+(?=-\d+\.\d+(?:[-\s]|$))|\S+(?: [(\[][^\s\d][^)\]]*[)\]])?')
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SPACES = " "
_CLEAN = {0x2212: "-", 0xFEFF: None, 0x200B: None, 0x200E: None, 0x200F: None, 0x1A: None}


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False
    text: str | None = None  # kept where blanks separate the cells, as positions then matter


def read_rows(path: Path, decimal: str | None) -> list[Row]:
    lines = re.split(r"\r*\n|\r", clean(_decode(path.read_bytes())))
    comments = [_COMMENT.match(line) for line in lines]
    live = [line for line, comment in zip(lines, comments, strict=True) if line and not comment]
    separator = _separator(live, decimal)
    rows = []
    skip_to = 0
    for index, (line, comment) in enumerate(zip(lines, comments, strict=True)):
        if index < skip_to:
            continue
        if comment:
            line = " " * comment.end() + line[comment.end() :]
        elif separator != _SPACES and line.count('"') % 2:
            line, skip_to = _whole_record(lines, index, separator)
        text = line.expandtabs() if separator == _SPACES else None
        rows.append(Row(index + 1, _split(line, separator), bool(comment), text))
    return rows


def clean(text: str) -> str:
    """Plain forms of typographic minus signs, spaces and digits."""
    return text if text.isascii() and "\x1a" not in text else _plain_forms(text)


def _plain_forms(text: str) -> str:
    text = re.sub(r"(?<![\w)])[–‐‑](?=\d)", "-", text.translate(_CLEAN))
    wide = r"[\u00a0\u2000-\u200a\u202f\u3000\uff01-\uff5e]"
    text = re.sub(wide, lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return unicodedata.normalize("NFC", re.sub("(?<=[0-9])[–‐‑](?=[0-9])", "-", text))


def _decode(data: bytes) -> str:
    """Numbers are the same in every code page, so a wrong guess can only misspell a name."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if encoding is None and max(even, odd) > 0.3 * len(data[:2000]) > 10 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    if len(_CONTROL.findall(text[:10_000].rstrip("\0"))) > 10 + len(text[:10_000]) / 50:
        raise SeqregError(
            "the file is neither text nor a known format; "
            "give NetCDF, Zarr, a text table, .xlsx, .npy, .mat or a WFDB record with its .hea"
        )
    return text.replace("\0", " ")


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        cells = WORD.findall(line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    if "'" in line or '"' in line:  # also the ="007" and '007 that keep a spreadsheet's text
        return [cell.strip().removeprefix('="').strip("\"'").strip() for cell in cells]
    return [cell.strip() for cell in cells]


def _whole_record(lines: Sequence[str], index: int, separator: str) -> tuple[str, int]:
    """Join a quoted cell's lines, and give the next line's index. A stray quote joins none."""
    opens = re.search(rf'(^|{re.escape(separator)}) *"([^"]|"")*$', lines[index])
    for end in range(index + 1, min(index + 10, len(lines)) if opens else 0):
        if lines[end].count('"') % 2:
            if re.match(rf'([^"]|"")*" *($|{re.escape(separator)})', lines[end]):
                return " ".join(lines[index : end + 1]), end + 1
            break
    return lines[index], index + 1


def _separator(lines: Sequence[str], decimal: str | None) -> str:
    """The separator under which the most digits fall into numbers and dates."""
    sample = lines[:: len(lines) // 200 + 1]

    def digits(separator: str) -> tuple[int, bool]:
        cells = [cell for line in sample for cell in _split(line, separator)]
        found = sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))
        return found, len(cells) > 1.5 * len(sample)

    best = max(["\t", ";", "|", ",", _SPACES], key=digits)
    if best == "," and sum(is_number(line.strip()) for line in sample) > 0.8 * len(sample):
        # 12,5 is one column or two: a heading with no comma, or the user, says that it is one.
        headings = [line for line in lines[:20] if not is_number(line.strip())]
        if decimal == "," or (headings and "," not in headings[-1]):
            return ";"
    return best
