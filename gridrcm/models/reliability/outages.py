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
# Load is shed when a few more units fail than usual, so some draws have this many more out.
EXTRA_UNITS = 2.0
# The same for branches, of which one may be enough.
EXTRA_BRANCHES = 1.0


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
        if snapshots is None:
            snapshots = Snapshots.of(network, CONSTANT_PEAK)
        self.snapshots = snapshots
        self._load_mw = network.load_mw[:, None]
        self.modes = tuple(modes)
        self.mode_probability = np.array([mode.probability for mode in modes])
        position = {key: k for k, key in enumerate(_keys(components))}
        self.component_count = len(position)
        self._event_count = len(position) + len(modes)
        unit_owner = _owners(network.units.assign(circuit=0), position)
        self.branch_owner = _owners(network.branches, position)
        self._describe_units(network, unit_owner)

        in_modes = [k for mode in modes for k in mode.components]
        apart = {*in_modes, *np.flatnonzero(self.has_series).tolist()}
        if branches_apart:
            apart.update(self.branch_owner.tolist())
        self._group(self._effects(network, apart))
        self._index_branches()

        # Units that follow a series, or that several events take out, are tracked one by one; the rest, by counts.
        mode_units = np.flatnonzero(np.isin(unit_owner, in_modes))
        tracked = np.append(snapshots.units, np.setdiff1d(mode_units, snapshots.units))
        self._index_tracked_units(network, tracked, unit_owner[tracked])
        self._index_counted_units(network, tracked)

    def _describe_units(self, network: Network, unit_owner: Ints) -> None:
        """Each component's MW and node, which are 0 for a branch; and the events that take out capacity."""
        listed = np.flatnonzero((unit_owner >= 0) & (network.unit_capacity_mw > 0))
        self.unit_mw = np.zeros(self.component_count)
        self.unit_mw[unit_owner[listed]] = network.unit_capacity_mw[listed]
        self.unit_node = np.zeros(self.component_count, int)
        self.unit_node[unit_owner[listed]] = network.units["node"].to_numpy(int)[listed]
        self.has_series = np.isin(np.arange(self.component_count), unit_owner[self.snapshots.units])
        mw_by_mode = [self.unit_mw[list(mode.components)] for mode in self.modes]
        self.is_unit = np.array([*self.unit_mw, *(mw.all() for mw in mw_by_mode)], bool)
        self.takes_capacity = np.array([*self.unit_mw, *(mw.any() for mw in mw_by_mode)], bool)

    def _effects(self, network: Network, apart: set[int]) -> list[list[Hashable]]:
        """What each event does to the network. A mode, or a component that is `apart`, is made unlike any other."""
        effects: list[list[Hashable]] = [[] for _ in range(self._event_count)]
        for event, effect in enumerate(effects):
            if event in apart or event >= self.component_count:
                effect.append(event)
        for k in np.flatnonzero(self.unit_mw).tolist():
            effects[k].append((self.unit_node[k], self.unit_mw[k]))
        for k, branch in zip(self.branch_owner, network.branches.itertuples(), strict=True):
            if k >= 0:
                ends = [branch.from_node, branch.to_node]
                if not branch.shift_mw:  # only a phase shift gives a branch a direction
                    ends.sort()
                effects[k].append((tuple(ends), branch.susceptance, branch.shift_mw, branch.rating_mw))
        return effects

    def _group(self, effects: list[list[Hashable]]) -> None:
        """Events with the same effect form a group. The groups of units come first."""
        alike = defaultdict(list)
        for event, effect in enumerate(effects):
            alike[tuple(effect)].append(event)
        groups = []
        for events in alike.values():
            for first in range(0, len(events), MAX_GROUP_SIZE):
                groups.append(events[first : first + MAX_GROUP_SIZE])
        groups.sort(key=lambda group: not self.is_unit[group[0]])

        self.sizes = np.array([len(group) for group in groups], int)
        # Short groups are padded with one more event, which never happens.
        self.members = np.full((len(groups), self.sizes.max(initial=1)), self._event_count)
        self.group_of = np.zeros(self._event_count, int)
        self._rank = np.zeros(self._event_count, int)  # each event's place in its group
        for g, group in enumerate(groups):
            self.members[g, : len(group)] = group
            self.group_of[group] = g
            self._rank[group] = range(len(group))
        self.unit_groups = np.count_nonzero(self.is_unit[self.members[:, 0]])

    def _index_branches(self) -> None:
        """Which branches each event takes out."""
        self._failing_branches = np.flatnonzero(self.branch_owner >= 0)
        owner = self.branch_owner[self._failing_branches]
        self._branch_group = self.group_of[owner]
        self._branch_rank = self._rank[owner].astype(np.uint8)
        self._branch_of = np.full(self._event_count, NO_BRANCH)
        self._branch_of[owner] = self._failing_branches
        self._branch_of[np.bincount(owner, minlength=self._event_count) > 1] = SEVERAL_BRANCHES
        self._mode_branches = np.zeros((len(self.modes), len(self.branch_owner)), bool)
        for m, mode in enumerate(self.modes):
            self._mode_branches[m] = np.isin(self.branch_owner, mode.components)

    def _index_tracked_units(self, network: Network, tracked: Ints, owner: Ints) -> None:
        """Each one's node, and the MW that each group takes from it."""
        capacity_mw = network.unit_capacity_mw[tracked]
        nodes = network.units["node"].to_numpy(int)[tracked]
        count = len(tracked)
        self._tracked_owner = owner
        self._tracked_mw = capacity_mw[:, None]
        self._tracked_nodes = sparse.csr_array((np.ones(count), (nodes, np.arange(count))), (network.node_count, count))
        takes_mw = sparse.lil_array((count, len(self)))
        for unit, k in enumerate(owner.tolist()):
            if k >= 0:
                takes_mw[unit, self.group_of[k]] = capacity_mw[unit]
        for event, mode in enumerate(self.modes, self.component_count):
            hit = np.flatnonzero(np.isin(owner, mode.components))
            takes_mw[hit, self.group_of[event]] = np.minimum(capacity_mw[hit], mode.mw_out)
        self._takes_mw = sparse.csr_array(takes_mw)

    def _index_counted_units(self, network: Network, tracked: Ints) -> None:
        """Each node's capacity without the tracked units, and what one outage in each group takes from that."""
        tracked_mw = self._tracked_nodes @ network.unit_capacity_mw[tracked]
        self._intact_mw = (network.capacity_mw - tracked_mw)[:, None]
        first_members = self.members[: self.unit_groups, 0]
        mode_events = range(self.component_count, self._event_count)
        counted = np.setdiff1d(first_members, [*self._tracked_owner, *mode_events])
        cells = (self.unit_node[counted], self.group_of[counted])
        self._lost_mw = sparse.csr_array((self.unit_mw[counted], cells), (network.node_count, self.unit_groups))

    @classmethod
    def of(cls, grid: Grid, *, branches_apart: bool = False) -> "OutageGroups":
        snapshots = Snapshots.of(grid.network, grid.load_curve, grid.profiles)
        return cls(grid.network, grid.components.frame, grid.modes, snapshots, branches_apart=branches_apart)

    def __len__(self) -> int:
        return len(self.sizes)

    def identity(self) -> list[Any]:
        """The numbers that say what each count of each group takes out."""
        lost = self._lost_mw.tocoo()
        units = [lost.row, lost.col, lost.data]
        branches = [self._failing_branches, self._branch_group, self._branch_rank]
        return [self.sizes, *units, *branches, *self.operation_identity()]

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
        mode_mw = [min(mode.mw_out, self.unit_mw[list(mode.components)].sum()) for mode in self.modes]
        size_mw = np.append(self.unit_mw, mode_mw)
        mean_lost_mw = chances * self.is_unit * size_mw
        more_units = EXTRA_UNITS * mean_lost_mw / max(mean_lost_mw.sum(), 1e-100)
        is_failing_branch = (chances > 0) & ~self.is_unit
        more_branches = EXTRA_BRANCHES * is_failing_branch / max(is_failing_branch.sum(), 1)
        raised = chances + np.array([0 * chances, more_units, more_branches, more_units + more_branches])
        return np.maximum(np.minimum(raised, 0.5), chances)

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
        # These arrays are large, so one of them is turned in place from the MW lost into the MW left.
        capacity_mw = self._lost_mw @ states[:, : self.unit_groups].T.astype(float, order="C")
        np.subtract(self._intact_mw, capacity_mw, out=capacity_mw)
        np.maximum(capacity_mw, 0, out=capacity_mw)
        series_lost_mw = np.zeros(len(states))
        if self._tracked_mw.size:
            left_mw, series_lost_mw = self._tracked(states, steps)
            capacity_mw += self._tracked_nodes @ left_mw
        keys = self._topology_keys(states)
        is_new_topology = np.ones(len(states), bool)
        is_new_topology[1:] = (keys[1:] != keys[:-1]).any(axis=1)
        in_service = self._in_service(states[is_new_topology])
        topology = np.cumsum(is_new_topology) - 1
        load_mw = self._load_mw if steps is None else self.snapshots.load_mw(steps)
        return Conditions(capacity_mw, load_mw, in_service, topology, series_lost_mw)

    def _in_service(self, states: Counts) -> Bools:
        """States by branches."""
        in_service = np.ones((len(states), len(self.branch_owner)), bool)
        in_service[:, self._failing_branches] = states.take(self._branch_group, axis=1) <= self._branch_rank
        if self.modes:
            mode_groups = self.group_of[self.component_count :]
            is_happening = states[:, mode_groups] > 0
            in_service &= ~(is_happening @ self._mode_branches)
        return in_service

    def series_lost_mw(self, states: Counts, steps: Ints) -> Floats:
        """What each state takes from the units with a series, at its step. A single state stands for all the steps."""
        _, lost_mw = self._tracked(states, steps)
        return lost_mw

    def _tracked(self, states: Counts, steps: Ints | None) -> tuple[Floats, Floats]:
        """Tracked units by states: the MW left; and by state, what those with a series have lost."""
        count = len(states) if steps is None else len(steps)
        whole_mw = self._whole_mw(steps, count)
        taken_mw = self._takes_mw @ states.T.astype(float, order="C")
        left_mw = np.clip(self._tracked_mw - taken_mw, 0, whole_mw)
        lost_mw = whole_mw - left_mw
        return left_mw, lost_mw[: len(self.snapshots.units)].sum(axis=0)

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
        is_back = out[components]
        group = self.group_of[components]
        (counts,) = self.counts(out[None])
        # A count takes out a group's first members, so it is the last of those, or the next, that changes.
        branch = self._branch_of[self.members[group, counts[group] - is_back]]
        happening = np.flatnonzero(out[self.component_count :])
        _, kept_out_by_modes = np.nonzero(self._mode_branches[happening])
        branch[np.isin(branch, kept_out_by_modes)] = NO_BRANCH

        def switched(place: int) -> Condition:
            is_switched = np.arange(len(out)) == components[place]
            return self.condition(out ^ is_switched, step)

        added_mw = self._added_mw(out, counts, step)
        return Changes(self.unit_node[components], added_mw[components], branch, switched)

    def _added_mw(self, out: Bools, counts: Counts, step: int) -> Floats:
        """The capacity that switching each component over adds. One more entry serves the units that never fail."""
        sign = np.where(out[: self.component_count], 1, -1)
        added_mw = np.append(sign * self.unit_mw, 0)
        if self._tracked_mw.size:
            owner = self._tracked_owner
            whole_mw = self._whole_mw(np.array([step]), 1)[:, 0]
            left_mw = self._tracked_mw[:, 0] - self._takes_mw @ counts
            switched_mw = np.clip(left_mw + added_mw[owner], 0, whole_mw)
            added_mw[owner] = switched_mw - np.clip(left_mw, 0, whole_mw)
        return added_mw

    def topology_order(self, states: Counts) -> Ints:
        """An order that puts the states with the same branch outages side by side."""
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
            before = weights[-1]
            after = before * ups[:, rank, None]
            after[:, 1:] += before[:, :-1] * downs[:, rank, None]
            weights.append(after)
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
            members = self.members[:, rank]
            by_one_more = by_count[:, 1:]
            by_up[members] = np.einsum("gj,gj->g", weights[rank], by_count)
            by_down[members] = np.einsum("gj,gj->g", weights[rank][:, :-1], by_one_more)
            by_count = by_count * ups[:, rank, None]
            by_count[:, :-1] += by_one_more * downs[:, rank, None]
        return by_up[: len(up)], by_down[: len(up)]

    def log_partials(self, unavailability: Floats) -> tuple[Floats, Floats]:
        """Components by number out in their group: ∂ log probability, by each one's up and by its down weight."""
        up = 1 - unavailability
        down = unavailability
        weights = self.count_weights(up, down)
        probability = weights[-1]
        inverse = np.divide(1, probability, out=np.zeros_like(probability), where=probability > 0)
        each_count = np.eye(inverse.shape[1])
        by_count = [self.member_partials(weights, inverse * is_count, up, down) for is_count in each_count]
        by_up, by_down = np.transpose(by_count, (1, 2, 0))
        return by_up, by_down

    def _by_member(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        """The up and the down weights, each groups by members. The padding is always up."""
        up, down = with_modes(up, down, self.component_count, self.mode_probability)
        padded_up = np.append(up, 1.0)
        padded_down = np.append(np.maximum(down, PROBABILITY_FLOOR), 0.0)
        return padded_up[self.members], padded_down[self.members]

    def incidence(self, states: Any) -> Any:
        """Sparse states by (group, number out), with no entry for a group that has nothing out."""
        states = sparse.csr_array(states)
        state_count, group_count = states.shape
        width = self.members.shape[1] + 1
        columns = states.indices * width + states.data
        return sparse.csr_array((np.ones(states.nnz), columns, states.indptr), shape=(state_count, group_count * width))


def log_weights(incidence: Any, count_weights: Floats) -> Floats:
    """The log of each state's product of count weights."""
    logs = np.log(np.maximum(count_weights, np.finfo(float).tiny))
    beyond_intact = (logs - logs[:, :1]).ravel()
    return logs[:, 0].sum() + incidence @ beyond_intact


def chi_squared(wanted: Floats, sampled: Floats) -> Floats:
    """Between rows of unavailabilities. A sample for one, reweighted to another, is worth exp(−χ²) of its size."""
    by_component = (wanted[:, None] - sampled) ** 2 / (sampled * (1 - sampled))
    return np.log1p(by_component).sum(axis=2)


def _owners(table: pd.DataFrame, position: dict[tuple[str, int, int], int]) -> Ints:
    """The component that each row belongs to, or −1 if it never fails."""
    return np.array([position.get(key, -1) for key in _keys(table)], int)


def _keys(frame: pd.DataFrame) -> list[tuple[str, int, int]]:
    return list(zip(frame["element"], frame["index"], frame["circuit"], strict=True))
