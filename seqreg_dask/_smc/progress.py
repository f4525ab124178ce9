"""The progress bar, in a terminal or a notebook."""

import html
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from .._core.errors import SeqregError
from .._core.messages import printable, text_of

Report = Callable[[dict[str, Any]], None]
_STARTING = "Starting"


@dataclass(frozen=True)
class Bar:
    """A report that only shows, and so need not wait for its update's commit."""

    show: Report

    def __call__(self, state: dict[str, Any]) -> None:
        self.show(state)


def reporting(progress: Any) -> AbstractContextManager[Report | None]:
    """What the `progress` argument of `register` and `update` asks for."""
    if callable(progress):
        return nullcontext(progress)
    if not isinstance(progress, bool | None):
        raise SeqregError(
            f"progress is {progress!r}; give True, False, or a function that takes a dict"
        )
    if progress is not False and _in_notebook():
        return _notebook_bar()
    if progress or (progress is None and sys.stderr is not None and sys.stderr.isatty()):
        return terminal_bar(_STARTING, stderr=True)
    return nullcontext()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and getattr(ipython.get_ipython(), "kernel", None) is not None


@contextmanager
def _notebook_bar() -> Iterator[Report]:
    """Plain HTML, which needs no widgets and stays in the saved notebook."""
    from IPython.display import display

    def bar(text: str, done: int = 0, total: int = 1) -> dict[str, str]:
        drawn = f'<progress value="{done}" max="{total}"></progress> {html.escape(text)}'
        return {"text/html": drawn, "text/plain": text}

    def show(state: dict[str, Any]) -> None:
        done, total = state["done"], state["total"]
        what = f", up to {text_of(state['function'])}" if "function" in state else " cells"
        handle.update(bar(f"{done} of {total}{what}", done, total), raw=True)
        shown.append(done)

    shown: list[int] = []
    handle = display(bar(_STARTING), raw=True, display_id=True)
    try:
        yield Bar(show)
    finally:
        if not shown:
            handle.update({"text/plain": ""}, raw=True)


@contextmanager
def terminal_bar(first_stage: str, stderr: bool = False) -> Iterator[Report]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.fields[ess]}"),
        progress.TimeElapsedColumn(),
    )
    bar = progress.Progress(*columns, console=Console(stderr=stderr), refresh_per_second=4)
    task = bar.add_task(first_stage, total=None, ess="")

    def show(state: dict[str, Any]) -> None:
        ess = "" if math.isnan(state.get("ess", math.nan)) else f"ESS {state['ess']:,.0f}"
        label = printable(text_of(state.get("function", "Cells")))
        bar.update(task, description=label, completed=state["done"], total=state["total"], ess=ess)

    with bar:
        try:
            yield Bar(show)
            bar.live.transient = bar.tasks[0].total is None  # there was nothing to do
        except BaseException:
            bar.live.transient = True  # so that the error stands alone
            raise
