import calendar

import numpy as np
import pandas as pd
import pytest
from readers.reader_samples import (
    MONTHS,
    VALUES,
    assert_same,
    daily,
    left_out,
    read_again,
    refusal,
    series,
)

from seqreg_dask._io.read import read_curves

NAMES = list(calendar.month_abbr[1:])
FRENCH = "JANVIER FÉVRIER MARS AVRIL MAI JUIN JUILLET AOÛT SEPTEMBRE OCTOBRE NOVEMBRE DÉCEMBRE"


def rows(pattern="{d:%Y-%m-%d},{v}", values=VALUES, dates=MONTHS) -> list[str]:
    return [
        pattern.format(d=d, v=v, i=i) for i, (d, v) in enumerate(zip(dates, values, strict=True))
    ]


def year_rows(separator=",", values=VALUES, first=2000) -> list[str]:
    years = enumerate(np.reshape(values, (-1, 12)), first)
    return [separator.join([str(year), *map(str, row)]) for year, row in years]


def without(*positions) -> object:
    values = VALUES.copy()
    values[list(positions)] = np.nan
    return read_curves(series(values))


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("date,v", "{d:%Y-%m},{v}"),
        ("date,v", "{d:%Y-%m-%dT%H:%M:%S}+01:00,{v}"),
        ("date,v", "{d:%m/%d/%Y %I:%M %p},{v}"),
        ("date,v", "{d:%d/%m/%Y},{v}"),
        ("date,v", "{d:%d.%m.%Y},{v}"),
        ("date,v", "{d:%m/%Y},{v}"),
        ("date,v", "{d:%d-%b-%Y},{v}"),
        ("date,v", '"{d:%A, %B %d, %Y}",{v}'),
        ("date,v", "{d:%b %Y},{v}"),
        ("date,v", "{d:%Y}M{d:%m},{v}"),
        ("date,v", "{d:%Y}年{d:%m}月{d:%d}日,{v}"),
        ("date,v", "{d:%Y%m},{v}"),
        ("date,v", "{d:%Y.%m},{v}"),
        ("v,day", "{v},{d:%Y-%m-%d}"),
        (",date,v", "{i},{d:%Y-%m-%d},{v}"),
        ("id;from;to;v;eor", "  3987;{d:%Y%m%d};{d:%Y%m}28;  {v};eor\r"),
        ("Jahr|Monat|v", "{d:%Y}|{d:%m}|{v}"),
        ("Year, Month, Day, v\nYYYY, MM, DD, 10^6 km", "{d:%Y}, {d:%m}, {d:%d}, {v}"),
        ("month,year,v", "{d:%B},{d:%Y},{v}"),
        ("year,doy,v", "{d:%Y},{d:%j},{v}"),
        ("# year month v", "{d:%Y} {d:%m} {v:e}"),
        ("", "{d:%Y} {d.month} {v}"),
        ("", "{d:%Y} {d.month} 15 {v}"),
        ("", "{d:%Y-%m-%d} 00:00:00 {v}"),
        ("# note\nagency\tdate\tv\tcode\n5s\t20d\t14n\t10s", "USGS\t{d:%Y-%m-%d}\t{v}\tA"),
        ("Site,Oxford\nHeight,63\n\ndate,v", "{d:%Y-%m-%d},{v}*"),
        ("date,v,note", '{d:%Y-%m-%d},{v},"two\nlines"'),
    ],
)
def test_spellings_of_a_dated_table(write, header, pattern):
    assert_same(read_curves(write([header, *rows(pattern), "", "Source: a service, 2003"])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_with_a_decimal_comma(write, encoding):
    lines = [line.replace(".", ",") for line in rows("{d:%Y-%m-%d};{v}")]
    curves = read_curves(write(["Date;Température (°C)", *lines], encoding=encoding))
    assert_same(curves)
    assert (curves.name, curves.attrs["units"]) == ("Température", "°C")


def test_rows_in_any_order_with_a_total(write):
    lines = np.random.default_rng(0).permutation(rows()).tolist()
    assert_same(read_curves(write(["date,v", *lines, "Total,812.5"])))


def test_overlapping_seasons_stand_for_their_middle_month(write):
    seasons = [
        "DJF",
        "JFM",
        "FMA",
        "MAM",
        "AMJ",
        "MJJ",
        "JJA",
        "JAS",
        "ASO",
        "SON",
        "OND",
        "NDJ",
    ] * 3
    lines = [f" {s} {line}" for s, line in zip(seasons, rows("{d:%Y}  {v}"), strict=True)]
    assert_same(read_curves(write([" SEAS YR TOTAL", *lines])))


def test_decimal_years(write):
    lines = [f"{2000 + (i + 0.5) / 12:.4f},{value}" for i, value in enumerate(VALUES)]
    assert_same(read_curves(write(["year,v", *lines])))


def test_hours_in_a_column_of_their_own(write):
    data = daily(last="2000-12-31 23:00", step="12h")
    for header, pattern in (
        ("date,time,v", "{d:%F},{d:%R},{v}"),
        ("date,hour,v", "{d:%F},{d:%H},{v}"),
    ):
        path = write([header, *rows(pattern, data.values, data.indexes["time"])])
        assert_same(read_curves(path), read_curves(data))


def test_prose_units_flags_and_empty_fixed_width_cells(write):
    lines = rows("{d:%Y} {d.month:3} {v:7.2f}* {i:5}.5")
    lines[4] = lines[4][:9] + " " * 8 + lines[4][17:]
    lines[20] = lines[20][:9] + "    --- " + lines[20][17:]
    lines[-1] += "  Provisional"
    head = ["Oxford", "Data for 1 site, 63 m up: estimates are marked with a * after the value."]
    head += ["yyyy  mm    tmax      sun", "            degC    hours"]
    curves = read_curves(write(head + lines), var="tmax")
    assert_same(curves, without(4, 20))
    assert curves.attrs["units"] == "degC"


def test_missing_cell_that_could_shift_columns_is_refused(write):
    lines = rows("{d:%Y-%m} {v} {i}.25")
    lines[4] = "2000-05 123456789.25"
    assert "line 6" in refusal(write(["date a b", *lines]), var="a")
    unquoted = [line.replace(".", ",") for line in rows()]
    assert "3 cells" in refusal(write(["date,v", *unquoted]))


@pytest.mark.parametrize(
    "code", ["-99.99", "-999", "999.9", "9999", "1e20", "NA", "", "---", "#N/A"]
)
def test_usual_missing_codes(write, code):
    values = [code if i == 4 else value for i, value in enumerate(VALUES)]
    curves = read_curves(write(["date,v", *rows(values=values)]))
    assert_same(curves, without(4))
    assert ("as missing" in curves.attrs["notes"]) == code[-1:].isdigit()


@pytest.mark.parametrize("code", ["Ice", "-1"])
def test_missing_names_other_codes(write, code):
    path = write(["date,v", *rows(values=[code if i == 4 else v for i, v in enumerate(VALUES)])])
    curves = read_curves(path, missing=code)
    assert_same(curves, without(4))
    assert_same(read_again(path, curves), curves)


def test_number_like_a_code_is_kept_among_its_like(write):
    values = np.round(VALUES * 50)
    values[4] = 999
    curves = read_curves(write(["date,v", *rows(values=values)]))
    assert curves[0, 37] == pytest.approx(999, abs=1)
    assert "Kept 1 value of 999" in curves.attrs["notes"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2000-05-01,Ice", "line 6 has 'Ice'"),
        ("2000-13-01,1.5", "line 6 has '2000-13-01'"),
        ("May,1.5", "line 6 has 'May'"),
        ("2000-04-01,1.5", "lines 5 and 6"),
    ],
)
def test_bad_row_is_named(write, line, words):
    lines = rows()
    lines[4] = line
    assert words in refusal(write(["date,v", *lines]))


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (".", ",")])
def test_thousands_separator_must_be_settled(write, mark, decimal):
    values = np.round(VALUES * 50).astype(int)
    path = write(["date;v", *(r.replace(",", mark) for r in rows("{d:%Y-%m};{v:,}", values))])
    assert "--decimal" in refusal(path)
    assert_same(read_curves(path, decimal=decimal), read_curves(series(values)))


