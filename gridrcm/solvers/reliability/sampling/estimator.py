"""How many states to draw, and which components to switch over in each."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.answers import Aim, Indices, Marginal, Surrogate
from gridrcm.solvers.reliability.running.runner import Batch, Runner
from gridrcm.solvers.reliability.sampling.differences import STRATA, Differences, Observed, Paired, System
from gridrcm.solvers.reliability.sampling.estimates import Sensitivities, indices, sensitivities
from gridrcm.solvers.reliability.sampling.loop import SampledEens, StateOptions, sample

# A few dozen components carry most of the regret that noise causes, and are switched over in every state. The rest are
# switched in proportion to the root of theirs, which is Neyman's allocation, but never less often than this.
ALWAYS_OBSERVED, LEAST_SHARE = 60, 1 / 12
# A guess's error bound is loose, so checking it by chance below this many deviations adds little variance.
SMALL_ERROR = 2
# Enough to see every component twice.
PILOT_STATES = 24
# Too few states would stop on an error that they cannot yet show.
LEAST_STATES, LEAST_PAIRS = 2 * STRATA, 8 * STRATA
# Regrets are compared at the error that this many states would leave, which is about what a minute gives.
TYPICAL_STATES = 200
# Where nothing has been seen, a component is taken to shed its full flow in one state of a hundred.
UNSEEN_CHANCE = 0.01
# States × components in a batch: about half a second's work, so that little is lost at a deadline.
BATCH_WORK, LARGEST_BATCH, PAIRS_A_STATE = 8_000, 24, 8

# What errors of a given size in given sensitivities would cost, for each component, in a unit of the caller's.
Regret = Callable[[Floats, Floats], Floats]
Estimate = TypeVar("Estimate")


class Estimator:
    """Each call draws states that no earlier one has seen. `typical_mw` is what each component carries."""

    # Set by `surrogate`: its sensitivities, and the regret that noise in them may cause.
    known: Sensitivities
    regret: Regret
    tolerance: float

    def __init__(
        self, copper_plate: Reliability, runner: Runner[System], typical_mw: Floats, options: StateOptions
    ) -> None:
        self.copper_plate, self.runner, self.typical_mw = copper_plate, runner, typical_mw
        self.samples, self.target_error = options.samples, options.target_error
        self._seeds = ((options.seed, stream) for stream in itertools.count())

    def surrogate(self, aim: Aim, deadline: float) -> Surrogate:
        """Sensitivities in turn with best responses. The first get nearly all the saving, and need few states.

        Cost is flat near the optimum, so sensitivities good to the target error lose about its square.
        """
        point, pilots, eens, self.regret = aim.today, list[Sensitivities](), self.copper_plate.eens, aim.regret
        # A limit can take the plan far from today's, and that needs one step more.
        for _ in range(2 + aim.has_limits):
            latest = self._pilot(point, Stage.PILOT.end(deadline), *pilots[-1:])
            pilots.append(pilot := latest.filled_from(pilots[-1] if pilots else latest))
            point = aim.response(pilot.surrogate(eens), Stage.PILOT.end(deadline))
            if latest.states < PILOT_STATES and not aim.has_limits:
                break  # at this pace, the time is better spent on the main sample and its check
        self.tolerance = self.target_error**2 * aim.cost_at(eens.value(pilot.unavailability) + pilot.added_mwh)
        found = self._sensitivities(point, pilot, self.samples, Stage.PRICES.end(deadline))
        # Today's practice is too far from the plan for its sensitivities to be pooled.
        self.known = (found.pooled_with(latest) if len(pilots) > 1 else found).filled_from(pilot)
        if not aim.has_cap:
            return self.known.surrogate(eens)
        # A cap needs the level of EENS as well as its slopes, and plain states give that far more cheaply.
        level = self.indices(point[None], Stage.TUNING.end(deadline))
        self.known = replace(self.known, added_mwh=float(level.eens_mwh[0]) - eens.value(point))
        return self.known.surrogate(eens)._replace(level_error_mwh=float(level.eens_error[0]))

    def renewed(self, unavailability: Floats, deadline: float) -> Marginal:
        fresh = self._sensitivities(unavailability, self.known, self.samples, deadline)
        filled = fresh.filled_from(self.known)
        eens = fresh.surrogate(self.copper_plate.eens).eens if fresh.is_known.all() else None
        return Marginal(filled.gradient, filled.error, eens)

    def for_ranking(self, unavailability: Floats, deadline: float) -> Sensitivities:
        """For ranking the components by U × ∂EENS/∂U, the energy that each one's outages cost."""
        self.regret = lambda _, error: (unavailability * error) ** 2
        pilot = self._pilot(unavailability, Stage.PLAN.end(deadline))
        if time.monotonic() > deadline or pilot.states < PILOT_STATES // 4:
            return pilot  # at this pace, even the first batch of another sample would overrun the limit
        self.tolerance = (self.target_error * np.nansum(unavailability * np.abs(pilot.gradient[ENERGY]))) ** 2
        return self._sensitivities(unavailability, pilot, self.samples, Stage.LAST.end(deadline)).pooled_with(pilot)

    def indices(self, unavailabilities: Floats, deadline: float) -> Indices:
        """EENS and LOLP under each row, on shared draws, until each EENS has its target error."""
        plate, known, seed = self.copper_plate, self.known, next(self._seeds)
        slopes = np.nan_to_num(known.gradient[ENERGY] - plate.eens.gradient(known.unavailability))
        # A slope that is mostly noise would add more than it takes away.
        slopes *= slopes**2 / np.maximum(slopes**2 + np.nan_to_num(known.error[ENERGY]) ** 2, 1e-100)
        exact = np.array([[plate.eens.value(row), plate.lole.value(row)] for row in unavailabilities])

        def estimate(_: Floats, rows: Floats) -> tuple[Indices, float]:
            found = indices(plate.curve.year_hours, exact, rows)
            each = [
                SampledEens(known, whole - known, error, len(rows), hits=0)
                for known, whole, error in zip(exact[:, ENERGY], found.eens_mwh, found.eens_error, strict=True)
            ]
            done = min(evidence.share_done(self.target_error, LEAST_PAIRS) for evidence in each)
            return found._replace(is_thin=any(evidence.is_thin(LEAST_PAIRS) for evidence in each)), done

        size = max(2 * PAIRS_A_STATE * self._batch_size // len(unavailabilities), 2)
        batches = (Paired(unavailabilities, seed, numbers, slopes) for numbers in _runs(size, self.samples))
        return self._estimate("Costing on fresh states", batches, estimate, self.samples, deadline)

    def _pilot(self, unavailability: Floats, deadline: float, known: Sensitivities | None = None) -> Sensitivities:
        """A small sample; or a somewhat larger one, where an earlier pilot is `known`."""
        count = min(LEAST_STATES, self.samples or LEAST_STATES) if known else PILOT_STATES
        return self._sensitivities(unavailability, known, count, deadline)

    @property
    def _batch_size(self) -> int:
        return int(np.clip(BATCH_WORK // len(self.typical_mw), 1, LARGEST_BATCH))

    def _allocation(self, known: Sensitivities | None) -> tuple[Floats, Floats]:
        """Each component's share of the states, and the MW below which a difference is small beside its scatter."""
        hours = self.copper_plate.curve.year_hours
        variance, gradient = UNSEEN_CHANCE * (hours * self.typical_mw) ** 2, np.zeros(len(self.typical_mw))
        if known:
            gradient, seen = np.nan_to_num(known.gradient[ENERGY]), known.observations
            variance = np.nan_to_num(known.scatter[ENERGY]) ** 2 * seen + variance * PILOT_STATES / (
                PILOT_STATES + seen
            )
        if len(variance) <= ALWAYS_OBSERVED:
            return np.ones(len(variance)), np.zeros(len(variance))
        weights = np.sqrt(self.regret(gradient, np.sqrt(variance / TYPICAL_STATES)))
        enough = max(np.sort(weights)[-ALWAYS_OBSERVED], 1e-100)
        return np.clip(weights / enough, LEAST_SHARE, 1), SMALL_ERROR * np.sqrt(variance) / hours

    def _sensitivities(
        self, unavailability: Floats, known: Sensitivities | None, count: int | None, deadline: float
    ) -> Sensitivities:
        """From `count` states, or else until the regret is within tolerance. What is `known` only guides the effort."""
        plate, seed, effort = self.copper_plate, next(self._seeds), self._allocation(known)
        exact = np.array([plate.eens.gradient(unavailability), plate.lole.gradient(unavailability)])
        largest = plate.curve.year_hours * np.array([self.typical_mw, self.typical_mw > 0])

        def estimate(sums: Floats, rows: Floats) -> tuple[Sensitivities, float]:
            found = sensitivities(exact, unavailability, largest, sums, rows)
            left = 0 if count else self.regret(*np.nan_to_num([found.gradient[ENERGY], found.error[ENERGY]])).sum()
            return found, min(found.states / LEAST_STATES, self.tolerance / left if left > 0 else 1)

        runs = _runs(self._batch_size, count)
        batches = (Differences(unavailability[None], seed, numbers, *effort) for numbers in runs)
        return self._estimate("Sampling marginal outage costs", batches, estimate, count, deadline)

    def _estimate(
        self,
        stage: str,
        batches: Iterator[Batch[Observed]],
        estimate: Callable[[Floats, Floats], tuple[Estimate, float]],
        count: int | None,
        deadline: float,
    ) -> Estimate:
        """`estimate` also gives the share of the work done, which counts unless there is a `count` of states."""
        sums, rows, found = np.zeros(1), list[Floats](), list[Estimate]()

        def add(observed: Observed) -> float:
            nonlocal sums
            sums = sums + observed.sums
            rows.append(observed.rows)
            latest, done = estimate(sums, np.concatenate(rows))
            found[:] = [latest]
            return sum(map(len, rows)) / count if count else done

        sample(stage, self.runner.run(batches, deadline, at_least_one=True), add, deadline)
        return found[0]


def _runs(size: int, count: int | None) -> Iterator[range]:
    """The first run is short, since it must finish whatever the time limit."""
    first = 0
    while first < (count or math.inf):
        last = min(first + (size if first else min(size, 2)), count or first + size)
        yield range(first, last)
        first = last
