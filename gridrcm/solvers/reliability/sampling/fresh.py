"""What the network adds in a few cases, such as two calendars or two plans, on draws of the importance sampler."""

import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.solved_states import mean_and_error, standard_error
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.running.runner import Runner
from gridrcm.solvers.reliability.running.store import digest, seed_bytes
from gridrcm.solvers.reliability.sampling.differences import Observed, ObservedBatch, System, beyond
from gridrcm.solvers.reliability.sampling.importance import Hits, Sampler
from gridrcm.solvers.reliability.sampling.loop import LEAST_HITS, SampledEens, StateOptions, sample

# Draws in a batch: at most about a second's work. The first must finish whatever the time limit.
BATCH_DRAWS, SINGLE_DRAWS, FIRST_DRAWS = 4_000, 100, 50
# The batches in each round of the pilot. A round that shows enough is the last.
PILOT_BATCHES = (2, 8, 16)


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
class SampledIndices:
    """`mean` is cases by periods by energy and hours, and `error` its standard error.

    `total_error` is that of the sums over the periods, and `change_errors` those of the first EENS less each.
    `floor_mwh` is the exact part of the first EENS if the sample is too thin, and otherwise None.
    """

    mean: Floats
    error: Floats
    total_error: Floats
    change_errors: Floats
    draws: int = 0
    floor_mwh: float | None = None


@dataclass(frozen=True)
class _Draws(ObservedBatch):
    """`sums` holds the terms and their squares, by case, then first less each; by period; and by measure.

    `rows` has each hit's case and term of EENS; and in a pilot, its pattern and its events too.
    """

    sampler: Sampler
    forced: Floats
    seed: tuple[int, ...]
    count: int
    is_pilot: bool

    @cached_property
    def name(self) -> str:
        return f"cases-{digest(*self.sampler.identity(), self.forced, seed_bytes(self.seed), self.count)}"

    def run(self, system: System, deadline: float, saved: Observed | None) -> Observed:
        timeline = self.sampler.timeline
        cell, failed, hours = self.sampler.draw(self.forced, self.count, np.random.default_rng(self.seed))
        pattern = timeline.pattern[:, cell]
        failed = np.broadcast_to(failed, (*pattern.shape, failed.shape[2]))
        # A case that has the same outages as the first is not solved again.
        is_new = (pattern != pattern[0]) | (failed != failed[0]).any(axis=2)
        is_new[0] = True
        steps = timeline.step[cell[np.nonzero(is_new)[1]]]
        added = np.zeros((2, *pattern.shape))
        added[:, is_new] = added_under(system, timeline.out[pattern[is_new]], failed[is_new], steps, deadline)
        terms = np.where(is_new, added, added[:, :1]) * hours
        is_hit = terms[ENERGY] > 0
        columns = [np.nonzero(is_hit)[0], terms[ENERGY][is_hit]]
        if self.is_pilot:
            columns += [pattern[is_hit], failed[is_hit]]
        terms = np.concatenate([terms, terms[:, :1] - terms], axis=1).T
        sums = np.zeros((timeline.period.max() + 1, 2, *terms.shape[1:]))
        np.add.at(sums, timeline.period[cell], np.stack([terms, terms**2], axis=1))
        return Observed(self.count, sums.transpose(1, 2, 0, 3), np.column_stack(columns))


@dataclass(frozen=True)
class FreshSample:
    """`forced` has a row for each case, or one for them all. `exact` is the convolution's part of `Sampled.mean`."""

    runner: Runner[System]
    forced: Floats
    exact: Floats
    options: StateOptions
    seed: tuple[int, ...]

    def indices(self, sampler: Sampler, watched: int, deadline: float) -> SampledIndices:
        """Until the EENS of each of the first `watched` cases has its target error."""
        sampler = self._aimed(sampler, Stage.TUNING.end(deadline))
        count, hits, sums = 0, np.zeros(len(self.exact), int), np.zeros(1)

        def evidence(case: int) -> SampledEens:
            total, squares = sums[:, case, :, ENERGY].sum(axis=1)
            error = float(standard_error(total, squares, count))
            return SampledEens(self.exact[case, :, ENERGY].sum(), total / count, error, count, hits[case])

        def add(observed: Observed) -> float:
            nonlocal count, hits, sums
            count += observed.states
            hits += np.bincount(observed.rows[:, 0].astype(int), minlength=len(hits))
            sums = sums + observed.sums
            if self.options.samples:
                return count / self.options.samples
            return min(evidence(case).share_done(self.options.target_error) for case in range(watched))

        sample("Evaluating on fresh states", self._run(sampler, 0, self.options.samples, deadline), add, deadline)
        errors = standard_error(sums[0], sums[1], count)
        totals = standard_error(sums[0].sum(1), sums[1].sum(1), count)
        is_thin = self.forced.any() and any(evidence(case).is_thin() for case in range(watched))
        floor = float(self.exact[0, :, ENERGY].sum()) if is_thin else None
        cases = len(self.exact)
        mean = self.exact + sums[0, :cases] / count
        return SampledIndices(mean, errors[:cases], totals[:cases], totals[cases:, ENERGY], count, floor)

    @property
    def _batch_draws(self) -> int:
        return BATCH_DRAWS if self.runner.solver.batch else SINGLE_DRAWS

    def _aimed(self, unaimed: Sampler, deadline: float) -> Sampler:
        """The pilot's draws only aim the sampler. They are left out of the estimate, which keeps it unbiased."""
        sampler, seen = unaimed, list[Floats]()
        for round_, batches in enumerate(PILOT_BATCHES, 1):
            most = int(min(batches * self._batch_draws, (self.options.samples or math.inf) / len(PILOT_BATCHES)))
            rows, pilot = self._pilot(sampler, round_, most, deadline)
            if not pilot.hits:
                break
            seen += rows
            found = np.concatenate(seen)
            hits = Hits(found[:, 1], found[:, 2].astype(int), found[:, 3:] > 0)
            sampler = unaimed.aimed(self.runner.solver.groups, self.forced.mean(axis=0), hits)
            if self._pilot_done(pilot) >= 1:
                break
        return sampler

    def _pilot(self, sampler: Sampler, round_: int, most: int, deadline: float) -> tuple[list[Floats], SampledEens]:
        rows, pilot = list[Floats](), SampledEens(self.exact[0, :, ENERGY].sum(), 0, 0, 0, 0)

        def add(observed: Observed) -> float:
            nonlocal pilot
            rows.append(observed.rows)
            terms = np.concatenate([each[each[:, 0] == 0, 1] for each in rows])
            draws = pilot.draws + observed.states
            pilot = SampledEens(pilot.exact, *mean_and_error(terms, draws), draws, len(terms))
            return self._pilot_done(pilot)

        sample("Tuning the sampler", self._run(sampler, round_, most, deadline), add, deadline)
        return rows, pilot

    def _pilot_done(self, pilot: SampledEens) -> float:
        return max(pilot.effective_hits / LEAST_HITS, pilot.share_done(self.options.target_error))

    def _run(self, sampler: Sampler, round_: int, most: int | None, deadline: float) -> Generator[Observed, None, None]:
        """Round 0 is the sample itself."""
        end = math.inf if most is None else most
        edges = itertools.pairwise(itertools.chain([0], itertools.count(FIRST_DRAWS, self._batch_draws)))
        batches = (
            _Draws(sampler, self.forced, (*self.seed, round_, first), int(min(last, end)) - first, round_ > 0)
            for first, last in itertools.takewhile(lambda ends: ends[0] < end, edges)
        )
        return self.runner.run(batches, deadline, at_least_one=not round_)
