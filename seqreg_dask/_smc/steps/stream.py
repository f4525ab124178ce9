"""A random stream that has not been started, which is far cheaper to make and send than one."""

from typing import NamedTuple

import numpy as np


class Stream(NamedTuple):
    seed: int
    key: tuple[int, ...]

    def start(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=self.key))
