import numpy as np
import pandas as pd
import pytest
import xarray as xr
from readers.reader_samples import labels, left_out, read_again, refusal
from scipy.io import savemat

from seqreg_dask._io.read import read_curves

AGE = np.linspace(1, 18, 35)
CURVES = np.sin(AGE / 3 + np.array([[0], [2], [0.5], [3]])) + 2
FRAME = pd.DataFrame(CURVES, pd.Index(list("abcd"), name="name"), pd.Index(AGE, name="age"))


@pytest.mark.parametrize("frame", [FRAME, FRAME.T, FRAME.T[::-1]])
def test_table_with_an_axis_needs_no_options(write, frame):
    path = write([frame.to_csv()])
    curves = read_curves(path)
    np.testing.assert_allclose(curves, CURVES)
    np.testing.assert_allclose(curves["original_time"], AGE)
    assert (labels(curves), curves["function"].dtype) == (list("abcd"), object)
    xr.testing.assert_equal(read_again(path, curves), curves)


@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("header", [False, True])
def test_bare_table_with_or_without_counters(write, layout, index, header):
    frame = pd.DataFrame(CURVES if layout == "rows" else CURVES.T)
    path = write([frame.to_csv(index=index, header=header)])
    np.testing.assert_allclose(read_curves(path, layout=layout), CURVES)


def test_bare_table_needs_a_layout(write):
    assert "--layout" in refusal(write([FRAME.to_csv(index=False, header=False)]))


def test_numbered_functions_keep_their_numbers_and_a_total_is_skipped(write):
    frame = FRAME.set_axis(pd.Index([1990, 1992, 1993, 1997], name="id"))
    curves = read_curves(write([frame.to_csv(), "Total" + ",1.5" * 35]), functions=(1992, None))
    assert labels(curves) == [1992, 1993, 1997]
    np.testing.assert_allclose(curves, CURVES[1:])


def test_npy_has_functions_in_rows_unless_it_looks_otherwise(tmp_path):
    path = tmp_path / "curves.npy"
    np.save(path, CURVES)
    np.testing.assert_array_equal(read_curves(path, functions=(None, 2)), CURVES[:2])
    np.save(path, CURVES.T)
    assert "--layout columns" in refusal(path)
    np.testing.assert_array_equal(read_curves(path, layout="columns"), CURVES)


def test_pickled_array_is_not_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, []], dtype=object))
    assert "not a NumPy array of numbers" in refusal(tmp_path / "objects.npy")


def test_mat_file_is_oriented_by_its_time_vector(tmp_path):
    savemat(tmp_path / "curves.mat", {"f": CURVES.T, "t": AGE[:, None]})
    curves = read_curves(tmp_path / "curves.mat")
    np.testing.assert_array_equal(curves, CURVES)
    np.testing.assert_allclose(curves["original_time"], AGE)


def test_uneven_grid_is_interpolated():
    age = 1 + 17 * np.linspace(0, 1, 40) ** 1.5
    curves = read_curves(xr.DataArray(np.log([age, 2 * age]), {"time": age}, ("subject", "time")))
    assert curves.shape == (2, 100)
    np.testing.assert_allclose(curves[0], np.log(np.linspace(1, 18, 100)), atol=1e-3)


def test_gaps_in_curves_are_bridged_or_named():
    values = CURVES.copy()
    values[0, 10] = values[1, 10:20] = values[2, -1] = np.nan
    curves = read_curves(xr.DataArray(values, dims=("function", "time")))
    assert left_out(curves) == {"2": "a gap of 29% of its length", "3": "values missing at an end"}
    np.testing.assert_allclose(curves, CURVES[[0, 3]], atol=1e-3)


def test_files_whose_labels_repeat_are_numbered_afresh():
    data = xr.DataArray(CURVES, {"function": [1, 2, 3, 4], "time": AGE})
    curves = read_curves([data, data + 1])
    assert labels(curves) == list(range(1, 9))
    np.testing.assert_array_equal(curves[4:], CURVES + 1)
