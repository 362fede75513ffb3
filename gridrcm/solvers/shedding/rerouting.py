"""Moving lost branches' flows onto the others, by transfers between their ends that cancel them."""

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.power_flow import PowerFlow

# HiGHS's feasibility tolerance: it would take a smaller flow for none.
RESIDUAL_MW = 1e-7


class Rerouting:
    """Works for many topologies at once: `out` has a row of lost branches for each."""

    def __init__(self, grid: PowerFlow, out: Bools) -> None:
        self.lost = np.flatnonzero(out.any(axis=0))
        self.factors = grid.transfer_factors(self.lost)
        self.factors[self.lost, np.arange(len(self.lost))] -= 1
        self.order = out.sum(axis=1)
        self.is_singular = np.zeros(len(out), bool)
        self.place = np.zeros(len(out), int)
        self.by_order: dict[int, tuple[Ints, Floats]] = {}
        for order in np.unique(self.order[self.order > 0]):
            rows = np.flatnonzero(self.order == order)
            self.place[rows] = np.arange(len(rows))
            slots = np.nonzero(out[rows][:, self.lost])[1].reshape(len(rows), order)
            coupling = -self.factors[self.lost[slots][:, :, None], slots[:, None, :]]
            self.is_singular[rows] = np.abs(np.linalg.det(coupling)) < 1e-8
            self.by_order[order] = slots.T.copy(), _inverses(coupling, self.is_singular[rows]).transpose(1, 2, 0).copy()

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

    def sensitivities(self, factors: Floats, branch: Ints, topology: Ints) -> Floats:
        """For each branch and topology, that branch's row of the topology's PTDF. `factors` is the intact one."""
        rows, orders = factors[branch], self.order[topology]
        for order, (all_slots, inverses) in self.by_order.items():
            if (chosen := np.flatnonzero(orders == order)).size:
                place = self.place[topology[chosen]]
                slots = all_slots[:, place]
                shares = np.einsum("is,ijs->js", self.factors[branch[chosen], slots], inverses[:, :, place])
                rows[chosen] += np.einsum("js,jsn->sn", shares, factors[self.lost[slots]])
        return rows


def _inverses(matrices: Floats, singular: Bools) -> Floats:
    """Outages that split an island make these singular. A pseudo-inverse will do, since the residual is checked."""
    inverses = np.empty_like(matrices)
    inverses[~singular] = np.linalg.inv(matrices[~singular])
    left, values, right = np.linalg.svd(matrices[singular])
    inverted = np.divide(1, values, out=np.zeros_like(values), where=values > 1e-9)
    inverses[singular] = right.mT * inverted[:, None, :] @ left.mT
    return inverses
