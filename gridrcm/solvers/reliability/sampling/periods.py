"""Each period's risk under planned outages, with what the network adds: from every state, or from fresh samples."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.messages import warn
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import CapacityRisk, StateRisk, Timeline
from gridrcm.models.reliability.snapshots import PEAK_POWER
from gridrcm.models.reliability.solved_states import standard_error
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.reliability.running.runner import Runner
from gridrcm.solvers.reliability.running.store import digest, seed_bytes
from gridrcm.solvers.reliability.sampling.differences import Observed, ObservedBatch, System, beyond
from gridrcm.solvers.reliability.sampling.loop import FEW_HITS, LEAST_HITS, StateOptions, few_hits_warning, sample

# After this many draws an error is believed, however few of them have shed load through the network.
ENOUGH_DRAWS = 20_000
# Draws in a batch: at most about a second's work. The first must finish whatever the time limit.
BATCH_DRAWS, SINGLE_DRAWS, FIRST_DRAWS = 4_000, 100, 50
FRESH = 2


def draw_failures(
    groups: OutageGroups, forced: Floats, count: int, random: np.random.Generator
) -> tuple[Bools, Floats]:
    """Rows of events, and their weights. A quarter of the draws are plain, so no weight exceeds 4."""
    chances = groups.stressed(forced)
    failed = random.random((count, len(forced))) < chances[random.integers(len(chances), size=count)]
    logs = failed @ np.log(np.maximum(chances, 1e-100) / (1 - chances)).T + np.log1p(-chances).sum(axis=1)
    return failed, len(chances) * np.exp(logs[:, 0] - logsumexp(logs, axis=1))


def added_under(system: System, planned: Bools, failed: Bools, steps: Ints, deadline: float = np.inf) -> Floats:
    """By row: what is shed beyond the convolution, which counts all that the planned events take out."""
    groups = system.groups
    order = groups.topology_order(states := groups.counts(planned | failed))
    conditions = groups.conditions(states[order], steps[order])
    lack_mw = conditions.firm_lack_mw
    if groups.snapshots.has_profiles:
        lack_mw += groups.series_lost_mw(groups.counts(planned[order]), steps[order])
    return beyond(system.shed_mw(conditions, deadline), lack_mw)[:, np.argsort(order)]


@dataclass(frozen=True)
class Sampled:
    """`mean` is calendars by periods by energy and hours, and `error` its standard error.

    `total_error` is that of the sums over the periods, and `change_error` that of the first EENS less the last.
    """

    mean: Floats
    error: Floats
    total_error: Floats
    change_error: float = 0.0
    draws: int = 0


@dataclass(frozen=True)
class _Cells(ObservedBatch):
    """Each draw is a cell of time, picked by its `chance`, and a state of forced outages that the calendars share.

    `sums` holds the terms and their squares, by calendar, then first less last; by period; and by measure.
    """

    timeline: Timeline
    chance: Floats
    forced: Floats
    seed: tuple[int, ...]
    count: int

    @cached_property
    def name(self) -> str:
        timeline = [np.packbits(each) if each.dtype == bool else each for each in vars(self.timeline).values()]
        return f"periods-{digest(*timeline, self.chance, self.forced, seed_bytes(self.seed), self.count)}"

    def run(self, system: System, deadline: float, saved: Observed | None) -> Observed:
        timeline, random = self.timeline, np.random.default_rng(self.seed)
        cell = random.choice(len(self.chance), self.count, p=self.chance)
        failed, weight = draw_failures(system.groups, self.forced, self.count, random)
        # A draw is solved once for all the calendars that have the same work then.
        cases, place = np.unique(timeline.pattern[:, cell] * self.count + np.arange(self.count), return_inverse=True)
        pattern, draw = np.divmod(cases, self.count)
        added = added_under(system, timeline.out[pattern], failed[draw], timeline.step[cell[draw]], deadline)
        terms = added[:, place.reshape(-1, self.count)] * weight * timeline.hours[cell] / self.chance[cell]
        terms = np.concatenate([terms, terms[:, :1] - terms[:, -1:]], axis=1).T
        sums = np.zeros((timeline.period.max() + 1, 2, *terms.shape[1:]))
        np.add.at(sums, timeline.period[cell], np.stack([terms, terms**2], axis=1))
        return Observed(self.count, sums.transpose(1, 2, 0, 3), np.array([np.count_nonzero(terms[:, 0, ENERGY])]))


@dataclass(frozen=True)
class PeriodRisk:
    """`runner` is None where the convolution says all, and `states` unless all are solved."""

    capacity: CapacityRisk
    states: StateRisk | None
    runner: Runner[System] | None
    options: StateOptions
    emergency: Callable[[], System] | None = None  # makes the system that has the emergency ratings

    @property
    def is_quick(self) -> bool:
        """Whether states are solved by the thousand."""
        return self.runner is None or self.runner.solver.batch is not None

    def in_emergency(self) -> "PeriodRisk":
        return replace(self, runner=Runner(self.emergency())) if self.emergency else self

    def shed_around(self, out: Bools, step: int, components: Ints) -> Floats:
        """With these events, and then with each of these components out as well."""
        if self.runner and not self.is_quick:
            return self.runner.solver.around(out, step, components)[0].solved
        rows = np.vstack([out, out | (components[:, None] == np.arange(len(out)))])
        return self.shed_mw(rows, np.full(len(rows), step))

    @property
    def covers(self) -> Coverage:
        return Coverage.ALL_STATES if self.states else Coverage.SAMPLE if self.runner else Coverage.COPPER_PLATE

    def shed_mw(self, out: Bools, steps: Ints, deadline: float = np.inf) -> Floats:
        """For each row of events, at its step, with no forced outage."""
        groups = self.runner.solver.groups if self.runner else self.capacity.groups
        conditions = groups.conditions(groups.counts(out), steps)
        if self.runner is None:
            return np.maximum(conditions.firm_lack_mw + conditions.series_lost_mw, 0)
        return self.runner.solver.shed_mw(conditions, deadline)

    def indices(
        self, calendars: Sequence[Sequence[tuple[int, float, float]]], deadline: float
    ) -> tuple[Floats, Sampled]:
        """The capacity's part of each calendar's indices, and the whole of them with any sampling error."""
        timeline = Timeline.of(self.capacity.horizon, len(self.capacity.forced), calendars)
        copper = timeline.by_period(rates := self.capacity.rates(timeline))
        if self.states or self.runner is None:
            whole = self.states.indices(timeline) if self.states else copper
            return copper, Sampled(whole, 0 * whole, 0 * whole[:, 0])
        return copper, self._sampled(self.runner, timeline, rates[HOURS, 0], copper, deadline)

    def _sampled(
        self, runner: Runner[System], timeline: Timeline, lolp: Floats, copper: Floats, deadline: float
    ) -> Sampled:
        """Until the first calendar's EENS has its target error."""
        options, forced, chance = self.options, self.capacity.forced, self._chances(timeline, lolp)
        count, hits, sums = 0, 0, np.zeros(1)

        def add(observed: Observed) -> float:
            nonlocal count, hits, sums
            count, hits, sums = count + observed.states, hits + int(observed.rows[0]), sums + observed.sums
            total, squares = sums[:, 0, :, ENERGY].sum(axis=1)
            wanted = options.target_error * (copper[0, :, ENERGY].sum() + total / count)
            closeness = ((wanted + 1e-100) / (standard_error(total, squares, count) + 1e-100)) ** 2
            trust = max(hits / LEAST_HITS, count / ENOUGH_DRAWS)
            return count / options.samples if options.samples else min(trust, float(closeness))

        size, most = BATCH_DRAWS if runner.solver.batch else SINGLE_DRAWS, options.samples or math.inf
        edges = itertools.pairwise(itertools.chain([0], itertools.count(FIRST_DRAWS, size)))
        batches = (
            _Cells(timeline, chance, forced, (options.seed, FRESH, first), int(min(last, most)) - first)
            for first, last in itertools.takewhile(lambda ends: ends[0] < most, edges)
        )
        sample("Evaluating on fresh states", runner.run(batches, deadline, at_least_one=True), add, deadline)
        if hits < FEW_HITS and count < ENOUGH_DRAWS and forced.any():
            warn(few_hits_warning(hits, count))
        errors, totals = standard_error(sums[0], sums[1], count), standard_error(sums[0].sum(1), sums[1].sum(1), count)
        return Sampled(copper + sums[0, :-1] / count, errors[:-1], totals[:-1], float(totals[-1, ENERGY]), count)

    def _chances(self, timeline: Timeline, lolp: Floats) -> Floats:
        """In equal parts: by time, towards high load, towards a lack of capacity, and alike for each set of outages."""
        hours, net_mw = timeline.hours, self.capacity.groups.snapshots.net_mw[timeline.step]
        rank = np.searchsorted(np.sort(net_mw), net_mw, side="right") / len(net_mw)
        of_pattern = np.bincount(timeline.pattern[0], hours)[timeline.pattern[0]]
        parts = hours * np.array([np.ones(len(hours)), rank**PEAK_POWER, lolp + 1e-100, 1 / of_pattern])
        return (parts / parts.sum(axis=1, keepdims=True)).mean(axis=0)
