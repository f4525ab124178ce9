"""The command group, and the one place where errors become one line.

The modules of this package import nothing heavy until a command runs, so `--help` is instant.
"""

import gc
import os
import sys
import warnings
from typing import Any

import click
import wrapt

from .._core.errors import SeqregError, SeqregWarning
from .analyses import change, clusters, components, drift
from .answers import surprise, timing
from .compare import compare
from .fitting import demo, run, update
from .maps import map_command
from .nowcast import nowcast
from .reading import curves
from .results import export, report, summary
from .terminal import say
from .verify import verify

_INTERRUPTED = 130


@click.group(
    commands=[
        *(demo, run, map_command, update, nowcast, curves),
        *(summary, timing, surprise, components, clusters, change, drift),
        *(compare, report, export, verify),
    ]
)
@click.version_option(package_name="seqreg_dask")
def seqreg() -> None:
    """Register curves: estimate their shared shape, and the timing of each."""


def script() -> int:
    """`main` as a whole process, in which collecting garbage would cost over a second."""
    gc.set_threshold(100_000)  # or the imports set off one search of all objects after another
    # If numbagg is installed, xarray has it compile each reduction, in every process afresh.
    wrapt.register_post_import_hook(lambda xarray: xarray.set_options(use_numbagg=False), "xarray")
    try:
        status = main()
    finally:
        gc.freeze()  # and Python would make one more as it exits
    if status == _INTERRUPTED and "distributed" not in sys.modules:
        os._exit(status)  # or Python would wait for the tasks that are running on threads
    return status


# CPython keeps frames in blocks of 16 kB. A loop that calls across a block's end maps and unmaps
# memory at every call, which can add a fifth to the imports. One large frame brings a large block.
script.__code__ = script.__code__.replace(co_stacksize=2**17)


def main(arguments: list[str] | None = None) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", SeqregWarning)
            warnings.showwarning = _show_warning
            seqreg(arguments, prog_name="seqreg", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "seqreg"
        return _fail(f"{error.format_message()} See `{command} --help`.", 2)
    except SeqregError as error:
        return _fail(str(error), 1)
    except click.Abort:
        return _fail(
            "interrupted; every finished update is kept, so run the same command to go on",
            _INTERRUPTED,
        )
    return 0


def _fail(message: str, status: int) -> int:
    say(f"error: {message}", err=True)
    return status


def _show_warning(message: Any, *where: Any, **more: Any) -> None:
    say(f"warning: {message}", err=True)
