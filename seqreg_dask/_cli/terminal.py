"""Lines of text."""

import sys

import click

from .._core.messages import printable


def say(text: str, err: bool = False) -> None:
    # Naming the stream lets a live progress bar move the line above itself.
    click.echo(printable(text), file=sys.stderr if err else sys.stdout)
