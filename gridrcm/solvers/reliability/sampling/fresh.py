"""What the network adds in a few cases, such as two calendars or two plans, on draws of the importance sampler."""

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
from gridrcm.solvers.reliability.sampling.differences import Observed, ObservedBatch, StateSolver, beyond
from gridrcm.solvers.reliability.sampling.importance import Hits, Sampler
from gridrcm.solvers.reliability.sampling.loop import LEAST_HITS, SampledEens, StateOptions, batch_numbers, sample

# Draws in a batch: at most about a second's work.
BATCH_DRAWS = 4_000
# The same on a large grid, whose states are solved one by one.
SINGLE_DRAWS = 100
# The first batch is small, since it must finish whatever the time limit.
FIRST_DRAWS = 50
# The batches in each round of the pilot. A round that shows enough is the last.
PILOT_BATCHES = (2, 8, 16)


def added_under(system: StateSolver, planned: Bools, failed: Bools, steps: Ints, deadline: float = np.inf) -> Floats:
    """By row: what is shed beyond the convolution, which counts all that the planned events take out."""
    groups = system.groups
    states = groups.counts(planned | failed)
    order = groups.topology_order(states)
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
    """A batch of draws, shared by all the cases.

    `sums` has four axes: the terms and their squares; each case, and then the first case less each; the periods; and
    the measures. `rows` has each hit's case and term of EENS; and in a pilot, its pattern and its events too.
    """

    sampler: Sampler
    forced: Floats
    seed: tuple[int, ...]
    count: int
    is_pilot: bool

    @cached_property
    def name(self) -> str:
        return f"cases-{digest(*self.sampler.identity(), self.forced, seed_bytes(self.seed), self.count)}"

    def run(self, system: StateSolver, deadline: float, saved: Observed | None) -> Observed:
        timeline = self.sampler.timeline
        cell, failed, hours = self.sampler.draw(self.forced, self.count, np.random.default_rng(self.seed))
        pattern = timeline.pattern[:, cell]
        failed = np.broadcast_to(failed, (*pattern.shape, failed.shape[2]))
        # A case that has the same outages as the first is not solved again.
        is_new = (pattern != pattern[0]) | (failed != failed[0]).any(axis=2)
        is_new[0] = True
        _, new_draws = np.nonzero(is_new)
        steps = timeline.step[cell[new_draws]]
        added = np.zeros((2, *pattern.shape))
        added[:, is_new] = added_under(system, timeline.out[pattern[is_new]], failed[is_new], steps, deadline)
        terms = np.where(is_new, added, added[:, :1]) * hours
        is_hit = terms[ENERGY] > 0
        case_of_hit, _ = np.nonzero(is_hit)
        columns = [case_of_hit, terms[ENERGY][is_hit]]
        if self.is_pilot:
            columns += [pattern[is_hit], failed[is_hit]]
        first_less_each = terms[:, :1] - terms
        by_draw = np.concatenate([terms, first_less_each], axis=1).T
        sums = np.zeros((timeline.period.max() + 1, 2, *by_draw.shape[1:]))
        np.add.at(sums, timeline.period[cell], np.stack([by_draw, by_draw**2], axis=1))
        return Observed(self.count, sums.transpose(1, 2, 0, 3), np.column_stack(columns))


def _hits_in(rows: Floats) -> Hits:
    """From the `rows` of a pilot's draws."""
    return Hits(terms=rows[:, 1], pattern=rows[:, 2].astype(int), failed=rows[:, 3:] > 0)


def _cases_in(rows: Floats) -> Ints:
    return rows[:, 0].astype(int)


