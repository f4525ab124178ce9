"""Peaks a few samples wide, and the warning that registration has not helped."""

import numpy as np
import pytest
from shapes import BRIEF, bump, delays, warped

import seqreg_dask as sr
from seqreg_dask._models.narrow import has_narrow_peaks

TIMES, PLACES = np.linspace(0, 1, 1000), np.array([0.15, 0.3, 0.34, 0.55, 0.7, 0.86])
LATE = delays(6, 0.012)


def chromatograms():
    rng = np.random.default_rng(0)
    heights = [1, 0.4, 0.7, 0.3, 0.9, 0.5] * rng.normal(1, 0.05, (len(LATE), 1, 6))
    peaks = heights * bump(warped(LATE, TIMES)[..., None], PLACES, 0.003)
    return peaks.sum(axis=2) + rng.normal(0, 0.001, (len(LATE), len(TIMES)))


def test_only_narrow_peaks_count_as_such():
    rng = np.random.default_rng(0)
    broad = bump(warped(LATE, TIMES), 0.5)
    assert has_narrow_peaks(chromatograms())
    assert not has_narrow_peaks(broad)
    assert not has_narrow_peaks(broad + rng.normal(0, 0.5, broad.shape))
    assert not has_narrow_peaks(broad + 9 * (rng.random(broad.shape) < 0.005))


@pytest.mark.slow
def test_peaks_that_do_not_overlap_are_brought_within_a_sample():
    posterior = sr.register(chromatograms(), **BRIEF, initial=4)
    truth = PLACES + np.outer(LATE, np.sin(np.pi * PLACES))
    found = posterior.phase_mean.interp(time=PLACES).values
    assert np.ptp(truth, axis=0).max() > 20 * TIMES[1]
    assert np.ptp(found - truth, axis=0).max() < TIMES[1]
    assert float(posterior.seqreg.mean("template").max()) == pytest.approx(1, abs=0.1)


def test_a_model_that_cannot_align_them_warns():
    with pytest.warns(sr.SeqregWarning) as warned:
        sr.register(chromatograms(), sr.Model("fourier", 6), **BRIEF)
    assert any("no better aligned" in str(warning.message) for warning in warned)
