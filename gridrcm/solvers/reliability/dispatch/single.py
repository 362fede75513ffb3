"""One state of a large grid at a time, solved by the compact LP."""

from functools import cached_property
from typing import Any

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.network import Network
from gridrcm.errors import NoSolutionError
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.solvers.reliability.dispatch.compact_lp import CompactLp, Dispatch, new_highs
from gridrcm.solvers.reliability.dispatch.topology import OVERLOAD_MW, Branches, Topology

# A rough minimum does as well as an exact one: it only has to leave the branches room.
RELAXING_STEPS = 60
# A tenth out of balance weighs as much as a tenth of the branches at their limits. Every unit keeps some reserve.
IMBALANCE_WEIGHT, HIGHEST_OUTPUT = 10, 0.95
# A branch that is idle in the intact grid may carry this share of its rating after an outage.
STANDBY_LOADING = 0.2


class SolvedState:
    """A `released` phase shifter is freed from its flow law."""

    def __init__(self, grid: "CompactGrid", out: Bools, level: float, released: Bools) -> None:
        self.grid, self.out, self.level, self.is_released = grid, out, level, bool(released.any())
        branches, in_service = grid.branches, ~np.append(out, False)[grid.owner]
        is_steered = (branches.susceptance == 0) | released
        self.topology = topology = Topology(branches, in_service & ~is_steered)
        # Closed again, a lost branch between two islands would carry whatever is wanted.
        self.links: Ints = np.flatnonzero(is_steered | np.not_equal(*topology.island[branches.ends]))
        self.link_mw = np.where(in_service, branches.rating_mw, 0)[self.links]
        self.rating_mw = np.where(topology.closed, branches.rating_mw, np.inf)
        self.capacity_mw, self.load_mw = grid.capacity_with(out), level * grid.load_mw
        self._start_mw = self._balanced(np.minimum(level * grid.relaxed_mw, self.capacity_mw))
        found = self._without_lp() or self.lp.solve(self.capacity_mw, self.rating_mw, self.link_mw)
        self.is_feasible = found is not None
        if found:
            self.dispatch: Dispatch = found
            self.shed_mw = float(found.shed_mw.sum())

    @cached_property
    def lp(self) -> CompactLp:
        return CompactLp(self.grid.highs, self.topology, self.grid.supplies, self._start_mw, self.load_mw, self.links)

    def exactly_priced(self) -> Dispatch | None:
        """An optimum whose prices are those of shedding alone."""
        return self.lp.without_move_cost().solve(self.capacity_mw, self.rating_mw, self.link_mw, near=self.dispatch)

    def _without_lp(self) -> Dispatch | None:
        """The starting dispatch, each island shedding only the capacity that it lacks, if that overloads nothing."""
        topology, island = self.topology, self.topology.island
        lack, load = np.bincount(island, self.load_mw - self.capacity_mw), np.bincount(island, self.load_mw)
        if (is_short := lack > 0).any() and self.link_mw.any():
            return None
        shed_mw = self.load_mw * (is_short * lack / np.maximum(load, 1e-100))[island]
        flow_mw = topology.flows(self._start_mw + shed_mw - self.load_mw) + topology.circulating_mw
        if (np.abs(flow_mw) > self.rating_mw + OVERLOAD_MW).any():
            return None
        return Dispatch(self._start_mw, shed_mw, flow_mw, is_short[island].astype(float), np.zeros(0, int), np.zeros(0))

    def _balanced(self, generation: Floats) -> Floats:
        """Each island's units make up its lack in proportion to their room, or give up its surplus pro rata."""
        island, room = self.topology.island, self.capacity_mw - generation
        lack, all_room, output = (np.bincount(island, x) for x in (self.load_mw - generation, room, generation))
        rise, fall = (np.clip(x / np.maximum(y, 1e-9), 0, 1)[island] for x, y in ((lack, all_room), (-lack, output)))
        return generation + rise * room - fall * generation


