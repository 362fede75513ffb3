"""States as counts of outages in groups of interchangeable components: their probabilities, and what they take out."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from gridrcm.arrays import Bools, Counts, Floats, Ints
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import FailureMode
from gridrcm.models.reliability.copper_plate import with_modes
from gridrcm.models.reliability.snapshots import NO_BRANCH, SEVERAL_BRANCHES, Changes, Condition, Conditions, Snapshots

# Every group is padded to the largest, so one very large group would slow them all.
MAX_GROUP_SIZE = 12
# Keeps logarithms finite; a full group at this floor is still far above underflow.
PROBABILITY_FLOOR = 1e-20
# Load is shed when a line or a few more units fail, so some draws have this many more of each out.
EXTRA_UNITS, EXTRA_BRANCHES = 2.0, 1.0


class OutageGroups:
    """Events are the components' outages, and then the failure modes. Members of a group affect the network alike.

    Probabilities are polynomials in each event's `up` and `down` weights, normally 1 − U and U. Weights may be given
    for the components alone; the modes then keep their own, and the answer is for the components too.
    With `branches_apart`, twin branches are not taken as interchangeable.
    """

    def __init__(
        self,
        network: Network,
        components: pd.DataFrame,
        modes: Sequence[FailureMode] = (),
        snapshots: Snapshots | None = None,
        *,
        branches_apart: bool = False,
    ) -> None:
        self._branches_apart = branches_apart
        self.snapshots = snapshots = Snapshots.of(network, CONSTANT_PEAK) if snapshots is None else snapshots
        self._components = components[["element", "index", "circuit"]]
        position = {key: k for k, key in enumerate(_keys(components))}
        self.modes, self.mode_probability = tuple(modes), np.array([mode.probability for mode in modes])
        self.component_count, count = len(position), len(position) + len(modes)
        unit_owner, self.branch_owner = (
            np.array([position.get(key, -1) for key in _keys(table)], int)  # −1 owns what never fails
            for table in (network.units.assign(circuit=0), network.branches)
        )
        nodes, capacity = network.units["node"].to_numpy(int), network.unit_capacity_mw
        listed = np.flatnonzero((unit_owner >= 0) & (capacity > 0))
        self.unit_mw, self.unit_node = np.zeros(len(position)), np.zeros(len(position), int)
        self.unit_mw[unit_owner[listed]], self.unit_node[unit_owner[listed]] = capacity[listed], nodes[listed]
        self.has_series = np.isin(np.arange(len(position)), unit_owner[snapshots.units])
        in_modes = [k for mode in modes for k in mode.components]
        apart = {*in_modes, *np.flatnonzero(self.has_series).tolist()}
        if branches_apart:
            apart.update(self.branch_owner.tolist())
        self._group(network, apart)

        # Units that follow a series, or that several events take out, are tracked one by one; the rest, by counts.
        tracked = np.append(
            snapshots.units, np.setdiff1d(np.flatnonzero(np.isin(unit_owner, in_modes)), snapshots.units)
        )
        self._tracked_owner, self._tracked_mw = unit_owner[tracked], capacity[tracked, None]
        self._tracked_nodes = sparse.csr_array(
            (np.ones(len(tracked)), (nodes[tracked], np.arange(len(tracked)))), (network.node_count, len(tracked))
        )
        takes = sparse.lil_array((len(tracked), len(self)))
        self._mode_branches = np.zeros((len(modes), len(self.branch_owner)), bool)
        for i, k in enumerate(self._tracked_owner.tolist()):
            if k >= 0:
                takes[i, self.group_of[k]] = capacity[tracked[i]]
        for event, mode in zip(range(len(position), count), modes, strict=True):
            hit = np.flatnonzero(np.isin(self._tracked_owner, mode.components))
            takes[hit, self.group_of[event]] = np.minimum(capacity[tracked[hit]], mode.mw_out)
            self._mode_branches[event - len(position)] = np.isin(self.branch_owner, mode.components)
        self._takes_mw = sparse.csr_array(takes)
        counted = np.setdiff1d(
            self.members[: self.unit_groups, 0], [*self._tracked_owner, *range(len(position), count)]
        )
        places = self.unit_node[counted], self.group_of[counted]
        self._lost_mw = sparse.csr_array((self.unit_mw[counted], places), (network.node_count, self.unit_groups))
        self._intact_mw = (network.capacity_mw - self._tracked_nodes @ capacity[tracked])[:, None]
        self._load_mw = network.load_mw[:, None]

    def _group(self, network: Network, apart: set[int]) -> None:
        """Each mode has a group of its own, and so has each component that is `apart`."""
        owner, count = self.branch_owner, self.component_count + len(self.modes)
        effects: list[list[Hashable]] = [[k] if k in apart or k >= self.component_count else [] for k in range(count)]
        for k in np.flatnonzero(self.unit_mw).tolist():
            effects[k].append((self.unit_node[k], self.unit_mw[k]))
        for k, row in zip(owner, network.branches.itertuples(), strict=True):
            if k >= 0:
                ends = (row.from_node, row.to_node)
                effects[k].append(
                    (ends if row.shift_mw else tuple(sorted(ends)), row.susceptance, row.shift_mw, row.rating_mw)
                )
        alike = defaultdict(list)
        for k, effect in enumerate(effects):
            alike[tuple(effect)].append(k)
        groups = [ks[i : i + MAX_GROUP_SIZE] for ks in alike.values() for i in range(0, len(ks), MAX_GROUP_SIZE)]
        self.is_unit = np.array([*self.unit_mw, *(self.unit_mw[list(m.components)].all() for m in self.modes)], bool)
        self.takes_capacity = np.array(
            [*self.unit_mw, *(self.unit_mw[list(m.components)].any() for m in self.modes)], bool
        )
        groups.sort(key=lambda group: not self.is_unit[group[0]])

        self.sizes = np.array([len(group) for group in groups], int)
        # Short groups are padded with one more event, which never happens.
        self.members = np.full((len(groups), self.sizes.max(initial=1)), count)
        self.group_of, rank = np.zeros((2, count), int)
        for g, group in enumerate(groups):
            self.members[g, : len(group)] = group
            self.group_of[group], rank[group] = g, range(len(group))
        self.unit_groups = np.count_nonzero(self.is_unit[self.members[:, 0]])  # these come first
        self._rank = rank
        self._failing_branches = np.flatnonzero(owner >= 0)
        self._branch_group = self.group_of[owner[owner >= 0]]
        self._branch_rank = rank[owner[owner >= 0]].astype(np.uint8)
        self._branch_of = np.full(count, NO_BRANCH)
        self._branch_of[owner[owner >= 0]] = self._failing_branches
        self._branch_of[np.bincount(owner[owner >= 0], minlength=count) > 1] = SEVERAL_BRANCHES

    def on(self, network: Network) -> "OutageGroups":
        return OutageGroups(network, self._components, self.modes, self.snapshots, branches_apart=self._branches_apart)

    @classmethod
    def of(cls, grid: Grid, *, branches_apart: bool = False) -> "OutageGroups":
        snapshots = Snapshots.of(grid.network, grid.load_curve, grid.profiles)
        return cls(grid.network, grid.components.frame, grid.modes, snapshots, branches_apart=branches_apart)

    def __len__(self) -> int:
        return len(self.sizes)

    def identity(self) -> list[Any]:
        """The numbers that say what each count of each group takes out."""
        lost, branches = self._lost_mw.tocoo(), (self._failing_branches, self._branch_group, self._branch_rank)
        return [self.sizes, lost.row, lost.col, lost.data, *branches, *self.operation_identity()]

    def operation_identity(self) -> list[Any]:
        """What profiles and failure modes add to that."""
        takes = self._takes_mw.tocoo()
        tracked = [takes.row, takes.col, takes.data, self._tracked_nodes.indptr, self._tracked_nodes.indices]
        modes = [*np.nonzero(self._mode_branches), self.group_of]
        return [*self.snapshots.identity(), *tracked, *modes]

    def of_events(self, unavailability: Floats) -> Floats:
        """Each row, with the modes' probabilities after the components'."""
        modes = np.broadcast_to(self.mode_probability, (*unavailability.shape[:-1], len(self.modes)))
        return np.concatenate([unavailability, modes], axis=-1)

    def stressed(self, chances: Floats) -> Floats:
        """Rows to draw events from: as they are, with more large units out, with more branches out, and with both."""
        size_mw = np.append(self.unit_mw, [min(m.mw_out, self.unit_mw[list(m.components)].sum()) for m in self.modes])
        units, others = chances * self.is_unit * size_mw, (chances > 0) & ~self.is_unit
        extras = EXTRA_UNITS * units / max(units.sum(), 1e-100), EXTRA_BRANCHES * others / max(others.sum(), 1)
        return np.maximum(np.minimum(chances + np.array([0 * chances, *extras, sum(extras)]), 0.5), chances)

    def counts(self, out: Bools) -> Counts:
        """The state for each row of events."""
        row, event = np.nonzero(out)
        counts = np.bincount(row * len(self) + self.group_of[event], minlength=len(out) * len(self))
        return counts.astype(np.uint8).reshape(len(out), len(self))

    def events(self, states: Counts) -> Bools:
        """For each state, a row of events that gives it: the first members of each group."""
        return states[:, self.group_of] > self._rank

    def conditions(self, states: Counts, steps: Ints | None = None) -> Conditions:
        """Each at its step, or all at the network's own load. States side by side may share a topology."""
        capacity = self._lost_mw @ states[:, : self.unit_groups].T.astype(float, order="C")
        np.maximum(np.subtract(self._intact_mw, capacity, out=capacity), 0, out=capacity)
        series_lost = np.zeros(len(states))
        if self._tracked_mw.size:
            left, series_lost = self._tracked(states, steps)
            capacity += self._tracked_nodes @ left
        keys, begins = self._topology_keys(states), np.ones(len(states), bool)
        begins[1:] = (keys[1:] != keys[:-1]).any(axis=1)
        in_service, firsts = np.ones((begins.sum(), len(self.branch_owner)), bool), states[begins]
        in_service[:, self._failing_branches] = firsts.take(self._branch_group, axis=1) <= self._branch_rank
        if self.modes:
            in_service &= ~((firsts[:, self.group_of[self.component_count :]] > 0) @ self._mode_branches)
        load = self._load_mw if steps is None else self.snapshots.load_mw(steps)
        return Conditions(capacity, load, in_service, np.cumsum(begins) - 1, series_lost)

    def series_lost_mw(self, states: Counts, steps: Ints) -> Floats:
        """A single state stands for all the steps."""
        return self._tracked(states, steps)[1]

    def _tracked(self, states: Counts, steps: Ints | None) -> tuple[Floats, Floats]:
        """Tracked units by states: the MW left; and by state, what those with a series have lost."""
        whole = self._whole_mw(steps, len(states) if steps is None else len(steps))
        left = np.clip(self._tracked_mw - self._takes_mw @ states.T.astype(float, order="C"), 0, whole)
        return left, (whole - left)[: len(self.snapshots.units)].sum(axis=0)

    def _whole_mw(self, steps: Ints | None, count: int) -> Floats:
        """Tracked units by states: what each could give with no outage."""
        whole = np.repeat(self._tracked_mw, count, axis=1)
        if steps is not None:
            series = whole[: len(self.snapshots.units)]
            np.minimum(series, self.snapshots.available_mw[steps].T, out=series)
        return whole

    def conditions_of(self, out: Bools, step: int) -> Conditions:
        """For each row of events, at one step."""
        return self.conditions(self.counts(out), np.full(len(out), step))

    def condition(self, out: Bools, step: int) -> Condition:
        return self.conditions_of(out[None], step).one(0)

    @property
    def peak_step(self) -> int:
        """The first step of the highest net load."""
        return int(self.snapshots.net_mw.argmax())

    def intact(self) -> Condition:
        return self.condition(np.zeros(len(self.group_of), bool), self.peak_step)

    def changes(self, out: Bools, step: int, components: Ints) -> Changes:
        """With each of these components switched over, one at a time."""
        is_back, group, (counts,) = out[components], self.group_of[components], self.counts(out[None])
        # A count takes out a group's first members, so it is the last of those, or the next, that changes.
        branch = self._branch_of[self.members[group, counts[group] - is_back]]
        added_mw = np.append(np.where(out[: self.component_count], 1, -1) * self.unit_mw, 0)
        if self._tracked_mw.size:
            whole, left = self._whole_mw(np.array([step]), 1)[:, 0], self._tracked_mw[:, 0] - self._takes_mw @ counts
            owner = self._tracked_owner
            added_mw[owner] = np.clip(left + added_mw[owner], 0, whole) - np.clip(left, 0, whole)
        happening = np.flatnonzero(out[self.component_count :])
        branch[np.isin(branch, np.nonzero(self._mode_branches[happening])[1])] = NO_BRANCH
        return Changes(
            self.unit_node[components],
            added_mw[components],
            branch,
            lambda i: self.condition(out ^ (np.arange(len(out)) == components[i]), step),
        )

    def topology_order(self, states: Counts) -> Ints:
        return np.lexsort(self._topology_keys(states).T)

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
        by_up, by_down = np.zeros((2, len(self.group_of) + 1))
        for rank in reversed(range(ups.shape[1])):
            by_up[self.members[:, rank]] = np.einsum("gj,gj->g", weights[rank], by_count)
            by_down[self.members[:, rank]] = np.einsum("gj,gj->g", weights[rank][:, :-1], by_count[:, 1:])
            step = by_count * ups[:, rank, None]
            step[:, :-1] += by_count[:, 1:] * downs[:, rank, None]
            by_count = step
        return by_up[: len(up)], by_down[: len(up)]

    def log_partials(self, unavailability: Floats) -> tuple[Floats, Floats]:
        """Components by number out in their group: ∂ log probability, by each one's up and by its down weight."""
        up, down = 1 - unavailability, unavailability
        weights = self.count_weights(up, down)
        inverse = np.divide(1, weights[-1], out=np.zeros_like(weights[-1]), where=weights[-1] > 0)
        by_count = [self.member_partials(weights, inverse * count, up, down) for count in np.eye(inverse.shape[1])]
        by_up, by_down = np.transpose(by_count, (1, 2, 0))
        return by_up, by_down

    def _by_member(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        up, down = with_modes(up, down, self.component_count, self.mode_probability)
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
