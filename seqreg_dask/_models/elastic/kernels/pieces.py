"""Sums of residuals over a piece: the points of one segment that are in one span."""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import at_least, at_most, nearest
from ...._kernels.jit import inner
from ...._kernels.lanes import (
    Lanes,
    broadcast,
    convert,
    gather_four,
    greatest,
    least,
    load,
    store,
    where,
)
from .layout import END, MIDDLE, Warps
from .segments import Segment

_LONG = 8  # points in a piece, from which it pays to look for those that all lanes share

Cubic = tuple[Lanes, Lanes, Lanes, Lanes]  # in powers of v, the distance from the span's middle


class Piece(NamedTuple):
    start: Lanes
    stop: Lanes  # the point after its last
    offset: Lanes  # of its first point's u from the span's middle


class Sums(NamedTuple):
    """Sums of residual √u′ vʲ, and of squared residuals. Unused ones are not compiled."""

    g0: Lanes
    g1: Lanes
    g2: Lanes
    g3: Lanes
    squares: Lanes


@inner
def piece_of(segment: Segment, start: Lanes, span: np.ndarray, warps: Warps, k: int) -> Piece:
    """`span` is a row of `Fit.spans`, and `start` is the `stop` of the piece before."""
    stop, time = segment.stop, warps.partition[k]
    if span[END] < warps.partition[k + 1]:  # a point on the edge may go to either span
        stop = at_most(nearest(segment.left + (span[END] - time) * segment.pace + 0.5), stop)
    offset = (time - span[MIDDLE]) + (start - segment.left) * segment.slope
    return Piece(start=start, stop=at_least(stop, start), offset=offset)


@inner
def cubic_at(cubic: Cubic, v: Lanes) -> Lanes:
    return cubic[0] + v * (cubic[1] + v * (cubic[2] + v * cubic[3]))


@inner
def _added(sums: Sums, error: Lanes, root: Lanes, v: Lanes) -> Sums:
    once = error * root * v
    twice = once * v
    return Sums(
        g0=sums.g0 + error * root,
        g1=sums.g1 + once,
        g2=sums.g2 + twice,
        g3=sums.g3 + twice * v,
        squares=sums.squares + error * error,
    )


@inner
def piece_sums(
    srvf: np.ndarray, cubic: Cubic, segment: Segment, piece: Piece, window: np.ndarray
) -> Sums:
    zero, rows = convert(0, np.float32), int(greatest(piece.stop - piece.start))
    sums = Sums(g0=zero, g1=zero, g2=zero, g3=zero, squares=zero)
    if rows >= _LONG:
        begin = int(greatest(at_least(piece.start, segment.first + 1)))
        end = int(least(at_most(piece.stop, segment.stop - 1)))
        if 2 * (end - begin) > rows:
            return _together(sums, srvf, cubic, segment, piece, (begin, end))

    # Row j of the window gets each lane's own j-th point.
    points = convert(piece.start, np.int32)
    for row in range(0, rows, 4):
        a, b, c, d = gather_four(srvf, row, points)
        store(window, row, a)
        store(window, row + 1, b)
        store(window, row + 2, c)
        store(window, row + 3, d)
    j, count, last = np.float32(0), piece.stop - piece.start, segment.stop - 1 - piece.start
    root = where(piece.start > segment.first, segment.root, segment.first_root)
    for row in range(rows):
        v, root = piece.offset + j * segment.slope, where(last > j, root, segment.last_root)
        error = where(count > j, load(window, row) - cubic_at(cubic, v) * root, 0.0)
        sums = _added(sums, error, root, v)
        j, root = j + np.float32(1), segment.root
    return sums


@inner
def _together(
    sums: Sums,
    srvf: np.ndarray,
    cubic: Cubic,
    segment: Segment,
    piece: Piece,
    shared: tuple[int, int],
) -> Sums:
    """All lanes take each point at once. Those in the `shared` range need no mask."""
    (begin, end), first = shared, int(least(piece.start))
    v = piece.offset + (first - piece.start) * segment.slope
    for m in range(first, begin):
        root = where(segment.first < m, segment.root, segment.first_root)
        error = where(piece.start <= m, broadcast(srvf, m) - cubic_at(cubic, v) * root, 0.0)
        sums, v = _added(sums, error, root, v), v + segment.slope
    for m in range(begin, end):
        error = broadcast(srvf, m) - cubic_at(cubic, v) * segment.root
        sums, v = _added(sums, error, segment.root, v), v + segment.slope
    for m in range(end, int(greatest(piece.stop))):
        root = where(segment.stop > m + 1, segment.root, segment.last_root)
        error = where(piece.stop > m, broadcast(srvf, m) - cubic_at(cubic, v) * root, 0.0)
        sums, v = _added(sums, error, root, v), v + segment.slope
    return sums
