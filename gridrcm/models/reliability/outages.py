"""States as counts of outages in groups of interchangeable components: their probabilities, and what they take out."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from gridrcm.arrays import Bools, Counts, Floats, Ints
from gridrcm.cases.grid.network import Network

# Every group is padded to the largest, so one very large group would slow them all.
MAX_GROUP_SIZE = 12
# Keeps logarithms finite; a full group at this floor is still far above underflow.
PROBABILITY_FLOOR = 1e-20
NO_BRANCH, SEVERAL_BRANCHES = -1, -2


class Condition(NamedTuple):
    """What one state leaves to dispatch: capacity and load by node, and the branches in service."""

    capacity_mw: Floats
    load_mw: Floats
    in_service: Bools


class Conditions(NamedTuple):
    """The same for many states. MW are nodes by states, and a single column of load stands for them all.

    `in_service` has a row for each topology, and `topology` gives each state's row.
    """

    capacity_mw: Floats
    load_mw: Floats
    in_service: Bools
    topology: Ints

    def amounts(self, states: Ints) -> tuple[Floats, Floats]:
        load_mw = self.load_mw.take(states, axis=1) if self.load_mw.shape[1] > 1 else self.load_mw
        return self.capacity_mw.take(states, axis=1), load_mw

    def one(self, state: int) -> Condition:
        load_mw = self.load_mw[:, state % self.load_mw.shape[1]]
        return Condition(self.capacity_mw[:, state], load_mw, self.in_service[self.topology[state]])


class Changes(NamedTuple):
    """A state's neighbours: each has `added_mw` more capacity at a `node`, or a `branch` switched over."""

    node: Ints
    added_mw: Floats
    branch: Ints
    condition: Callable[[int], Condition]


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
        self._intact_mw, self._load_mw = network.capacity_mw[:, None], network.load_mw[:, None]
        self._failing_branches = np.flatnonzero(owner >= 0)
        self._branch_group = self.group_of[owner[owner >= 0]]
        self._branch_rank = rank[owner[owner >= 0]].astype(np.uint8)
        self._branch_of = np.full(len(position), NO_BRANCH)
        self._branch_of[owner[owner >= 0]] = self._failing_branches
        self._branch_of[np.bincount(owner[owner >= 0], minlength=len(position)) > 1] = SEVERAL_BRANCHES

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

    def counts(self, out: Bools) -> Counts:
        """The state for each row of components out."""
        row, component = np.nonzero(out)
        counts = np.bincount(row * len(self) + self.group_of[component], minlength=len(out) * len(self))
        return counts.astype(np.uint8).reshape(len(out), len(self))

    def conditions(self, states: Counts, level: float = 1.0) -> Conditions:
        """At this share of the peak load. States side by side share a topology if the same branches are out."""
        capacity = self._lost_mw @ states[:, : self.unit_groups].T.astype(float, order="C")
        np.maximum(np.subtract(self._intact_mw, capacity, out=capacity), 0, out=capacity)
        keys, begins = self._topology_keys(states), np.ones(len(states), bool)
        begins[1:] = (keys[1:] != keys[:-1]).any(axis=1)
        in_service = np.ones((begins.sum(), len(self.branch_owner)), bool)
        in_service[:, self._failing_branches] = states[begins].take(self._branch_group, axis=1) <= self._branch_rank
        return Conditions(capacity, level * self._load_mw, in_service, np.cumsum(begins) - 1)

    def condition(self, out: Bools, level: float) -> Condition:
        return self.conditions(self.counts(out[None]), level).one(0)

    def intact(self) -> Condition:
        return self.condition(np.zeros(self.component_count, bool), 1.0)

    def intact_lack_mw(self) -> float:
        return float(self._load_mw.sum() - self._intact_mw.sum())

    def changes(self, out: Bools, level: float, components: Ints) -> Changes:
        """With each of these components switched over, one at a time."""
        is_back, group = out[components], self.group_of[components]
        # A count takes out a group's first members, so it is the last of those, or the next, that changes.
        member = self.members[group, self.counts(out[None])[0, group] - is_back]
        return Changes(
            self.unit_node[components],
            np.where(is_back, 1, -1) * self.unit_mw[components],
            self._branch_of[member],
            lambda i: self.condition(out ^ (np.arange(len(out)) == components[i]), level),
        )

    def sorted_by_topology(self, states: Counts) -> Counts:
        return states[np.lexsort(self._topology_keys(states).T)]

    def _topology_keys(self, states: Counts) -> Ints:
        """Each state's branch outages, packed into a few words."""
        width = len(self) - self.unit_groups
        packed = np.zeros((len(states), 8 * (width // 8 + 1)), np.uint8)
        packed[:, :width] = states[:, self.unit_groups :]
        return packed.view(np.int64)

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
