"""The threshold between the states that are enumerated and the remainder."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridrcm.arrays import Counts, Floats, Ints
from gridrcm.models.reliability.outages import OutageGroups

# Whole scores let a threshold be counted exactly. At this step, states are ordered to about a tenth of their
# probability.
SCORES_PER_NAT = 10
# The score of a count that cannot happen, such as three out of two.
IMPOSSIBLE = 10**7
# A state e⁶⁰ times less likely than the likeliest changes no printed digit.
DEEPEST_PARTIAL_THRESHOLD = 60 * SCORES_PER_NAT


@dataclass(frozen=True)
class EnumerationThreshold:
    """A state's score is the sum of its groups' scores, and it is enumerated if that is at most `limit`.

    Whole-number scores let the states on either side be counted, weighed and sampled exactly.
    """

    scores: Ints  # groups by number out
    limit: int

    @classmethod
    def by_probability(cls, probabilities: Floats) -> Self:
        """Scores that rise as probability falls, with nothing enumerated yet."""
        logs = np.log(np.maximum(probabilities, np.finfo(float).tiny))
        scores = np.round(SCORES_PER_NAT * (logs.max(axis=1, keepdims=True) - logs))
        return cls(np.where(probabilities > 0, scores, IMPOSSIBLE).astype(int), -1)

    @classmethod
    def by_order(cls, groups: OutageGroups, order: int) -> Self:
        """Each outage scores 1, so the states with at most `order` outages are enumerated."""
        counts = np.arange(groups.members.shape[1] + 1)
        scores = np.where(counts <= groups.sizes[:, None], counts, IMPOSSIBLE)
        return cls(scores, min(order, groups.component_count))

    @property
    def highest_score(self) -> int:
        return int(np.where(self.scores < IMPOSSIBLE, self.scores, 0).max(axis=1).sum())

    @property
    def is_complete(self) -> bool:
        return self.limit >= self.highest_score

    def size(self) -> float:
        """How many states are enumerated."""
        return float(self._states_by_score(self.limit).sum())

    def holding(self, most_states: int) -> Self:
        """The deepest threshold with at most this many states."""
        possible_counts = (self.scores < IMPOSSIBLE).sum(axis=1)
        log_all_states = np.log(possible_counts).sum()
        if log_all_states <= np.log(max(most_states, 0.5)) + 1e-9:
            return replace(self, limit=self.highest_score)
        states_up_to_score = np.cumsum(self._states_by_score(DEEPEST_PARTIAL_THRESHOLD))
        first_too_deep = int(np.searchsorted(states_up_to_score, most_states, side="right"))
        return replace(self, limit=first_too_deep - 1)

    def _states_by_score(self, limit: int) -> Floats:
        states = np.eye(1, limit + 1)[0]
        for scores in self.scores:
            step = np.zeros_like(states)
            for score in scores[scores <= limit]:
                step[score:] += states[: limit + 1 - score]
            states = np.minimum(step, 1e30)
        return states

    def states(self, above: int = -1) -> Counts:
        """The states scoring more than `above` and at most the limit."""
        size = round(self.size())
        states = np.empty((size, len(self.scores)), np.uint8)
        if not size:
            return states
        # From the likeliest state, each group in turn adds the variants of all the states so far that still fit.
        likeliest = self.scores.argmin(axis=1)
        states[0] = likeliest
        totals = np.zeros(size, int)
        filled = 1
        for g, scores in enumerate(self.scores):
            before = filled
            for count in np.flatnonzero(scores <= self.limit):
                if count != likeliest[g]:
                    parents = np.flatnonzero(totals[:before] <= self.limit - scores[count])
                    children = slice(filled, filled + len(parents))
                    states[children] = states[parents]
                    states[children, g] = count
                    totals[children] = totals[parents] + scores[count]
                    filled += len(parents)
        return states[totals > above]

    def tails(self, probabilities: Floats) -> Floats:
        """Entry [g, i, r] is the chance, under the i-th count probabilities, that groups g onwards score r or more."""
        needed = np.arange(self.limit + 2)
        tails = np.zeros((len(self.scores) + 1, len(probabilities), len(needed)))
        tails[-1, :, 0] = 1
        for g in reversed(range(len(self.scores))):
            left = np.maximum(needed - self.scores[g][:, None], 0)
            tails[g] = np.einsum("ij,ijr->ir", probabilities[:, g], tails[g + 1][:, left])
        return tails

    def uncovered(self, probabilities: Floats) -> float:
        """The probability of the remainder."""
        if self.is_complete:
            return 0.0
        beyond_limit = self.tails(probabilities[None])[0, 0, -1]
        return min(float(beyond_limit), 1.0)
