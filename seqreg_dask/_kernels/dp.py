"""Dynamic-programming alignment of one SRVF to many references, a reference to a lane."""

import numpy as np

from .jit import kernel
from .lanes import WIDTH, convert, load, store, where


@kernel
def best_paths(
    references: np.ndarray,
    moves: np.ndarray,
    weights: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    """out (P, M): for each of `references` (M, P), the grid path of greatest inner product.

    Move e goes `moves[e]` = (a, b) steps along the reference and the function. Ending at their
    points i and j, it gains `weights[j, e] · references[i - a : i + 1] - weights[j, e, -1]`.
    The weights hold all that concerns the function, so every reference shares them. Scratch is
    the best gain, (longest + 1, M, WIDTH) float32, and the best move, (M, M, WIDTH) int32.
    """
    gain, choice = scratch
    points, longest = len(references), len(gain) - 1
    last = points - 1
    for p in range(0, references.shape[1], WIDTH):
        gain[:] = -np.inf
        store(gain, (0, 0), 0.0)
        for j in range(1, points):
            row = j % len(gain)  # only the last few rows are ever read
            gain[row] = -np.inf
            # No path through a point outside this range can join both corners.
            low = max((j + longest - 1) // longest, last - (last - j) * longest)
            high = min(j * longest, last - (last - j + longest - 1) // longest)
            for e in range(len(moves)):
                a, b = moves[e, 0], moves[e, 1]
                if b > j:
                    continue
                source, own = (j - b) % len(gain), weights[j, e]
                for i in range(max(low, a), high + 1):
                    total = load(gain, (source, i - a)) - own[-1]
                    for step in range(a + 1):
                        total += own[step] * load(references, (i - a + step, p))
                    best = load(gain, (row, i))
                    better = total > best
                    store(gain, (row, i), where(better, total, best))
                    store(choice, (j, i), where(better, convert(e, np.int32), load(choice, (j, i))))
        for lane in range(WIDTH):
            i = j = last
            while i > 0:
                a, b = moves[choice[j, i, lane], 0], moves[choice[j, i, lane], 1]
                for step in range(a):
                    out[p + lane, i - step] = (j - step * b / a) / last
                i, j = i - a, j - b
            out[p + lane, 0] = 0
