"""Importance sampling of the states beyond a threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from gridrcm.arrays import Counts, Floats
from gridrcm.models.adequacy.outages import OutageGroups, log_weights
from gridrcm.models.adequacy.reliability import Reliability
from gridrcm.models.adequacy.threshold import EnumerationThreshold

# Pairs of rare outages are what a pilot misses most.
EXPLORING_EXTRA_OUTAGES = 2.0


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
