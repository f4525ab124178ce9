"""The commands that answer one question: timing and surprise."""

import statistics
from pathlib import Path
from typing import TYPE_CHECKING

import click

import seqreg_dask as sr

from .._core.errors import SeqregError
from .terminal import say

_WIDEST_FIGURE = 30  # characters in a column of figures, with its heading

if TYPE_CHECKING:
    import xarray as xr

    from .._core.axis import Axis

level_option = click.option(
    "--level", type=float, default=0.9, show_default=True, help="The probability in an interval."
)


channel_option = click.option(
    "--channel", metavar="NAME", help="Of a run with several.  [default: the first]"
)


def open_channel(store: str, channel: str | None = None) -> "xr.Dataset":
    from .._posterior.channels import one_channel

    return one_channel(sr.open_posterior(store), channel)


def echo_setting(posterior: "xr.Dataset") -> None:
    from .._present.sentences.findings import setting

    echo_if_undatable(posterior)
    for line in setting(posterior):
        say(line)


def echo_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    if widths[-1] > _WIDEST_FIGURE:  # it holds sentences, which are read from the left
        widths[-1] = 0
    for row in (header, *rows):
        say("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.option(
    "--event",
    multiple=True,
    help="peak, trough, peak2, highest, lowest, rise:25%, fall:50%, above:10, below:10, total:50%, "
    "centroid, spell-above:5:6, spell-below:5:6, days-above:1, days-below:0, onset, cessation, "
    "steepest-rise, steepest-fall, shift, a time on the axis, MM-DD, or A..B. Repeatable.  "
    "[default: every peak and trough]",
)
@click.option("--between", nargs=2, metavar="START END", help="Give the time between two events.")
@click.option(
    "--trend", "asked", is_flag=True, help="Give a trend, though the labels have no order."
)
@level_option
@channel_option
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Write the table as CSV.")
def timing(
    store: str,
    event: tuple[str, ...],
    between: tuple[str, str] | None,
    asked: bool,
    level: float,
    channel: str | None,
    output: Path | None,
) -> None:
    """Say when an event happened in each function, and its trend."""
    from .._core.axis import Axis
    from .._present.export.formats import output_path, to_csv
    from .._present.sentences.effects import effect_lines
    from .._present.sentences.tables import timing_table
    from .._results import timing as timings
    from .._results.effects import effects

    if event and between:
        raise SeqregError("--between names its own events; leave --event out")
    posterior = open_channel(store, channel)
    echo_setting(posterior)
    if between:
        timed = timings.duration(posterior, *between, level)
    else:
        timed = timings.timing(posterior, event or None, level)
    table = timed.table.assign(modes=posterior.seqreg.modes().modes)
    axis, trend = Axis.of(posterior), timed.trend() if asked else timed.trend_if_any()
    effect = effects(timed) if "covariate_value" in posterior and not between else None
    if output:
        to_csv(table, output_path(output, posterior))
    for name in table.event.values:
        one, length = table.sel(event=name), bool(between) or timings.is_length(name)
        _echo_heading(one, axis, duration=length)
        if one.estimate.notnull().any():
            if not output:
                echo_table(*timing_table(one, axis, duration=length))
            if trend is not None:
                _echo_trend(trend.sel(event=name), axis, duration=length)
            for line in effect_lines(effect.sel(event=name), posterior) if effect else ():
                say(line)
        say("")
    if output:
        say(f"Wrote {output}.")
    elif trend is not None and (abs(table.delay - table.delay_alone) > 0).any():
        say(
            f"Each delay is drawn towards the other {axis.noun}s', so these can rise or fall less "
            "than the trend. That is fitted to delay_alone, which -o writes."
        )


def echo_if_undatable(posterior: "xr.Dataset") -> None:
    from .._core.axis import Axis
    from .._present.sentences.summary import undatable_words
    from .._results.events import no_season

    if reason := no_season(posterior):
        say(undatable_words(reason, Axis.of(posterior)))


def _echo_heading(table: "xr.Dataset", axis: "Axis", duration: bool) -> None:
    name, usual = table.event.item(), float(table.usual)
    if name != "shift" and table.usual.notnull():
        say(f"{name}: usually {(axis.amount if duration else axis.words)(usual)}")
    if table.estimate.isnull().all():
        say(f"{name}: no date, because {statistics.mode(table.reason.values)}.")
        return
    say(f"{'shift:' if name == 'shift' else 'This is'} {table.meaning.item()}.")
    if caveat := table.caveat.item():
        say(f"Take care: {caveat}.")


def _echo_trend(trend: "xr.Dataset", axis: "Axis", duration: bool) -> None:
    from .._present.sentences.summary import left_out_words, trend_figures, trend_verdict

    verdict = f": {trend_verdict(trend, duration)}" if trend.estimate.notnull() else ""
    say(f"Trend: {trend_figures(trend)}{verdict}.{left_out_words(trend, axis)}")


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.option(
    "--top", type=click.IntRange(1), default=10, show_default=True, help="How many to list."
)
@channel_option
def surprise(store: str, top: int, channel: str | None) -> None:
    """List the most unusual functions."""
    from .._core.axis import Axis
    from .._present.sentences.tables import surprise_table

    posterior = open_channel(store, channel)
    echo_setting(posterior)
    echo_table(*surprise_table(posterior.seqreg.surprise().head(function=top), Axis.of(posterior)))
