"""The state engine: enumerate the likeliest states while that pays, then sample the remainder."""

import itertools
import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import InputError, NoSolutionError
from gridrcm.messages import progress, warn
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.solved_states import LossOfLoadStates, Reliability, mean_and_error
from gridrcm.models.reliability.threshold import EnumerationThreshold
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.running.runner import Runner
from gridrcm.solvers.reliability.sampling.importance import Hits, Sampler, cross_entropy_tilt, whole_year
from gridrcm.solvers.reliability.sampling.loop import SampledEens, StateOptions, sample
from gridrcm.solvers.reliability.sampling.states import Drawn, EvaluatedStates, Listed, Mixture, Pairs, StateEvaluator

# A byte for each group in each listed state: 200 MB.
MAX_STATE_CELLS = 200_000_000
# Work is counted in LP solves × network size, not in seconds, so that every machine picks the same states.
# This much takes a few seconds.
ENUMERATION_WORK = 1e6
# A call to HiGHS costs as much as this many more nodes and branches.
SOLVE_OVERHEAD = 60
# Screening a state costs this share of a solve.
SCREENING_SHARE = 0.01
# Until any are solved, this share of the snapshots is taken to need an LP.
UNTRIED_SHARE = 0.1
# Listing every state leaves no sampling error at all, which is worth this many times the work.
COMPLETION_BONUS = 8
# Listing less of the probability than this hardly shrinks the sample that is needed.
WORTHWHILE_COVERAGE = 0.5
# Below the last digit that a result prints.
NEGLIGIBLE_SHARE = 1e-6
# A component that never fails still needs its outages seen, to have a sensitivity.
LEAST_REFERENCE = 1e-4
# Shedding has a long tail, so a smaller sample tends to understate its own error.
LEAST_DRAWS = 2_000
# With the hour drawn too, the tail is longer still.
LEAST_HOURLY_BATCHES = 16
# The cross-entropy tilts settle in a few rounds.
PILOT_ROUNDS = 3
# A round needs this many draws to estimate a tilt.
PILOT_DRAWS = 250
# It gains little past this many batches.
PILOT_BATCHES = 8
# Or past this many draws in which the network sheds load.
PILOT_HITS = 1_000
# Sparse entries of the sample: at most 240 MB, which joining them copies.
MAX_STORED_ENTRIES = 20_000_000
# Where setting up has used the whole limit, this much more still buys a small grid a sample with a usable error.
LEAST_SAMPLE_SECONDS = 0.2
# Pairs of rare outages are what a pilot misses most.
EXPLORING_EXTRA_OUTAGES = 2.0
# With less than this enumerated, the sample sets the sensitivities, and reweighting it makes them noisy. The IEEE RTS
# has 0.992 and is proven in a second; PGLib's 118 buses have 0.94, and a minute leaves their proof open.
STORED_PROBABILITY = 0.98
# The separate streams of random numbers.
PILOT, MAIN, CHECK, RELIEFS = range(4)


def can_store_states(groups: OutageGroups, unavailability: Floats, max_states: int) -> bool:
    """Whether the likeliest states hold nearly all the probability. Asking for fewer does not make a grid large."""
    probabilities = groups.count_probabilities(unavailability)
    threshold = EnumerationThreshold.by_probability(probabilities).holding(max(max_states, StateOptions.max_states))
    return 1 - threshold.uncovered(probabilities) >= STORED_PROBABILITY


