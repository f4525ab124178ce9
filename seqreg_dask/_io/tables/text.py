"""A text file as cells: its comments, its separator and its quotes.

Arrow's parser splits the regular lines of a long file, and the others are split one by one.
"""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._core.errors import SeqregError
from ..._core.limits import MAX_IRREGULAR_LINES
from .cells import is_number, is_value
from .column import buffers_of, in_threads, joined
from .decoding import read_lines
from .sheet import ENDS, SAMPLE, Row, Sheet

LONG = 2_000  # lines
LONG_IF_SPACED = 200_000  # as only rows keep the positions that show an empty cell
_COMMENT = re.compile(r"\s*(?:#+(?!N/A|NV\b|DIV/0|VALUE!|NUM!|REF!)|%+|//(?!/)|!)")
# Full fixed-width fields run together at a minus sign: 12.5-99.9 is two values.
WORD = re.compile(r'"[^"]*"|-?\d*\.\d+(?=-\d+\.\d+(?:[-\s]|$))|\S+(?: [(\[][^\s\d][^)\]]*[)\]])?')
# Also the ="007" and '007 that keep a spreadsheet's text. The prime of 5' is no quote.
_QUOTED = r"""^(?:=?"\s*(.*?)\s*"?|'\s*(.*?)\s*'?)$"""
_SPACES = " "
_SUSPECT_STARTS = np.isin(np.arange(256), list(b" \t\n\f\v#%!/"))
_RECORD_LINES = 10  # that a quoted cell may cover


def read_sheet(path: Path, decimal: str | None, labelled: bool = False) -> Sheet:
    return split_lines(read_lines(path), decimal, labelled)


def split_lines(blocks: list[pa.Array], decimal: str | None, labelled: bool = False) -> Sheet:
    """The blocks are used up. A `labelled` table may have more words than numbers."""
    sample = _sample(blocks)
    separator = (_in_every_line(sample) if labelled else None) or _separator(sample, decimal)
    widths = Counter(len(_split(line, separator)) for line in sample)
    width = max(widths, key=widths.__getitem__, default=0)
    long = sum(map(len, blocks)) > (LONG_IF_SPACED if separator == _SPACES else LONG)
    firsts = np.cumsum([1, *map(len, blocks)])
    if not (long and width) or labelled:
        _check_count(firsts[-1] - 1, width)
        lines = (line for block in blocks for line in block.to_pylist())
        return Sheet(_rows(dict(enumerate(lines, 1)), separator))

    def split(k: int) -> tuple[np.ndarray, list[pa.Array], np.ndarray, pa.Array]:
        lines, blocks[k] = blocks[k], None
        regular, cells = _in_bulk(lines, separator, width, skip=0 if k else ENDS)
        rest = np.delete(np.arange(len(lines)), regular)
        return (firsts[k] + regular).astype(np.int32), cells, firsts[k] + rest, lines.take(rest)

    numbers, cells, others, texts = zip(*in_threads(split, range(len(blocks))), strict=True)
    _check_count(sum(map(len, others)), width)
    odd = zip(np.concatenate(others).tolist(), pa.concat_arrays(texts).to_pylist(), strict=True)
    sheet = Sheet(_rows(dict(odd), separator))
    if sum(map(len, numbers)):
        sheet.lines = np.concatenate(numbers)
        for _ in range(width):
            sheet.columns.append(joined([part.pop(0) for part in cells]))
    return sheet.without_empty_end()


def _check_count(irregular: int, width: int) -> None:
    if irregular > MAX_IRREGULAR_LINES:
        raise SeqregError(
            f"{irregular:,} lines are comments, are empty or do not have the usual {width} cells, "
            f"and the limit is {MAX_IRREGULAR_LINES:,}; remove them, or split the file"
        )


def _sample(blocks: Sequence[pa.Array]) -> list[str]:
    """The first lines, then lines from all over, with no comments or empty ones."""
    each = [
        np.flatnonzero(pc.binary_length(pc.ascii_ltrim(b, ",;|\t")).to_numpy() > 1) for b in blocks
    ]
    step, places = sum(map(len, each)) // SAMPLE + 1, list[np.ndarray]()
    for filled in each:
        places.append(np.union1d(filled[: 0 if places else 20], filled[::step]))
    lines = (line for pair in zip(blocks, places, strict=True) for line in pc.take(*pair))
    return [text for line in lines if not _COMMENT.match(text := line.as_py()[:-1])]


