"""Elementary functions and random numbers on SIMD lanes."""

import numpy as np

from .jit import inner
from .lanes import WIDTH, Lanes, convert, load, reinterpret, sqrt, store, where


@inner
def at_least(x: Lanes, bound: Lanes) -> Lanes:
    """The larger of the two, and the bound where x is NaN."""
    return where(x > bound, x, bound)


@inner
def at_most(x: Lanes, bound: Lanes) -> Lanes:
    return where(x < bound, x, bound)


@inner
def log(x: Lanes) -> Lanes:
    """The logarithm of positive float32 lanes. LLVM's own calls the C library lane by lane."""
    # Subtracting the bits of √½ splits x into 2^exponent and a mantissa in [√½, √2).
    bits = reinterpret(x, np.int32) + (0x3F800000 - 0x3F3504F3)
    exponent = convert((bits >> 23) - 127, np.float32)
    mantissa = reinterpret((bits & 0x007FFFFF) + 0x3F3504F3, np.float32)
    z = (mantissa - 1) / (mantissa + 1)  # log m = 2 artanh z, and |z| < 0.18
    square = z * z
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9))))
    return exponent * 0.6931471805599453 + z * series


@inner
def exp(x: Lanes) -> Lanes:
    """The exponential of float32 lanes from -87 to 0."""
    # x = (whole part) log 2 + z, with |z| < 0.35. The logarithm comes in an exact part and a rest.
    whole = convert(x * 1.4426950408889634 - 0.5, np.int32)
    z = x - convert(whole, np.float32) * 0.693359375 + convert(whole, np.float32) * 2.12194440e-4
    tail = 1 / 24 + z * (1 / 120 + z * (1 / 720 + z * (1 / 5040)))
    series = 1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z * tail)))
    return series * reinterpret((whole + 127) << 23, np.float32)


def lane_streams(rng: np.random.Generator) -> np.ndarray:
    """The state of one generator for each lane, seeded from `rng`."""
    return rng.integers(1, 2**31, (4, WIDTH), dtype=np.int32)


@inner
def uniform(streams: np.ndarray) -> Lanes:
    """A draw from (0, 1), symmetric about ½, by Blackman and Vigna's xoshiro128+."""
    a, b, c, d = load(streams, 0), load(streams, 1), load(streams, 2), load(streams, 3)
    top = (a + d) >> 9  # the generator's low bits are its weak ones
    c ^= a
    d ^= b
    store(streams, 0, a ^ d)
    store(streams, 1, b ^ c)
    store(streams, 2, c ^ (b << 9))
    store(streams, 3, (d << 11) | (d >> 21))
    return (convert(top, np.float32) + 0.5) * 2.0**-23


@inner
def exp_signed(x: Lanes) -> Lanes:
    """The exponential of float32 lanes of either sign, which are held within ±40."""
    small = exp(at_least(where(x < 0, x, 0 - x), -40))
    return where(x < 0, small, 1 / small)


@inner
def nearest(x: Lanes) -> Lanes:
    """The nearest whole number to float32 lanes within ±2²². The sum has no room for a fraction."""
    return (x + 12582912.0) - 12582912.0


@inner
def ceiling(x: Lanes) -> Lanes:
    whole = nearest(x)
    return where(whole < x, whole + 1, whole)


@inner
def cos_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of 2π times the lanes, by the series for half of the angle."""
    half = (turns - nearest(turns)) * np.pi
    z = half * half
    sine = 1 / 120 + z * (-1 / 5040 + z * (1 / 362880 + z * (-1 / 39916800 + z * (1 / 6227020800))))
    sine = half * (1 + z * (-1 / 6 + z * sine))
    cosine = -1 / 720 + z * (1 / 40320 + z * (-1 / 3628800 + z * (1 / 479001600)))
    cosine = 1 + z * (-1 / 2 + z * (1 / 24 + z * cosine))
    return cosine * cosine - sine * sine, 2 * sine * cosine


@inner
def normal(streams: np.ndarray) -> Lanes:
    """A standard Gaussian draw, by Box and Muller's method."""
    radius = sqrt(at_least(-2 * log(uniform(streams)), 0))
    return radius * cos_sin(uniform(streams))[0]