def test_two_digit_years_need_a_start(write):
    path = write(["date,v", *rows("{d:%m/%d/%y},{v}")])
    assert "century" in refusal(path)
    assert_same(read_curves(path, start="2000-01"))


def test_day_and_month_that_could_be_swapped_are_refused(write):
    lines = [f"{a}/{b}/2000,{a + b / 7}" for a in range(1, 13) for b in range(1, 13)]
    assert "day first or month first" in refusal(write(["date,v", *lines]))


def test_column_and_station_are_chosen_from_a_list(write):
    lines = rows("A,{d:%Y-%m},{v},{i}.5") + rows("B,{d:%Y-%m},{v},{i}.5", VALUES + 1)
    path = write(["site,date,Flow (m3/s),level", *lines])
    assert "--var: Flow (m3/s), level" in refusal(path)
    assert "--sel site=… (A, B)" in refusal(path, var="flow")
    assert_same(read_curves(path, var="flow", sel={"site": "A"}))


def test_undated_rows_count_from_start(write):
    lines = ['"Monthly values, from January 2000"', "a,b", "NA,NA", *rows("{v},{i}.5")]
    assert "--start" in refusal(write(lines), var="a")
    assert_same(read_curves(write(lines), var="a", start="1999-12"))
    path = write(["v", *(str(value).replace(".", ",") for value in daily().values)])
    assert_same(read_curves(path, start="2000-01-01"), read_curves(daily()))


