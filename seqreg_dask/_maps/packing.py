"""Pack a cell's particles as short integers. docs/store.md describes the format.

Each row's integers run evenly from its least particle to its greatest. One byte then moves a
particle by under a hundredth of the row's sd, and 256 particles fix a mean only to six hundredths.
"""

import numpy as np

from .._core.layout import Layout
from .._models.particles import Arrays, Marginal, mean_over_functions

RANGE = "_range"  # after a table's name: the least and the greatest value of each row
_LEAST_LOG_WEIGHT = -40  # below which a particle has no say


def pack(layouts: dict[str, Layout], marginal: np.ndarray, knots: np.ndarray) -> Arrays:
    """`marginal` is (rows, particles), and `knots` (years, rows, particles)."""
    rows = layouts["marginal"].unpack(marginal, axis=0)
    rows["log_weight"] = np.maximum(rows["log_weight"], _LEAST_LOG_WEIGHT)
    tables = _quantised("marginal", layouts["marginal"].pack(rows, axis=0), np.uint16)
    # What all years share can vary far more than what sets them apart.
    centre = Marginal.of(layouts["marginal"].unpack(_values("marginal", tables), axis=0)).centre
    own, usual = _unconstrained(layouts["knots"].unpack(knots, axis=1)), _unconstrained(centre)
    departures = layouts["knots"].pack({name: own[name] - usual[name] for name in own}, axis=1)
    return tables | _quantised("knots", departures, np.uint8)


def unpack(layouts: dict[str, Layout], tables: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """The opposite of `pack`. Before format 7, the tables were not packed."""
    if "knots" + RANGE not in tables:
        return tables["marginal"], tables["knots"]
    marginal = Marginal.of(layouts["marginal"].unpack(_values("marginal", tables), axis=0))
    departures = layouts["knots"].unpack(_values("knots", tables), axis=1)
    usual = _unconstrained(marginal.centre)
    own = _constrained({name: usual[name] + departures[name] for name in usual})
    log_weight = marginal.log_weight - np.log(np.exp(marginal.log_weight).sum())
    rows = marginal._replace(centre=mean_over_functions(own), log_weight=log_weight).arrays()
    return layouts["marginal"].pack(rows, axis=0), layouts["knots"].pack(own, axis=1)


def _quantised(name: str, values: np.ndarray, kind: type[np.unsignedinteger]) -> Arrays:
    low, high = values.min(axis=-1, keepdims=True), values.max(axis=-1, keepdims=True)
    shares = (values - low) / np.where(high > low, high - low, 1)
    integers = np.rint(shares * np.iinfo(kind).max).astype(kind)
    return {name: integers, name + RANGE: np.concatenate([low, high], axis=-1)}


def _values(name: str, tables: Arrays) -> np.ndarray:
    integers, (low, high) = tables[name], np.split(tables[name + RANGE], 2, axis=-1)
    return low + (high - low) / np.iinfo(integers.dtype).max * integers


def _unconstrained(own: Arrays) -> Arrays:
    """Values that no rounding can make invalid, as it could a short segment's length.

    The delays become their mean, and the logs of the other segments' lengths over the first's.
    """
    free = {name: np.asarray(values, np.float32) for name, values in own.items()}
    if "scale" in free:
        free["scale"] = np.log(free["scale"])
    if (delay := free.get("delay")) is not None:
        lengths = 1 / delay.shape[-2] + (np.roll(delay, -1, axis=-2) - delay)
        logs = np.log(np.maximum(lengths, np.finfo(np.float32).eps))
        free["delay"] = logs - logs[..., :1, :]
        free["delay"][..., 0, :] = delay.mean(axis=-2)
    return free


def _constrained(free: Arrays) -> Arrays:
    own = dict(free)
    if "scale" in free:
        own["scale"] = np.exp(free["scale"])
    if (logs := free.get("delay")) is not None:
        lengths = np.exp(logs)
        lengths[..., 0, :] = 1
        excess = lengths / lengths.sum(axis=-2, keepdims=True) - 1 / lengths.shape[-2]
        delay = np.cumsum(excess, axis=-2) - excess
        own["delay"] = delay + (logs[..., :1, :] - delay.mean(axis=-2, keepdims=True))
    return own
