"""The command group, and the one place where errors become one line."""

import sys

import click

from .._errors import SeqregError


@click.group()
def seqreg() -> None:
    """Register curves: estimate their shared shape, and the timing of each."""


def main() -> None:
    try:
        seqreg()
    except SeqregError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(1)
