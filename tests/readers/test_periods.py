"""Means are dated at the middles of their periods, and instants at their stamps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from readers.reader_samples import mapped, observed, refusal, season, series
from samples import shared

import seqreg_dask as sr

DAY = pd.Timedelta(days=1)
DAYS = pd.date_range("2003-01-01", "2010-01-01")
PLAIN_DAY = DAYS.day_of_year - (DAYS.is_leap_year & (DAYS.day_of_year > 60))
EDGES = {
    "16 days": DAYS[DAYS.day_of_year % 16 == 1],
    "8 days": DAYS[DAYS.day_of_year % 8 == 1],
    "dekads": DAYS[DAYS.day.isin([1, 11, 21])],
    "half months": DAYS[DAYS.day.isin([1, 16])],
    "72 pentads": DAYS[DAYS.day.isin([1, 6, 11, 16, 21, 26])],
    "73 pentads": DAYS[PLAIN_DAY % 5 == 1],
}


def periods(edges):
    starts, ends = edges[:-1], edges[1:]
    return starts, ends, season(starts + (ends - starts) / 2)


def assert_peak(source, within=0.05, **options):
    """Of one series, and of a map of it."""
    peak, found = observed(source, **options)
    assert peak == pytest.approx(200, abs=within)
    if isinstance(source, xr.DataArray):
        np.testing.assert_allclose(mapped(source.expand_dims(x=2), **options), 200, atol=within)
    return found


@pytest.mark.parametrize("kind", EDGES)
@pytest.mark.parametrize(
    ("stamped", "said"),
    [("first", None), ("first", "start"), ("last", None), ("last", "end"), ("next", "end")],
)
def test_the_calendars_periods_are_dated_at_their_middles(kind, stamped, said):
    starts, ends, values = periods(EDGES[kind])
    stamps = {"first": starts, "last": ends - DAY, "next": ends}[stamped]
    found = assert_peak(series(values, stamps), stamps=said)
    assert found.finished.values.tolist() == [True] * 7
    assert ("That is assumed" in found.notes) == (said is None)
    assert "gaps" not in found.notes


def test_aquas_composites_start_on_the_ninth_day():
    starts = DAYS[DAYS.day_of_year % 16 == 9]
    assert "That is assumed" in assert_peak(series(season(starts + 8 * DAY), starts), 0.1).notes


def test_lost_composites_do_not_move_the_rest():
    starts, _, values = periods(EDGES["16 days"])
    kept = np.random.default_rng(0).random(len(values)) < 0.6
    assert_peak(series(values[kept], starts[kept]))


@pytest.mark.parametrize("step", [5, 7, 10, 16])
def test_steps_that_drift_through_the_calendar_are_instants_unless_said(step):
    starts, ends, means = periods(DAYS[::step])
    assert "instant. That is assumed" in assert_peak(series(season(starts + DAY / 2), starts)).notes
    assert_peak(series(means, starts), stamps="start")
    assert_peak(series(means, ends), stamps="end")
    marked = series(means, starts).assign_attrs(cell_methods="area: time: mean (interval: 1 day)")
    assert "That is assumed" in assert_peak(marked).notes


def test_uneven_periods_run_from_each_stamp_to_the_next():
    edges = DAYS[np.cumsum(np.random.default_rng(0).integers(9, 22, 160))]
    starts, ends, values = periods(edges)
    assert_peak(series(values, starts), stamps="start")
    assert_peak(series(values, ends), stamps="end")


@pytest.mark.parametrize("edges", [EDGES["dekads"], *(DAYS[DAYS.day == k] for k in (1, 28))])
def test_instants_stay_at_their_stamps(edges):
    points = series(season(edges[:-1]), edges[:-1]).assign_attrs(cell_methods="time: point")
    assert assert_peak(points).finished.values[:6].all()
    assert_peak(series(season(edges + DAY / 2), edges), stamps="instant")
    # xarray keeps the attribute through resample, so the user's word is worth more.
    means = periods(edges)[2]
    assert_peak(points.copy(data=means), stamps="start", within=0.3)


@pytest.mark.parametrize("edges", [EDGES["8 days"], DAYS[::14], DAYS[DAYS.day == 21]])
def test_bounds_come_first(edges, write):
    starts, ends, values = periods(edges)
    data = series(values, ends, bounds="sides").assign_attrs(cell_methods="time: point")
    data = data.to_dataset().assign(sides=(("time", "two"), np.c_[starts, ends]))
    assert_peak(data)
    assert "--stamps was not used" in assert_peak(data, stamps="start").notes
    for last in (ends, ends - DAY):
        assert_peak(pd.DataFrame({"from": starts, "to": last, "v": values}))


def test_files_of_a_few_steps_are_judged_together():
    starts, _, values = periods(EDGES["dekads"])
    whole = series(values, starts)
    assert_peak([whole[k : k + 3] for k in range(0, 252, 3)])
    assert_peak([whole[:-1], whole[-1:]])


def numbered(kind):
    starts, _, values = periods(EDGES[kind])
    frame = pd.DataFrame({"year": starts.year, "month": starts.month, "v": values})
    frame["of_year"] = frame.groupby("year").cumcount() + 1
    return frame.assign(of_month=frame.groupby(["year", "month"]).cumcount() + 1)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        *(("dekads", name) for name in ("Dekad", "decade", "dekad_no", "period")),
        *((f"{count} pentads", "pentad") for count in (72, 73)),
        ("half months", "period"),
        ("8 days", "composite"),
    ],
)
def test_numbered_periods(kind, name):
    frame = numbered(kind)
    tables = [
        frame[["year", "of_year", "v"]].rename(columns={"of_year": name}),
        frame[["year", "month", "of_year", "v"]].rename(columns={"of_year": name}),
        pd.DataFrame({"date": 100 * frame.year + frame.of_year, "v": frame.v}),
    ]
    if kind in ("dekads", "72 pentads", "half months"):
        dates = frame.year.astype(str) + frame.month.map("-{:02}-".format)
        tables += [
            frame[["year", "month", "of_month", "v"]].rename(columns={"of_month": name}),
            frame[["year", "month", "of_month", "v"]].rename(columns={"of_month": "day"}),
            pd.DataFrame(
                {"t": 1000 * frame.year + 10 * frame.month + frame.of_month, "v": frame.v}
            ),
            pd.DataFrame(
                {"date": dates.str[:7], name: "D" + frame.of_month.astype(str), "v": frame.v}
            ),
            pd.DataFrame({"date": dates + frame.of_month.astype(str), "v": frame.v}),
        ]
    tables.append(frame.pivot(index="year", columns="of_year", values="v").add_prefix(name))
    for table in tables:
        assert assert_peak(table).shape == (7, frame.of_year.max())


def test_days_of_the_year_and_numbered_subjects_are_no_periods():
    days = DAYS[:-1]
    table = pd.DataFrame({"date": 1000 * days.year + days.day_of_year, "v": season(days + DAY / 2)})
    assert assert_peak(table).shape == (7, 366)
    trees = numbered("dekads")[["of_year", "year", "v"]].rename(columns={"of_year": "tree"})
    assert len(sr.read_observations(trees)) == 36
    late = numbered("dekads")[["year", "of_year", "v"]]
    assert "water years" in refusal(late.rename(columns={"year": "wy", "of_year": "dekad"}))


def test_running_totals_give_each_days_total():
    hours = pd.date_range("2003-01-01 03:00", "2006-01-01", freq="3h")
    days = (hours - DAY / 100).floor("D")
    amounts = season(days + DAY / 2) / 8
    totals = series(pd.Series(amounts).groupby(days).cumsum().values, hours)
    for sign in (1, -1):
        found = sr.read_observations(sign * totals, year_start=1)
        np.testing.assert_allclose(found[0, :365], sign * 8 * amounts[: 8 * 365 : 8])
    assert "running totals" in assert_peak(totals).notes
    assert "running totals" in mapped(totals.expand_dims(x=2)).notes
    warmth = series(season(hours) + np.sin(hours.hour.values * np.pi / 12), hours)
    sun = series(season(hours) * hours.hour.map({12: 1, 18: 2}).fillna(0).values, hours)[1::2]
    assert "running" not in observed(warmth)[1].notes + observed(sun)[1].notes


@pytest.mark.parametrize("valid", [True, False])
def test_forecasts_that_follow_one_another_are_one_series(valid):
    step = pd.to_timedelta([0, 1, 2, 3], "D")
    times = DAYS[:-4:4].values[:, None] + step.values
    values = season(times.ravel() + DAY / 2).reshape(times.shape)
    data = xr.DataArray(values, {"time": DAYS[:-4:4], "step": step}, name="v")
    data.time.attrs["standard_name"] = "forecast_reference_time"
    assert_peak(data.assign_coords({"valid_time": (data.dims, times)} if valid else {}))
    assert "--sel step=" in refusal(data.assign_coords(step=4 * step))


def test_real_composites_lie_where_their_scenes_were_taken():
    path = shared("data/green/mod13a1_five_sites.csv")
    for site in ("AT-Neu", "AU-How"):
        _, taken = observed(path, var="DayOfYear", sel={"site": site}, years=(2001, 2017))
        errors = (taken - 0.5 - taken.time * 365.25 + 180) % 365.25 - 180
        assert abs(errors.mean()) < 1
