"""How many states to draw, and which components to switch over in each."""

import itertools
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
from gridrcm.solvers.reliability.sampling.differences import STRATA, Differences, Observed, Paired, StateSolver
from gridrcm.solvers.reliability.sampling.estimates import Sensitivities, indices, sensitivities
from gridrcm.solvers.reliability.sampling.loop import SampledEens, StateOptions, batch_numbers, sample

# A few dozen components carry most of the regret that noise causes, and are switched over in every state.
ALWAYS_OBSERVED = 60
# The rest are switched in proportion to the root of their regret (Neyman's allocation), but at least this often.
LEAST_SHARE = 1 / 12
# A guess's error bound is loose, so checking it by chance below this many deviations adds little variance.
SMALL_ERROR = 2
# Enough to see every component twice.
PILOT_STATES = 24
# Too few states would stop on an error that they cannot yet show.
LEAST_STATES = 2 * STRATA
# The same for the paired states that give EENS itself.
LEAST_PAIRS = 8 * STRATA
# Regrets are compared at the error that this many states would leave, which is about what a minute gives.
TYPICAL_STATES = 200
# Where nothing has been seen, a component is taken to shed its full flow in one state of a hundred.
UNSEEN_CHANCE = 0.01
# States × components in a batch: about half a second's work, so that little is lost at a deadline.
BATCH_WORK = 8_000
# The most states in a batch, however few the components.
LARGEST_BATCH = 24
# The most in the first batch, which must finish whatever the time limit.
FIRST_STATES = 2
# A batch holds this many pairs of plain states in place of each state with its neighbours.
PAIRS_A_STATE = 8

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
        self, copper_plate: Reliability, runner: Runner[StateSolver], typical_mw: Floats, options: StateOptions
    ) -> None:
        self.copper_plate = copper_plate
        self.runner = runner
        self.typical_mw = typical_mw
        self.samples = options.samples
        self.target_error = options.target_error
        self._seeds = ((options.seed, stream) for stream in itertools.count())

    def surrogate(self, aim: Aim, deadline: float) -> Surrogate:
        """Sample sensitivities and optimise in turn. The pilots find nearly all the saving, and need few states.

        Cost is flat near the optimum, so sensitivities that are good to the target error lose about its square.
        """
        self.regret = aim.regret
        eens = self.copper_plate.eens
        point = aim.today
        pilots: list[Sensitivities] = []
        # A limit can take the plan far from today's, and that needs one step more.
        for _ in range(2 + aim.has_limits):
            earlier = pilots[-1] if pilots else None
            latest = self._pilot(point, Stage.PILOT.end(deadline), earlier)
            pilot = latest.filled_from(earlier or latest)
            pilots.append(pilot)
            point = aim.response(pilot.surrogate(eens), Stage.PILOT.end(deadline))
            if latest.states < PILOT_STATES and not aim.has_limits:
                break  # at this pace, the time is better spent on the main sample and its check
        pilot_eens_mwh = eens.value(pilot.unavailability) + pilot.added_mwh
        self.tolerance = self.target_error**2 * aim.cost_at(pilot_eens_mwh)
        found = self._sensitivities(point, pilot, self.samples, Stage.PRICES.end(deadline))
        if len(pilots) > 1:  # the first is at today's practice, too far from the plan to be pooled
            found = found.pooled_with(latest)
        self.known = found.filled_from(pilot)
        if not aim.has_cap:
            return self.known.surrogate(eens)
        # A cap needs the level of EENS as well as its slopes, and plain states give that far more cheaply.
        level = self.indices(point[None], Stage.TUNING.end(deadline))
        self.known = replace(self.known, added_mwh=float(level.eens_mwh[0]) - eens.value(point))
        return self.known.surrogate(eens)._replace(level_error_mwh=float(level.eens_error[0]))

    def renewed(self, unavailability: Floats, deadline: float) -> Marginal:
        fresh = self._sensitivities(unavailability, self.known, self.samples, deadline)
        filled = fresh.filled_from(self.known)
        eens = None
        if fresh.is_known.all():
            eens = fresh.surrogate(self.copper_plate.eens).eens
        return Marginal(filled.gradient, filled.error, eens)

    def for_ranking(self, unavailability: Floats, deadline: float) -> Sensitivities:
        """For ranking the components by U × ∂EENS/∂U, the energy that each one's outages cost."""
        self.regret = lambda _, error: (unavailability * error) ** 2
        pilot = self._pilot(unavailability, Stage.PLAN.end(deadline))
        if time.monotonic() > deadline or pilot.states < PILOT_STATES // 4:
            return pilot  # at this pace, even the first batch of another sample would overrun the limit
        ranked_mwh = np.nansum(unavailability * np.abs(pilot.gradient[ENERGY]))
        self.tolerance = (self.target_error * ranked_mwh) ** 2
        found = self._sensitivities(unavailability, pilot, self.samples, Stage.LAST.end(deadline))
        return found.pooled_with(pilot)

    def indices(self, unavailabilities: Floats, deadline: float) -> Indices:
        """EENS and LOLP under each row, on shared draws, until each EENS has its target error."""
        plate = self.copper_plate
        seed = next(self._seeds)
        slopes = self._network_slopes()
        exact = np.array([[plate.eens.value(row), plate.lole.value(row)] for row in unavailabilities])

        def estimate(_: Floats, rows: Floats) -> tuple[Indices, float]:
            found = indices(plate.curve.year_hours, exact, rows)
            by_plan = [
                SampledEens(exact_mwh, eens_mwh - exact_mwh, error, len(rows), hits=0)
                for exact_mwh, eens_mwh, error in zip(exact[:, ENERGY], found.eens_mwh, found.eens_error, strict=True)
            ]
            done = min(evidence.share_done(self.target_error, LEAST_PAIRS) for evidence in by_plan)
            is_thin = any(evidence.is_thin(LEAST_PAIRS) for evidence in by_plan)
            return found._replace(is_thin=is_thin), done

        size = max(2 * PAIRS_A_STATE * self._batch_size // len(unavailabilities), 2)
        batches = (Paired(unavailabilities, seed, numbers, slopes) for numbers in _runs(size, self.samples))
        return self._estimate("Costing on fresh states", batches, estimate, self.samples, deadline)

    def _network_slopes(self) -> Floats:
        """The network's part of ∂EENS/∂U. A slope that is mostly noise would add variance, and is shrunk towards 0."""
        known = self.known
        slopes = np.nan_to_num(known.gradient[ENERGY] - self.copper_plate.eens.gradient(known.unavailability))
        variance = np.nan_to_num(known.error[ENERGY]) ** 2
        signal_share = slopes**2 / np.maximum(slopes**2 + variance, 1e-100)
        return slopes * signal_share

    def _pilot(self, unavailability: Floats, deadline: float, known: Sensitivities | None = None) -> Sensitivities:
        """A small sample; or a somewhat larger one, where an earlier pilot is `known`."""
        count = PILOT_STATES
        if known:
            count = min(LEAST_STATES, self.samples or LEAST_STATES)
        return self._sensitivities(unavailability, known, count, deadline)

    @property
    def _batch_size(self) -> int:
        return int(np.clip(BATCH_WORK // len(self.typical_mw), 1, LARGEST_BATCH))

    def _allocation(self, known: Sensitivities | None) -> tuple[Floats, Floats]:
        """Each component's share of the states, and the MW below which a difference is small beside its scatter."""
        year_hours = self.copper_plate.curve.year_hours
        count = len(self.typical_mw)
        if count <= ALWAYS_OBSERVED:
            return np.ones(count), np.zeros(count)
        gradient = np.zeros(count)
        variance = UNSEEN_CHANCE * (year_hours * self.typical_mw) ** 2
        if known:
            gradient = np.nan_to_num(known.gradient[ENERGY])
            seen_variance = np.nan_to_num(known.scatter[ENERGY]) ** 2 * known.observations
            # The guess at what is unseen fades as the observations grow.
            variance = seen_variance + variance * PILOT_STATES / (PILOT_STATES + known.observations)
        weights = np.sqrt(self.regret(gradient, np.sqrt(variance / TYPICAL_STATES)))
        full_weight = max(np.sort(weights)[-ALWAYS_OBSERVED], 1e-100)
        share = np.clip(weights / full_weight, LEAST_SHARE, 1)
        return share, SMALL_ERROR * np.sqrt(variance) / year_hours

    def _sensitivities(
        self, unavailability: Floats, known: Sensitivities | None, count: int | None, deadline: float
    ) -> Sensitivities:
        """From `count` states, or else until the regret is within tolerance. What is `known` only guides the effort."""
        plate = self.copper_plate
        seed = next(self._seeds)
        share, small_mw = self._allocation(known)
        exact = np.array([plate.eens.gradient(unavailability), plate.lole.gradient(unavailability)])
        largest = plate.curve.year_hours * np.array([self.typical_mw, self.typical_mw > 0])

        def estimate(sums: Floats, rows: Floats) -> tuple[Sensitivities, float]:
            found = sensitivities(exact, unavailability, largest, sums, rows)
            if count:
                return found, found.states / count
            regret = self.regret(np.nan_to_num(found.gradient[ENERGY]), np.nan_to_num(found.error[ENERGY])).sum()
            within_tolerance = self.tolerance / regret if regret > 0 else 1
            return found, min(found.states / LEAST_STATES, within_tolerance)

        runs = _runs(self._batch_size, count)
        batches = (Differences(unavailability[None], seed, numbers, share, small_mw) for numbers in runs)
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
        sums = np.zeros(1)
        rows: list[Floats] = []
        latest: Estimate | None = None

        def add(observed: Observed) -> float:
            nonlocal sums, latest
            sums = sums + observed.sums
            rows.append(observed.rows)
            all_rows = np.concatenate(rows)
            latest, done = estimate(sums, all_rows)
            return len(all_rows) / count if count else done

        sample(stage, self.runner.run(batches, deadline, at_least_one=True), add, deadline)
        assert latest is not None
        return latest


def _runs(size: int, count: int | None) -> Iterator[range]:
    return batch_numbers(min(size, FIRST_STATES), size, count)
