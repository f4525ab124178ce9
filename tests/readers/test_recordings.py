"""A recording that comes in pieces."""

import numpy as np
import pytest
from shapes import BRIEF, FLAGS

import seqreg_dask as sr

wfdb = pytest.importorskip("wfdb")
pytestmark = pytest.mark.slow
RATE, SECONDS = 250, 16


@pytest.fixture
def peaks(tmp_path, monkeypatch):
    """Writes two pieces, of which the second is a little slower and has one odd beat."""
    monkeypatch.chdir(tmp_path)
    rng, times = np.random.default_rng(0), np.arange(2 * SECONDS * RATE) / RATE
    peaks = np.cumsum(np.linspace(0.8, 0.9, 37) + rng.normal(0, 0.02, 37))
    late, heights = rng.normal(0.26, 0.01, 37), np.where(np.arange(37) == 28, -0.4, 0.3)
    after = times[:, None] - peaks
    waves = np.exp(-((after / 0.02) ** 2)) + heights * np.exp(-(((after - late) / 0.05) ** 2))
    signal = waves.sum(axis=1, keepdims=True) + rng.normal(0, 0.003, (len(times), 1))
    for k, piece in enumerate(np.split(signal, 2)):
        wfdb.wrsamp(f"p{k}", RATE, ["mV"], ["II"], piece, fmt=["16"])
        own = np.round((peaks[peaks // SECONDS == k] - k * SECONDS) * RATE).astype(int)
        wfdb.wrann(f"p{k}", "atr", own, ["N"] * len(own))
    return peaks


def check(posterior, peaks):
    assert posterior.sizes["function"] >= 34
    np.testing.assert_allclose(posterior.beat_time, peaks[posterior["function"] - 1], atol=0.003)
    table = posterior.seqreg.surprise()
    assert (table["function"][0], table.outlier[0], table.outlier.sum() < 4) == (29, True, True)


@pytest.mark.parametrize("read", [sr.read_curves, sr.read_observations])
def test_the_next_piece_is_numbered_on_once(peaks, read):
    sr.register(read("p0.hea"), store="a", **BRIEF)
    check(sr.update("a", read("p1.hea")), peaks)
    for again in ("p1.hea", "p0.hea"):
        check(sr.update("a", read(again)), peaks)
    first = read("p0.hea")
    with pytest.raises(sr.SeqregError, match="already stored with other values"):
        sr.update("a", first.copy(data=2 * first.values))
    with pytest.raises(sr.SeqregError, match=r"read them with window=\(0.2"):
        sr.update("a", read("p1.hea", window=(0.1, 0.3)))


def test_the_command_takes_the_next_piece(peaks, seqreg):
    seqreg("run", "p0.hea", "--store", "a", *FLAGS)
    assert "Took in 1" in seqreg("update", "a", "p1.hea")
    assert "Nothing is new" in seqreg("update", "a", "p1.hea")
    check(sr.open_posterior("a"), peaks)
    assert seqreg("surprise", "a").splitlines()[1].endswith("yes")


def test_pieces_that_overlap_count_each_beat_once(peaks):
    signal = np.vstack([wfdb.rdrecord(f"p{k}").p_signal for k in (0, 1)])
    wfdb.wrsamp("late", RATE, ["mV"], ["II"], signal[12 * RATE :], fmt=["16"])
    own = np.round((peaks[(peaks > 12) & (peaks < 32)] - 12) * RATE).astype(int)
    wfdb.wrann("late", "atr", own, ["N"] * len(own))
    sr.register(sr.read_curves("p0.hea"), store="a", **BRIEF)
    check(sr.update("a", sr.read_curves("late.hea")), peaks)