class StateEngine:
    """Chooses states that serve every row of `references`, the unavailabilities that the answer is wanted near."""

    def __init__(
        self,
        copper_plate: Reliability,
        runner: Runner[StateEvaluator],
        references: Floats,
        options: StateOptions,
        *,
        sharing: bool = False,
    ) -> None:
        self.copper_plate = copper_plate
        self.runner = runner
        self.options = options
        self.references = references
        self.sharing = sharing
        self.sampling_point = np.maximum(copper_plate.groups.of_events(references), LEAST_REFERENCE)
        if runner.store:
            self.sampling_point = runner.store.sampling_point_for(self.sampling_point)
            runner.store.save_sampling_point(self.sampling_point, complete=False)
        self.groups = copper_plate.groups
        snapshots = self.groups.snapshots
        self.steps = len(snapshots) if snapshots.has_profiles else 1  # solves for each state
        self.network_size = copper_plate.network.node_count + len(copper_plate.network.branches)
        self.batch_size = runner.solver.dispatch.batch_size
        self.draw_size = min(self.batch_size, 5_000)
        least_batches = LEAST_HOURLY_BATCHES if self.steps > 1 else 2
        self.least_draws = max(LEAST_DRAWS, self.draw_size * least_batches)
        self.mixture: Mixture | None = None
        self.ran_out_of_time = False

    def solve(self, deadline: float = math.inf) -> Reliability:
        if self.options.max_order is not None:
            return self.up_to_order(self.options.max_order, deadline)
        enumerated = self._enumerate(Stage.ENUMERATION.end(deadline))
        assert enumerated.threshold is not None
        if self.runner.store and enumerated.threshold.is_complete:
            self.runner.store.save_sampling_point(self.sampling_point, complete=True)
        if enumerated.threshold.is_complete or not enumerated.uncovered_probability(self.sampling_point.min(axis=0)):
            return enumerated
        self.mixture = Mixture(self.groups, enumerated.threshold, self.sampling_point)
        if self.steps > 1:
            self.mixture = self._aimed(enumerated.threshold, [])
        if self._is_negligible(enumerated):
            return self._sample(enumerated, self.options.samples or LEAST_DRAWS, [], deadline)
        if self.ran_out_of_time and not enumerated.enumerated_count:  # then a pilot would not finish either
            return self._sample(enumerated, self.options.samples, [], deadline)
        pilot = self._tune(enumerated, enumerated.threshold, Stage.TUNING.end(deadline))
        # A sample of a stated size starts afresh. Any other goes on from the pilot.
        begun = [] if self.options.samples else pilot
        return self._sample(enumerated, self.options.samples, begun, deadline)

    def resample(self, solved: Reliability, deadline: float) -> Reliability:
        """The same enumerated states, with an independent sample as large as the first if time allows."""
        rule = GrowingSample(solved, self.references, fixed=solved.sample_count)
        results = self._run_sample(self._draws(CHECK, solved.sample_count), deadline)
        sample("Checking on a fresh sample", results, rule.add, deadline)
        return self._with_sample(solved, rule.parts)

    def _run_sample(self, batches: Iterator[Drawn], deadline: float) -> Generator[EvaluatedStates, None, None]:
        """There is no answer without a sample, so the first batch returns as much as it solves in time."""
        first = next(batches, None)
        if first is None:
            return
        seconds = max(deadline - time.monotonic(), LEAST_SAMPLE_SECONDS)
        batches = itertools.chain([replace(first, seconds=seconds)], batches)
        with closing(self.runner.run(batches, deadline, at_least_one=True)) as results:
            evaluated = next(results, None)
            if evaluated is None:
                raise NoSolutionError(
                    "the time limit is too short to solve even two sampled states; raise --time-limit"
                )
            yield evaluated
            if evaluated.states == first.count:
                yield from results

    def _evaluate_listed(
        self, threshold: EnumerationThreshold, above: int, deadline: float, *, convolved: bool = True
    ) -> list[EvaluatedStates] | None:
        """The states within the threshold that score more than `above`. None if the deadline passes first."""
        states = threshold.states(above)
        states = states[self.groups.topology_order(states)]
        pair_count = len(states) * self.steps
        starts = range(0, pair_count, self.batch_size)

        def pairs(first: int) -> Pairs:
            last = min(first + self.batch_size, pair_count)
            row, step = np.divmod(np.arange(first, last), self.steps)
            if self.groups.snapshots.has_profiles:
                return Pairs(states[row], step)
            return Pairs(states[row], None)

        batches = (Listed(pairs(first), convolved=convolved, sharing=self.sharing) for first in starts)
        parts = []
        for evaluated in self.runner.run(batches, deadline):
            parts.append(evaluated)
            progress("Enumerating states", len(parts) / len(starts))
        return parts if len(parts) == len(starts) else None

    def _with_listed(self, threshold: EnumerationThreshold, parts: list[EvaluatedStates]) -> Reliability:
        losses = LossOfLoadStates.join([self.copper_plate.enumerated, *(part.losses for part in parts)])
        return replace(
            self.copper_plate,
            enumerated=losses,
            threshold=threshold,
            enumerated_count=sum(part.states for part in parts) // self.steps,
        )

    def _with_sample(self, solved: Reliability, parts: list[EvaluatedStates]) -> Reliability:
        losses = LossOfLoadStates.join([self.copper_plate.sampled, *(part.losses for part in parts)])
        assert self.mixture is not None
        count = sum(part.states for part in parts)
        return replace(solved, sampled=losses, sample_count=count, drawn_odds=self.mixture.odds)

    def up_to_order(self, order: int, deadline: float) -> Reliability:
        threshold = EnumerationThreshold.by_order(self.groups, order)
        size = threshold.size()
        limit = min(5_000_000, self._most_in_memory) // self.steps
        if size > limit:
            raise InputError(
                f"max_order {order} gives {size:.3g} states, past the size limit of {limit:,} for this grid"
            )
        parts = self._evaluate_listed(threshold, -1, deadline, convolved=False)
        if parts is None:
            raise NoSolutionError(f"the {size:,.0f} states up to order {order} were not solved within the time limit")
        return replace(self._with_listed(threshold, parts), convolved=False)

    @property
    def _most_in_memory(self) -> int:
        """Of listed states."""
        return MAX_STATE_CELLS // max(len(self.groups), 1)

    def _enumerate(self, deadline: float) -> Reliability:
        """Deepen the threshold tenfold at a time. A step cut short by the deadline is dropped whole, and so sampled."""
        probabilities = self.groups.count_probabilities(self.sampling_point.mean(axis=0))
        threshold = EnumerationThreshold.by_probability(probabilities)
        most = min(self.options.max_states, self._most_in_memory)
        parts: list[EvaluatedStates] = []
        size = first = min(max(self.batch_size // 10, min(self.batch_size, 50)), most)
        deepest = threshold.holding(most // self.steps)
        while not threshold.is_complete:
            deeper = threshold.holding(size // self.steps)
            if size > first and not self._pays_to_deepen(self._with_listed(threshold, parts), deepest, deeper, parts):
                break
            step = self._evaluate_listed(deeper, threshold.limit, deadline)
            if step is None:
                self.ran_out_of_time = True
                warn("The time limit cut the enumeration short, so more is left to sampling.")
                break
            threshold = deeper
            parts += step
            if size == most:
                break
            size = min(10 * size, most)
        return self._with_listed(threshold, parts)

    def _pays_to_deepen(
        self,
        solved: Reliability,
        deepest: EnumerationThreshold,
        deeper: EnumerationThreshold,
        parts: list[EvaluatedStates],
    ) -> bool:
        """Whether to list the states up to `deeper`, at the work that those so far took. `deepest` is the limit."""
        efforts = [part.effort for part in parts] or [UNTRIED_SHARE * self.steps]
        solves_a_state = sum(efforts) / max(solved.enumerated_count, 1) + SCREENING_SHARE * self.steps
        work = deeper.size() * solves_a_state * (self.network_size + SOLVE_OVERHEAD)
        work *= self.runner.solver.dispatch.solve_cost
        allowed = ENUMERATION_WORK * max(self.options.max_states / StateOptions.max_states, 1)
        if deepest.is_complete:
            return work <= COMPLETION_BONUS * allowed
        coverage = 1 - deepest.uncovered(self.groups.count_probabilities(self.sampling_point.mean(axis=0)))
        return work <= allowed and coverage >= WORTHWHILE_COVERAGE and not self._is_negligible(solved)

    def _is_negligible(self, solved: Reliability) -> bool:
        """Whether the remainder would not matter even if it shed all load."""
        return all(
            solved.remainder_ceiling_mwh(u) <= NEGLIGIBLE_SHARE * solved.eens.value(u) for u in self.sampling_point
        )

    def _draws(self, stream: int, total: float, round_: int = 0) -> Iterator[Drawn]:
        assert self.mixture is not None
        for i in itertools.count():
            count = int(min(self.draw_size, total - i * self.draw_size))
            if count <= 0:
                return
            seed = (int(self.options.seed), stream, round_, i)
            may_be_kept = stream != PILOT or not self.options.samples
            yield Drawn(self.mixture, count, seed, sharing=self.sharing and may_be_kept)

    def _tune(self, solved: Reliability, threshold: EnumerationThreshold, deadline: float) -> list[EvaluatedStates]:
        """Where plain sampling falls short, tilt it towards the outages that lose energy.

        Returns the last pilot if that was good enough to go on from; the others are thrown away.
        """
        pilots = []
        for round_ in range(PILOT_ROUNDS):
            rule = GrowingSample(solved, self.sampling_point, self.options.target_error, PILOT_DRAWS)
            batches = PILOT_BATCHES if round_ else 1
            most = max(PILOT_DRAWS, self.draw_size * batches)
            results = self.runner.run(self._draws(PILOT, most, round_), deadline)
            sample("Tuning the sampler", results, rule.add_to_pilot, deadline)
            # At this pace, the smallest sample that is allowed would reach the target.
            is_on_course = rule.done * self.least_draws >= rule.draws
            must_aim = round_ == 0 and self.steps > 1
            if rule.draws < PILOT_DRAWS or (is_on_course and not must_aim):
                return rule.parts
            pilots.append(self._with_sample(solved, rule.parts))
            if self.steps > 1:
                self.mixture = self._aimed(threshold, pilots)
            else:
                self.mixture = Mixture(self.groups, threshold, _tuned_rows(pilots[-1], self.sampling_point))
        return []

    def _aimed(self, threshold: EnumerationThreshold, pilots: list[Reliability]) -> Mixture:
        """The importance sampler's rows and hours. Its first row is the plain one, which each reference needs."""
        groups = self.groups
        typical = self.sampling_point.mean(axis=0)
        sampler = Sampler.unaimed(groups, whole_year(groups), typical)
        if pilots:
            terms = np.concatenate([pilot.sample_terms(pilot.sampled, typical) for pilot in pilots])
            is_hit = terms > 0
            states = np.vstack([pilot.sampled.counts.toarray() for pilot in pilots])[is_hit]
            hits = Hits(terms[is_hit], pattern=np.zeros(len(states), int), failed=groups.events(states))
            sampler = sampler.aimed(groups, typical, hits)
        rows = np.vstack([self.sampling_point, np.maximum(typical, sampler.floors[1:])])
        plain_rows = len(self.sampling_point)
        plain_shares = np.full(plain_rows, sampler.shares[0] / plain_rows)
        shares = np.append(plain_shares, sampler.shares[1:])
        return Mixture(groups, threshold, rows, shares, sampler.chance)

    def _sample(
        self, solved: Reliability, fixed: int | None, begun: list[EvaluatedStates], deadline: float
    ) -> Reliability:
        rule = GrowingSample(solved, self.references, self.options.target_error, self.least_draws, fixed)
        batches = self._draws(MAIN, fixed or math.inf)

        def results() -> Generator[EvaluatedStates, None, None]:
            if begun:
                yield from begun
                yield from self.runner.run(batches, deadline)
            else:
                yield from self._run_sample(batches, deadline)

        if not sample("Sampling states", results(), rule.add, deadline):
            self.ran_out_of_time = True
            warn(f"The time limit stopped sampling after {rule.draws:,} states, short of its target.")
        return self._with_sample(solved, rule.parts)


class GrowingSample:
    """Gathers a sample up to a `fixed` count, or until the stopping rule is met at every reference."""

    def __init__(
        self, solved: Reliability, references: Floats, target: float = 0, least_draws: int = 1, fixed: int | None = None
    ) -> None:
        self.solved = solved
        self.target = target
        self.least_draws = least_draws
        self.fixed = fixed
        self.references = references[:0] if fixed else references
        self.known = [solved.eens.value(u) for u in self.references]
        self.terms = [np.zeros(0) for _ in self.references]
        self.parts: list[EvaluatedStates] = []
        self.draws = 0
        self.entries = 0
        self.hits = 0
        self.done = 0.0

    def add(self, evaluated: EvaluatedStates) -> float:
        """The share of the needed draws made so far."""
        self.parts.append(evaluated)
        self.draws += evaluated.states
        self.entries += evaluated.losses.counts.nnz + evaluated.losses.node_energy.nnz
        self.hits += int(np.count_nonzero(evaluated.losses.increment[:, ENERGY]))
        self.done = self.draws / (self.fixed or self.least_draws)
        for i, reference in enumerate(self.references):
            self.terms[i] = np.append(self.terms[i], self.solved.sample_terms(evaluated.losses, reference))
            mean, error = mean_and_error(self.terms[i], self.draws)
            evidence = SampledEens(self.known[i], mean, error, self.draws, self.hits)
            self.done = min(self.done, evidence.share_done(self.target, 10 * self.least_draws))
        if self.done < 1 and self.entries > MAX_STORED_ENTRIES:
            warn("Sampling stopped at its memory limit, short of the target error.")
            return 1
        return self.done

    def add_to_pilot(self, evaluated: EvaluatedStates) -> float:
        self.add(evaluated)
        return min(self.draws / PILOT_DRAWS, self.hits / PILOT_HITS)


def _tuned_rows(pilot: Reliability, references: Floats) -> Floats:
    """Rows for a mixture: the references, their tilts, and one that looks for trouble which the pilot did not meet."""
    typical = references.mean(axis=0)
    exploring = typical + np.clip(0.5 - typical, 0, EXPLORING_EXTRA_OUTAGES / len(typical))
    tilts = []
    for reference in references:
        terms = pilot.sample_terms(pilot.sampled, reference)
        tilt = cross_entropy_tilt(pilot.groups, pilot.sampled.counts, terms, reference)
        if (tilt != reference).any():
            tilts.append(tilt)
    return np.vstack([references, *tilts, exploring])