@pytest.mark.parametrize(("position", "line"), [(5, ""), (5, "closed"), (0, "-"), (0, "c. 1.5")])
def test_undated_rows_allow_no_doubtful_line(write, position, line):
    lines = rows("{v}")
    lines.insert(position, line)
    assert f"line {position + 2} " in refusal(write(["v", *lines]), start="2000-01")


@pytest.mark.parametrize(
    "lines",
    [
        ["Salinity (PSU),,,", ",".join(["YEAR", *NAMES]), *year_rows()],
        [";".join(["ANNÉE", *FRENCH.split()]), *year_rows(";")],
        [",".join(["Year", *map(str, range(1, 13))]), *year_rows()],
        [",".join(["", *map(str, range(1, 13))]), *year_rows()],
        [" ".join(NAMES), *year_rows(" ")],
        [",".join(["Year", *NAMES, "J-D", "DJF"]), *(row + ",1,2" for row in year_rows())],
        [" 2000 2002", *year_rows("  "), " -99.99", " Mean from version 5", " see the notes"],
        [
            f"{row} {VALUES[12 * i : 12 * i + 12].mean():.1f}"
            for i, row in enumerate(year_rows(" "))
        ],
        [
            "Month,2000,2001,2002",
            *(",".join([n, *map(str, VALUES[i::12])]) for i, n in enumerate(NAMES)),
        ],
    ],
)
def test_year_by_month_grids(write, lines):
    assert_same(read_curves(write(lines, encoding="latin-1")))


def test_grid_with_a_short_last_row_and_values_run_together(write):
    lines = [*year_rows(" ", -VALUES), "2003 -1.5 -2.5"]
    curves = read_curves(write([line[:8] + line[8:].replace(" ", "") for line in lines]))
    assert_same(curves, read_curves(series(-VALUES)))
    assert left_out(curves) == {"2003": "unfinished: the data end 10 months early"}


def test_grid_of_water_years_needs_its_start_confirmed(write):
    path = write([",".join(["WY", *NAMES[9:], *NAMES[:9]]), *year_rows(",", VALUES[9:33], 2001)])
    assert "--year-start 10" in refusal(path)
    assert_same(read_curves(path, year_start=10), read_curves(series(), year_start=10))


def test_workbook_sheet_is_chosen_from_a_list(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, values in (("north", VALUES), ("south", VALUES / 8)):
            table = pd.DataFrame({"date": MONTHS, "v": values})
            table.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)
    assert "north, south" in refusal(path)
    assert_same(read_curves(path, sel={"sheet": "south"}), read_curves(series(VALUES / 8)))
