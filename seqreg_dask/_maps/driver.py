"""Hand a map's tiles to the workers."""

import numpy as np

from .._smc.cluster import Cluster
from .._smc.loop import Progress
from .._smc.steps.jobs import Job
from .staging import Staged
from .store import Tiles
from .survey import Finding, survey
from .tile import fit_tile

_SURVEYED = 64  # tiles in one task


def surveyed(
    cluster: Cluster, given: Staged, tiles: Tiles, before: Tiles | None, begun: Tiles | None
) -> list[Finding]:
    if before is None and begun is None:
        return [Finding()] * tiles.total
    groups = np.array_split(np.arange(tiles.total), -(-tiles.total // _SURVEYED))
    spans = ({tile: tiles.span(tile) for tile in group.tolist()} for group in groups)
    jobs = [Job(survey, given, tiles.edition.days, before, begun, each) for each in spans]
    return [finding for findings in cluster.map("compare", jobs) for finding in findings]


def complete(
    cluster: Cluster,
    given: Staged,
    tiles: Tiles,
    findings: list[Finding],
    inside: np.ndarray,
    stage: str,
    progress: Progress | None,
) -> np.ndarray:
    """Fit the tiles that lack their answers. Returns whether any cell has each year."""
    used, done = np.zeros(len(tiles.edition.labels), bool), 0

    def record(tile: int, has_year: np.ndarray) -> None:
        nonlocal done
        used[:], done = used | has_year, done + tiles.span(tile).stop - tiles.span(tile).start
        if progress:
            progress({"done": done, "total": tiles.cells})

    jobs = {}
    for tile, found in enumerate(findings):
        if found.done is not None:
            record(tile, found.done)
            continue
        arguments = tiles.edition.name, given, tile, inside[tiles.span(tile)], found.lost
        jobs[tile] = Job(fit_tile, *arguments)
    cluster.each(stage, jobs, record)
    return used
