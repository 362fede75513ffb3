"""A proof without an LP that ratings add nothing: one plausible dispatch that overloads no branch."""

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.network import Network
from gridrcm.models.power_flow import PowerFlow
from gridrcm.solvers.shedding.islands import Islands
from gridrcm.solvers.shedding.topologies import Topologies

RESIDUAL_MW = 1e-7
# Blocks this small stay in the processor's cache.
BLOCK_CELLS = 100_000


class Screen:
    def __init__(self, network: Network, grid: PowerFlow, lowest_level: float) -> None:
        self.grid, self.load_mw, self.lowest_level = grid, network.load_mw[:, None], lowest_level
        self.rating_mw = network.branches["rating_mw"].to_numpy(float)[:, None] + 1e-9

    def clears(self, capacity_mw: Floats, topologies: Topologies) -> Bools:
        """The states in which, at every load level, each island sheds only what its own capacity lacks.

        `capacity_mw` is nodes by states.
        """
        rerouting = _Rerouting(self.grid, topologies.out)
        clear = np.ones(capacity_mw.shape[1], bool)
        block = max(BLOCK_CELLS // (len(self.rating_mw) + 1), 64)
        for kind in (np.flatnonzero(~topologies.is_split), np.flatnonzero(topologies.is_split)):
            for states in (kind[i : i + block] for i in range(0, len(kind), block)):
                capacity, islands = capacity_mw.take(states, axis=1), topologies.islands(states)
                for level in self._levels(capacity, islands):
                    injections = _dispatch(capacity - level * self.load_mw, islands)
                    clear[states] &= self._is_carried(injections, rerouting, topologies.of_state[states])
        return clear

    def _levels(self, capacity_mw: Floats, islands: Islands) -> list[float | Floats]:
        if self.lowest_level == 1:
            return [1.0]
        # Shedding is convex in the load, so what ratings add peaks where an island's load just meets its capacity.
        meets = islands.total(capacity_mw) / np.maximum(islands.total(self.load_mw), 1e-100)
        worst = islands.spread(np.clip(meets, self.lowest_level, 1))
        return [worst, self.lowest_level] if self.grid.circulating_mw.any() else [worst]

    def _is_carried(self, injections: Floats, rerouting: "_Rerouting", topology: Ints) -> Bools:
        flows = self.grid.flows(injections)
        if self.grid.circulating_mw.any():
            flows += self.grid.circulating_mw[:, None]
        carried = rerouting.apply(flows, topology)
        carried &= (np.abs(flows, out=flows) <= self.rating_mw).all(axis=0)
        if not self.grid.susceptance.all():
            # This dispatch leaves DC lines idle, so the parts that they join must balance on their own.
            parts = Islands(len(topology), np.broadcast_to(self.grid.island[:, None], injections.shape))
            carried[parts.state[np.abs(parts.total(injections)) > RESIDUAL_MW]] = False
        return carried


class _Rerouting:
    """Moves lost branches' flows onto the others, by transfers between their ends that cancel them."""

    def __init__(self, grid: PowerFlow, out: Bools) -> None:
        self.lost = np.flatnonzero(out.any(axis=0))
        self.factors = grid.transfer_factors(self.lost)
        self.factors[self.lost, np.arange(len(self.lost))] -= 1
        self.order = out.sum(axis=1)
        self.place = np.zeros(len(out), int)
        self.by_order: dict[int, tuple[Ints, Floats]] = {}
        for order in np.unique(self.order[self.order > 0]):
            rows = np.flatnonzero(self.order == order)
            self.place[rows] = np.arange(len(rows))
            slots = np.nonzero(out[rows][:, self.lost])[1].reshape(len(rows), order)
            coupling = -self.factors[self.lost[slots][:, :, None], slots[:, None, :]]
            self.by_order[order] = slots.T.copy(), _pseudo_inverse(coupling).transpose(1, 2, 0).copy()

    def apply(self, flows: Floats, topology: Ints) -> Bools:
        """Change `flows`, branches by states, in place. True where the lost branches end up carrying nothing."""
        count, orders = len(topology), self.order[topology]
        transfers, lost_cells = np.zeros((len(self.lost), count)), []
        for order, (all_slots, inverses) in self.by_order.items():
            if (states := np.flatnonzero(orders == order)).size:
                place = self.place[topology[states]]
                slots = all_slots.take(place, axis=1)
                lost_cells.append((self.lost[slots] * count + states).ravel())
                carried = flows.take(lost_cells[-1]).reshape(slots.shape)
                transfers.put(slots * count + states, np.einsum("ijs,js->is", inverses.take(place, axis=2), carried))
        used = transfers.any(axis=1)
        flows += self.factors[:, used] @ transfers[used]
        emptied = np.ones(count, bool)
        for cells in lost_cells:
            emptied[cells[~(np.abs(flows.take(cells)) <= RESIDUAL_MW)] % count] = False
        return emptied


def _pseudo_inverse(matrices: Floats) -> Floats:
    """Outages that split an island make these singular. Any inverse will do, since the residual is checked."""
    singular = np.abs(np.linalg.det(matrices)) < 1e-8
    inverses = np.empty_like(matrices)
    inverses[~singular] = np.linalg.inv(matrices[~singular])
    left, values, right = np.linalg.svd(matrices[singular])
    inverted = np.divide(1, values, out=np.zeros_like(values), where=values > 1e-9)
    inverses[singular] = right.mT * inverted[:, None, :] @ left.mT
    return inverses


def _dispatch(surplus_mw: Floats, islands: Islands) -> Floats:
    """Each node serves its own load first; an island's exporters, and its importers, share the trade pro rata."""
    offer = np.maximum(surplus_mw, 0)
    need = np.subtract(offer, surplus_mw, out=surplus_mw)
    offered, needed = islands.total(offer), islands.total(need)
    traded = np.minimum(offered, needed)
    offer *= islands.spread(traded / np.maximum(offered, 1e-100))
    need *= islands.spread(traded / np.maximum(needed, 1e-100))
    return np.subtract(offer, need, out=offer)
