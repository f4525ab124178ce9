"""The report of a run."""

import xarray as xr

from ..._core.axis import labels_of
from ..._core.curves import left_out, recorded
from ..._results.nowcast import nowcast
from ..._results.outlook import Outlook, of_recorded
from ..._results.selection import is_selection
from ..._results.weighted import with_templates_loaded
from ..._stats.events.extrema import SIGNS
from ..sentences import nowcast as nowcast_words
from ..sentences import tables
from ..sentences.findings import Findings, find
from ..sentences.fit import verdict
from ..sentences.summary import caveats, left_out_words, results, trend_figures, trend_verdict
from ..sentences.tables import Table
from .figures import pictures
from .recipe import input_files, recipe
from .render import render

_SURPRISES = 10


def page(posterior: xr.Dataset) -> str:
    posterior = with_templates_loaded(posterior)
    findings, attrs, labels = find(posterior), posterior.attrs, labels_of(posterior)
    axis, model = findings.axis, tables.model_values(recorded(posterior.attrs, "model", dict))
    files = [[f["name"], f["bytes"], f["sha256"]] for f in input_files(posterior)]
    outlook = of_recorded(posterior)
    return render(
        "page.html",
        title=attrs.get("data_long_name", attrs.get("data_name", "Registered curves")),
        scope=f"{len(labels):,} {axis.noun}s, {labels[0]} to {labels[-1]}",
        caveats=caveats(findings),
        results=results(findings),
        undatable=bool(findings.no_season),
        fit=verdict(findings.fit, axis),
        pictures=pictures(posterior, findings, outlook),
        outlook=outlook and _outlook(outlook, findings),
        events=_events(findings),
        timings={
            name: tables.timing_table(findings.timing.sel(event=event), axis)
            for name, event in findings.main.items()
            if findings.timing.estimate.sel(event=event).notnull().any()
        },
        surprise=tables.surprise_table(findings.surprise.head(function=_SURPRISES), axis),
        modes=tables.modes_table(findings.modes, axis),
        health=findings.health.lines(),
        notes=attrs.get("notes", "").splitlines(),
        left_out=Table([axis.noun, "why"], [list(item) for item in left_out(attrs).items()]),
        model=Table(["setting", "value"], [list(item) for item in model.items()]),
        reason=attrs.get("likelihood_reason"),
        recipe=recipe(posterior),
        selection=is_selection(posterior),
        files=Table(["file", "bytes", "SHA-256"], files),
        noun=axis.noun,
    )


def _outlook(outlook: Outlook, findings: Findings) -> dict[str, object]:
    table = nowcast(outlook, ["peak"] if "peak" in findings.main else None, 0.9)
    return {
        "sentences": nowcast_words.sentences(outlook, table),
        "months": nowcast_words.by_part(outlook, table),
    }


def _events(findings: Findings) -> Table:
    axis, rows = findings.axis, []
    names = {event: "main " * (name in SIGNS) + name for name, event in findings.main.items()}
    for event in findings.timing.event.values:
        table, kind = findings.timing.sel(event=event), event.rstrip("0123456789")
        name = names.get(event, f"lesser {kind}")
        usual = axis.words(float(table.usual)) if table.usual.notnull() else "-"
        if table.estimate.isnull().all():
            rows.append([name, usual, "-", f"No date: {table.reason.values[0]}."])
            continue
        remark = f" Take care: {table.caveat.item()}." if table.caveat.item() else ""
        if findings.trend is not None:
            trend = findings.trend.sel(event=event)
            words = f"{trend_verdict(trend).capitalize()}: {trend_figures(trend)}."
            remark = words + left_out_words(trend, axis) + remark
        rows.append([name, usual, axis.amount(float(table.estimate.std())), remark])
    return Table(["event", "usually", "spread of the estimates (sd)", "trend"], rows)
