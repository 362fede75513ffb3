"""What the network adds to each period's risk under planned outages: from every state, or from fresh samples."""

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
from gridrcm.models.reliability.copper_plate import ENERGY, SHED_TOLERANCE_MW
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import StateRisk
from gridrcm.solvers.reliability.dispatch.batch import StateEvaluator
from gridrcm.solvers.reliability.dispatch.full_lp import BasisReuse
from gridrcm.solvers.reliability.running.runner import Runner
from gridrcm.solvers.reliability.running.store import digest, seed_bytes
from gridrcm.solvers.reliability.sampling.differences import Draws, Observed, ObservedBatch, System
from gridrcm.solvers.reliability.sampling.stored import StateOptions

# Each takes a few LPs, so this many take a second or two.
MOST_TOPOLOGIES = 1_100
# An error is believed once this many draws have shed load through the network, or so many have been made.
LEAST_HITS, ENOUGH_DRAWS = 100, 20_000
FRESH = 2


def are_few(groups: OutageGroups, max_states: float) -> bool:
    counts = (groups.sizes + 1).tolist()
    return math.prod(counts) <= max_states and math.prod(counts[groups.unit_groups :]) <= MOST_TOPOLOGIES


def solve_all_states(evaluator: StateEvaluator, horizon: Horizon, forced: Floats) -> StateRisk:
    groups, curve = evaluator.groups, LoadCurve(horizon.load, horizon.step_hours)
    states = np.array(list(itertools.product(*map(range, groups.sizes + 1))), np.uint8)
    topologies = math.prod((groups.sizes[groups.unit_groups :] + 1).tolist())
    supply_mw = groups.capacity_mw(states[::topologies])[evaluator.compiled.supply_nodes].T
    reuse, runs = BasisReuse(evaluator.compiled, curve, evaluator.shifters), []
    for first, out in enumerate(groups.branches_out(states[:topologies])):
        found = reuse.evaluate(out, np.arange(first, len(states), topologies), supply_mw)
        for pieces, slope in zip(found, reuse.level_slopes[-len(found) :], strict=True):
            shed_mw = pieces.shed_mw.sum(axis=1)
            intercept = shed_mw - slope * curve.mean_level(pieces.lowest, pieces.highest)
            runs.append(
                np.array([*pieces[:3], intercept, np.full(len(shed_mw), slope)])[:, shed_mw > SHED_TOLERANCE_MW]
            )
    columns = np.hstack(runs)
    return StateRisk(groups, horizon, curve, forced, *columns[:3].astype(int), *columns[3:])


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
