"""The load shed in many states at once: each short cut settles what it can, and the LP takes the rest."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError
from gridrcm.models.reliability.copper_plate import HOURS, SHED_TOLERANCE_MW
from gridrcm.models.reliability.power_flow import DENSE_NODES, PowerFlow
from gridrcm.models.reliability.snapshots import Condition, Conditions
from gridrcm.solvers.budget import check_deadline
from gridrcm.solvers.reliability.dispatch.full_lp import BasisReuse, FullLp
from gridrcm.solvers.reliability.dispatch.screen import BatchScreen
from gridrcm.solvers.reliability.dispatch.segments import (
    SheddingSegments,
    segment_totals,
    segments_by_load,
    shortfall_by_node,
    shortfall_totals,
)
from gridrcm.solvers.reliability.dispatch.sharing import nearest_shed_mw
from gridrcm.solvers.reliability.dispatch.single import CompactGrid
from gridrcm.solvers.reliability.dispatch.topologies import Topologies

# Pyomo builds that formulation's branches × nodes terms one by one.
MAX_PTDF_NODES = 500
# On a smaller grid a warm full LP costs no more than setting up a compact one.
COMPACT_NODES = 300
# On a large grid, trying a basis is costly and seldom succeeds. It pays only if more states than this share a topology.
LONE_STATES = 50


class Shedding(NamedTuple):
    """For some `states`: energy, hours and rises, were each to last all year. `by_node` holds energy and hours."""

    states: Ints
    totals: Floats
    by_node: Floats | None
    solves: int = 0
    trials: int = 0  # of a basis on a state


class BatchDispatch:
    """Each state's load follows `curve`, of which the load in its conditions is the peak."""

    solve_cost = 1  # of one LP, in warm solves by HiGHS

    def __init__(self, network: Network, curve: LoadCurve, formulation: Callable[[Network], Any]) -> None:
        from gridrcm.models.reliability import shedding  # not at the top: workers have no use for Pyomo

        if formulation is shedding.ptdf and network.node_count > MAX_PTDF_NODES:
            raise InputError(f"the ptdf formulation is dense, and limited to {MAX_PTDF_NODES} buses; use angles")
        self.curve = curve
        self.grid = PowerFlow(network)
        self.lp = FullLp(network, formulation)
        self.screen: BatchScreen | None = None
        if shedding.is_built_in(formulation):
            self.screen = BatchScreen(self.grid, curve.levels[0])
        size = network.node_count + len(network.branches)
        # Large enough to share bases, small enough to spread over workers. Saved states are named by their batches.
        fewest_states = min(50, 2e5 / size)
        self.batch_size = int(np.clip(5e8 / size**2, fewest_states, 25_000))
        is_dc = formulation in (shedding.angles, shedding.ptdf)
        self.compact: CompactGrid | None = None
        if is_dc and network.node_count >= COMPACT_NODES:
            self.compact = CompactGrid(network)
        # `one_limit` is for one load level under the DC flow law, with no DC line or phase shifter to steer.
        self.can_relieve = (
            is_dc
            and len(curve.levels) == 1
            and network.node_count <= DENSE_NODES
            and self.grid.susceptance.all()
            and not self.lp.shifters.any()
        )

    def identity(self) -> list[Any]:
        """All the numbers that an answer depends on, beside its conditions and the curve."""
        return [*self.lp.identity(), self.grid.ends, self.lp.shifters]

    def shed(self, conditions: Conditions, wanted: Bools, sharing: bool = False, deadline: float = np.inf) -> Shedding:
        """A state is left out only if it is not `wanted`, and sheds just what the whole grid lacks.

        With `sharing`, also find which nodes shed. That costs time, and changes no total.
        """
        batch = _Batch(self, conditions, BasisReuse(self.lp, self.curve, sharing=sharing, deadline=deadline))
        topologies = batch.topologies
        is_clear = np.zeros(len(conditions.topology), bool)
        if self.screen:
            is_clear = self.screen.clears(conditions, topologies)
        cleared = np.flatnonzero(is_clear & (topologies.is_split | wanted))
        uncleared = np.flatnonzero(~is_clear)
        relieved = batch.under_one_limit(BatchScreen.relieve, uncleared)
        by_lp = np.setdiff1d(uncleared, relieved.state)
        segments = SheddingSegments.join([relieved, *batch.solve(by_lp)])

        states = np.concatenate([uncleared, cleared])
        row_of_state = np.zeros(len(is_clear), int)
        row_of_state[states] = np.arange(len(states))
        uncleared_totals = segment_totals(segments.renumbered(row_of_state), len(uncleared), self.curve)
        cleared_totals = shortfall_totals(*conditions.amounts(cleared), topologies.islands(cleared), self.curve)
        totals = np.vstack([uncleared_totals, cleared_totals])
        found = Shedding(states, totals, None, batch.reuse.lp.solves + batch.compact_solves, batch.reuse.trials)
        if not sharing:
            return found

        # The LP found the shares as it went. Of the other states that shed, many can do so pro rata.
        pro_rata = cleared
        if self.screen:
            pro_rata = cleared[self.screen.allows_pro_rata(conditions, topologies, cleared)]
        unshared = np.setdiff1d(states[totals[:, HOURS] > 0], np.concatenate([pro_rata, by_lp]))
        shares = batch.all_shares(unshared).renumbered(row_of_state)
        by_node = np.zeros((2, len(states), self.grid.node_count))
        by_node[..., self.lp.load_nodes] = segments_by_load(shares, len(states), self.curve)
        by_node[:, row_of_state[pro_rata]] = shortfall_by_node(
            *conditions.amounts(pro_rata), topologies.islands(pro_rata), self.curve
        )
        return found._replace(by_node=by_node)


