"""States that are listed, and states that are drawn by importance sampling beyond the threshold."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp

from gridrcm.arrays import Counts, Floats
from gridrcm.models.reliability.outages import OutageGroups, log_weights
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.models.reliability.threshold import EnumerationThreshold
from gridrcm.solvers.reliability.dispatch.batch import EvaluatedStates, StateEvaluator
from gridrcm.solvers.reliability.dispatch.topologies import sorted_by_topology
from gridrcm.solvers.reliability.running.store import digest, seed_bytes

# Pairs of rare outages are what a pilot misses most.
EXPLORING_EXTRA_OUTAGES = 2.0
# A standard error needs two states. They may overrun by this much, which is within the second that is promised.
FEWEST_DRAWS, GRACE_SECONDS = 2, 0.7


def enumerate_states(groups: OutageGroups, threshold: EnumerationThreshold, above: int = -1) -> Counts:
    """The states scoring more than `above` and at most the threshold's limit, those of one topology side by side."""
    size = round(threshold.size())
    states, totals = np.empty((size, len(groups)), np.uint8), np.zeros(size, int)
    if not size:
        return states
    likeliest = threshold.scores.argmin(axis=1)
    states[0], filled = likeliest, 1
    for g, scores in enumerate(threshold.scores):
        before = filled
        for count in np.flatnonzero(scores <= threshold.limit):
            if count != likeliest[g]:
                parents = np.flatnonzero(totals[:before] <= threshold.limit - scores[count])
                children = slice(filled, filled + len(parents))
                states[children], totals[children] = states[parents], totals[parents] + scores[count]
                states[children, g] = count
                filled += len(parents)
    return sorted_by_topology(groups, states[totals > above])


@dataclass(frozen=True)
class Mixture:
    """An even mixture over rows of unavailabilities, each conditioned on lying beyond the threshold.

    It always includes the untilted rows, which bounds every weight however badly a tilt is chosen.
    """

    groups: OutageGroups
    threshold: EnumerationThreshold
    unavailabilities: Floats

    @property
    def odds(self) -> Floats:
        """By group: of an outage, on average over the rows."""
        odds = (self.unavailabilities / (1 - self.unavailabilities)).mean(axis=0)
        return np.bincount(self.groups.group_of, odds).astype(float)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Counts, Floats]:
        """States drawn group by group, all beyond the threshold; and each row's chance of the remainder."""
        probabilities = self._probabilities()
        tails = self.threshold.tails(probabilities)
        row = random.integers(len(probabilities), size=count)
        needed = np.full(count, self.threshold.limit + 1)
        states = np.zeros((len(self.groups), count), np.uint8)
        every_need = np.arange(self.threshold.limit + 2)
        for g, size in enumerate(self.groups.sizes):
            scores = self.threshold.scores[g, : size + 1]
            weights = (
                probabilities[:, g, : size + 1, None] * tails[g + 1][:, np.maximum(every_need - scores[:, None], 0)]
            )
            edges = np.cumsum(weights, axis=1).transpose(1, 0, 2).reshape(size + 1, -1)
            cell = row * len(every_need) + needed
            point = random.random(count) * edges[-1][cell]
            for edge in edges[:-1]:
                states[g] += point >= edge[cell]
            needed = np.maximum(needed - scores[states[g]], 0)
        return np.ascontiguousarray(states.T), tails[0, :, -1]

    def log_density(self, states: Any, remainders: Floats) -> Floats:
        incidence = self.groups.incidence(states)
        logs = [log_weights(incidence, row) for row in self._probabilities()] - np.log(remainders)[:, None]
        return logsumexp(logs, axis=0) - np.log(len(remainders)) if states.shape[0] else np.zeros(0)

    def _probabilities(self) -> Floats:
        return np.array([self.groups.count_probabilities(row) for row in self.unavailabilities])


def tuned_rows(pilot: Reliability, references: Floats) -> Floats:
    """Rows for a mixture: the references, their tilts, and one that looks for trouble which the pilot did not meet."""
    typical = references.mean(axis=0)
    exploring = typical + np.clip(0.5 - typical, 0, EXPLORING_EXTRA_OUTAGES / len(typical))
    tilts = [
        _cross_entropy_tilt(pilot.groups, pilot.sampled.counts, pilot.sample_terms(pilot.sampled, u), u)
        for u in references
    ]
    return np.vstack(
        [references, *(tilt for tilt, u in zip(tilts, references, strict=True) if (tilt != u).any()), exploring]
    )