@dataclass(frozen=True)
class FreshSample:
    """`forced` has a row for each case, or one for them all. `exact` is the convolution's part of each `mean`."""

    runner: Runner[StateSolver]
    forced: Floats
    exact: Floats
    options: StateOptions
    seed: tuple[int, ...]

    def indices(self, sampler: Sampler, watched: int, deadline: float) -> SampledIndices:
        """Until the EENS of each of the first `watched` cases has its target error."""
        sampler = self._aimed(sampler, Stage.TUNING.end(deadline))
        count = 0
        hits = np.zeros(len(self.exact), int)
        sums: Floats = np.zeros(1)

        def evidence(case: int) -> SampledEens:
            total, squares = sums[:, case, :, ENERGY].sum(axis=1)
            error = float(standard_error(total, squares, count))
            return SampledEens(self._exact_mwh(case), total / count, error, count, hits[case])

        def add(observed: Observed) -> float:
            nonlocal count, hits, sums
            count += observed.states
            hits += np.bincount(_cases_in(observed.rows), minlength=len(hits))
            sums = sums + observed.sums
            if self.options.samples:
                return count / self.options.samples
            return min(evidence(case).share_done(self.options.target_error) for case in range(watched))

        sample("Evaluating on fresh states", self._run(sampler, 0, self.options.samples, deadline), add, deadline)
        term_sums, square_sums = sums
        period_errors = standard_error(term_sums, square_sums, count)
        total_errors = standard_error(term_sums.sum(axis=1), square_sums.sum(axis=1), count)
        is_thin = self.forced.any() and any(evidence(case).is_thin() for case in range(watched))
        floor_mwh = float(self._exact_mwh(0)) if is_thin else None
        cases = len(self.exact)
        return SampledIndices(
            mean=self.exact + term_sums[:cases] / count,
            error=period_errors[:cases],
            total_error=total_errors[:cases],
            change_errors=total_errors[cases:, ENERGY],
            draws=count,
            floor_mwh=floor_mwh,
        )

    def _exact_mwh(self, case: int) -> float:
        return self.exact[case, :, ENERGY].sum()

    @property
    def _batch_draws(self) -> int:
        return BATCH_DRAWS if self.runner.solver.batch else SINGLE_DRAWS

    def _aimed(self, unaimed: Sampler, deadline: float) -> Sampler:
        """The pilot's draws only aim the sampler. They are left out of the estimate, which keeps it unbiased."""
        sampler = unaimed
        seen: list[Floats] = []
        most_a_round = (self.options.samples or math.inf) / len(PILOT_BATCHES)
        for round_, batches in enumerate(PILOT_BATCHES, 1):
            most = int(min(batches * self._batch_draws, most_a_round))
            rows, pilot = self._pilot(sampler, round_, most, deadline)
            if not pilot.hits:
                break
            seen += rows
            hits = _hits_in(np.concatenate(seen))
            sampler = unaimed.aimed(self.runner.solver.groups, self.forced.mean(axis=0), hits)
            if self._pilot_done(pilot) >= 1:
                break
        return sampler

    def _pilot(self, sampler: Sampler, round_: int, most: int, deadline: float) -> tuple[list[Floats], SampledEens]:
        """The rows of one round's hits, and what they say of the first case's EENS."""
        rows: list[Floats] = []
        terms = np.zeros(0)
        pilot = SampledEens(self._exact_mwh(0), sampled=0, error=0, draws=0, hits=0)

        def add(observed: Observed) -> float:
            nonlocal terms, pilot
            rows.append(observed.rows)
            of_first_case = observed.rows[_cases_in(observed.rows) == 0]
            terms = np.append(terms, _hits_in(of_first_case).terms)
            draws = pilot.draws + observed.states
            mean, error = mean_and_error(terms, draws)
            pilot = SampledEens(pilot.exact, mean, error, draws, hits=len(terms))
            return self._pilot_done(pilot)

        sample("Tuning the sampler", self._run(sampler, round_, most, deadline), add, deadline)
        return rows, pilot

    def _pilot_done(self, pilot: SampledEens) -> float:
        return max(pilot.effective_hits / LEAST_HITS, pilot.share_done(self.options.target_error))

    def _run(self, sampler: Sampler, round_: int, most: int | None, deadline: float) -> Generator[Observed, None, None]:
        """Round 0 is the sample itself."""
        is_pilot = round_ > 0
        batches = (
            _Draws(sampler, self.forced, (*self.seed, round_, numbers.start), len(numbers), is_pilot)
            for numbers in batch_numbers(FIRST_DRAWS, self._batch_draws, most)
        )
        return self.runner.run(batches, deadline, at_least_one=not is_pilot)
