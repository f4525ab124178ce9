"""`seqreg verify`."""

import click

from .._core.errors import SeqregError
from .terminal import say


@click.command()
@click.argument("store", metavar="RUN.zarr")
def verify(store: str) -> None:
    """Read every chunk of a store, and check it."""
    from .._maps import verify as maps
    from .._smc.verify import faults
    from .._store.store import Store

    is_map = Store(store).holds_a_map()
    problems, chunks = maps.faults(maps.MapStore(store)) if is_map else faults(Store(store))
    for fault in problems:
        say(fault)
    if problems:
        remedy = "update it with its whole input, or " * is_map + "restore it from a copy"
        raise SeqregError(f"{store} is damaged ({problems[0]}); {remedy}")
    say(f"{store} is whole: all {chunks:,} {'tiles' if is_map else 'chunks'} are sound.")
