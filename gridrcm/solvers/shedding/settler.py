"""From a batch of states to what the network adds in each."""

import itertools
import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridrcm.arrays import Bools, Counts, Floats, Ints
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError
from gridrcm.models import shedding
from gridrcm.models.adequacy.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW, shortfall
from gridrcm.models.adequacy.held_states import HeldStates
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.models.power_flow import PowerFlow
from gridrcm.solvers.shedding.bases import BasisReuse, Pieces
from gridrcm.solvers.shedding.compiled import CompiledShedding
from gridrcm.solvers.shedding.screen import Screen
from gridrcm.solvers.shedding.sharing import Shedding, from_pieces, from_shortfalls
from gridrcm.solvers.shedding.topologies import Topologies

MAX_PTDF_NODES = 500


@dataclass(frozen=True)
class Settled:
    held: HeldStates
    states: int
    solves: int


class Settler:
    def __init__(self, network: Network, curve: LoadCurve, groups: OutageGroups, formulation: shedding.Formulation) -> None:
        if formulation is shedding.ptdf and network.node_count > MAX_PTDF_NODES:
            raise InputError(f"the ptdf formulation is dense, and limited to {MAX_PTDF_NODES} buses; use angles")
        self.curve, self.groups = curve, groups
        self.grid = PowerFlow(network)
        self.compiled = CompiledShedding(formulation(network))
        self.compiled.warm_up()
        # A user's formulation may forbid a dispatch that DC power flow allows.
        is_built_in = formulation in (shedding.angles, shedding.ptdf, shedding.transport)
        self.screen = Screen(network, self.grid, curve.levels[0]) if is_built_in else None
        self.shifters = (network.branches["shift_mw"].to_numpy() != 0) & self.grid.circulating_mw.any()
        self.load_mw, self._intact_mw = network.load_mw, network.capacity_mw
        self._units = np.flatnonzero(groups.group_mw)
        places = (groups.group_node[self._units], np.arange(len(self._units)))
        self._lost_mw = sparse.csr_array((groups.group_mw[self._units], places), shape=(network.node_count, len(self._units)))

    def capacity_mw(self, states: Counts) -> Floats:
        """Nodes by states."""
        capacity = self._lost_mw @ states[:, self._units].T.astype(float, order="C")
        np.subtract(self._intact_mw[:, None], capacity, out=capacity)
        return np.maximum(capacity, 0, out=capacity)

    def intact_shed_mw(self) -> float:
        """The load shed at peak with nothing out."""
        reuse = BasisReuse(self.compiled, CONSTANT_PEAK, self.shifters)
        found = reuse.settle(np.zeros(len(self.shifters), bool), np.zeros(1, int), self.compiled.capacity_mw[None])
        return float(Pieces.join(found).shed_mw.sum())

    def settle(self, states: Counts, *, convolved: bool = True, deadline: float = np.inf) -> Settled | None:
        """Solve the states; None if the deadline passes first. Unless `convolved`, all shedding counts as increment."""
        capacity, topologies = self.capacity_mw(states), Topologies(self.groups, self.grid, states)
        clear = self.screen.clears(capacity, topologies) if self.screen else np.zeros(len(states), bool)
        # A whole network with no overload sheds what the convolution counts already.
        plain = np.flatnonzero(clear & (topologies.is_split | (not convolved)))
        parts = [(plain, from_shortfalls(capacity[:, plain], self.load_mw, topologies.islands(plain), self.curve))]

        hard, solves = np.flatnonzero(~clear), 0
        if hard.size:
            reuse, found = BasisReuse(self.compiled, self.curve, self.shifters), []
            supply_mw, topology = capacity[self.compiled.supply_nodes[:, None], hard].T.copy(), topologies.of_state[hard]
            edges = [0, *(np.flatnonzero(np.diff(topology)) + 1).tolist(), len(hard)]
            for first, last in itertools.pairwise(edges):
                if time.monotonic() > deadline:
                    return None
                found += reuse.settle(topologies.out[topology[first]], np.arange(first, last), supply_mw[first:last])
            pieces = Pieces.join(found)
            islands = topologies.islands(hard[pieces.state])
            parts.append((hard, from_pieces(pieces, capacity[:, hard], self.load_mw, islands, self.curve)))
            solves = reuse.lp.solves

        held = [self._hold(states[rows], capacity[:, rows], topologies.is_split[rows], shed, convolved) for rows, shed in parts]
        return Settled(HeldStates.join(held), len(states), solves)

    def _hold(self, states: Counts, capacity_mw: Floats, split: Bools, shed: Shedding, convolved: bool) -> HeldStates:
        """Keep the states that shed more than the convolution counts, or share it differently."""
        counted = shortfall(capacity_mw.sum(axis=0), self.load_mw.sum(), self.curve) * convolved
        increment, hours = np.maximum(shed.totals - counted, 0), shed.totals[:, HOURS]
        increment[increment[:, ENERGY] <= SHED_TOLERANCE_MW * hours, ENERGY] = 0
        increment[increment[:, HOURS] < self.curve.hours_each / 2, HOURS:] = 0
        kept = np.flatnonzero(increment.any(axis=1) | (split & (hours > 0)))
        counts, energy, node_hours = (sparse.csr_array(array[kept]) for array in (states, shed.node_energy, shed.node_hours))
        return HeldStates(counts, np.zeros(len(kept)), increment[kept], counted[kept], energy, node_hours)
