import numpy as np
import pytest
from readers.reader_samples import refusal, series


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", b"", "empty"),
        ("a.csv", b"date,v\n", "no rows of numbers"),
        ("a.nc", b"<html>Not found</html>", "cannot be read"),
        ("a.nc", b"\x89HDF\r\n\x1a\n" + bytes(50), "cannot be read"),
        ("a.xlsx", b"PK\x03\x04 cut", "cannot be read"),
        ("a.mat", b"MATLAB 5.0", "cannot be read"),
        ("a.npy", b"\x93NUMPY\x01", "cannot be read"),
        ("a.xls", b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        ("a.csv.gz", b"\x1f\x8b\x08", "whole"),
        ("a.dat", np.random.default_rng(0).bytes(4000), "neither text nor a known format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_file_is_named_with_the_cause(write, name, content, words):
    message = refusal(write(content, name))
    assert message.startswith(name)
    assert words in message


def test_sources_that_are_no_files(tmp_path):
    assert "no file" in refusal(tmp_path / "absent.nc")
    assert "no file" in refusal(tmp_path / "*.nc")
    assert "folder" in refusal(tmp_path)
    assert "no input" in refusal([])
    assert "paths, or xarray or pandas" in refusal(np.ones((3, 20)))


@pytest.mark.parametrize(
    "option",
    [
        {"year_start": 13},
        {"years": (2002, 2000)},
        {"years": 2000},
        {"points": 3},
        {"points": 10**9},
        {"smooth": -1},
        {"smooth": float("nan")},
        {"smooth": 1e9},
        {"box": (10, 0, 0, 10)},
        {"box": (0, 10, 0, 10)},
        {"sel": "lat=0"},
        {"sel": {"lat": 0}},
        {"start": "January"},
        {"start": "2000-01"},
        {"layout": "rows"},
        {"window": (0.2, 0.4)},
        {"functions": (1, 5)},
        {"rate": 0},
    ],
    ids=str,
)
def test_wrong_or_idle_option_is_named(option):
    assert "--" + next(iter(option)).replace("_", "-") in refusal(series(), **option)
