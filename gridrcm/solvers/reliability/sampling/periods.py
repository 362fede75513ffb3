"""What the network adds to each period's risk under planned outages: from every state, or from fresh samples."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.calendar.case import CalendarCase, Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.messages import warn
from gridrcm.models.reliability.copper_plate import ENERGY, SHED_TOLERANCE_MW
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import CapacityRisk, StateRisk
from gridrcm.solvers.budget import check_deadline
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.reliability.dispatch.full_lp import BasisReuse
from gridrcm.solvers.reliability.running.runner import Runner
from gridrcm.solvers.reliability.running.store import digest, seed_bytes
from gridrcm.solvers.reliability.sampling.differences import Draws, Observed, ObservedBatch, System
from gridrcm.solvers.reliability.sampling.interactions import Interactions
from gridrcm.solvers.reliability.sampling.loop import FEW_HITS, LEAST_HITS, StateOptions, few_hits_warning, sample
from gridrcm.solvers.reliability.sampling.states import StateEvaluator

# Each takes a few LPs, so this many take a second or two.
MOST_TOPOLOGIES = 1_100
# After this many draws an error is believed, however few of them have shed load through the network.
ENOUGH_DRAWS = 20_000
FRESH = 2


def are_few(groups: OutageGroups, max_states: float) -> bool:
    counts = (groups.sizes + 1).tolist()
    return math.prod(counts) <= max_states and math.prod(counts[groups.unit_groups :]) <= MOST_TOPOLOGIES


def solve_all_states(evaluator: StateEvaluator, horizon: Horizon, forced: Floats) -> StateRisk:
    groups, curve = evaluator.groups, LoadCurve(horizon.load, horizon.step_hours)
    states = np.array(list(itertools.product(*map(range, groups.sizes + 1))), np.uint8)
    topologies = math.prod((groups.sizes[groups.unit_groups :] + 1).tolist())
    lp, by_units, by_branches = (
        evaluator.dispatch.lp,
        groups.conditions(states[::topologies]),
        groups.conditions(states[:topologies]),
    )
    supply_mw, load_mw = by_units.capacity_mw[lp.supply_nodes].T, lp.served_limits(by_units.load_mw[:, 0])
    reuse, runs = BasisReuse(lp, curve), []
    for first, in_service in enumerate(by_branches.in_service):
        found = reuse.evaluate(~in_service, np.arange(first, len(states), topologies), supply_mw, load_mw)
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

    def run(self, system: System, deadline: float, saved: Observed | None) -> Observed:
        horizon = self.horizon
        rows = np.zeros((len(self.numbers), *self.out.shape[:2], 2))
        share = horizon.by_period.shape[1] * horizon.step_hours / system.curve.year_hours
        for period, load in enumerate(horizon.by_period):
            draws = Draws(LoadCurve(load), (self.seed, FRESH, period))
            for row, number in zip(rows, self.numbers, strict=True):
                check_deadline(deadline)
                (failed,), level, (weight,) = draws.state(number, self.forced[None])
                row[:, period] = weight * share * system.added_in(self.out[:, period] | failed, level).T
        return Observed(len(self.numbers) * horizon.periods, np.zeros(0), rows)


@dataclass(frozen=True)
class PeriodRisk:
    """`runner` is None on a copper plate, and `states` unless all are solved."""

    capacity: CapacityRisk
    states: StateRisk | None
    runner: Runner[System] | None
    options: StateOptions

    @property
    def covers(self) -> Coverage:
        return Coverage.ALL_STATES if self.states else Coverage.SAMPLE if self.runner else Coverage.COPPER_PLATE

    def interactions(self, case: CalendarCase) -> Interactions | None:
        return Interactions(case, self.runner.solver, self.options.seed) if self.runner else None

    def shed_mw(self, out: Bools, level: float) -> float:
        """With these components out, and no forced outage."""
        if self.runner is None:
            return max(
                level * self.capacity.load_mw - self.capacity.capacity_mw + float(self.capacity.unit_mw @ out), 0
            )
        system = self.runner.solver
        return next(system.solver.shed_mw([system.groups.condition(out, level)]))

    def indices(self, out: Bools, deadline: float) -> tuple[Floats, Sampled]:
        """The capacity's part of each calendar's indices, and the whole of them with any sampling error."""
        copper = np.array([self.capacity.indices(each) for each in out])
        if self.states or self.runner is None:
            whole = np.array([self.states.indices(each) for each in out]) if self.states else copper
            return copper, Sampled(whole, np.zeros_like(whole), 0.0, 0)
        added = self._sampled(self.runner, out, copper[0, :, ENERGY].sum(), deadline)
        return copper, replace(added, mean=copper + added.mean)

    def _sampled(self, runner: Runner[System], out: Bools, exact_mwh: float, deadline: float) -> Sampled:
        """Two rounds or more, until the first calendar's EENS, of which `exact_mwh` is known, has its target error."""
        horizon, forced, options = self.capacity.horizon, self.capacity.forced, self.options
        rounds = max(math.ceil(options.samples / horizon.periods), 2) if options.samples else None
        runs = itertools.chain(
            [range(2)], (range(i, i + 1) for i in (range(2, rounds) if rounds else itertools.count(2)))
        )
        count, hits, sums, squares, variance = 0, 0, np.zeros(1), np.zeros(1), np.zeros(1)

        def add(observed: Observed) -> float:
            nonlocal count, hits, sums, squares, variance
            rows = np.concatenate([observed.rows, observed.rows[:, :1] - observed.rows[:, 1:2]], axis=1)
            count, hits = count + len(rows), hits + int(np.count_nonzero(rows[:, 0, :, ENERGY]))
            sums, squares = sums + rows.sum(axis=0), squares + (rows**2).sum(axis=0)
            variance = np.maximum(squares - sums**2 / count, 0) / count / (count - 1)
            wanted = (options.target_error * (exact_mwh + sums[0, :, ENERGY].sum() / count)) ** 2
            trust = max(hits / LEAST_HITS, count * horizon.periods / ENOUGH_DRAWS)
            return count / rounds if rounds else min(trust, (wanted + 1e-100) / (variance[0, :, ENERGY].sum() + 1e-100))

        batches = (_Rounds(out, forced, horizon, options.seed, numbers) for numbers in runs)
        sample("Evaluating on fresh states", runner.run(batches, deadline, at_least_one=True), add, deadline)
        if hits < FEW_HITS and forced.any():
            warn(few_hits_warning(hits, count * horizon.periods))
        return Sampled(sums[:-1] / count, variance[:-1], float(variance[-1, :, ENERGY].sum()), count * horizon.periods)
