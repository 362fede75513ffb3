"""Seeded states, any one of which can be made on its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid.load_curve import LoadCurve

# Each run of this many states is a Latin hypercube. A prime lets a random line modulo it visit every stratum.
STRATA = 61
# Rare outages are drawn more often, by at most this many more a state in all. On a small grid that brings up the
# pairs which a line's price comes from; on a large one it changes nothing.
EXTRA_OUTAGES = 0.5
# Half of the draws favour the high loads, at which most is shed: 40 % of those fall in the top tenth of the hours.
PEAK_POWER = 4


@dataclass(frozen=True)
class Draws:
    curve: LoadCurve
    seed: tuple[int, ...]

    def state(self, number: int, unavailabilities: Floats) -> tuple[Bools, float, Floats]:
        """The components out under each row of unavailabilities, the load level, and each row's weight.

        The rows share their random numbers, so their states differ as little as they can.
        """
        count = unavailabilities.shape[1] + 1
        run = np.random.default_rng((*self.seed, 0, number // STRATA))
        strata = (run.integers(1, STRATA, count) * number + run.integers(STRATA, size=count)) % STRATA
        uniform = (strata + np.random.default_rng((*self.seed, 1, number)).random(count)) / STRATA
        drawn = np.maximum(unavailabilities, EXTRA_OUTAGES / count)
        out = uniform[:-1] < drawn
        weights = np.where(out, unavailabilities / drawn, (1 - unavailabilities) / (1 - drawn)).prod(axis=1)
        edges, level_weights = self._levels
        at = min(int(np.searchsorted(edges, uniform[-1])), len(edges) - 1)
        return out, float(self.curve.levels[at]), weights * level_weights[at]

    @cached_property
    def _levels(self) -> tuple[Floats, Floats]:
        below = self.curve.hours_below / self.curve.hours_below[-1]
        drawn = (below + below ** (PEAK_POWER + 1)) / 2
        return drawn[1:], np.diff(below) / np.diff(drawn)
