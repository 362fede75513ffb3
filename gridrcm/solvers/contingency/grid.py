"""A grid made ready for the compact LP, in any of its states."""

from functools import cached_property
from typing import Any

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.network import Network
from gridrcm.errors import NoSolutionError
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.solvers.contingency.compact import new_highs
from gridrcm.solvers.contingency.neighbours import Neighbours, Thinning, neighbours
from gridrcm.solvers.contingency.state import SolvedState
from gridrcm.solvers.contingency.topology import Branches, Topology

# A rough minimum does as well as an exact one: it only has to leave the branches room.
RELAXING_STEPS = 60
# A tenth out of balance weighs as much as a tenth of the branches at their limits. Every unit keeps some reserve.
IMBALANCE_WEIGHT, HIGHEST_OUTPUT = 10, 0.95
# A branch that is idle in the intact grid may carry this share of its rating after an outage.
STANDBY_LOADING = 0.2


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

    def with_neighbours(
        self, out: Bools, level: float, components: Ints, thinning: Thinning | None, deadline: float
    ) -> Neighbours | None:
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
