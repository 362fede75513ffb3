"""What the network adds to each period's risk under given calendars, from fresh states that they share."""

import itertools
import math
import time
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.messages import progress
from gridrcm.models.adequacy.copper_plate import ENERGY
from gridrcm.solvers.adequacy.engine import StateOptions
from gridrcm.solvers.differences.batches import Observed, ObservedBatch, System
from gridrcm.solvers.differences.draws import Draws
from gridrcm.solvers.running.runner import Runner
from gridrcm.solvers.running.store import digest, seed_bytes

# An error is believed once this many draws have shed load through the network, or so many have been made.
LEAST_HITS, ENOUGH_DRAWS = 100, 20_000
FRESH = 2


@dataclass(frozen=True)
class Sampled:
    """`mean` and `variance`, that of the mean, are calendars by periods by energy and hours."""

    mean: Floats
    variance: Floats
    change_variance: float  # of the difference in EENS between the first two calendars
    draws: int
    hits: int


@dataclass(frozen=True)
class _Rounds(ObservedBatch):
    """Each round draws one state and one hour in every period. `out` is calendars by periods by components."""

    out: Bools
    forced: Floats
    horizon: Horizon
    seed: int
    numbers: range

    @cached_property
    def name(self) -> str:
        steps = self.horizon.by_period, self.horizon.step_hours, self.numbers.start, self.numbers.stop
        seed = seed_bytes(self.seed)
        return f"calendar-{digest(np.packbits(self.out), self.forced, seed, *steps)}"

    def run(self, system: System, deadline: float, saved: Observed | None) -> Observed | None:
        horizon = self.horizon
        rows = np.zeros((len(self.numbers), *self.out.shape[:2], 2))
        share = horizon.by_period.shape[1] * horizon.step_hours / system.curve.year_hours
        for period, load in enumerate(horizon.by_period):
            draws = Draws(LoadCurve(load), (self.seed, FRESH, period))
            for row, number in zip(rows, self.numbers, strict=True):
                if time.monotonic() > deadline:
                    return None
                (failed,), level, (weight,) = draws.state(number, self.forced[None])
                row[:, period] = weight * share * system.added_in(self.out[:, period] | failed, level).T
        return Observed(len(self.numbers) * horizon.periods, np.zeros(0), rows)


def sample_network(
    runner: Runner[System],
    horizon: Horizon,
    forced: Floats,
    out: Bools,
    exact_mwh: float,
    options: StateOptions,
    deadline: float,
) -> Sampled:
    """Two rounds, then more until the first calendar's EENS, of which `exact_mwh` is known, has its target error."""
    rounds = max(math.ceil(options.samples / horizon.periods), 2) if options.samples else None
    later = (range(i, i + 1) for i in (range(2, rounds) if rounds else itertools.count(2)))
    batches = (_Rounds(out, forced, horizon, options.seed, numbers) for numbers in itertools.chain([range(2)], later))
    began, count, hits, sums, squares = time.monotonic(), 0, 0, np.zeros(1), np.zeros(1)
    with closing(runner.run(batches, deadline, at_least_one=True)) as results:
        for observed in results:
            rows = np.concatenate([observed.rows, observed.rows[:, :1] - observed.rows[:, 1:2]], axis=1)
            count, hits = count + len(rows), hits + int(np.count_nonzero(rows[:, 0, :, ENERGY]))
            sums, squares = sums + rows.sum(axis=0), squares + (rows**2).sum(axis=0)
            mean, variance = sums / count, np.maximum(squares - sums**2 / count, 0) / count / (count - 1)
            found = Sampled(
                mean[:-1], variance[:-1], float(variance[-1, :, ENERGY].sum()), count * horizon.periods, int(hits)
            )
            is_close = (
                variance[0, :, ENERGY].sum() <= (options.target_error * (exact_mwh + mean[0, :, ENERGY].sum())) ** 2
            )
            if not rounds and is_close and (hits >= LEAST_HITS or found.draws >= ENOUGH_DRAWS):
                break
            progress("Evaluating on fresh states", (time.monotonic() - began) / max(deadline - began, 1e-9))
    return found
