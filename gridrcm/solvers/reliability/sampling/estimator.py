"""How many states to draw, and which components to switch over in each."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.messages import progress
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.running.runner import Batch, Runner
from gridrcm.solvers.reliability.sampling.differences import STRATA, Differences, Observed, Paired, System
from gridrcm.solvers.reliability.sampling.estimates import Indices, Sensitivities, indices, sensitivities

# A few dozen components carry most of the harm that noise does, and are switched over in every state. The rest are
# switched in proportion to their stake, which is Neyman's allocation, but never less often than this.
ALWAYS_OBSERVED, LEAST_SHARE = 60, 1 / 12
# A guess's doubt overstates its error, so checking it by chance below this many deviations adds little variance.
SMALL_DOUBT = 2
# Enough to see every component twice.
PILOT_STATES = 24
# Too few states would stop on an error that they cannot yet show.
LEAST_STATES, LEAST_PAIRS = 2 * STRATA, 8 * STRATA
# Stakes are compared at the error that this many states would leave, which is about what a minute gives.
TYPICAL_STATES = 200
# Where nothing has been seen, a component is taken to shed its full flow in one state of a hundred.
UNSEEN_CHANCE = 0.01
# States × components in a batch: about half a second's work, so that little is lost at a deadline.
BATCH_WORK, LARGEST_BATCH, PAIRS_A_STATE = 8_000, 24, 8

# What errors of a given size in given sensitivities would cost, for each component, in a unit of the caller's.
Harm = Callable[[Floats, Floats], Floats]
Estimate = TypeVar("Estimate", Sensitivities, Indices)


@dataclass
class Estimator:
    """Each call draws states that no earlier one has seen. `typical_mw` is what each component carries."""

    copper_plate_risk: Reliability
    runner: Runner[System]
    typical_mw: Floats
    seed: int
    samples: int | None = None
    _streams: Iterator[int] = field(default_factory=itertools.count)

    def pilot(
        self, unavailability: Floats, harm: Harm, deadline: float, known: Sensitivities | None = None
    ) -> Sensitivities:
        """A small sample; or a somewhat larger one, where an earlier pilot is `known`."""
        count = min(LEAST_STATES, self.samples or LEAST_STATES) if known else PILOT_STATES
        return self._sensitivities(unavailability, self._effort(harm, known), count, lambda _: 0, deadline)

    def sensitivities(
        self, unavailability: Floats, harm: Harm, known: Sensitivities, tolerance: float, deadline: float
    ) -> Sensitivities:
        """Until the harm of all errors together is within `tolerance`. What is `known` only guides the effort."""

        def done(found: Sensitivities) -> float:
            left = harm(np.nan_to_num(found.gradient[ENERGY]), np.nan_to_num(found.error[ENERGY])).sum()
            return min(found.states / LEAST_STATES, tolerance / left if left > 0 else 1)

        return self._sensitivities(unavailability, self._effort(harm, known), self.samples, done, deadline)

    def indices(self, unavailabilities: Floats, known: Sensitivities, target_error: float, deadline: float) -> Indices:
        """EENS and LOLP under each row, on shared draws, until each EENS has this relative standard error."""
        copper_plate_risk, seed = self.copper_plate_risk, (self.seed, next(self._streams))
        slopes = np.nan_to_num(known.gradient[ENERGY] - copper_plate_risk.eens.gradient(known.unavailability))
        # A slope that is mostly noise would add more than it takes away.
        slopes *= slopes**2 / np.maximum(slopes**2 + np.nan_to_num(known.error[ENERGY]) ** 2, 1e-100)
        exact = np.array(
            [[copper_plate_risk.eens.value(row), copper_plate_risk.lole.value(row)] for row in unavailabilities]
        )

        def done(found: Indices) -> float:
            worst = (found.eens_error / np.maximum(found.eens_mwh, 1e-100)).max()
            return min(found.states / LEAST_PAIRS, (target_error / max(worst, 1e-100)) ** 2)

        size = max(2 * PAIRS_A_STATE * self._batch_size // len(unavailabilities), 2)
        batches = (Paired(unavailabilities, seed, numbers, slopes) for numbers in _runs(size, self.samples))
        return self._gather(
            "Costing on fresh states",
            batches,
            lambda _, rows: indices(copper_plate_risk, exact, rows),
            self.samples,
            done,
            deadline,
        )

    @property
    def _batch_size(self) -> int:
        return int(np.clip(BATCH_WORK // len(self.typical_mw), 1, LARGEST_BATCH))

    def _effort(self, harm: Harm, known: Sensitivities | None) -> tuple[Floats, Floats]:
        """Each component's share of the states, and the MW below which a difference is small beside its scatter."""
        hours = self.copper_plate_risk.curve.year_hours
        variance, gradient = UNSEEN_CHANCE * (hours * self.typical_mw) ** 2, np.zeros(len(self.typical_mw))
        if known:
            gradient, seen = np.nan_to_num(known.gradient[ENERGY]), known.observations
            variance = np.nan_to_num(known.scatter[ENERGY]) ** 2 * seen + variance * PILOT_STATES / (
                PILOT_STATES + seen
            )
        if len(variance) <= ALWAYS_OBSERVED:
            return np.ones(len(variance)), np.zeros(len(variance))
        stakes = np.sqrt(harm(gradient, np.sqrt(variance / TYPICAL_STATES)))
        enough = max(np.sort(stakes)[-ALWAYS_OBSERVED], 1e-100)
        return np.clip(stakes / enough, LEAST_SHARE, 1), SMALL_DOUBT * np.sqrt(variance) / hours

    def _sensitivities(
        self,
        unavailability: Floats,
        effort: tuple[Floats, Floats],
        count: int | None,
        done: Callable[[Sensitivities], float],
        deadline: float,
    ) -> Sensitivities:
        copper_plate_risk, seed = self.copper_plate_risk, (self.seed, next(self._streams))
        exact = np.array(
            [copper_plate_risk.eens.gradient(unavailability), copper_plate_risk.lole.gradient(unavailability)]
        )
        largest = copper_plate_risk.curve.year_hours * np.array([self.typical_mw, self.typical_mw > 0])
        batches = (
            Differences(unavailability[None], seed, numbers, *effort) for numbers in _runs(self._batch_size, count)
        )

        def estimate(sums: Floats, rows: Floats) -> Sensitivities:
            return sensitivities(exact, unavailability, largest, sums, rows)

        return self._gather("Pricing outages", batches, estimate, count, done, deadline)

    def _gather(
        self,
        stage: str,
        batches: Iterator[Batch[Observed]],
        estimate: Callable[[Floats, Floats], Estimate],
        count: int | None,
        done: Callable[[Estimate], float],
        deadline: float,
    ) -> Estimate:
        """Run batches until there are `count` states, or else until `done` reaches 1, or until the deadline."""
        began, sums = time.monotonic(), np.zeros(1)
        rows: list[Floats] = []
        with closing(self.runner.run(batches, deadline, at_least_one=True)) as results:
            for observed in results:
                sums = sums + observed.sums
                rows.append(observed.rows)
                found = estimate(sums, np.concatenate(rows))
                if (share := found.states / count if count else done(found)) >= 1:
                    return found
                progress(stage, max(share, (time.monotonic() - began) / max(deadline - began, 1e-9)))
        return found


def sensitivities_at(
    estimator: Estimator, unavailability: Floats, target_error: float, deadline: float
) -> Sensitivities:
    """For ranking the components by U × ∂EENS/∂U, the energy that each one's outages cost."""

    def harm(gradient: Floats, error: Floats) -> Floats:
        return (unavailability * error) ** 2

    pilot = estimator.pilot(unavailability, harm, Stage.PLAN.end(deadline))
    if time.monotonic() > deadline or pilot.states < PILOT_STATES // 4:
        return pilot  # at this pace, even the first batch of another sample would overrun the limit
    tolerance = (target_error * np.nansum(unavailability * np.abs(pilot.gradient[ENERGY]))) ** 2
    return estimator.sensitivities(unavailability, harm, pilot, tolerance, Stage.LAST.end(deadline)).pooled_with(pilot)


def _runs(size: int, count: int | None) -> Iterator[range]:
    """The first run is short, since it must finish whatever the time limit."""
    first = 0
    while first < (count or math.inf):
        last = min(first + (size if first else min(size, 2)), count or first + size)
        yield range(first, last)
        first = last
