"""Whether curves have peaks that are too narrow for an evenly spaced basis."""

import numpy as np

_CYCLES = 32  # over the axis: what the largest even basis of 64 can hold
_SHARE = 0.2  # of the variance
_PEAKED = 3.0  # the mean fourth power of that part over its variance squared, for Gaussian noise
_MOST = 30  # functions


def has_narrow_peaks(functions: np.ndarray) -> bool:
    """Much of their variance is quick, above the level of white noise, and in a few places.

    Spikes of one point and bursts of weather are not that: neither has a smooth shape.
    """
    functions, points = functions[:_MOST], functions.shape[1]
    if points < 8 * _CYCLES:
        return False
    ends = np.linspace(functions[:, 0], functions[:, -1], points, axis=1)
    waves = np.fft.rfft(functions - ends)
    power = np.mean(abs(waves[:, 1:]) ** 2, axis=0)
    noise = np.median(power[len(power) // 2 :])
    quick = np.sum(power[_CYCLES:] - noise)
    if quick <= max(_SHARE * power.sum(), noise * len(power)):
        return False
    waves[:, : _CYCLES + 1] = 0
    squares = np.fft.irfft(waves, points) ** 2
    return bool(np.mean(squares**2) > 2 * _PEAKED * np.mean(squares) ** 2)
