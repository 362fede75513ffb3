"""From a batch of states to what the network adds in each."""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gridrcm.arrays import Bools, Counts, Floats, Ints
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError
from gridrcm.models.adequacy.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW, shortfall
from gridrcm.models.adequacy.held_states import HeldStates
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.models.power_flow import DENSE_NODES, PowerFlow
from gridrcm.solvers.shedding.bases import BasisReuse, Pieces
from gridrcm.solvers.shedding.compiled import CompiledShedding
from gridrcm.solvers.shedding.screen import Screen
from gridrcm.solvers.shedding.sharing import Shedding, from_pieces, from_shortfalls
from gridrcm.solvers.shedding.topologies import Topologies

MAX_PTDF_NODES = 500
TRIALS_A_SOLVE = 200


@dataclass(frozen=True)
class Settled:
    held: HeldStates
    states: int
    solves: int
    trials: int  # of a basis on a state

    @property
    def effort(self) -> float:
        """The work done, in LP solves."""
        return self.solves + self.trials / TRIALS_A_SOLVE


class Settler:
    def __init__(
        self, network: Network, curve: LoadCurve, groups: OutageGroups, formulation: Callable[[Network], Any]
    ) -> None:
        from gridrcm.models import shedding  # not at the top: workers have no use for Pyomo

        if formulation is shedding.ptdf and network.node_count > MAX_PTDF_NODES:
            raise InputError(f"the ptdf formulation is dense, and limited to {MAX_PTDF_NODES} buses; use angles")
        self.curve, self.groups = curve, groups
        self.grid = PowerFlow(network)
        self.compiled = CompiledShedding(formulation(network))
        self.compiled.warm_up()
        # A user's formulation may forbid a dispatch that DC power flow allows.
        is_built_in = formulation in (shedding.angles, shedding.ptdf, shedding.transport)
        self.screen = Screen(network, self.grid, groups, curve.levels[0]) if is_built_in else None
        self.shifters = (network.branches["shift_mw"].to_numpy() != 0) & self.grid.circulating_mw.any()
        self.load_mw = network.load_mw
        # The knapsack is for one load level under the DC flow law, with nothing to steer but the dispatch.
        self._can_relieve = (
            formulation in (shedding.angles, shedding.ptdf)
            and len(curve.levels) == 1
            and network.node_count <= DENSE_NODES
            and self.grid.susceptance.all()
            and not self.shifters.any()
        )

    def identity(self) -> list[Any]:
        """All the numbers that a solved state depends on."""
        lp, groups = self.compiled, self.groups
        model = [
            lp.matrix.data,
            lp.matrix.indices,
            lp.matrix.indptr,
            lp.cost,
            lp.lower,
            lp.upper,
            lp.supply_nodes,
            lp.load_nodes,
        ]
        return [*model, *groups.identity(), self.grid.ends, self.shifters, self.curve.hourly, self.curve.hours_each]

    def intact_shed_mw(self) -> float:
        """The load shed at peak with nothing out."""
        reuse = BasisReuse(self.compiled, CONSTANT_PEAK, self.shifters)
        found = reuse.settle(np.zeros(len(self.shifters), bool), np.zeros(1, int), self.compiled.capacity_mw[None])
        return float(Pieces.join(found).shed_mw.sum())

    def settle(self, states: Counts, *, convolved: bool = True, deadline: float = np.inf) -> Settled | None:
        """Solve the states; None if the deadline passes first. Unless `convolved`, all shedding counts as increment."""
        topologies = Topologies(self.groups, self.grid, states)
        clear = self.screen.clears(states, topologies) if self.screen else np.zeros(len(states), bool)
        # A whole network with no overload sheds what the convolution counts already.
        plain, hard = np.flatnonzero(clear & (topologies.is_split | (not convolved))), np.flatnonzero(~clear)
        rows = np.concatenate([hard, plain])
        capacity = self.groups.capacity_mw(states[rows])
        hard_mw, plain_mw = np.split(capacity, [len(hard)], axis=1)
        solved = self._solve(hard_mw, topologies, hard, deadline)
        if solved is None:
            return None
        pieces, solves, trials = solved
        shed = Shedding.join(
            from_pieces(pieces, hard_mw, self.load_mw, topologies.islands(hard[pieces.state]), self.curve),
            from_shortfalls(plain_mw, self.load_mw, topologies.islands(plain), self.curve),
        )
        return Settled(
            self._hold(states[rows], capacity, topologies.is_split[rows], shed, convolved), len(states), solves, trials
        )

    def _solve(
        self, capacity_mw: Floats, topologies: Topologies, rows: Ints, deadline: float
    ) -> tuple[Pieces, int, int] | None:
        """The pieces of the states that the screen left, and the LPs and basis trials that they took."""
        pending, loads = np.ones(len(rows), bool), self.compiled.load_nodes
        parts, whole = [Pieces.none(len(loads))], np.flatnonzero(~topologies.is_split[rows])
        if self.screen and self._can_relieve and whole.size:
            optimal, shed_mw, price = self.screen.relieve(capacity_mw[:, whole], topologies, rows[whole])
            pending[whole[optimal]], peak = False, np.zeros(optimal.sum(), int)
            parts.append(Pieces(whole[optimal], peak, peak, shed_mw[optimal][:, loads], price[optimal][:, loads]))
        if not (left := np.flatnonzero(pending)).size:
            return Pieces.join(parts), 0, 0
        reuse, topology = BasisReuse(self.compiled, self.curve, self.shifters), topologies.of_state[rows[left]]
        supply_mw = capacity_mw[self.compiled.supply_nodes[:, None], left].T
        for first, last in itertools.pairwise([0, *(np.flatnonzero(np.diff(topology)) + 1).tolist(), len(left)]):
            if time.monotonic() > deadline:
                return None
            parts += reuse.settle(topologies.out[topology[first]], left[first:last], supply_mw[first:last])
        return Pieces.join(parts), reuse.lp.solves, reuse.trials

    def _hold(self, states: Counts, capacity_mw: Floats, split: Bools, shed: Shedding, convolved: bool) -> HeldStates:
        """Keep the states that shed more than the convolution counts, or share it differently."""
        counted = shortfall(capacity_mw.sum(axis=0), self.load_mw.sum(), self.curve) * convolved
        increment, hours = np.maximum(shed.totals - counted, 0), shed.totals[:, HOURS]
        increment[increment[:, ENERGY] <= SHED_TOLERANCE_MW * hours, ENERGY] = 0
        increment[increment[:, HOURS] < self.curve.hours_each / 2, HOURS:] = 0
        kept = np.flatnonzero(increment.any(axis=1) | (split & (hours > 0)))
        counts, energy, node_hours = (
            sparse.csr_array(array[kept]) for array in (states, shed.node_energy, shed.node_hours)
        )
        return HeldStates(counts, np.zeros(len(kept)), increment[kept], counted[kept], energy, node_hours)
