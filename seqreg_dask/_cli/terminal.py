"""Lines of text and the progress bar."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from .._messages import printable


def say(text: str, err: bool = False) -> None:
    # Naming the stream lets a live progress bar move the line above itself.
    click.echo(printable(text), file=sys.stderr if err else sys.stdout)


@contextmanager
def progress_bar(first_stage: str) -> Iterator[Callable[[dict[str, Any]], None]]:
    """Yields the `progress` argument of `register` and `update`."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.fields[ess]}"),
        progress.TimeElapsedColumn(),
    )
    bar = progress.Progress(*columns, console=Console(), refresh_per_second=4)
    task = bar.add_task(first_stage, total=None, ess="")

    def show(state: dict[str, Any]) -> None:
        ess = "" if math.isnan(state["ess"]) else f"ESS {state['ess']:,.0f}"
        label = printable(str(state["function"]))
        bar.update(task, description=label, completed=state["done"], total=state["total"], ess=ess)

    with bar:
        try:
            yield show
        except BaseException:
            bar.live.transient = True  # so that the error stands alone
            raise
