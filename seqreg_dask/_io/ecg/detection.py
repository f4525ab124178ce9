"""Find the R peaks of a lead that has no labels, with wfdb's QRS detector."""

from fractions import Fraction

import numpy as np
import scipy  # which loads each of its parts, all slow, on first use

from ..._core.errors import SeqregError
from .wfdb_records import import_wfdb

DETECTOR_RATE = 250  # XQRS sizes its wavelet in samples, so it is given one rate
SEARCH = 0.06  # seconds on each side of a detection in which the peak is sought


def detect_peaks(values: np.ndarray, rate: float) -> np.ndarray:
    """The sample of each R peak. Scale and polarity come from the record's start alone."""
    # A lead that is connected late is level until then, as its gaps have been filled.
    moving = abs(values - values[0]) > 1e-9 * np.ptp(values)
    late = int(moving.argmax()) if moving.argmax() > rate else 0
    return late + _detected(values[late:], rate)


def _detected(values: np.ndarray, rate: float) -> np.ndarray:
    from scipy.signal import resample_poly

    processing = import_wfdb().processing
    opening = values[: int(10 * rate)]
    if opening.size < 3 * rate or not np.ptp(opening):
        raise SeqregError("the signal is under 3 s long or flat; check --rate, or trim it")
    # The detector's fallback thresholds are for millivolts.
    seconds = opening[: opening.size // int(rate) * int(rate)].reshape(-1, int(rate))
    scaled = (values - np.median(opening)) / (np.median(np.ptp(seconds, axis=1)) or np.ptp(opening))
    ratio = Fraction(DETECTOR_RATE / rate).limit_denominator(1000)
    slow = resample_poly(1.5 * scaled, ratio.numerator, ratio.denominator, padtype="edge")
    beats = processing.xqrs_detect(slow, DETECTOR_RATE, verbose=False)
    return _on_peaks(values, np.round(beats / float(ratio)).astype(int), int(SEARCH * rate))


def _on_peaks(values: np.ndarray, beats: np.ndarray, reach: int) -> np.ndarray:
    """Move each detection to the lead's dominant deflection, which may point down.

    The first beats' shape is matched, since the highest sample of a notched QRS jumps about.
    """
    if not beats.size:
        return beats
    near = np.clip(beats[:, None] + np.arange(-reach, reach + 1), 0, values.size - 1)
    first = values[near[:8]] - values[near[:8, [0, -1]]].mean(axis=1, keepdims=True)
    sign = 1 if np.median(first.max(axis=1) + first.min(axis=1)) >= 0 else -1
    rows = np.arange(beats.size)
    tops = near[rows, (sign * values[near]).argmax(axis=1)]
    near = np.clip(tops[:, None] + np.arange(-reach, reach + 1), 0, values.size - 1)
    shape = np.median(values[near[:8]] - values[near[:8]].mean(axis=1, keepdims=True), axis=0)
    match = scipy.ndimage.correlate1d(values, shape - shape.mean(), mode="nearest")
    return np.unique(near[rows, match[near].argmax(axis=1)])