class _Batch:
    """One call's states, and the ways to solve those that the screen does not clear."""

    def __init__(self, dispatch: BatchDispatch, conditions: Conditions, reuse: BasisReuse) -> None:
        self.dispatch = dispatch
        self.conditions = conditions
        self.reuse = reuse
        self.lp = dispatch.lp
        self.topologies = Topologies(dispatch.grid, conditions)
        self.compact_solves = 0

    def under_one_limit(self, settle: Callable[..., tuple[Bools, Floats]], states: Ints) -> SheddingSegments:
        """A segment for each of these states that is not split, and that this method of the screen can answer."""
        loads = self.lp.load_nodes
        states = states[~self.topologies.is_split[states]]
        if not (self.dispatch.screen and self.dispatch.can_relieve and states.size):
            return SheddingSegments.none(len(loads))
        is_settled, shed_mw = settle(self.dispatch.screen, self.conditions, self.topologies, states)
        only_level = np.zeros(is_settled.sum(), int)
        return SheddingSegments(states[is_settled], only_level, only_level, shed_mw[is_settled][:, loads])

    def all_shares(self, unshared: Ints) -> SheddingSegments:
        """Which loads are shed: in these states, and in all that were solved before."""
        capacity_mw, load_mw = self.conditions.amounts(unshared)
        lacks_capacity = capacity_mw.sum(axis=0) < load_mw.sum(axis=0)
        without_lp = self.under_one_limit(BatchScreen.share_shortfall, unshared[lacks_capacity])
        self.solve(np.setdiff1d(unshared, without_lp.state))
        return SheddingSegments.join([without_lp, *self.reuse.shares])

    def solve(self, states: Ints) -> list[SheddingSegments]:
        """States with one topology and one load go to the full LP together, where they share its bases."""
        conditions = self.conditions
        parts = []
        has_one_load = conditions.load_mw.shape[1] == 1
        kind = conditions.topology if has_one_load else np.arange(len(conditions.topology))
        if self.dispatch.compact:
            states_of_kind = np.bincount(kind[states])
            is_lone = states_of_kind[kind[states]] <= LONE_STATES
            lone = self._one_by_one(self.dispatch.compact, states[is_lone])
            parts.append(lone)
            self.reuse.shares.append(lone)
            self.compact_solves += len(lone.state)
            states = np.setdiff1d(states, lone.state)
        supply_mw = conditions.capacity_mw[self.lp.supply_nodes[:, None], states].T
        kind_starts = np.flatnonzero(np.diff(kind[states], prepend=-1))
        for first, last in itertools.pairwise([*kind_starts, len(states)]):
            _, load_mw, in_service = conditions.one(states[first])
            limits_mw = self.lp.served_limits(load_mw)
            parts += self.reuse.evaluate(~in_service, states[first:last], supply_mw[first:last], limits_mw)
        return parts

    def _one_by_one(self, grid: CompactGrid, states: Ints) -> SheddingSegments:
        """A segment for each of these states that the compact LP can settle."""
        loads = grid.place[self.lp.load_nodes]
        settled = []
        rows_mw = []
        for state in states.tolist():
            check_deadline(self.reuse.deadline)
            shed_mw = self._compact_shed_mw(grid, self.conditions.one(state))
            if shed_mw is not None:
                settled.append(state)
                rows_mw.append(shed_mw[loads])
        lowest = np.zeros(len(settled), int)
        highest = np.full(len(settled), len(self.dispatch.curve.levels) - 1)
        return SheddingSegments(np.array(settled, int), lowest, highest, np.array(rows_mw).reshape(-1, len(loads)))

    def _compact_shed_mw(self, grid: CompactGrid, condition: Condition) -> Floats | None:
        """By node, at every load level. None if the state needs the full LP."""
        state = grid.solve(condition)
        levels = self.dispatch.curve.levels
        no_shedding = 0 * state.load_mw
        if len(levels) > 1:
            # Shedding is convex in the load, so none at both ends means none between. Only shifters harm the low end.
            is_served = state.shed_mw <= SHED_TOLERANCE_MW and not state.is_released
            if is_served and grid.shifters.any():
                low = grid.solve(condition._replace(load_mw=levels[0] * condition.load_mw))
                is_served = low.shed_mw <= SHED_TOLERANCE_MW and not low.is_released
            return no_shedding if is_served else None
        if state.shed_mw <= SHED_TOLERANCE_MW:
            return no_shedding
        optimum = state.with_exact_duals()
        if optimum is None:
            return None
        if not self.reuse.sharing:
            return optimum.shed_mw
        if state.link_mw.any():  # the optimal face has no variable for a steered flow
            return None
        return nearest_shed_mw(state, optimum, self.reuse.deadline)
