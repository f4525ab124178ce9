"""The flags that say how to read the input, and `seqreg curves`."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from .._core.errors import SeqregError
from .._core.files import replacing
from .._core.messages import count, listing, one_line, text_of

if TYPE_CHECKING:
    import xarray as xr

Command = TypeVar("Command", bound=Callable[..., Any])
SHOWN_REASONS = 8


def _parsed(parse: Callable[[Any], Any], example: str) -> Callable[..., Any]:
    def callback(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
        try:
            return None if value in (None, ()) else parse(value)
        except ValueError:
            raise SeqregError(
                f"{parameter.opts[0]} cannot be read; write it like {example}"
            ) from None

    return callback


def _range(text: str) -> tuple[int | None, int | None]:
    first, last = (int(end) if end.strip() else None for end in text.split(":"))
    return first, last


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))


def _pairs(items: tuple[str, ...]) -> dict[str, str]:
    """Values stay text, since an id such as 0405 is no number."""
    pairs = dict(item.split("=", 1) for item in items)
    if len(pairs) < len(items):
        raise SeqregError("--sel names something twice; give one value for each name")
    return pairs


def _flags(items: tuple[str, ...]) -> dict[str, list[str]]:
    flags: dict[str, list[str]] = {}
    for name, listed in (item.split("=", 1) for item in items):
        flags.setdefault(name, []).extend(listed.split(","))
    return flags


_FLAGS: dict[str, dict[str, Any]] = {
    "var": {
        "metavar": "NAME",
        "multiple": True,
        "callback": _parsed(lambda names: names[0] if len(names) == 1 else list(names), "tas"),
        "help": "The variable, column or ECG lead. Repeat it, or give all, for several channels.",
    },
    "sel": {
        "metavar": "NAME=VALUE",
        "multiple": True,
        "callback": _parsed(_pairs, "--sel lat=0 --sel lon=-120"),
        "help": "A grid point, station, level, sheet or table, as in lat=0. Repeatable.",
    },
    "box": {
        "metavar": "S,N,W,E",
        "callback": _parsed(_numbers, "-5,5,-170,-120"),
        "help": "Take the area-weighted mean over this box, in degrees.",
    },
    "year_start": {
        "metavar": "MONTH",
        "type": int,
        "help": "The month in which a year starts: 10 for water years.  "
        "[default: 1, or for observations the quiet season if the peak is near New Year]",
    },
    "years": {
        "metavar": "FIRST:LAST",
        "callback": _parsed(_range, "1970:2019 or 1970:"),
        "help": "The years to take. Either end may be left open.",
    },
    "functions": {
        "metavar": "FIRST:LAST",
        "callback": _parsed(_range, "1:50 or :50"),
        "help": "The beats or functions to take, by number.",
    },
    "points": {"type": int, "help": "Points in a curve.  [default: 100 a year, 200 a beat]"},
    "smooth": {
        "metavar": "WIDTH",
        "type": float,
        "help": "Standard deviation of the smoother; 0 for none.  "
        "[default: 10 days for daily data, 0.004 s for beats]",
    },
    "missing": {
        "metavar": "CODE",
        "multiple": True,
        "help": "A further number or word that marks a missing value. Repeatable.",
    },
    "decimal": {"metavar": "MARK", "help": "A table's decimal mark, '.' or ',', if it is unclear."},
    "start": {
        "metavar": "DATE",
        "help": "The first date of undated values: YYYY-MM if monthly, YYYY-MM-DD if daily.",
    },
    "layout": {
        "type": click.Choice(["rows", "columns"]),
        "help": "Where a table or matrix has its functions.",
    },
    "rate": {"metavar": "HZ", "type": float, "help": "The sampling rate of a plain ECG signal."},
    "window": {
        "metavar": "BEFORE,AFTER",
        "callback": _parsed(_numbers, "0.25,0.45"),
        "help": "The seconds to take on each side of an R peak.",
    },
    "subject": {"metavar": "COLUMN", "help": "The subjects' column in a long table."},
    "time": {
        "metavar": "COLUMN",
        "help": "The times' column in a long table, or one of several columns of dates.",
    },
    "span": {
        "metavar": "FIRST,LAST",
        "callback": _parsed(_numbers, "0,18"),
        "help": "The ends of the axis, if they are not the first and last time in the data.",
    },
    "cyclic": {"is_flag": True, "default": None, "help": "Each function ends as it starts."},
    "cycle": {
        "type": click.Choice(["day", "week", "year"]),
        "help": "What a dated series is cut into.  [default: year]",
    },
    "drop": {
        "metavar": "NAME=FLAGS",
        "multiple": True,
        "callback": _parsed(_flags, "--drop SummaryQA=2,3"),
        "help": "Leave out the values with these quality flags, as in QA=2,3. Repeatable.",
    },
    "repeats": {"type": click.Choice(["mean"]), "help": "Average the values at a repeated date."},
    "stamps": {
        "type": click.Choice(["start", "end", "instant"]),
        "help": "Whether a date is the start or the end of its value's period, or an instant.",
    },
    "resting": {
        "metavar": "VALUE",
        "type": float,
        "multiple": True,
        "help": "Keep a year that stays at this value, as one with no ice does at 0. Repeatable.",
    },
}


revise_option = click.option(
    "--revise", is_flag=True, help="Take in values that differ from the stored ones, by a refit."
)


def reading_options(command: Command) -> Command:
    """Add a flag for each keyword of `read_curves`."""
    return some_reading_options(**dict.fromkeys(_FLAGS))(command)


def some_reading_options(**helps: str | None) -> Callable[[Command], Command]:
    """Add these flags, each with its usual help unless another is given."""

    def decorate(command: Command) -> Command:
        for name, words in reversed(helps.items()):
            settings: dict[str, Any] = _FLAGS[name] | ({"help": words} if words else {})
            if words and name == "var":  # such a command has no channels
                settings |= {"multiple": False, "callback": None}
            command = click.option("--" + name.replace("_", "-"), **settings)(command)
        return command

    return decorate


def pop_reading_options(kwargs: dict[str, Any]) -> dict[str, Any]:
    """Take the reading flags out of a command's arguments, and return those that were given."""
    popped = {name: kwargs.pop(name, None) for name in _FLAGS}
    return {name: value for name, value in popped.items() if value not in (None, ())}


