"""The sets of branch outages in a batch of states."""

import numpy as np

from gridrcm.arrays import Bools, Counts, Ints
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.models.power_flow import PowerFlow
from gridrcm.solvers.shedding.islands import Islands
from gridrcm.solvers.shedding.rerouting import Rerouting


def _keys(groups: OutageGroups, states: Counts) -> Ints:
    """Each state's branch outages, packed into a few words."""
    width = len(groups) - groups.unit_groups
    packed = np.zeros((len(states), 8 * (width // 8 + 1)), np.uint8)
    packed[:, :width] = states[:, groups.unit_groups :]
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
        self.rerouting = Rerouting(grid, self.out)
        # Finding islands is slow, and the rerouting already tells which topologies can have any.
        suspect = self.rerouting.is_singular | grid.island.any()
        self.labels = np.zeros((len(self.out), grid.node_count), np.intp)
        self.labels[suspect] = grid.islands(~self.out[suspect])
        self.is_split: Bools = self.labels.max(axis=1)[self.of_state] > 0

    def islands(self, states: Ints) -> Islands:
        return Islands(len(states), self.labels[self.of_state[states]].T if self.is_split[states].any() else None)
