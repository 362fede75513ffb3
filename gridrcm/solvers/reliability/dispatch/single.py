"""One state of a large grid at a time, solved by the compact LP."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.network import Network
from gridrcm.errors import NoSolutionError
from gridrcm.models.reliability.power_flow import PowerFlow
from gridrcm.models.reliability.snapshots import Condition
from gridrcm.solvers.reliability.dispatch.compact_lp import NO_DISPATCH, OVERLOAD_MW, CompactLp, Dispatch, new_highs

# A rough minimum does as well as an exact one: it only has to leave the branches room.
RELAXING_STEPS = 60
# A tenth out of balance weighs as much as a tenth of the branches at their limits. Every unit keeps some reserve.
IMBALANCE_WEIGHT, HIGHEST_OUTPUT = 10, 0.95
# A branch that is idle in the intact grid may carry this share of its rating after an outage.
STANDBY_LOADING = 0.2


class SolvedState:
    """A `released` phase shifter is freed from its flow law. `link_mw` has each link's least and greatest flow."""

    def __init__(self, grid: "CompactGrid", condition: Condition, released: Bools) -> None:
        self.grid, self.is_released = grid, bool(released.any())
        branches, in_service = grid.power_flow, condition.in_service
        is_steered = (branches.susceptance == 0) | released
        self.topology = topology = branches.switched(in_service & ~is_steered)
        # Closed again, a lost branch between two islands would carry whatever is wanted.
        self.links: Ints = np.flatnonzero(is_steered | np.not_equal(*topology.island[branches.ends]))
        self.link_mw = np.where(in_service[self.links, None], grid.flow_limits_mw[self.links], 0)
        self.rating_mw = np.where(topology.closed, branches.rating_mw, np.inf)
        self.capacity_mw, self.load_mw = condition.capacity_mw[grid.order], condition.load_mw[grid.order]
        self._start_mw = self._balanced(
            np.minimum(self.load_mw.sum() / grid.load_mw.sum() * grid.relaxed_mw, self.capacity_mw)
        )
        found = self._without_lp() or self.lp.solve(self.capacity_mw, self.rating_mw, self.link_mw)
        self.is_feasible = found is not None
        if found:
            self.dispatch: Dispatch = found
            self.shed_mw = float(found.shed_mw.sum())

    @cached_property
    def lp(self) -> CompactLp:
        return CompactLp(self.grid.highs, self.topology, self.grid.supplies, self._start_mw, self.load_mw, self.links)

    def with_exact_duals(self) -> Dispatch | None:
        """An optimum whose duals are those of shedding alone."""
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
    """Its solved states hold their nodes in the order `order`, so node n stands at `place[n]`."""

    def __init__(self, network: Network) -> None:
        self.place = PowerFlow(network).sparse_order()
        self.power_flow, self.order = PowerFlow(network, self.place), np.argsort(self.place)
        self.load_mw, self.capacity_mw = network.load_mw[self.order], network.capacity_mw[self.order]
        self.flow_limits_mw = network.flow_limits_mw
        self.supplies = np.flatnonzero(self.capacity_mw)
        intact = self.power_flow.switched(self.power_flow.closed)
        self.shifters, self.relaxed_mw = intact.shifters, self._relaxed(intact)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "highs"}

    @cached_property
    def highs(self) -> Any:
        return new_highs()

    def _relaxed(self, intact: PowerFlow) -> Floats:
        """A dispatch of the intact grid at peak that keeps loadings low: the least Σ (flow / rating)⁴."""
        from scipy.optimize import minimize  # not at the top: it is slow to import, and workers have no use for it

        supplies, capacity = self.supplies, self.capacity_mw[self.supplies]
        limited = np.flatnonzero(
            intact.closed & np.isfinite(self.power_flow.rating_mw) & (self.power_flow.rating_mw > 0)
        )
        rating, share = self.power_flow.rating_mw[limited], self.load_mw / self.load_mw.sum()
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
        grid = self.power_flow
        return [grid.ends, grid.susceptance, grid.shift_mw, self.flow_limits_mw, self.load_mw, self.capacity_mw]

    def carried_mw(self, intact: Condition) -> Floats:
        """About what each branch carries."""
        flow = np.abs(self.solve(intact).dispatch.flow_mw)
        return np.maximum(flow, STANDBY_LOADING * np.minimum(self.power_flow.rating_mw, flow.max(initial=0)))

    def shed_mw(self, conditions: Iterable[Condition]) -> Iterator[float]:
        return (self.solve(condition).shed_mw for condition in conditions)

    def solve(self, condition: Condition) -> SolvedState:
        for released in (np.zeros_like(self.shifters), self.shifters):
            if (state := SolvedState(self, condition, released)).is_feasible:
                return state
        raise NoSolutionError(NO_DISPATCH)