class CompactGrid:
    """Nodes are in the order of `branches.place`."""

    def __init__(self, network: Network, groups: OutageGroups) -> None:
        self.branches = branches = Branches(network)
        order = np.argsort(branches.place)
        self.load_mw, self.capacity_mw = network.load_mw[order], network.capacity_mw[order]
        self.supplies = np.flatnonzero(self.capacity_mw)
        self.unit_mw, self.unit_node, self.owner = groups.unit_mw, branches.place[groups.unit_node], groups.branch_owner
        intact = Topology(branches, branches.susceptance != 0)
        self.shifters = (branches.shift_mw != 0) & (np.abs(intact.circulating_mw[intact.closed]) > 1e-6).any()
        self.relaxed_mw = self._relaxed(intact)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "highs"}

    @cached_property
    def highs(self) -> Any:
        return new_highs()

    def _relaxed(self, intact: Topology) -> Floats:
        """A dispatch of the intact grid at peak that keeps loadings low: the least Σ (flow / rating)⁴."""
        from scipy.optimize import minimize  # not at the top: it is slow to import, and workers have no use for it

        supplies, capacity = self.supplies, self.capacity_mw[self.supplies]
        limited = np.flatnonzero(intact.closed & np.isfinite(self.branches.rating_mw) & (self.branches.rating_mw > 0))
        rating, share = self.branches.rating_mw[limited], self.load_mw / self.load_mw.sum()
        demand, weight = min(self.load_mw.sum(), capacity.sum()), IMBALANCE_WEIGHT * len(limited)

        def loading_cost(output: Floats) -> tuple[float, Floats]:
            injection, imbalance = -share * (output @ capacity), (output @ capacity) / demand - 1
            injection[supplies] += output * capacity
            loading, by_flow = (
                (intact.flows(injection) + intact.circulating_mw)[limited] / rating,
                np.zeros(len(intact.closed)),
            )
            by_flow[limited] = 4 * loading**3 / rating
            by_node = intact.by_injection(by_flow)
            slope = by_node[supplies] - by_node @ share + 2 * weight * imbalance / demand
            return (loading**4).sum() + weight * imbalance**2, slope * capacity

        relaxed = np.zeros(len(share))
        if capacity.size:
            even = np.full(len(capacity), demand / capacity.sum())
            bounds, options = [(0, HIGHEST_OUTPUT)] * len(even), {"maxiter": RELAXING_STEPS}
            relaxed[supplies] = capacity * minimize(loading_cost, even, jac=True, bounds=bounds, options=options).x
        return relaxed

    def identity(self) -> list[Any]:
        """All the numbers that a solved state depends on."""
        branches = self.branches
        electrical = [branches.ends, branches.susceptance, branches.shift_mw, branches.rating_mw]
        return [*electrical, self.load_mw, self.capacity_mw, self.unit_mw, self.unit_node, self.owner]

    def typical_mw(self) -> Floats:
        """About what each component carries: a unit's capacity, or a branch's flow in the intact grid."""
        flow = np.abs(self.solve(np.zeros(len(self.unit_mw), bool), 1.0).dispatch.flow_mw)
        carried = np.maximum(flow, STANDBY_LOADING * np.minimum(self.branches.rating_mw, flow.max(initial=0)))
        return self.unit_mw + np.bincount(self.owner + 1, carried, len(self.unit_mw) + 1)[1:]

    def shed_mw(self, out: Bools, level: float) -> float:
        return self.solve(out, level).shed_mw

    def with_neighbours(self, out: Bools, level: float, components: Ints, thinning: Any, deadline: float) -> Any:
        from gridrcm.solvers.reliability.dispatch.neighbours import neighbours

        return neighbours(self.solve(out, level), components, thinning, deadline)

    def capacity_with(self, out: Bools) -> Floats:
        lost = np.bincount(self.unit_node[out], self.unit_mw[out], len(self.load_mw))
        return np.maximum(self.capacity_mw - lost, 0)

    def solve(self, out: Bools, level: float) -> SolvedState:
        """With these components out, and the load at this share of its peak."""
        for released in (np.zeros_like(self.shifters), self.shifters):
            if (state := SolvedState(self, out, level, released)).is_feasible:
                return state
        raise NoSolutionError("a state has no feasible dispatch, even with all load shed")
