"""The sets of branch outages in a batch of states: the islands that each leaves, and how it reroutes the flows."""

from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.power_flow import PowerFlow
from gridrcm.models.reliability.snapshots import Conditions

# HiGHS's feasibility tolerance: it would take a smaller flow for none.
RESIDUAL_MW = 1e-7


class Islands:
    """Sums over every island of every state. `labels` is None where each state is one island, the usual case."""

    def __init__(self, states: int, labels: Ints | None = None) -> None:
        self.state = np.arange(states)  # of each island
        self._of_node: Ints | None = None
        if labels is not None:
            counts = labels.max(axis=0, initial=0) + 1
            first_island = np.cumsum(counts) - counts
            self.state = np.repeat(self.state, counts)
            self._of_node = np.ascontiguousarray(labels + first_island)

    def total(self, by_node: Floats) -> Floats:
        """One sum for each island. A single column stands for every state."""
        if self._of_node is None:
            return np.broadcast_to(by_node.sum(axis=0), self.state.shape)
        weights = np.broadcast_to(by_node, self._of_node.shape).ravel()
        return np.bincount(self._of_node.ravel(), weights, len(self.state)).astype(float)

    def spread(self, by_island: Floats) -> Floats:
        """Each island's value at each of its nodes, or a row that broadcasts to that."""
        if self._of_node is None:
            return by_island[None]
        return by_island[self._of_node]


class _SameOrder(NamedTuple):
    """The topologies that have the same number of branches out. Each array's last axis is by topology."""

    slots: Ints  # the places of those branches among all that are lost
    inverses: Floats  # from their flows before the outage to the transfers that cancel those


class Rerouting:
    """Moves lost branches' flows onto the others, by transfers that cancel them. `out` has a row for each topology."""

    def __init__(self, grid: PowerFlow, out: Bools) -> None:
        self.lost = np.flatnonzero(out.any(axis=0))
        self.factors = grid.flows(grid.transfers(self.lost))
        self.factors[self.lost, np.arange(len(self.lost))] -= 1
        self.order = out.sum(axis=1)
        self.is_singular = np.zeros(len(out), bool)
        self.place = np.zeros(len(out), int)  # of each topology among those of its order
        self.by_order: dict[int, _SameOrder] = {}
        for order in np.unique(self.order[self.order > 0]):
            rows = np.flatnonzero(self.order == order)
            self.place[rows] = np.arange(len(rows))
            _, flat_slots = np.nonzero(out[rows][:, self.lost])
            slots = flat_slots.reshape(len(rows), order)
            branches = self.lost[slots]
            coupling = -self.factors[branches[:, :, None], slots[:, None, :]]
            self.is_singular[rows] = np.abs(np.linalg.det(coupling)) < 1e-8
            inverses = _inverses(coupling, self.is_singular[rows])
            self.by_order[order] = _SameOrder(slots.T.copy(), inverses.transpose(1, 2, 0).copy())

    def apply(self, flows: Floats, topology: Ints) -> Bools:
        """Change `flows`, branches by states, in place. True where the lost branches end up carrying nothing."""
        count = len(topology)
        orders = self.order[topology]
        transfers = np.zeros((len(self.lost), count))
        lost_cells = []  # places in the flattened flows
        for order, same in self.by_order.items():
            states = np.flatnonzero(orders == order)
            if not states.size:
                continue
            place = self.place[topology[states]]
            slots = same.slots.take(place, axis=1)
            cells = (self.lost[slots] * count + states).ravel()
            lost_cells.append(cells)
            carried = flows.take(cells).reshape(slots.shape)
            cancelling = np.einsum("ijs,js->is", same.inverses.take(place, axis=2), carried)
            transfers.put(slots * count + states, cancelling)
        is_used = transfers.any(axis=1)
        flows += self.factors[:, is_used] @ transfers[is_used]
        is_emptied = np.ones(count, bool)
        for cells in lost_cells:
            carries_nothing = np.abs(flows.take(cells)) <= RESIDUAL_MW
            is_emptied[cells[~carries_nothing] % count] = False
        return is_emptied

    def sensitivities(self, factors: Floats, branch: Ints, topology: Ints) -> Floats:
        """For each branch and topology, that branch's row of the topology's PTDF. `factors` is the intact one."""
        rows = factors[branch]
        orders = self.order[topology]
        for order, same in self.by_order.items():
            chosen = np.flatnonzero(orders == order)
            if not chosen.size:
                continue
            place = self.place[topology[chosen]]
            slots = same.slots[:, place]
            outage_factors = np.einsum("is,ijs->js", self.factors[branch[chosen], slots], same.inverses[:, :, place])
            rows[chosen] += np.einsum("js,jsn->sn", outage_factors, factors[self.lost[slots]])
        return rows


def _inverses(matrices: Floats, singular: Bools) -> Floats:
    """Outages that split an island make these singular. A pseudo-inverse will do, since the residual is checked."""
    inverses = np.empty_like(matrices)
    inverses[~singular] = np.linalg.inv(matrices[~singular])
    left, values, right = np.linalg.svd(matrices[singular])
    inverted = np.divide(1, values, out=np.zeros_like(values), where=values > 1e-9)
    inverses[singular] = right.mT * inverted[:, None, :] @ left.mT
    return inverses


class Topologies:
    def __init__(self, grid: PowerFlow, conditions: Conditions) -> None:
        self.of_state = conditions.topology
        self.out = ~conditions.in_service
        self.rerouting = Rerouting(grid, self.out)
        # Finding islands is slow, and the rerouting already tells which topologies can have any.
        suspect = self.rerouting.is_singular | grid.island.any()
        self.labels = np.zeros((len(self.out), grid.node_count), np.intp)
        self.labels[suspect] = grid.islands(~self.out[suspect])
        self.is_split: Bools = self.labels.max(axis=1)[self.of_state] > 0

    def islands(self, states: Ints) -> Islands:
        if not self.is_split[states].any():
            return Islands(len(states))
        return Islands(len(states), self.labels[self.of_state[states]].T)
