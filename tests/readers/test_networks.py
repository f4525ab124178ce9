"""Tables of several stations: for a map, and for a run of one of them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from readers.reader_samples import mapped, observed, refusal, season
from samples import shared

import seqreg_dask as sr

MONTHS = pd.date_range("2003-01-01", periods=72, freq="MS", name="date")
PEAKS = {"007": 120, "012": 190, "031": 235}
WIDE = pd.DataFrame(
    {k: season(MONTHS + pd.Timedelta(days=15.2), v) for k, v in PEAKS.items()}, MONTHS
)
WIDE = WIDE.round(3)
LONG = WIDE.reset_index().melt("date", var_name="station", value_name="flow")
PLACES = pd.DataFrame({"station": list(PEAKS), "lat": [4.5, 9.5, -10.25], "lon": [36, -0.5, 38.0]})


def assert_stations(source, names=tuple(PEAKS), **options):
    found = mapped(source, **options)
    assert found.station.values.tolist() == list(names)
    np.testing.assert_allclose(found, list(PEAKS.values()), atol=0.3)
    return found


def assert_places(found):
    np.testing.assert_allclose([found.lat, found.lon], [PLACES.lat, PLACES.lon])


def map_refusal(source, **options):
    with pytest.raises(sr.SeqregError) as caught:
        mapped(source, **options)
    return str(caught.value)


@pytest.mark.parametrize("name", ["station", "Site No", "STATION_ID", "Messstelle"])
@pytest.mark.parametrize("order", ["station", "date", "flow"])
def test_a_long_table_is_a_map_and_no_single_series(tmp_path, name, order):
    table = LONG.assign(country="X", quality=np.resize(["A", "A", "P"], 216), row=range(216))
    table.sort_values(order).rename(columns={"station": name}).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert_stations(tmp_path / "a.csv", var="flow")
    assert f"--sel {name}=… (" in refusal(tmp_path / "a.csv", var="flow")
    peak, _ = observed(tmp_path / "a.csv", var="flow", sel={name: "012"})
    assert peak == pytest.approx(190, abs=0.3)


@pytest.mark.parametrize("name", ["site", "fjord", "weather_station", "site_cd"])
@pytest.mark.parametrize("order", ["key", "date"])
def test_stations_that_are_visited_on_other_days_stay_apart(name, order):
    days = pd.date_range("2003-01-02", periods=600, freq="3D")
    keys = np.resize(["a", "b", "c"], 600)
    values = season(days + pd.Timedelta(hours=12), np.resize(list(PEAKS.values()), 600))
    table = pd.DataFrame({"key": keys, "date": days, "v": values, "w": 2 * values})
    table = table.sort_values([order, "date"]).rename(columns={"key": name})
    assert_stations(table, "abc", var="v")
    assert "--var: v, w" in map_refusal(table)
    assert f"--sel {name}=" in refusal(table, var="v")
    assert f"rows of every {name}" in observed(table, var="v", repeats="mean")[1].notes


def test_columns_that_sort_one_stations_values_are_no_stations():
    days = pd.date_range("2003-01-01", "2006-12-31")
    rng, values = np.random.default_rng(0), season(days + pd.Timedelta(hours=12))
    kinds = {
        "name": np.where(days.year < 2005, "Old Mill", "New Mill"),
        "sensor_id": rng.choice(["L5", "L7"], len(days)),
        "grade": rng.choice(["good", "poor"], len(days)),
        "gauge_type": rng.choice(["manual", "auto"], len(days)),
        "analyst_name": rng.choice(["a", "b"], len(days)),
        "when": days.day_name(),
        "part": days.month_name(),
    }
    for name, cells in kinds.items():
        table = pd.DataFrame({"date": days, name: cells, "v": values + (days.day_of_week > 4)})
        assert observed(table)[1].count() == len(days)


def test_the_finest_column_names_the_stations_and_crossed_ones_count_together():
    regions = LONG.assign(region=np.where(LONG.station == "007", "north", "south"))
    assert_stations(regions[["region", "date", "station", "flow"]])
    plots = pd.concat([LONG.assign(plot="a"), LONG.assign(plot="b", flow=0.0 + LONG.index)])
    assert mapped(plots).station.values.tolist()[:3] == ["007 a", "007 b", "012 a"]
    assert "--sel station=… --sel plot=…" in refusal(plots)
    assert_stations(plots, sel={"plot": "a"})
    elements = plots.rename(columns={"plot": "element"})
    assert "--sel element=" in map_refusal(elements)
    assert_stations(LONG.rename(columns={"station": "sensor"}), subject="sensor")


def test_a_long_table_may_have_a_column_for_each_month_or_only_places():
    rows = LONG.assign(year=LONG.date.dt.year, month=LONG.date.dt.strftime("%b"))
    table = rows.pivot_table("flow", ["station", "year"], "month", sort=False).reset_index()
    assert_stations(table)
    assert "--sel station=" in refusal(table)
    points = LONG.merge(PLACES).drop(columns="station")
    np.testing.assert_allclose(mapped(points).sortby("lon"), [190, 120, 235], atol=0.3)
    assert "--sel lat=… --sel lon=…" in refusal(points)


def test_an_id_outlasts_a_name_and_a_river_names_no_files_station(tmp_path):
    renamed = LONG.assign(name=LONG.station + np.where(LONG.date.dt.year > 2005, " new", ""))
    assert_stations(renamed.rename(columns={"station": "station_id"}))
    for name, rows in LONG.groupby("station"):
        rows.assign(river="Rhine")[["river", "date", "flow"]].to_csv(tmp_path / f"{name}.csv")
    assert_stations(tmp_path / "*.csv")
    assert_stations(WIDE.assign(basin="Rhine", flag=MONTHS.month % 2))


def test_repeats_and_flags_in_a_map():
    twice = pd.concat([LONG.assign(flow=LONG.flow + k * LONG.date.dt.month) for k in (1, -1)])
    assert "--repeats mean" in map_refusal(twice)
    assert_stations(twice, repeats="mean")
    cloudy = LONG.assign(qa=(LONG.index % 7 == 0) * 3)
    cloudy.loc[cloudy.qa == 3, "flow"] = 0.5
    assert_stations(cloudy, drop={"qa": 3})
    data = cloudy.set_index(["date", "station"]).to_xarray()
    assert_stations(data, drop={"qa": 3})
    both = xr.concat(
        [data.flow.where(data.qa == 0) + k * data.date.dt.month for k in (1, -1)], "date"
    )
    assert_stations(both, repeats="mean")


def test_a_file_for_each_station_year_or_date(tmp_path):
    for name, rows in LONG.groupby("station"):
        (tmp_path / name).mkdir()
        rows[["date", "flow"]].to_csv(tmp_path / f"plain_{name}.csv", index=False)
        rows[["date", "flow"]].to_csv(tmp_path / name / "data.csv", index=False)
        rows.merge(PLACES).to_csv(tmp_path / f"named_{len(list(tmp_path.iterdir()))}.csv")
        WIDE[name].to_csv(tmp_path / f"headed_{name}.csv")
        rows.assign(stage=rows.flow**0.5).drop(columns="station").to_csv(
            tmp_path / f"two_{name}.csv"
        )
        rows.set_index("date").flow.to_xarray().to_netcdf(tmp_path / f"{name}.nc")
    assert_stations(tmp_path / "plain_*", [f"plain_{name}" for name in PEAKS])
    for pattern in ("*/data.csv", "headed_*", "*.nc"):
        assert_stations(tmp_path / pattern)
    assert_places(mapped(tmp_path / "named_*").sortby("station"))
    assert_places(mapped([tmp_path / "plain_*", PLACES]))
    assert "if each file is a station, choose with --var" in map_refusal(tmp_path / "two_*")
    assert_stations(tmp_path / "two_*", [f"two_{name}" for name in PEAKS], var="flow")
    assert_stations([rows for _, rows in LONG.drop(range(12)).groupby(LONG.date.dt.year)][::-1][:5])
    assert_stations([rows for _, rows in LONG.groupby("date")])
    assert_stations([WIDE[k : k + 1] for k in range(72)])
    halves = [LONG[["date", "flow"]][k : k + 36] for k in (0, 36)]
    assert "one series, and no map" in map_refusal(halves)


@pytest.mark.parametrize("names", [("date",) * 3, ("Date A", "Date B", "Date C")])
@pytest.mark.parametrize("first", [0, 1])
def test_each_gauge_has_the_dates_beside_it(tmp_path, names, first):
    spans = slice(0, 72), slice(1, 72), slice(36, 72)
    blocks = [
        WIDE[gauge][span].rename_axis(name).reset_index().iloc[:, [first, 1 - first]]
        for gauge, name, span in zip(PEAKS, names, spans, strict=True)
    ]
    pd.concat(blocks, axis=1).to_csv(tmp_path / "a.csv", index=False)
    assert_stations(tmp_path / "a.csv")
    for gauge, peak in PEAKS.items():
        assert observed(tmp_path / "a.csv", var=gauge)[0] == pytest.approx(peak, abs=0.3)


def test_counters_and_parts_of_the_date_are_no_stations():
    others = {
        "No": np.arange(72) * 3 + 1,
        "sample": np.arange(72) + 500,
        "kuu": MONTHS.month,
        "quarter": MONTHS.quarter,
        "DOY": MONTHS.day_of_year,
        "day": 1,
        "water year": MONTHS.year + (MONTHS.month > 9),
        "elevation": 1200,
    }
    assert "Skipped the columns" in assert_stations(WIDE.assign(**others)).notes
    states = {"MO": "007", "MN": "012", "LAT": "031"}
    assert_stations(WIDE.set_axis(list(states), axis=1).mul(9).round(), states)


@pytest.mark.parametrize(
    "heading",
    [
        ["# means", ",007,012,031", "TIME,AVG(mm),AVG(mm),AVG(mm)"],
        ["date,flow,flow,flow", "id,007,012,031"],
        ["ID,007,012,031", "LON,36,-0.5,38", "LAT,4.5,9.5,-10.25", "ELEV,10,20,30"],
        ["Latitude,4.5N,9.5N,10.25S", "Longitude,36E,0.5W,38E", "date,007,012,031"],
    ],
)
def test_ids_and_places_in_the_heading(write, heading):
    path = write([*heading, *WIDE.to_csv(header=False).splitlines()])
    found = assert_stations(path)
    if "lat" in str(heading).lower():
        assert_places(found)
        assert mapped(path, box=(0, 20, -5, 37)).station.values.tolist() == ["007", "012"]
    if "AVG" in heading[-1]:
        assert observed(path, var="AVG(mm).3")[0] == pytest.approx(190, abs=0.3)


def test_places_in_columns_in_prose_or_in_a_table_of_their_own(write):
    assert_places(assert_stations(LONG.merge(PLACES)))
    across = PLACES.join(WIDE.set_axis(MONTHS.strftime("%Y-%m")).T, on="station")
    assert_places(assert_stations(across))
    files = [
        write([f"# Lat: {lat}, Lon: {lon}", *WIDE[name].to_csv().splitlines()], f"{name}.csv")
        for name, lat, lon in PLACES.values
    ]
    assert_places(assert_stations(files))
    for lines in (
        ["Name;ID;Latd;Latm;Longd;Longm", "c;31;-10;15;38;0", "a;7;4;30;36;0", "b;12;9;30;-0;30"],
        ["id,latitude,longitude", "007,4°30'N,36°E", "012,9 30 0 N,0.5 W", "031,10°15'S,38", "9,,"],
    ):
        assert_places(assert_stations([WIDE, write(lines, "places.csv")]))
    numbered = WIDE.set_axis(["3", "1", "2"], axis=1)
    listed = PLACES.assign(station=[3, 1, 2], no=[1, 2, 3])[["no", "station", "lat", "lon"]]
    assert_places(mapped([numbered, listed]))
    assert "names none of the stations" in map_refusal(
        [WIDE, PLACES.assign(station=["x", "y", "z"])]
    )
    assert "swap" in map_refusal([WIDE, PLACES.assign(lat=[120, 5, 6])])
    assert "table of their places" in map_refusal(WIDE, box=(0, 20, 0, 40))
    assert "no place: 031" in mapped([WIDE, PLACES[:2]]).notes


def test_a_folder_of_parquet_parts(tmp_path):
    LONG.to_parquet(tmp_path / "by_station", partition_cols=["station"])
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "_SUCCESS").touch()
    for k in range(3):
        WIDE[24 * k :][:24].to_parquet(tmp_path / "parts" / f"part.{k}.parquet")
    assert_stations(tmp_path / "by_station")
    assert_stations(tmp_path / "parts")
    assert observed(tmp_path / "parts", var="012")[1].shape == (6, 12)


@pytest.mark.parametrize(
    ("names", "options", "stations", "placed"),
    [
        ("rain/niger_*.csv", {"var": "rain"}, 4, 4),
        ("green/hubbard_landsat_evi2.csv", {"var": "evi2", "repeats": "mean"}, 9, 9),
        ("subannual/ili_regions.csv", {"var": "weighted_ili"}, 11, 0),
        ("green/mod13a1_five_sites.csv", {"var": "NDVI", "drop": {"SummaryQA": [2, 3]}}, 5, 0),
        ("rivers/smires_*.csv", {}, 64, 54),
    ],
)
@pytest.mark.slow
def test_real_networks(names, options, stations, placed):
    found = mapped(f"{shared('data')}/{names}", **options)
    assert (found.size, found.lat.count() if "lat" in found.coords else 0) == (stations, placed)


@pytest.mark.parametrize("other", ["RÍO SECO", "Río Seco.", "Rio Seco", "Río  Seco"])
def test_a_station_that_is_spelt_in_two_ways_gets_a_warning(other):
    table = LONG.replace({"station": {"007": "Río Seco"}})
    table.loc[36:71, "station"] = other
    with pytest.warns(sr.SeqregWarning, match=f"'{other}' .*as two stations"):
        mapped(table)
