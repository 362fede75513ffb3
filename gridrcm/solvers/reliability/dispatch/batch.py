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
    piece_totals,
    pieces_by_load,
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
# A large grid's basis is dear to try and seldom fits another state, so it takes more of one topology than this to pay.
LONE_STATES = 50


class Shedding(NamedTuple):
    """For some `states`: energy, hours and rises, were each to last all year. `by_node` holds the first two."""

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
        self.curve, self.grid, self.lp = curve, PowerFlow(network), FullLp(network, formulation)
        is_dc = formulation in (shedding.angles, shedding.ptdf)
        self.screen = BatchScreen(self.grid, curve.levels[0]) if shedding.is_built_in(formulation) else None
        size = network.node_count + len(network.branches)
        # Large enough to share bases, small enough to spread over workers. Saved states are named by their batches.
        self.batch_size = int(np.clip(5e8 / size**2, min(50, 2e5 / size), 25_000))
        self.compact = CompactGrid(network) if is_dc and network.node_count >= COMPACT_NODES else None
        # The knapsack is for one load level under the DC flow law, with nothing to steer but the dispatch.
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
        topologies, count = batch.topologies, len(conditions.topology)
        clear = self.screen.clears(conditions, topologies) if self.screen else np.zeros(count, bool)
        plain, hard = np.flatnonzero(clear & (topologies.is_split | wanted)), np.flatnonzero(~clear)
        rows, place = np.concatenate([hard, plain]), np.zeros(count, int)
        place[rows] = np.arange(len(rows))

        def placed(parts: list[SheddingSegments]) -> SheddingSegments:
            pieces = SheddingSegments.join(parts)
            return pieces._replace(state=place[pieces.state])

        relieved = batch.under_one_limit(BatchScreen.relieve, hard)
        left = np.setdiff1d(hard, relieved.state)
        totals = np.vstack(
            [
                piece_totals(placed([relieved, *batch.solve(left)]), len(hard), self.curve),
                shortfall_totals(*conditions.amounts(plain), topologies.islands(plain), self.curve),
            ]
        )
        found = Shedding(rows, totals, None, batch.reuse.lp.solves + batch.compact_solves, batch.reuse.trials)
        if not sharing:
            return found
        even = plain[self.screen.allows_pro_rata(conditions, topologies, plain)] if self.screen else plain
        unshared = np.setdiff1d(rows[totals[:, HOURS] > 0], np.concatenate([even, left]))
        capacity_mw, load_mw = conditions.amounts(unshared)
        limited = batch.under_one_limit(
            BatchScreen.share_shortfall, unshared[capacity_mw.sum(axis=0) < load_mw.sum(axis=0)]
        )
        batch.solve(np.setdiff1d(unshared, limited.state))
        by_node = np.zeros((2, len(rows), self.grid.node_count))
        by_node[..., self.lp.load_nodes] = pieces_by_load(placed([limited, *batch.reuse.shares]), len(rows), self.curve)
        by_node[:, place[even]] = shortfall_by_node(*conditions.amounts(even), topologies.islands(even), self.curve)
        return found._replace(by_node=by_node)


class _Batch:
    def __init__(self, dispatch: BatchDispatch, conditions: Conditions, reuse: BasisReuse) -> None:
        self.dispatch, self.conditions, self.reuse, self.compact_solves = dispatch, conditions, reuse, 0
        self.topologies, self.lp = Topologies(dispatch.grid, conditions), dispatch.lp

    def under_one_limit(self, settle: Callable[..., tuple[Bools, Floats]], states: Ints) -> SheddingSegments:
        """A piece for each of these states that is not split, and that this method of the screen can answer."""
        loads, states = self.lp.load_nodes, states[~self.topologies.is_split[states]]
        if not (self.dispatch.screen and self.dispatch.can_relieve and states.size):
            return SheddingSegments.none(len(loads))
        settled, shed_mw = settle(self.dispatch.screen, self.conditions, self.topologies, states)
        peak = np.zeros(settled.sum(), int)
        return SheddingSegments(states[settled], peak, peak, shed_mw[settled][:, loads])

    def solve(self, states: Ints) -> list[SheddingSegments]:
        """States with one topology and one load go to the full LP together, where they share its bases."""
        conditions, parts = self.conditions, []
        kind = conditions.topology if conditions.load_mw.shape[1] == 1 else np.arange(len(conditions.topology))
        if self.dispatch.compact:
            is_lone = np.bincount(kind[states])[kind[states]] <= LONE_STATES
            parts.append(lone := self._one_by_one(self.dispatch.compact, states[is_lone]))
            self.reuse.shares.append(lone)
            self.compact_solves += len(lone.state)
            states = np.setdiff1d(states, lone.state)
        supply_mw = conditions.capacity_mw[self.lp.supply_nodes[:, None], states].T
        for first, last in itertools.pairwise([*np.flatnonzero(np.diff(kind[states], prepend=-1)), len(states)]):
            _, load_mw, in_service = conditions.one(states[first])
            limits = self.lp.served_limits(load_mw)
            parts += self.reuse.evaluate(~in_service, states[first:last], supply_mw[first:last], limits)
        return parts

    def _one_by_one(self, grid: CompactGrid, states: Ints) -> SheddingSegments:
        """A piece for each of these states that the compact LP can settle."""
        found, loads = {}, grid.place[self.lp.load_nodes]
        for state in states.tolist():
            check_deadline(self.reuse.deadline)
            if (shed_mw := self._compact_shed_mw(grid, self.conditions.one(state))) is not None:
                found[state] = shed_mw[loads]
        lowest, shed = np.zeros(len(found), int), np.array(list(found.values())).reshape(-1, len(loads))
        return SheddingSegments(np.array(list(found), int), lowest, lowest + len(self.dispatch.curve.levels) - 1, shed)

    def _compact_shed_mw(self, grid: CompactGrid, condition: Condition) -> Floats | None:
        state, levels = grid.solve(condition), self.dispatch.curve.levels
        if len(levels) > 1:
            # Shedding is convex in the load, so none at both ends means none between. Only shifters harm the low end.
            is_served = state.shed_mw <= SHED_TOLERANCE_MW and not state.is_released
            if is_served and grid.shifters.any():
                low = grid.solve(condition._replace(load_mw=levels[0] * condition.load_mw))
                is_served = low.shed_mw <= SHED_TOLERANCE_MW and not low.is_released
            return 0 * state.load_mw if is_served else None
        if state.shed_mw <= SHED_TOLERANCE_MW:
            return 0 * state.load_mw
        if (optimum := state.with_exact_duals()) is None or not self.reuse.sharing:
            return optimum.shed_mw if optimum else None
        # The face has no variable for a steered flow.
        return None if state.link_mw.any() else nearest_shed_mw(state, optimum, self.reuse.deadline)
