"""Cut an ECG lead into beats: one window of fixed length round each R peak."""

import numpy as np
import scipy  # which loads each of its parts, all slow, on first use

from ..._core.curves import BEAT_AXIS
from ..._core.errors import SeqregError
from ..._core.limits import MAX_POINTS
from ..._core.messages import listing
from ..options import Options, within
from ..records import Functions, Signal, check_count, nothing_left
from .detection import detect_peaks

POINTS = 200
SMOOTH_SECONDS = 0.004  # passes half the power at 33 Hz, like a monitor's filter
MAX_SMOOTH_SECONDS = 0.05
SPLINE_REACH = 16  # samples beyond which the record's end changes a cubic spline by under 1e-9
DETECTOR_REACH = 1.0  # seconds at the record's end in which a detection may yet move
_LONG_QT = 0.55  # seconds from the R peak to past the end of a late T wave, at 60 beats a minute
_LONGEST_WINDOW = 0.5, 0.85  # seconds before and after
_AFTER, _BEFORE = (0.62, 0.75), 0.33  # the window's bounds, in intervals between beats


def beat_curves(signal: Signal, options: Options, own_rate: bool = False) -> Functions:
    options.refuse("year_start start", "beats")
    if options.years is not None:
        raise SeqregError("--years does not apply to beats; use --functions")
    width = SMOOTH_SECONDS if options.smooth is None else options.smooth
    if width > MAX_SMOOTH_SECONDS:
        raise SeqregError(f"--smooth is in seconds, and at most {MAX_SMOOTH_SECONDS}; give less")
    values = _smoothed(signal, width)
    peaks = _peaks(signal, values)
    before, after = options.window or _window(peaks / signal.rate)
    numbers = [n for n in range(1, peaks.size + 1) if within(n, options.functions)]
    if not numbers:
        raise SeqregError(f"--functions selects nothing; the beats run from 1 to {peaks.size}")
    check_count(len(numbers))
    faults = {n: _fault(signal, peaks[n - 1], before, after, width) for n in numbers}
    left_out = {number: fault for number, fault in faults.items() if fault}
    kept = np.array([number for number in numbers if number not in left_out], dtype=int)
    if not kept.size:
        raise nothing_left(left_out, "beat")
    points = min(round((before + after) * signal.rate) + 1, MAX_POINTS) if own_rate else POINTS
    axis = np.linspace(-before, after, options.points or points)
    samples = peaks[kept - 1, None] + axis * signal.rate
    signal.about.chosen |= {"points": axis.size, "smooth": width, "window": (before, after)}
    signal.about.notes += _notes(peaks / signal.rate, kept, before, after, width)
    extras = {"beat_type": signal.beat_types, "beat_time": peaks / signal.rate}
    return Functions(
        scipy.ndimage.map_coordinates(values, samples[None], order=3, mode="mirror"),
        signal.about,
        labels=kept.tolist(),
        axis=axis,
        axis_attrs={"units": "s", "long_name": BEAT_AXIS},
        left_out=left_out,
        extras={name: each[kept - 1] for name, each in extras.items() if each is not None},
        seconds=signal.values.size / signal.rate,
    )


def _smoothed(signal: Signal, width: float) -> np.ndarray:
    """The lead with its gaps filled, for the filters' sake: no beat that is kept has one."""
    known = np.flatnonzero(np.isfinite(signal.values))
    if not known.size:
        raise SeqregError(f"every value of {signal.about.name!r} is missing; choose another lead")
    values = np.interp(np.arange(signal.values.size), known, signal.values[known])
    return scipy.ndimage.gaussian_filter1d(values, width * signal.rate) if width else values


def _peaks(signal: Signal, values: np.ndarray) -> np.ndarray:
    if signal.peaks is None:
        signal.peaks, signal.detected = detect_peaks(values, signal.rate), True
        signal.about.notes.append("Found the beats with wfdb's XQRS detector.")
    peaks = signal.peaks
    if peaks.size < 2:
        raise SeqregError("fewer than two beats were found; check the lead and the sampling rate")
    pace = 60 * signal.rate / np.median(np.diff(peaks))
    signal.about.notes.append(f"The median heart rate is {pace:.0f} a minute.")
    return peaks


def _window(times: np.ndarray) -> tuple[float, float]:
    """A window from before the P wave to after the T wave, within the first beats' spacing.

    The T wave ends in proportion to the root of that spacing, so fast beats need more of it.
    """
    interval = float(np.median(np.diff(times[:11])))
    after = np.clip(_LONG_QT * np.sqrt(interval), *np.multiply(_AFTER, interval))
    before = min(_BEFORE * interval, interval - after)
    before, after = np.clip([before, after], 0.01, _LONGEST_WINDOW)
    return round(float(before), 2), round(float(after), 2)


def _fault(signal: Signal, peak: float, before: float, after: float, width: float) -> str | None:
    first, last = peak - before * signal.rate, peak + after * signal.rate
    reach = 4 * width * signal.rate + SPLINE_REACH
    if first < 0:
        return "cut off by the start of the record"
    settled = peak + DETECTOR_REACH * signal.rate * signal.detected
    if max(last + reach, settled) >= signal.values.size:
        return "too near the end of the record"
    window = signal.values[int(first) : int(last) + 2]
    if np.isnan(window).any():
        return "missing samples"
    return None if np.ptp(window) else "constant"


def _notes(
    times: np.ndarray, kept: np.ndarray, before: float, after: float, width: float
) -> list[str]:
    notes = [f"Cut each beat from {before:g} s before its R peak to {after:g} s after."]
    if width:
        notes.append(f"Smoothed with a Gaussian of standard deviation {width:g} s.")
    spacing = np.diff(times, prepend=-np.inf, append=np.inf)
    crowded = kept[(spacing[kept - 1] < before) | (spacing[kept] < after)]
    if crowded.size:
        notes.append(f"A neighbour's R peak lies inside the window of {listing(crowded, 8)}.")
    return notes
