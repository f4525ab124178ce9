"""Fill a page's template, with figures as PNG data inside it. Jinja escapes every value."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any, NamedTuple

import jinja2
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

_DPI = 140
_NO_GLYPH = "Glyph .* missing"
# For the scripts that matplotlib's own font lacks.
_WIDER_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei"),
    *("Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
)
_ROWS = 300  # of a table; `seqreg timing` gives them all


class Picture(NamedTuple):
    caption: str
    png: str  # in base 64
    width: int
    height: int


def render(template: str, **values: Any) -> str:
    loader = jinja2.PackageLoader("seqreg_dask", "_present/report")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template(template).render(
        values, most=_ROWS, version=version("seqreg_dask")
    )


@contextmanager
def plain_style() -> Iterator[None]:
    """The user's own matplotlib settings play no part."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["sans-serif", *(name for name in _WIDER_FONTS if name in installed)]
    with matplotlib.style.context(["default", {"font.family": fonts}]):
        yield


def picture(
    caption: str, draw: Callable[[Axes], Any], size: tuple[float, float] = (5.4, 3.6)
) -> Picture:
    figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _NO_GLYPH)
        draw(figure.subplots())
        figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
    others = [warning for warning in caught if not re.match(_NO_GLYPH, str(warning.message))]
    for warning in others:
        warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
    if len(others) < len(caught):
        caption += " No installed font has all the labels' characters; the tables show them."
    png = base64.b64encode(buffer.getvalue()).decode()
    return Picture(caption, png, width=round(size[0] * _DPI), height=round(size[1] * _DPI))
