"""The sets of branch outages in a batch of states."""

import numpy as np

from gridrcm.arrays import Counts, Ints
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.models.power_flow import PowerFlow
from gridrcm.solvers.shedding.islands import Islands


def _keys(groups: OutageGroups, states: Counts) -> Ints:
    """Each state's branch outages, packed into a few words."""
    packed = np.zeros((len(states), 8 * (len(groups.branch_groups) // 8 + 1)), np.uint8)
    packed[:, : len(groups.branch_groups)] = states[:, groups.branch_groups]
    return packed.view(np.int64)


def sorted_by_topology(groups: OutageGroups, states: Counts) -> Counts:
    return states[np.lexsort(_keys(groups, states).T)]


class Topologies:
    """Neighbouring states with the same branches out share a topology, so sorted states share the most work."""

    def __init__(self, groups: OutageGroups, grid: PowerFlow, states: Counts) -> None:
        begins = np.zeros(len(states), bool)
        begins[:1] = True
        for word in _keys(groups, states).T:
            begins[1:] |= word[1:] != word[:-1]
        self.of_state = np.cumsum(begins) - 1
        self.out = groups.branches_out(states[begins])
        self.labels = grid.islands(~self.out).astype(np.intp)
        self.is_split = self.labels.any(axis=1)[self.of_state]

    def islands(self, states: Ints) -> Islands:
        return Islands(len(states), self.labels[self.of_state[states]].T if self.is_split[states].any() else None)
