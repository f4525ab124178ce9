import inspect
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner
from readers.reader_samples import (
    MONTHS,
    VALUES,
    assert_identical,
    labels,
    read_again,
    refusal,
    series,
)

from seqreg_dask._cli import reading
from seqreg_dask._core.errors import SeqregError
from seqreg_dask._io.read import read_curves


def invoke(*arguments):
    return CliRunner().invoke(reading.curves, list(map(str, arguments)), catch_exceptions=False)


def parsed(line):
    command = click.command()(reading.reading_options(lambda **kwargs: kwargs))
    kwargs = command(line.split(), standalone_mode=False) | {"seed": 1}
    options = reading.pop_reading_options(kwargs)
    assert kwargs == {"seed": 1}
    return options


def test_only_given_flags_become_keywords():
    assert parsed("") == {}
    assert parsed("--sel id=0405 --box -5,5,-10,10 --years 1970: --missing -1 --smooth 0") == {
        "sel": {"id": "0405"},
        "box": (-5, 5, -10, 10),
        "years": (1970, None),
        "missing": ("-1",),
        "smooth": 0,
    }


def test_every_keyword_has_a_flag():
    flags = {parameter.name for parameter in reading.curves.params} - {"inputs", "output"}
    assert flags == set(inspect.signature(read_curves).parameters) - {"source"}


@pytest.mark.parametrize("line", ["--sel lat", "--years 1970-2019", "--box north"])
def test_malformed_flag_shows_its_form(line):
    with pytest.raises(SeqregError, match=f"{line.split()[0]} cannot be read; write it like"):
        parsed(line)


def test_saved_curves_read_back_the_same(write, tmp_path):
    lines = [f"{date:%F},{value}" for date, value in zip(MONTHS, VALUES, strict=True)]
    path, saved = write(["date,Flow/day\x1b[31m (m3)", *lines]), tmp_path / "curves.nc"
    result = invoke(path, "--year-start", 10, "--smooth", 5, "-o", saved)
    assert "2 curves of 100 points, 2001 to 2002" in result.output
    assert "Left out 2003: unfinished" in result.output
    assert "\x1b" not in result.output
    original = read_curves(path, year_start=10, smooth=5)
    assert_identical(read_curves(saved), original)
    assert_identical(read_again(saved, original), original)
    assert labels(read_curves(saved, years=(2002, None))) == [2002]
    assert "not made with --year-start 4" in refusal(saved, year_start=4)


def test_input_is_never_overwritten(netcdf, tmp_path):
    path = netcdf(series())
    before = path.read_bytes()
    (tmp_path / "link").symlink_to(path)
    for source, output in ((path, path), (tmp_path / "*.nc", path), (path, tmp_path / "link")):
        with pytest.raises(SeqregError, match="part of the input"):
            invoke(source, "-o", output)
    assert path.read_bytes() == before


def test_flags_load_no_heavy_library():
    code = "import sys, seqreg_dask._cli.reading; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
