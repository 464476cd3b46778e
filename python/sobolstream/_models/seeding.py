"""Giving a stochastic model its seeds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base.aliases import Array
from .labels import Places

_TRIAL_ROWS, _TRIAL_SEEDS = 32, 4  # so many that even a 0/1 output hardly agrees by chance


@dataclass(frozen=True)
class Seeding:
    """The seeds of a study. Runs that are compared share one (common random numbers)."""

    study_seed: int
    sources: tuple[int, ...]  # for each run of a base sample, the one whose seed it takes

    @classmethod
    def of(cls, study_seed: int, plan: _core.Plan) -> "Seeding":
        """Return those of a plan."""
        return cls(study_seed, tuple(map(plan.seed_source, range(plan.runs))))

    def source(self, run: int) -> int:
        """Return the id of the run whose seed this one takes."""
        place = run % len(self.sources)
        return run - place + self.sources[place]

    def seed(self, run: int) -> int:
        """Return a run's seed."""
        return _core.run_seed(self.study_seed, self.source(run))

    def blocks(self, ids: Sequence[int]) -> Iterator[tuple[Places, int]]:
        """Split runs by their matrix, and yield each part's places with one seed for it all."""
        matrices = np.asarray(ids) % len(self.sources)
        for matrix in np.unique(matrices):
            places = np.flatnonzero(matrices == matrix)
            yield places, self.seed(ids[places[0]])


def check_rows_differ(run_block: Callable[[Array, int], Array], point: Array, seed: int) -> None:
    """Refuse a model of many rows that gives them all the same random numbers."""

    def outputs(rows: int, own_seed: int) -> set[bytes]:
        x = np.asfortranarray(np.tile(point, (rows, 1)))
        return {y.astype(np.float32).tobytes() for y in run_block(x, own_seed)}

    if len(outputs(2, seed)) > 1:
        return
    blocks = [outputs(_TRIAL_ROWS, seed + k) for k in range(_TRIAL_SEEDS)]
    if all(len(block) == 1 for block in blocks) and len(set.union(*blocks)) > 1:
        raise ValueError(
            "The model gets one seed for a block of runs, and gives them all the same random "
            "numbers. Draw new ones for each row of the block, or pass vectorized=False."
        )