def echo_notes(curves: xr.DataArray) -> None:
    """Print what was read, what was done to it, and what was left out."""
    labels = list(map(text_of, curves["function"].values))
    span = f"{labels[0]} to {labels[-1]}" if len(labels) > 1 else labels[0]
    units = f" [{curves.attrs['units']}]" if curves.attrs.get("units") else ""
    if "sample" in curves.dims:
        size = f"{int(curves.count()):,} values in {count(len(labels), 'function')}"
    else:
        size = f"{count(len(labels), 'curve')} of {curves.sizes['time']} points"
    name = listing(curves["channel"].values) if "channel" in curves.dims else curves.name
    click.echo(one_line(f"Read {name}{units}: {size}, {span}."))
    reasons: dict[str, list[str]] = {}
    for label, reason in json.loads(curves.attrs.get("left_out", "{}")).items():
        reasons.setdefault(reason, []).append(label)
    lines = curves.attrs.get("notes", "").splitlines()
    groups = list(reasons.items())
    lines += [f"Left out {listing(names)}: {why}." for why, names in groups[:SHOWN_REASONS]]
    if rest := [name for _, names in groups[SHOWN_REASONS:] for name in names]:
        lines.append(f"Left out {listing(rest)} too; the attribute left_out has the reasons.")
    for line in lines:
        click.echo("  " + one_line(line))


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Save the curves as NetCDF.")
@reading_options
def curves(inputs: tuple[str, ...], output: Path | None, **kwargs: Any) -> None:
    """Show what would be registered, and what is left out and why."""
    from .._io.read import read_curves

    if output is not None:
        _check_output(output, inputs)
    read = read_curves(inputs, **pop_reading_options(kwargs))
    echo_notes(read)
    if output is not None:
        with replacing(output) as partial:
            read.to_netcdf(partial, engine="netcdf4")
        click.echo(f"Wrote {output}.")


def _check_output(output: Path, inputs: tuple[str, ...]) -> None:
    from .._io.sources import is_input

    if is_input(output, inputs):
        raise SeqregError(f"{output} is part of the input; choose another name for -o")
    if not output.parent.is_dir() or (output.exists() and not output.is_file()):
        raise SeqregError(f"{output} cannot be written; give -o a file in a folder that exists")
