"""Listing the states inside a threshold."""

import numpy as np

from gridrcm.arrays import Counts
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.models.adequacy.threshold import EnumerationThreshold
from gridrcm.solvers.shedding.topologies import sorted_by_topology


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
