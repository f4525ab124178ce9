"""What the wfdb library does for the readers: its records, and its QRS detector."""

from fractions import Fraction
from pathlib import Path
from types import ModuleType

import numpy as np
import scipy  # which loads each of its parts, all slow, on first use

from .._errors import SeqregError
from .missing import mask_codes
from .names import choose
from .options import Options
from .records import About, Signal

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")  # the other labels mark rhythm, noise and waves
_LABEL_FILES = ("atr", "qrs")
DETECTOR_RATE = 250  # XQRS sizes its wavelet in samples, so it is given one rate
SEARCH = 0.06  # seconds on each side of a detection in which the peak is sought


def read_record(header: Path, options: Options) -> Signal:
    options.refuse("sel box decimal start layout rate", "a WFDB record")
    wfdb, record = _wfdb(), str(header.absolute().with_suffix(""))
    leads = wfdb.rdheader(record, rd_segments=True).sig_name or []
    names = [
        name if name and leads.count(name) == 1 else str(i + 1) for i, name in enumerate(leads)
    ]
    if not names:
        raise SeqregError("the record has no signals; choose another")
    index = choose(names, options.var, "lead")
    try:
        data = wfdb.rdrecord(record, channels=[index])
    except FileNotFoundError as error:
        name = Path(error.filename or "").name
        raise SeqregError(f"the signal file {name} is absent; put it beside the header") from None
    about = About(names[index], data.units[0], f"ECG lead {names[index]}")
    about.chosen["var"] = names[index]
    values = data.p_signal[:, 0]
    signal = Signal(
        mask_codes(values, options, about) if options.missing else values, data.fs, about
    )
    if suffix := next((s for s in _LABEL_FILES if Path(f"{record}.{s}").is_file()), None):
        labels = wfdb.rdann(record, suffix)
        beats = np.isin(labels.symbol, _BEAT_SYMBOLS)
        if beats.any():
            signal.peaks = labels.sample[beats] * (data.fs / (labels.fs or data.fs))
            signal.beat_types = np.array(labels.symbol)[beats]
            about.notes.append(f"Took the beats from the labels in {header.stem}.{suffix}.")
    return signal


def detect_peaks(values: np.ndarray, rate: float) -> np.ndarray:
    """The sample of each R peak. Scale and polarity come from the record's start alone."""
    from scipy.signal import resample_poly

    processing = _wfdb().processing
    opening = values[: int(10 * rate)]
    if opening.size < 3 * rate or not np.ptp(opening):
        raise SeqregError("the signal is under 3 s long or starts flat; check --rate, or trim it")
    # The detector's fallback thresholds are for millivolts.
    seconds = opening[: opening.size // int(rate) * int(rate)].reshape(-1, int(rate))
    scaled = (values - np.median(opening)) / (np.median(np.ptp(seconds, axis=1)) or np.ptp(opening))
    ratio = Fraction(DETECTOR_RATE / rate).limit_denominator(1000)
    slow = resample_poly(1.5 * scaled, ratio.numerator, ratio.denominator, padtype="edge")
    found = processing.xqrs_detect(slow, DETECTOR_RATE, verbose=False)
    return _on_peaks(values, np.round(found / float(ratio)).astype(int), int(SEARCH * rate))


def _on_peaks(values: np.ndarray, found: np.ndarray, reach: int) -> np.ndarray:
    """Move each detection to the lead's dominant deflection, which may point down.

    The first beats' shape is matched, since the highest sample of a notched QRS jumps about.
    """
    if not found.size:
        return found
    near = np.clip(found[:, None] + np.arange(-reach, reach + 1), 0, values.size - 1)
    first = values[near[:8]] - values[near[:8, [0, -1]]].mean(axis=1, keepdims=True)
    sign = 1 if np.median(first.max(axis=1) + first.min(axis=1)) >= 0 else -1
    rows = np.arange(found.size)
    tops = near[rows, (sign * values[near]).argmax(axis=1)]
    near = np.clip(tops[:, None] + np.arange(-reach, reach + 1), 0, values.size - 1)
    shape = np.median(values[near[:8]] - values[near[:8]].mean(axis=1, keepdims=True), axis=0)
    match = scipy.ndimage.correlate1d(values, shape - shape.mean(), mode="nearest")
    return np.unique(near[rows, match[near].argmax(axis=1)])


def _wfdb() -> ModuleType:
    try:
        import wfdb
        import wfdb.processing
    except ImportError:
        raise SeqregError(
            "reading an ECG needs the wfdb library; run: pip install 'seqreg_dask[ecg]'"
        ) from None
    return wfdb
