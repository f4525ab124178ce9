"""The driver's stages with no Dask, for a posterior that lives inside one task."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from .shards import Block, Call, Inputs, Runner, slices


class InlineRunner(Runner):
    def __init__(self) -> None:
        self.store, self.span, self.log = None, nullcontext, lambda **event: None

    def run(self, stage: str, calls: Sequence[Call], inputs: Inputs | None = None) -> list[Any]:
        sources = inputs[1] if inputs else [[] for _ in calls]
        return [call(*source) for call, source in zip(calls, sources, strict=True)]

    def produce(
        self,
        stage: str,
        calls: Sequence[Call],
        shape: tuple[int, ...],
        size: int,
        inputs: Inputs | None = None,
    ) -> tuple[Block, list[Any]]:
        made = self.run(stage, calls, inputs)
        return Block(np.concatenate([block for block, _ in made], axis=2)), [r for _, r in made]

    def keep(self, rows: np.ndarray, size: int) -> Block:
        return Block(rows[None])

    def resampled(self, blocks: Sequence[Block], ancestors: np.ndarray, size: int) -> Inputs:
        whole = np.concatenate([block.array for block in blocks])
        return {}, [[whole.take(ancestors[part], axis=2)] for part in slices(len(ancestors), size)]
