"""Tables whose dates, extent or faults are easily mistaken."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from readers.reader_samples import assert_same, daily, read_again, refusal, series

import seqreg_dask as sr
from seqreg_dask._io.read import read_curves
from seqreg_dask._io.tables import decoding, frames, text

DAYS = daily().indexes["time"]
VALUES = np.round(daily().values + np.random.default_rng(0).normal(0, 0.05, len(DAYS)), 3)
EXPECTED = read_curves(series(VALUES, DAYS))


def rows(pattern="{d:%F},{v}", values=VALUES, days=DAYS):
    return [
        pattern.format(d=d, v=v, i=i, s=d.value // 10**9, ms=d.value // 10**6)
        for i, (d, v) in enumerate(zip(days, values, strict=True))
    ]


def without(places):
    return read_curves(
        series(np.where(np.isin(np.arange(len(DAYS)), places), np.nan, VALUES), DAYS)
    )


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        *(("date,v", f"{{d:%F}}{joint}12:00,{{v}}") for joint in ("-", "_", ":", "@", "/", " at ")),
        ("date,v", "{d:%Y%m%dT120000}Z,{v}"),
        ("date,v", "{d:%Y.%m.%d.12.00.00},{v}"),
        ("date,v", "{d:%F}_12-00-00,{v}"),
        ("date,v", "{d:%F}T12,{v}"),
        ("date;v", "{d:%d.%m.%Y}, 12:00;{v}"),
        ("date,v", "{d:%d%b%Y}:12:00:00,{v}"),
        ("index,v", "{d:%Y_%m_%d},{v}"),
        ("system:time_start,v", "{ms},{v}"),
        ("timestamp,v", "{s},{v}"),
        ("", "{d.month} {d.day} {d:%Y} {v}"),
        ("", "{d.day},{d.month},{d:%Y},{v}"),
        ("date,v", "{d:%F},{v},,,"),
        ("date,v,,", "{d:%F},{v}"),
        ("updated,day,v", "{d:%Y}-{d:%m}-{d:%d}T09:00,{d:%F},{v}"),
        ("id,lat,lon\n7,40.5,-105.2\n8,41.5,-104.2\n\ndate,v", "{d:%F},{v}"),
        ("from,height\n1980-01-01,100.5\n1990-01-01,100.2\n\ndate,v", "{d:%F},{v}"),
        ("start,end\n2000-01-01,2002-12-31\n", "{d:%F},{v}"),
        ("file,made,2023-01-05\ndata,first,2000-01-01\ndata,last,2002-12-31", "{d:%F},{v}"),
        ("1999-05-01,12\nSite moved\nValues:", "{d:%F},{v}"),
    ],
)
def test_spellings_of_a_daily_table(write, header, pattern):
    assert_same(read_curves(write([header, *rows(pattern)])), EXPECTED)


def test_rows_that_end_in_different_numbers_of_empty_cells(write):
    lines = [line + "," * (i % 4) for i, line in enumerate(rows())]
    assert_same(read_curves(write(["date,v", *lines])), EXPECTED)
    lines = [line + "," * (i % 3) for i, line in enumerate(rows("{v}"))]
    assert_same(read_curves(write(["v", *lines]), start="2000-01-01"), EXPECTED)


@pytest.mark.parametrize("prefix", ["", "D", "value", None])
def test_days_across_the_columns(write, prefix):
    table = pd.Series(VALUES, [DAYS.year, DAYS.month, DAYS.day]).unstack(fill_value=-999)
    table = table.add_prefix(prefix or "").rename_axis(["year", "month"])
    path = write(table.to_csv(header=prefix is not None).splitlines())
    assert_same(read_curves(path), EXPECTED)


def test_months_across_the_columns_with_a_row_for_each_day(write):
    table = pd.Series(VALUES, [DAYS.year, DAYS.day, DAYS.month]).unstack()
    path = write(table.rename_axis(["year", "day"]).to_csv().splitlines())
    assert_same(read_curves(path), EXPECTED)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "X%Y.%m.%d", "d_%Y%m%d", "%m/%d/%Y"])
def test_dates_as_headings(write, form):
    table = pd.DataFrame([VALUES, VALUES + 1], ["a", "b"], DAYS.strftime(form)).rename_axis("site")
    path = write(table.to_csv().splitlines())
    assert_same(read_curves(path, sel={"site": "a"}), EXPECTED)
    assert "a, b" in refusal(path)


def test_iso_weeks(write):
    days = pd.date_range("2003-01-02 12:00", "2005-12-31", freq="7D")
    values = 5 + np.sin(np.arange(len(days)) / 8.3).round(4)
    path = write(["year,week,v", *rows("{d:%G},{d:%V},{v}", values, days)])
    assert_same(read_curves(path), read_curves(series(values, days)))


@pytest.mark.parametrize("parts", ["month,day", "doy"])
def test_years_whose_label_changes_in_october_need_that_confirmed(write, parts):
    lines = rows("{d.month},{d.day},{v}" if "month" in parts else "{d.day_of_year},{v}")
    lines = [f"{d.year + (d.month > 9)},{line}" for d, line in zip(DAYS, lines, strict=True)]
    path = write([f"year,{parts},v", *lines])
    assert "--year-start 10" in refusal(path)
    assert_same(read_curves(path, year_start=10), read_curves(series(VALUES, DAYS), year_start=10))


def test_a_start_must_agree_with_the_years(write):
    path = write(["year,step,v", *rows("{d:%Y},{i}.5,{v}")])
    assert "line 14 in 2001, and its year is 2000" in refusal(path, var="v", start="2000-01")
    assert_same(read_curves(path, var="v", start="2000-01-01"), EXPECTED)


def test_date_columns_that_differ_are_chosen_from_a_list(write):
    later = (DAYS + pd.Timedelta(days=90)).strftime("%F,")
    path = write(["sown,seen,v", *(a + b for a, b in zip(later, rows(), strict=True))])
    assert "--time: sown, seen" in refusal(path)
    assert_same(curves := read_curves(path, time="seen"), EXPECTED)
    assert_same(read_again(path, curves), EXPECTED)


@pytest.mark.parametrize("year", ["9020", "2010", "2002", "1001"])
def test_a_mistyped_year_is_skipped_by_its_line(write, year):
    lines = rows()
    lines[400] = year + lines[400][4:]
    curves = read_curves(write(["date,v", *lines]))
    assert_same(curves, without([400]))
    assert "line 402" in curves.notes


def test_a_row_that_is_only_out_of_place_is_kept(write):
    lines = rows()
    lines.insert(900, lines.pop(100))
    assert_same(read_curves(write(["date,v", *lines])), EXPECTED)


@pytest.mark.parametrize("read", [sr.read_curves, sr.read_observations])
@pytest.mark.parametrize(
    "line", ["2000-11-05,Ice", "2000-11-35,1.5", "2000-11-04,90.5", "2000-11-05,1,5"]
)
def test_a_fault_counts_only_in_the_years_asked_for(write, read, line):
    lines = rows()
    lines[309] = line
    path = write(["date,v", *lines])
    found = read(path, years=(2001, 2002), year_start=1)
    assert "outside --years" in found.notes
    np.testing.assert_array_equal(
        found, read(series(VALUES, DAYS), years=(2001, 2002), year_start=1)
    )
    for options in ({}, {"years": (2000, 2002)}, {"years": (2001, 2002), "year_start": 10}):
        with pytest.raises(sr.SeqregError, match=r"^table.csv: lines? .*311"):
            read(path, **options)


def test_text_in_the_first_rows_is_treated_as_it_is_later(write):
    lines = [*rows("{d:%F},Ice")[:4], *rows()[4:]]
    assert "line 2 has 'Ice'" in refusal(write(["date,v", *lines]))
    curves = read_curves(write(["date,v", *lines]), missing="Ice")
    assert_same(curves, without(range(4)))
    assert curves.units == ""
    assert "line 2 " in refusal(write(["v", "Ice", "Ice", *rows("{v}")]), start="2000-01-01")


def test_repeated_dates_are_averaged_only_if_they_are_of_one_series(write):
    noise = np.random.default_rng(1).normal(0, 0.02, len(DAYS)).round(3)

    def interleaved(first, second):
        pairs = zip(rows(values=first), rows(values=second), strict=True)
        return write(["date,v", *np.ravel(list(pairs))])

    assert_same(read_curves(interleaved(VALUES + noise, VALUES - noise)), EXPECTED)
    extremes = interleaved(VALUES - 0.1, VALUES + 0.1)
    assert "--repeats mean" in refusal(extremes)
    assert_same(read_curves(extremes, repeats="mean"), EXPECTED)
    assert "lines 2 and" in refusal(write(["date,v", *rows(), *rows(values=VALUES + noise + 1e-4)]))


def test_tables_under_different_headings_are_chosen_from_a_list(write):
    flows, levels = ["Flow", "date,q", *rows()], ["Level", "date,h,flag", *rows("{d:%F},1{v},A")]
    path = write([*levels, "", *flows])
    assert "1 (Level, line 3), 2 (Flow" in refusal(path)
    assert_same(read_curves(path, sel={"table": "flow"}), EXPECTED)
    pages = ["date,q", *rows()[:500], "Page 2", "date,q", *rows()[500:], "", "month,mean", "1,2.5"]
    assert_same(read_curves(write(pages)), EXPECTED)


def test_rows_are_dropped_by_their_flag(write):
    flags = np.where(np.arange(len(DAYS)) % 9 == 4, 3, 0)
    lines = [f"{a},{b}" for a, b in zip(rows(values=VALUES - 0.3 * flags), flags, strict=True)]
    path, expected = write(["date,v,qa", *lines]), without(np.flatnonzero(flags))
    assert_same(curves := read_curves(path, drop={"QA": [2, 3]}), expected)
    assert_same(read_again(path, curves), expected)
    assert "choose from date, v, qa" in refusal(path, drop={"flag": 1})
    undated = write(["v,qa", *(line[11:] for line in lines)])
    assert_same(read_curves(undated, drop={"qa": 3}, start="2000-01-01"), expected)


@pytest.mark.parametrize("codes", [[-777], [55.5], [-273.15, 726.75], [6000, 7000], [0]])
def test_any_repeated_value_far_outside_the_rest_is_a_code(codes):
    places = np.arange(10, 1000, 83)
    values = VALUES + 280 * (codes == [0])
    values[places] = np.resize(codes, len(places))
    curves = read_curves(series(values, DAYS))
    assert_same(curves - 280 * (codes == [0]), without(places))
    assert all(f"Took {code:g} as missing" in curves.notes for code in codes)


@pytest.mark.parametrize("seed", range(3))
def test_dry_days_and_rare_storms_are_no_codes(seed):
    rng = np.random.default_rng(seed)
    rain = np.round(rng.pareto(1.5, len(DAYS)) * (rng.random(len(DAYS)) < 0.2), 1)
    rain[[100, 700]] = 2.5 * rain.max()
    assert "as missing" not in read_curves(series(rain, DAYS)).notes


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, "zip", "parquet"])
def test_compressed_text_and_parquet(write, tmp_path, monkeypatch, pack):
    data, path = "\n".join(["date,v", *rows()]).encode(), tmp_path / "data"
    if pack == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("flow.csv", data)
    elif pack == "parquet":
        pd.DataFrame({"date": DAYS, "v": VALUES}).to_parquet(path)
    else:
        path.write_bytes(pack(data))
    assert_same(read_curves(path), EXPECTED)
    assert "cannot be read" in refusal(write(path.read_bytes()[:-40], "cut"))
    monkeypatch.setattr(decoding, "MAX_TEXT_BYTES", len(data) - 1)
    monkeypatch.setattr(frames, "MAX_PARQUET_CELLS", 2 * len(DAYS) - 1)
    assert "the limit for" in refusal(path)


def test_want_of_memory_is_not_blamed_on_the_file(write, monkeypatch):
    monkeypatch.setattr(text, "_sample", lambda _: np.empty(2**60, bool))
    assert "not enough free memory" in refusal(write(["date,v", *rows()]))


SPOILT = [
    *(
        "",
        "# remark",
        "date{s}v{s}note",
        "Gauge moved",
        "{d}{s}{s}",
        "{d}{s}NA{s}x",
        "{d}{s}Ice{s}x",
    ),
    *('{d}{s}"{v}"{s}"a{s}b"', '{d}{s}{v}{s}"two\nlines"', '{d}{s}{v}{s}5" gauge', "{d}{s}{v}"),
    *(
        "{d} {s} {v} {s}é",
        "{d}{s}'{v}{s}x",
        "{d}{s}{v}{s}x{s}7",
        "never{s}{v}{s}x",
        "{d}{s}{v}*{s}x",
    ),
]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("seed", range(6))
def test_lines_split_in_bulk_give_what_they_give_one_by_one(write, monkeypatch, separator, seed):
    rng, lines = np.random.default_rng(seed), rows(separator.join(["{d:%F}", "{v:.4f}", "ok"]))
    for k in rng.integers(len(lines), size=3):
        lines[k] = rng.choice(SPOILT).format(d=f"{DAYS[k]:%F}", v=VALUES[k], s=separator)
    path = write(["Title", separator.join(["date", "v", "note"]), *lines])

    def outcome(long):
        monkeypatch.setattr(text, "LONG", long)
        monkeypatch.setattr(text, "LONG_IF_SPACED", long)
        try:
            curves = read_curves(path)
        except sr.SeqregError as error:
            return "columns are unclear" in str(error) or str(error)
        return curves.values.tolist(), curves.notes

    whole = outcome(10**6)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 9000)
    assert len(text.read_sheet(path, None).lines) == 0
    assert outcome(100) == whole
    assert len(text.read_sheet(path, None).lines) > 600


def test_numbered_columns_and_labels_in_any_order(write):
    table = pd.DataFrame(VALUES[:36].reshape(3, 12)).add_prefix("t").assign(patient=[7, 9, 8])
    curves = read_curves(
        write(table.iloc[:, ::-1].iloc[:, np.r_[1:13, 0]].to_csv(index=False).splitlines()),
        layout="rows",
    )
    np.testing.assert_array_equal(curves, VALUES[:36].reshape(3, 12))
    assert curves["function"].values.tolist() == [7, 9, 8]
