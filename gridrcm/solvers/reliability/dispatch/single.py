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
# A tenth out of balance weighs as much as a tenth of the branches at their limits.
IMBALANCE_WEIGHT = 10
# As a share of capacity, so that every unit keeps some reserve.
HIGHEST_OUTPUT = 0.95
# A branch that is idle in the intact grid may carry this share of its rating after an outage.
STANDBY_LOADING = 0.2


class SolvedState:
    """A `released` phase shifter is freed from its flow law. `link_mw` has each link's least and greatest flow."""

    def __init__(self, grid: "CompactGrid", condition: Condition, released: Bools) -> None:
        self.grid = grid
        self.is_released = bool(released.any())
        self.capacity_mw = condition.capacity_mw[grid.order]
        self.load_mw = condition.load_mw[grid.order]
        network = grid.power_flow
        in_service = condition.in_service
        is_steered = (network.susceptance == 0) | released
        self.topology = network.switched(in_service & ~is_steered)
        self.rating_mw = np.where(self.topology.closed, network.rating_mw, np.inf)
        # Closed again, a lost branch between two islands would carry whatever is wanted.
        start_island, end_island = self.topology.island[network.ends]
        self.links: Ints = np.flatnonzero(is_steered | (start_island != end_island))
        self.link_mw = np.where(in_service[self.links, None], grid.flow_limits_mw[self.links], 0)

        load_level = self.load_mw.sum() / grid.load_mw.sum()
        self._start_mw = self._balanced(np.minimum(load_level * grid.relaxed_mw, self.capacity_mw))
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
        topology = self.topology
        island = topology.island
        lack_mw = np.bincount(island, self.load_mw - self.capacity_mw)
        is_short = lack_mw > 0
        if is_short.any() and self.link_mw.any():
            return None
        shed_share = is_short * lack_mw / np.maximum(np.bincount(island, self.load_mw), 1e-100)
        shed_mw = self.load_mw * shed_share[island]
        flow_mw = topology.flows(self._start_mw + shed_mw - self.load_mw) + topology.circulating_mw
        if (np.abs(flow_mw) > self.rating_mw + OVERLOAD_MW).any():
            return None
        node_dual = is_short[island].astype(float)
        return Dispatch(self._start_mw, shed_mw, flow_mw, node_dual, np.zeros(0, int), np.zeros(0))

    def _balanced(self, generation_mw: Floats) -> Floats:
        """Each island's units make up its lack in proportion to their room, or give up its surplus pro rata."""
        island = self.topology.island
        room_mw = self.capacity_mw - generation_mw
        lack_mw = np.bincount(island, self.load_mw - generation_mw)
        island_room_mw = np.maximum(np.bincount(island, room_mw), 1e-9)
        island_output_mw = np.maximum(np.bincount(island, generation_mw), 1e-9)
        rise = np.clip(lack_mw / island_room_mw, 0, 1)
        fall = np.clip(-lack_mw / island_output_mw, 0, 1)
        return generation_mw + rise[island] * room_mw - fall[island] * generation_mw


class CompactGrid:
    """Its solved states hold their nodes in the order `order`, so node n stands at `place[n]`."""

    def __init__(self, network: Network) -> None:
        self.place = PowerFlow(network).sparse_order()
        self.power_flow = PowerFlow(network, self.place)
        self.order = np.argsort(self.place)
        self.load_mw = network.load_mw[self.order]
        self.capacity_mw = network.capacity_mw[self.order]
        self.flow_limits_mw = network.flow_limits_mw
        self.supplies = np.flatnonzero(self.capacity_mw)
        intact = self.power_flow.switched(self.power_flow.closed)
        self.shifters = intact.shifters
        self.relaxed_mw = self._relaxed(intact)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "highs"}

    @cached_property
    def highs(self) -> Any:
        return new_highs()

    def _relaxed(self, intact: PowerFlow) -> Floats:
        """A dispatch of the intact grid at peak that keeps loadings low: the least Σ (flow / rating)⁴."""
        from scipy.optimize import minimize  # not at the top: it is slow to import, and workers have no use for it

        supplies = self.supplies
        capacity_mw = self.capacity_mw[supplies]
        limited = np.flatnonzero(intact.closed & np.isfinite(intact.rating_mw) & (intact.rating_mw > 0))
        rating_mw = intact.rating_mw[limited]
        load_share = self.load_mw / self.load_mw.sum()
        demand_mw = min(self.load_mw.sum(), capacity_mw.sum())
        weight = IMBALANCE_WEIGHT * len(limited)

        def loading_cost(output: Floats) -> tuple[float, Floats]:
            """The cost and its gradient. Outputs are shares of capacity, and the loads take all that is generated."""
            total_mw = output @ capacity_mw
            imbalance = total_mw / demand_mw - 1
            injection_mw = -load_share * total_mw
            injection_mw[supplies] += output * capacity_mw
            flow_mw = intact.flows(injection_mw) + intact.circulating_mw
            loading = flow_mw[limited] / rating_mw
            by_flow = np.zeros(len(flow_mw))
            by_flow[limited] = 4 * loading**3 / rating_mw
            by_node = intact.by_injection(by_flow)
            by_generation = by_node[supplies] - by_node @ load_share + 2 * weight * imbalance / demand_mw
            return (loading**4).sum() + weight * imbalance**2, by_generation * capacity_mw

        relaxed_mw = np.zeros(len(load_share))
        if capacity_mw.size:
            even_output = np.full(len(capacity_mw), demand_mw / capacity_mw.sum())
            bounds = [(0, HIGHEST_OUTPUT)] * len(capacity_mw)
            found = minimize(loading_cost, even_output, jac=True, bounds=bounds, options={"maxiter": RELAXING_STEPS})
            relaxed_mw[supplies] = capacity_mw * found.x
        return relaxed_mw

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
        """With the phase shifters holding their angles, or else with them released."""
        for released in (np.zeros_like(self.shifters), self.shifters):
            state = SolvedState(self, condition, released)
            if state.is_feasible:
                return state
        raise NoSolutionError(NO_DISPATCH)
