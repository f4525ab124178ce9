"""Fill the page's template. Jinja escapes every value."""

from importlib import resources
from importlib.metadata import version

import jinja2
import xarray as xr

from .._answers import tables
from .._answers.axis import labels_of
from .._answers.findings import Findings, find, sentences, trend_figures
from .._answers.tables import Table
from .._answers.weighted import with_templates_loaded
from .._curves import left_out
from .figures import pictures
from .recipe import input_files, is_selection, recipe

_SURPRISES = 10
_ROWS = 300  # of a table; `seqreg timing` gives them all


def page(posterior: xr.Dataset) -> str:
    posterior = with_templates_loaded(posterior)
    findings, attrs, labels = find(posterior), posterior.attrs, labels_of(posterior)
    axis, model = findings.axis, tables.model_values(tables.recorded(posterior, "model", dict))
    files = [[f["name"], f["bytes"], f["sha256"]] for f in input_files(posterior)]
    source = (resources.files(__package__) / "page.html").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(source).render(
        title=attrs.get("data_long_name", attrs.get("data_name", "Registered curves")),
        scope=f"{len(labels):,} {axis.noun}s, {labels[0]} to {labels[-1]}",
        sentences=sentences(findings),
        pictures=pictures(posterior, findings),
        events=_events(findings),
        timings={
            name: tables.timing_table(findings.timing.sel(event=event), axis)
            for name, event in findings.main.items()
        },
        surprise=tables.surprise_table(findings.surprise.head(function=_SURPRISES), axis),
        modes=tables.modes_table(findings.modes, axis),
        health=findings.health,
        notes=attrs.get("notes", "").splitlines(),
        left_out=Table([axis.noun, "why"], [list(item) for item in left_out(attrs).items()]),
        model=Table(["setting", "value"], [list(item) for item in model.items()]),
        reason=attrs.get("likelihood_reason"),
        recipe=recipe(posterior),
        selection=is_selection(posterior),
        files=Table(["file", "bytes", "SHA-256"], files),
        noun=axis.noun,
        most=_ROWS,
        version=version("seqreg_dask"),
    )


def _events(findings: Findings) -> Table:
    axis, trend, rows = findings.axis, findings.trend, []
    for event in findings.timing.event.values:
        table = findings.timing.sel(event=event)
        usual, spread = axis.words(float(table.usual)), axis.amount(float(table.estimate.std()))
        rows.append(
            [event, usual, spread, "-" if trend is None else trend_figures(trend.sel(event=event))]
        )
    return Table(["event", "usually", f"sd between {axis.noun}s", "trend"], rows)
