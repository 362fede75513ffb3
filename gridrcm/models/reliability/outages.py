"""States as counts of components out in groups of interchangeable ones, and their probabilities."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from gridrcm.arrays import Bools, Counts, Floats
from gridrcm.cases.grid.network import Network

# Every group is padded to the largest, so one very large group would slow them all.
MAX_GROUP_SIZE = 12
# Keeps logarithms finite; a full group at this floor is still far above underflow.
PROBABILITY_FLOOR = 1e-20


class OutageGroups:
    """Members of a group affect the network alike, but each keeps its own unavailability.

    Probabilities are polynomials in each component's `up` and `down` weights, normally 1 − U and U.
    """

    def __init__(self, network: Network, components: pd.DataFrame) -> None:
        units, branches = network.units, network.branches
        position = {key: k for k, key in enumerate(_keys(components))}
        effects: list[list[Hashable]] = [[] for _ in position]
        self.component_count = len(position)
        self.unit_mw, unit_node = np.zeros(len(position)), np.zeros(len(position), int)
        for key, node, mw in zip(_keys(units.assign(circuit=0)), units["node"], network.unit_capacity_mw, strict=True):
            if key in position and mw > 0:
                self.unit_mw[position[key]], unit_node[position[key]] = mw, node
                effects[position[key]].append((node, mw))
        owner = np.array([position.get(key, -1) for key in _keys(branches)], int)
        for k, row in zip(owner, branches.itertuples(), strict=True):
            if k >= 0:
                ends = (row.from_node, row.to_node)
                effects[k].append(
                    (ends if row.shift_mw else tuple(sorted(ends)), row.susceptance, row.shift_mw, row.rating_mw)
                )
        self.unit_node, self.branch_owner = unit_node, owner  # −1 owns a branch that never fails
        alike = defaultdict(list)
        for k, effect in enumerate(effects):
            alike[tuple(effect)].append(k)
        groups = [ks[i : i + MAX_GROUP_SIZE] for ks in alike.values() for i in range(0, len(ks), MAX_GROUP_SIZE)]
        groups.sort(key=lambda group: self.unit_mw[group[0]] == 0)

        self.sizes = np.array([len(group) for group in groups], int)
        # Short groups are padded with one more component, which never fails.
        self.members = np.full((len(groups), self.sizes.max(initial=1)), len(position))
        self.group_of, rank = np.zeros((2, len(position)), int)
        for g, group in enumerate(groups):
            self.members[g, : len(group)] = group
            self.group_of[group], rank[group] = g, range(len(group))
        first = self.members[:, 0]
        self.unit_groups = np.count_nonzero(self.unit_mw[first])  # these come first
        units_first = first[: self.unit_groups]
        places = (unit_node[units_first], np.arange(self.unit_groups))
        self._lost_mw = sparse.csr_array(
            (self.unit_mw[units_first], places), shape=(network.node_count, self.unit_groups)
        )
        self._intact_mw = network.capacity_mw[:, None]
        self._failing_branches = np.flatnonzero(owner >= 0)
        self._branch_group = self.group_of[owner[owner >= 0]]
        self._branch_rank = rank[owner[owner >= 0]].astype(np.uint8)
        self._branch_count = len(branches)

    def __len__(self) -> int:
        return len(self.sizes)

    def identity(self) -> list[Any]:
        """The numbers that say what each count of each group takes out."""
        lost = self._lost_mw.tocoo()
        return [
            self.sizes,
            lost.row,
            lost.col,
            lost.data,
            self._failing_branches,
            self._branch_group,
            self._branch_rank,
        ]

    def capacity_mw(self, states: Counts) -> Floats:
        """Nodes by states."""
        capacity = self._lost_mw @ states[:, : self.unit_groups].T.astype(float, order="C")
        np.subtract(self._intact_mw, capacity, out=capacity)
        return np.maximum(capacity, 0, out=capacity)

    def branches_out(self, states: Counts) -> Bools:
        out = np.zeros((len(states), self._branch_count), bool)
        out[:, self._failing_branches] = states[:, self._branch_group] > self._branch_rank
        return out

    def count_weights(self, up: Floats, down: Floats) -> list[Floats]:
        """Entry r weighs each number out among each group's first r members; the last covers the whole group."""
        ups, downs = self._by_member(up, down)
        weights = [np.eye(1, ups.shape[1] + 1).repeat(len(self), axis=0)]
        for rank in range(ups.shape[1]):
            step = weights[-1] * ups[:, rank, None]
            step[:, 1:] += weights[-1][:, :-1] * downs[:, rank, None]
            weights.append(step)
        return weights

    def count_probabilities(self, unavailability: Floats) -> Floats:
        """Groups by number out."""
        return self.count_weights(1 - unavailability, unavailability)[-1]

    def member_partials(
        self, weights: list[Floats], by_count: Floats, up: Floats, down: Floats
    ) -> tuple[Floats, Floats]:
        """Carry derivatives by each group's count weights back to each component's up and down weights."""
        ups, downs = self._by_member(up, down)
        by_up, by_down = np.zeros((2, self.component_count + 1))
        for rank in reversed(range(ups.shape[1])):
            by_up[self.members[:, rank]] = np.einsum("gj,gj->g", weights[rank], by_count)
            by_down[self.members[:, rank]] = np.einsum("gj,gj->g", weights[rank][:, :-1], by_count[:, 1:])
            step = by_count * ups[:, rank, None]
            step[:, :-1] += by_count[:, 1:] * downs[:, rank, None]
            by_count = step
        return by_up[:-1], by_down[:-1]

    def log_partials(self, unavailability: Floats) -> tuple[Floats, Floats]:
        """Components by number out in their group: ∂ log probability, by each one's up and by its down weight."""
        up, down = 1 - unavailability, unavailability
        weights = self.count_weights(up, down)
        inverse = np.divide(1, weights[-1], out=np.zeros_like(weights[-1]), where=weights[-1] > 0)
        by_count = [self.member_partials(weights, inverse * count, up, down) for count in np.eye(inverse.shape[1])]
        by_up, by_down = np.transpose(by_count, (1, 2, 0))
        return by_up, by_down

    def _by_member(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        return np.append(up, 1.0)[self.members], np.append(np.maximum(down, PROBABILITY_FLOOR), 0.0)[self.members]

    def incidence(self, states: Any) -> Any:
        """Sparse states by (group, number out), with no entry for a group that has nothing out."""
        states, width = sparse.csr_array(states), self.members.shape[1] + 1
        columns = states.indices * width + states.data
        return sparse.csr_array(
            (np.ones(states.nnz), columns, states.indptr), shape=(states.shape[0], states.shape[1] * width)
        )


def log_weights(incidence: Any, count_weights: Floats) -> Floats:
    """The log of each state's product of count weights."""
    logs = np.log(np.maximum(count_weights, np.finfo(float).tiny))
    return logs[:, 0].sum() + incidence @ (logs - logs[:, :1]).ravel()


def chi_squared(wanted: Floats, sampled: Floats) -> Floats:
    """Between rows of unavailabilities. A sample for one, reweighted to another, is worth exp(−χ²) of its size."""
    return np.log1p((wanted[:, None] - sampled) ** 2 / (sampled * (1 - sampled))).sum(axis=2)


def _keys(frame: pd.DataFrame) -> list[tuple[str, int, int]]:
    return list(zip(frame["element"], frame["index"], frame["circuit"], strict=True))