def _cross_entropy_tilt(groups: OutageGroups, states: Any, terms: Floats, reference: Floats) -> Floats:
    """Raise each unavailability to its share of the energy lost, where the sample shows a rise beyond its noise."""
    if not terms.sum() > 0:
        return reference
    weights = terms / terms.sum()
    effective = 1 / (weights @ weights)
    share = ((weights @ states) / groups.sizes)[groups.group_of]
    noise = np.sqrt(reference / effective) + 1 / effective
    return np.where(share > reference + 2 * noise, np.maximum(np.minimum(share, 0.9), reference), reference)


@dataclass(frozen=True, kw_only=True)
class _States:
    convolved: bool = True
    sharing: bool = False

    def restore(self, arrays: Mapping[str, Any]) -> EvaluatedStates:
        return EvaluatedStates.restore(arrays)

    def is_served_by(self, saved: EvaluatedStates) -> bool:
        return saved.is_shared or not self.sharing

    def _evaluate(
        self, evaluator: StateEvaluator, states: Counts, deadline: float, saved: EvaluatedStates | None
    ) -> EvaluatedStates | None:
        """Of a batch that was `saved` without its shares, only the states that shed are solved again."""
        states = evaluator.shedding_states(states, saved) if saved else states
        evaluated = evaluator.evaluate(states, convolved=self.convolved, sharing=self.sharing, deadline=deadline)
        return replace(saved, losses=evaluated.losses, is_shared=True) if saved and evaluated else evaluated


@dataclass(frozen=True)
class Listed(_States):
    states: Counts

    @cached_property
    def name(self) -> str:
        return f"listed-{digest(self.states, self.convolved)}"

    def run(self, evaluator: StateEvaluator, deadline: float, saved: EvaluatedStates | None) -> EvaluatedStates | None:
        return self._evaluate(evaluator, self.states, deadline, saved)


@dataclass(frozen=True)
class Drawn(_States):
    mixture: Mixture
    count: int
    seed: tuple[int, ...]
    seconds: float | None = None  # if given, the batch keeps its own time, and returns the draws solved by then

    @cached_property
    def name(self) -> str:
        threshold = self.mixture.threshold
        seed = seed_bytes(self.seed)
        return f"drawn-{digest(self.mixture.unavailabilities, threshold.scores, threshold.limit, self.count, seed)}"

    def is_served_by(self, saved: EvaluatedStates) -> bool:
        return saved.states == self.count and super().is_served_by(saved)

    def run(self, evaluator: StateEvaluator, deadline: float, saved: EvaluatedStates | None) -> EvaluatedStates | None:
        began = time.monotonic()
        states, remainders = self.mixture.draw(self.count, np.random.default_rng(self.seed))
        saved = saved if saved and saved.states == self.count else None
        evaluated = None
        if self.seconds is None:
            evaluated = self._evaluate(evaluator, sorted_by_topology(evaluator.groups, states), deadline, saved)
        elif saved:  # the other half of the time is kept for a shorter sample, should this fail
            evaluated = self._evaluate(
                evaluator, sorted_by_topology(evaluator.groups, states), began + self.seconds / 2, saved
            )
        if evaluated is None and self.seconds is not None:
            evaluated = self._leading(evaluator, states, began + self.seconds)
        if evaluated is None:
            return None
        log_weight = -self.mixture.log_density(evaluated.losses.counts, remainders)
        return replace(evaluated, losses=replace(evaluated.losses, log_weight=log_weight))

    def _leading(self, evaluator: StateEvaluator, states: Counts, deadline: float) -> EvaluatedStates | None:
        """As many states as time allows, in the order drawn, so that neither easy nor like ones come first.

        Each part doubles the sample. The parts do not depend on the clock, so a run that is not cut is repeatable.
        """
        parts: list[EvaluatedStates] = []
        first, last, end = 0, FEWEST_DRAWS, max(deadline, time.monotonic()) + GRACE_SECONDS
        while first < len(states) and time.monotonic() <= end:
            part = self._evaluate(evaluator, sorted_by_topology(evaluator.groups, states[first:last]), end, None)
            if part is None:
                break
            parts.append(part)
            first, last, end = last, 2 * last, deadline
        return EvaluatedStates.join(parts) if parts else None
