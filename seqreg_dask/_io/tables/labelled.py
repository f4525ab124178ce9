"""A table with a line of names and then a row for each label, as covariates and places have."""

from ..._core.errors import SeqregError
from .cells import is_number
from .sheet import Sheet


def labelled_rows(sheet: Sheet) -> tuple[list[str], list[tuple[str, ...]], list[int]]:
    """The names, the columns under them, and the rows' lines."""
    rows = [row for row in sheet.all_rows() if any(row.cells) and not row.comment]
    widths = [max(k + 1 for k, cell in enumerate(row.cells) if cell) for row in rows]
    filled = [sum(map(bool, row.cells)) + (not row.cells[0]) for row in rows]
    titles = next((k for k, size in enumerate(filled) if size > 1), len(rows))
    if len(rows) < titles + 2 or all(map(is_number, rows[titles].cells[: widths[titles]])):
        raise SeqregError("give a line of names, as year,enso, and under it a line for each label")
    names, body = rows[titles].cells[: widths[titles]], rows[titles + 1 :]
    for row, width in zip(body, widths[titles + 1 :], strict=True):
        # Where blanks separate the cells, an empty one would move the rest along.
        if width > len(names) or (width < len(names) and row.text and len(names) > 2):
            raise SeqregError(
                f"line {row.line} has {width} cells under {len(names)} names; give one for each, "
                "and quote a category that holds the separator"
            )
    columns = zip(*((row.cells + [""] * len(names))[: len(names)] for row in body), strict=True)
    return names, list(columns), [row.line for row in body]
