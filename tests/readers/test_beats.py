import sys

import numpy as np
import pytest
from readers.reader_samples import labels, left_out, read_again, refusal
from samples import shared

from seqreg_dask._io.read import read_curves

wfdb = pytest.importorskip("wfdb")

PEAKS = np.round(0.1 + 0.8 * np.arange(25) + 0.03 * np.sin(np.arange(25)), 2)


def beat(seconds):
    waves = ((0.15, -0.17, 0.025), (1.2, 0, 0.012), (0.3, 0.28, 0.05))  # P, R and T
    return sum(high * np.exp(-(((seconds - at) / wide) ** 2) / 2) for high, at, wide in waves)


def lead(rate, seconds=20.0):
    return beat(np.arange(int(seconds * rate))[:, None] / rate - PEAKS).sum(axis=1)


def record(folder, seconds=20.0, labelled=True):
    signals = np.c_[lead(500, seconds), -lead(500, seconds)]
    scale = {"fmt": ["16"] * 2, "adc_gain": [10_000] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("r", 500, ["mV"] * 2, ["II", "aVR"], signals, write_dir=str(folder), **scale)
    if labelled:
        samples = np.r_[1, np.round(PEAKS[seconds > PEAKS] * 500)].astype(int)
        symbols = list("+NNA" + "N" * 30)[: samples.size]
        wfdb.wrann("r", "atr", samples, symbols, write_dir=str(folder))
    return folder / "r"


def test_labelled_beats_hold_p_to_t(tmp_path):
    curves = read_curves(record(tmp_path), var="ii", functions=(1, 5), smooth=0)
    assert (labels(curves), curves.sizes["time"]) == ([2, 3, 4, 5], 200)
    assert curves["beat_type"].values.tolist() == list("NANN")
    assert left_out(curves) == {"1": "cut off by the start of the record"}
    seconds = curves["original_time"].values
    assert seconds[0] < -0.24
    assert seconds[-1] > 0.43
    np.testing.assert_allclose(curves, np.tile(beat(seconds), (4, 1)), atol=2e-3)


def test_record_goes_by_any_of_its_files(tmp_path):
    path = record(tmp_path)
    for suffix in ("", ".hea", ".dat", ".*"):
        assert "--var: II, aVR" in refusal(f"{path}{suffix}")


@pytest.mark.parametrize("labelled", [True, False])
def test_beats_do_not_change_when_the_record_grows(tmp_path, labelled):
    early = read_curves(record(tmp_path, 12.65, labelled), var="aVR")
    later = read_again(record(tmp_path, 20, labelled), early)
    assert len(later) > len(early) > 12
    np.testing.assert_allclose(later.loc[labels(early)], early, atol=1e-8)


@pytest.mark.parametrize(("rate", "scale"), [(128, 1), (1000, -2000)])
def test_plain_signal_is_cut_at_detected_peaks(write, tmp_path, rate, scale):
    values = scale * lead(rate)
    np.save(tmp_path / "signal.npy", values)
    table = write(["time,ecg", *(f"{i / rate},{value}" for i, value in enumerate(values))])
    for path in (tmp_path / "signal.npy", table):
        curves = read_curves(path, rate=rate, window=(0.2, 0.4))
        assert len(curves) == 23
        tops = curves["original_time"].values[(curves.values / scale).argmax(axis=1)]
        assert abs(tops).max() < 0.006


def test_beat_with_missing_samples_is_left_out(tmp_path):
    values = lead(250)
    values[int(PEAKS[14] * 250) + 50] = np.nan
    np.save(tmp_path / "signal.npy", values)
    reasons = left_out(read_curves(tmp_path / "signal.npy", rate=250))
    assert list(reasons.values()).count("missing samples") == 1


def test_absent_library_or_signal_file_is_named(tmp_path, monkeypatch):
    path = record(tmp_path)
    path.with_suffix(".dat").unlink()
    assert "r.dat is absent" in refusal(path, var="II")
    monkeypatch.setitem(sys.modules, "wfdb", None)
    assert "seqreg_dask[ecg]" in refusal(path, var="II")


def test_the_default_window_holds_a_late_t_wave():
    record = shared("data/ecg/qtdb/sele0116.hea").with_suffix("")
    marks = wfdb.rdann(str(record), "q1c")
    symbols = np.array(marks.symbol)
    tops, beats = np.flatnonzero(symbols == "t"), marks.sample[symbols == "N"]
    ends = marks.sample[tops + 1]
    latest = np.max(ends - beats[np.searchsorted(beats, ends) - 1]) / 250
    assert 0.6 < latest < read_curves(record, var="all", functions=(1, 9)).original_time[-1]


def test_leads_are_channels_of_the_same_beats(tmp_path):
    both = read_curves(record(tmp_path), var="all", functions=(1, 5))
    assert both.channel.values.tolist() == ["II", "aVR"]
    np.testing.assert_allclose(both.sel(channel="II"), -both.sel(channel="aVR"), atol=1e-3)
