"""From a batch of states to what the network adds in each."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from gridrcm.arrays import Bools, Counts, Floats, Ints
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW, shortfall
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.power_flow import DENSE_NODES, PowerFlow
from gridrcm.models.reliability.solved_states import LossOfLoadStates
from gridrcm.solvers.reliability.dispatch.deadline import OutOfTimeError, check_deadline
from gridrcm.solvers.reliability.dispatch.full_lp import BasisReuse, CompiledShedding
from gridrcm.solvers.reliability.dispatch.pieces import (
    Pieces,
    piece_totals,
    pieces_by_load,
    shortfall_by_node,
    shortfall_totals,
)
from gridrcm.solvers.reliability.dispatch.screen import Screen
from gridrcm.solvers.reliability.dispatch.sharing import nearest_shed_mw
from gridrcm.solvers.reliability.dispatch.single import CompactGrid
from gridrcm.solvers.reliability.dispatch.topologies import Islands, Topologies

# Pyomo builds that formulation's branches × nodes terms one by one.
MAX_PTDF_NODES = 500
# Trying a basis on a state is one row of a matrix product, and costs about this many times less than an LP.
TRIALS_A_SOLVE = 200
# On a smaller grid a warm full LP costs no more than setting up a compact one.
COMPACT_NODES = 300
# A large grid's basis is dear to try and seldom fits another state, so it takes more of one topology than this to pay.
LONE_STATES = 50


@dataclass(frozen=True)
class EvaluatedStates:
    losses: LossOfLoadStates
    states: int
    solves: int
    trials: int  # of a basis on a state
    is_shared: bool  # whether `held` says which nodes shed

    @property
    def effort(self) -> float:
        """The work done, in LP solves."""
        return self.solves + self.trials / TRIALS_A_SOLVE

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        states, solves, trials = np.sum([(part.states, part.solves, part.trials) for part in parts], axis=0).tolist()
        return cls(LossOfLoadStates.join([part.losses for part in parts]), states, solves, trials, parts[0].is_shared)

    def arrays(self) -> dict[str, Any]:
        return self.losses.arrays() | {"totals": [self.states, self.solves, self.trials], "is_shared": self.is_shared}

    @classmethod
    def restore(cls, arrays: Mapping[str, Any]) -> Self:
        states, solves, trials = arrays["totals"].tolist()
        return cls(LossOfLoadStates.restore(arrays), states, solves, trials, bool(arrays.get("is_shared", False)))


class StateEvaluator:
    def __init__(
        self, network: Network, curve: LoadCurve, groups: OutageGroups, formulation: Callable[[Network], Any]
    ) -> None:
        from gridrcm.models.reliability import shedding  # not at the top: workers have no use for Pyomo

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
        is_dc = formulation in (shedding.angles, shedding.ptdf)
        is_large = is_dc and network.node_count >= COMPACT_NODES
        self.lone = LoneStates(network, curve, groups, self.compiled.load_nodes) if is_large else None
        # The knapsack is for one load level under the DC flow law, with nothing to steer but the dispatch.
        self._can_relieve = (
            is_dc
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
        load = [self.curve.hourly, self.curve.hours_each, *([self.curve.step_hours] * (self.curve.step_hours != 1))]
        return [*model, *groups.identity(), self.grid.ends, self.shifters, *load]

    def intact_shed_mw(self) -> float:
        """The load shed at peak with nothing out."""
        reuse = BasisReuse(self.compiled, CONSTANT_PEAK, self.shifters)
        found = reuse.evaluate(np.zeros(len(self.shifters), bool), np.zeros(1, int), self.compiled.capacity_mw[None])
        return float(Pieces.join(found).shed_mw.sum())

    def evaluate(
        self, states: Counts, *, convolved: bool = True, sharing: bool = False, deadline: float = np.inf
    ) -> EvaluatedStates | None:
        """Solve the states; None if the deadline passes first. Unless `convolved`, all shedding counts as increment.

        With `sharing`, also find which nodes shed. That costs time, and changes no total.
        """
        try:
            return self._evaluate(states, convolved, sharing, deadline)
        except OutOfTimeError:
            return None

    def _evaluate(self, states: Counts, convolved: bool, sharing: bool, deadline: float) -> EvaluatedStates:
        topologies = Topologies(self.groups, self.grid, states)
        clear = self.screen.clears(states, topologies) if self.screen else np.zeros(len(states), bool)
        # A whole network with no overload sheds what the convolution counts already.
        may_differ = topologies.is_split | (not convolved) | (sharing and self._lacks_capacity(states))
        plain, hard = np.flatnonzero(clear & may_differ), np.flatnonzero(~clear)
        rows = np.concatenate([hard, plain])
        capacity = self.groups.capacity_mw(states[rows])
        hard_mw, plain_mw = np.split(capacity, [len(hard)], axis=1)
        relieved, left = self._relieve(hard_mw, topologies, hard)
        reuse = BasisReuse(self.compiled, self.curve, self.shifters, sharing=sharing, deadline=deadline)
        solved, compact_solves = self._solve(reuse, states, capacity, topologies, rows, left)
        totals = np.vstack(
            [
                piece_totals(Pieces.join([relieved, *solved]), len(hard), self.curve),
                shortfall_totals(plain_mw, self.load_mw, topologies.islands(plain), self.curve),
            ]
        )
        solves, trials, by_node = reuse.lp.solves + compact_solves, reuse.trials, None
        if sharing:
            pro_rata = np.zeros(len(rows), bool)
            if self.screen and plain.size:
                pro_rata[len(hard) :] = self.screen.allows_pro_rata(plain_mw, topologies, plain)
            unshared = np.setdiff1d(np.flatnonzero((totals[:, HOURS] > 0) & ~pro_rata), left)
            limited = self._share_shortfall(capacity, topologies, rows, unshared)
            unshared = np.setdiff1d(unshared, limited.state)
            self._solve(reuse, states, capacity, topologies, rows, unshared[np.argsort(rows[unshared])])
            shares = Pieces.join([limited, *reuse.shares])
            by_node = self._by_node(shares, capacity, pro_rata, topologies.islands(rows[pro_rata]))
        return EvaluatedStates(
            self._losses(states[rows], capacity, totals, by_node, convolved), len(states), solves, trials, sharing
        )

    def shedding_states(self, states: Counts, evaluated: EvaluatedStates) -> Counts:
        """Of states settled before, those that shed any load."""
        losses = set(map(bytes, evaluated.losses.counts.toarray()))
        return states[self._lacks_capacity(states) | np.array([bytes(state) in losses for state in states], bool)]

    def _lacks_capacity(self, states: Counts) -> Bools:
        return self.groups.capacity_mw(states).sum(axis=0) < self.load_mw.sum()

    def _relieve(self, capacity_mw: Floats, topologies: Topologies, rows: Ints) -> tuple[Pieces, Ints]:
        """The pieces of the states that the knapsack settles, and the places of the others."""
        places = np.arange(len(rows))
        pieces = self._under_one_limit(Screen.relieve, capacity_mw, topologies, rows, places)
        return pieces, np.setdiff1d(places, pieces.state)

    def _share_shortfall(self, capacity_mw: Floats, topologies: Topologies, rows: Ints, places: Ints) -> Pieces:
        """The shares of those states at these places in which capacity is short and one branch binds."""
        is_short = capacity_mw.sum(axis=0) < self.load_mw.sum()
        return self._under_one_limit(Screen.share_shortfall, capacity_mw, topologies, rows, places[is_short[places]])

    def _under_one_limit(
        self,
        settle: Callable[[Screen, Floats, Topologies, Ints], tuple[Bools, Floats]],
        capacity_mw: Floats,
        topologies: Topologies,
        rows: Ints,
        places: Ints,
    ) -> Pieces:
        """A piece at peak load for each unsplit state at these places that `settle` can answer."""
        loads, places = self.compiled.load_nodes, places[~topologies.is_split[rows[places]]]
        if not (self.screen and self._can_relieve and places.size):
            return Pieces.none(len(loads))
        settled, shed_mw = settle(self.screen, capacity_mw[:, places], topologies, rows[places])
        peak = np.zeros(settled.sum(), int)
        return Pieces(places[settled], peak, peak, shed_mw[settled][:, loads])

    def _solve(
        self, reuse: BasisReuse, states: Counts, capacity_mw: Floats, topologies: Topologies, rows: Ints, places: Ints
    ) -> tuple[list[Pieces], int]:
        """Solve the states at these places of `rows`. Also returns how many the compact LP settled."""
        topology, parts, compact_solves = topologies.of_state[rows[places]], [], 0
        if self.lone:
            is_lone = np.bincount(topology)[topology] <= LONE_STATES
            parts.append(lone := self.lone.evaluate(states[rows], places[is_lone], reuse.sharing, reuse.deadline))
            reuse.shares.append(lone)
            is_left = ~np.isin(places, lone.state)
            places, topology, compact_solves = places[is_left], topology[is_left], len(lone.state)
        supply_mw = capacity_mw[self.compiled.supply_nodes[:, None], places].T
        for first, last in itertools.pairwise([*np.flatnonzero(np.diff(topology, prepend=-1)).tolist(), len(places)]):
            parts += reuse.evaluate(topologies.out[topology[first]], places[first:last], supply_mw[first:last])
        return parts, compact_solves

    def _by_node(self, shares: Pieces, capacity_mw: Floats, pro_rata: Bools, islands: Islands) -> Floats:
        """Energy and hours, each states by nodes. `islands` are those of the states that shed pro rata."""
        by_node = np.zeros((2, len(pro_rata), len(self.load_mw)))
        by_node[..., self.compiled.load_nodes] = pieces_by_load(shares, len(pro_rata), self.curve)
        by_node[:, pro_rata] = shortfall_by_node(capacity_mw[:, pro_rata], self.load_mw, islands, self.curve)
        return by_node

    def _losses(
        self, states: Counts, capacity_mw: Floats, totals: Floats, by_node: Floats | None, convolved: bool
    ) -> LossOfLoadStates:
        """Keep the states that shed more than the convolution counts, or share it unevenly."""
        counted = shortfall(capacity_mw.sum(axis=0), self.load_mw.sum(), self.curve) * convolved
        increment = np.maximum(totals - counted, 0)
        increment[increment[:, ENERGY] <= SHED_TOLERANCE_MW * totals[:, HOURS], ENERGY] = 0
        increment[increment[:, HOURS] < self.curve.hours_each / 2, HOURS:] = 0
        differs = increment.any(axis=1)
        if by_node is not None:
            even = np.outer(totals[:, ENERGY], self.load_mw / self.load_mw.sum())
            differs |= (np.abs(by_node[ENERGY] - even) > SHED_TOLERANCE_MW * totals[:, HOURS, None]).any(axis=1)
        kept = np.flatnonzero(differs)
        energy, hours = (
            sparse.csr_array((len(kept), len(self.load_mw)) if by_node is None else by_node[measure, kept])
            for measure in (ENERGY, HOURS)
        )
        counts = sparse.csr_array(states[kept])
        return LossOfLoadStates(counts, np.zeros(len(kept)), increment[kept], counted[kept], energy, hours)


class LoneStates:
    def __init__(self, network: Network, curve: LoadCurve, groups: OutageGroups, load_nodes: Ints) -> None:
        self.grid, self.groups, self.levels = CompactGrid(network, groups), groups, curve.levels
        self.loads = self.grid.branches.place[load_nodes]

    def evaluate(self, states: Counts, places: Ints, sharing: bool, deadline: float) -> Pieces:
        """A piece for each state at these places that it can settle. The others need the full LP."""
        found = {}
        for place in places.tolist():
            check_deadline(deadline)
            if (shed_mw := self._shed_mw(states[place], sharing, deadline)) is not None:
                found[place] = shed_mw[self.loads]
        lowest = np.zeros(len(found), int)
        shed = np.array(list(found.values())).reshape(-1, len(self.loads))
        return Pieces(np.array(list(found), int), lowest, lowest + len(self.levels) - 1, shed)

    def _shed_mw(self, counts: Counts, sharing: bool, deadline: float) -> Floats | None:
        members, out = self.groups.members, np.zeros(self.groups.component_count, bool)
        out[members[np.arange(members.shape[1]) < counts[:, None]]] = True
        state = self.grid.solve(out, self.levels[-1])
        if len(self.levels) > 1:
            # Shedding is convex in the load, so none at both ends means none between. Only shifters harm the low end.
            is_served = state.shed_mw <= SHED_TOLERANCE_MW and not state.is_released
            if is_served and self.grid.shifters.any():
                low = self.grid.solve(out, self.levels[0])
                is_served = low.shed_mw <= SHED_TOLERANCE_MW and not low.is_released
            return 0 * state.load_mw if is_served else None
        if state.shed_mw <= SHED_TOLERANCE_MW:
            return 0 * state.load_mw
        if (optimum := state.exactly_priced()) is None or not sharing:
            return optimum.shed_mw if optimum else None
        # The face has no variable for a steered flow.
        return None if state.link_mw.any() else nearest_shed_mw(state, optimum, deadline)