def _rows(lines: dict[int, str], separator: str) -> list[Row]:
    rows, skip_to = [], 0
    for number, line in lines.items():
        if number < skip_to:
            continue
        line = line[:-1]
        if comment := _COMMENT.match(line):
            line = " " * comment.end() + line[comment.end() :]
        elif separator != _SPACES and line.count('"') % 2:
            following = [lines.get(number + k, "\n")[:-1] for k in range(_RECORD_LINES)]
            line, length = _whole_record(following, separator)
            skip_to = number + length
        text = line.expandtabs() if separator == _SPACES else None
        rows.append(
            Row(line=number, cells=_split(line, separator), comment=bool(comment), text=text)
        )
    return rows


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        cells = WORD.findall(line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    if "'" in line or '"' in line:
        return [re.sub(_QUOTED, r"\1\2", cell.strip()) for cell in cells]
    return [cell.strip() for cell in cells]


def _in_bulk(
    lines: pa.Array, separator: str, width: int, skip: int
) -> tuple[np.ndarray, list[pa.Array]]:
    """Which lines are plainly `width` cells, and those cells by column."""
    data = lines.buffers()[2].to_pybytes()
    offsets, marks = np.frombuffer(lines.buffers()[1], np.int32), np.frombuffer(data, np.uint8)
    # Only a line that starts with one of these can be empty or a comment.
    suspects = np.flatnonzero(_SUSPECT_STARTS.take(marks.take(offsets[:-1])))
    doubtful = np.arange(len(lines)) < skip
    doubtful[suspects] |= np.array(
        pc.match_substring_regex(lines.take(suspects), r"^\s*([#%!]|//|$)"), bool
    )
    if separator == _SPACES:
        bare = pc.ascii_trim_whitespace(lines)
        doubtful |= np.array(pc.match_substring_regex(bare, r'["(\[]|\.\d+-'))
        words = pc.ascii_split_whitespace(bare)
        regular = np.flatnonzero(~doubtful & (pc.list_value_length(words).to_numpy() == width))
        cells = [pc.list_element(words.take(regular), k) for k in range(width)]
    else:
        if b'"' in data:  # a line with a lone quote may start a cell of several lines
            lone = pc.count_substring(lines, '"').to_numpy() % 2
            doubtful |= np.convolve(lone, np.ones(_RECORD_LINES))[: len(lone)] > 0
        regular, cells = _delimited(lines, np.flatnonzero(~doubtful), separator, width)
    cells = [_trimmed(column.cast(pa.large_string())) for column in cells]
    return regular, [
        _unquoted(column) if b"'" in data or b'"' in data else column for column in cells
    ]


def _delimited(
    lines: pa.Array, places: np.ndarray, separator: str, width: int
) -> tuple[np.ndarray, list[pa.Array]]:
    """The places of those that have `width` cells, and the cells."""
    nothing = places[:0], [pa.array([], pa.string())] * width
    if not places.size:
        return nothing
    names, others = list(map(str, range(width))), []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        others.append(row.number - 1)
        return "skip"

    data = (lines if len(places) == len(lines) else lines.take(places)).buffers()[2]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pyarrow.csv.ParseOptions(delimiter=separator, invalid_row_handler=set_aside),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
        ),
    )
    if len(table) + len(others) != len(places):  # misplaced quotes have joined some lines
        return nothing
    return np.delete(places, others), [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        for column in table.columns
    ]


def _trimmed(cells: pa.Array) -> pa.Array:
    offsets, data = buffers_of(cells)
    ends = (data.take(places, mode="clip") for places in (offsets[:-1], offsets[1:] - 1))
    padded = data.size and any((end <= ord(" ")).any() for end in ends)
    return pc.utf8_trim_whitespace(cells) if padded else cells


def _unquoted(cells: pa.Array) -> pa.Array:
    if any(pc.any(pc.starts_with(cells, mark)).as_py() for mark in "\"'="):
        return pc.replace_substring_regex(cells, _QUOTED, r"\1\2")
    return cells


def _whole_record(lines: Sequence[str], separator: str) -> tuple[str, int]:
    """Join a quoted cell's lines, and count them. A stray quote joins none."""
    opens = re.search(rf'(^|{re.escape(separator)}) *"([^"]|"")*$', lines[0])
    for end in range(1, len(lines) if opens else 0):
        if lines[end].count('"') % 2:
            if re.match(rf'([^"]|"")*" *($|{re.escape(separator)})', lines[end]):
                return " ".join(lines[: end + 1]), end + 1
            break
    return lines[0], 1


def _in_every_line(lines: Sequence[str]) -> str | None:
    """The mark that splits the rows and their heading alike, so that 1981,10 mg is two cells."""
    for mark in "\t;|,":
        widths = [len(_split(line, mark)) for line in lines if mark in line]
        if len(widths) > len(lines) / 2 and len(set(widths)) == 1:
            first = next(line for line in lines if mark in line)
            if not any(map(is_number, WORD.findall(first)[1:] if mark == "," else ())):
                return mark
    return None


def _separator(lines: Sequence[str], decimal: str | None) -> str:
    """The separator under which the most digits fall into numbers and dates."""
    sample = lines[:: len(lines) // 200 + 1]
    # Blanks split off the numbers in prose and headings too. So if most lines have a mark, only
    # those count, and not the first of them.
    marked = ([line for line in sample if mark in line] for mark in "\t;|,")
    sample = next((x[len(x) > 2 :] for x in marked if 2 * len(x) > len(sample)), sample)

    def digits(separator: str) -> tuple[int, bool]:
        cells = [cell for line in sample for cell in _split(line, separator)]
        in_values = sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))
        return in_values, len(cells) > 1.5 * len(sample)

    best = max(["\t", ";", "|", ",", _SPACES], key=digits)
    if best == "," and sum(is_number(line.strip()) for line in sample) > 0.8 * len(sample):
        # 12,5 is one column or two: a heading with no comma, or the user, says that it is one.
        headings = [line for line in lines[:20] if not is_number(line.strip())]
        if decimal == "," or (headings and "," not in headings[-1]):
            return ";"
    return best
