"""Settling states without an LP, by a dispatch that is optimal for a relaxation and overloads no branch."""

from collections.abc import Iterator

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.power_flow import PowerFlow
from gridrcm.models.reliability.snapshots import Conditions
from gridrcm.solvers.reliability.dispatch.one_limit import least_loading, nearest_shares
from gridrcm.solvers.reliability.dispatch.topologies import RESIDUAL_MW, Islands, Topologies

# Blocks this small stay in the processor's cache.
BLOCK_CELLS = 100_000
# A flow may exceed its rating by this much.
ROUNDING_MW = 1e-9


class BatchScreen:
    """MW are nodes by states, and flows are branches by states. `rows` picks states of the conditions."""

    def __init__(self, grid: PowerFlow, lowest_level: float) -> None:
        self.grid = grid
        self.lowest_level = lowest_level
        self.rating_mw = grid.rating_mw[:, None] + ROUNDING_MW

    def clears(self, conditions: Conditions, topologies: Topologies) -> Bools:
        """The states in which, at every load level, each island sheds only what its own capacity lacks."""
        is_clear = np.ones(len(conditions.topology), bool)
        for rows in self._blocks(topologies):
            capacity_mw, load_mw = conditions.amounts(rows)
            islands = topologies.islands(rows)
            for level in self._levels(capacity_mw, load_mw, islands):
                injections = _dispatch(capacity_mw - level * load_mw, islands)
                flows, is_possible = self._flows(injections, topologies, rows)
                np.abs(flows, out=flows)  # in place, since most of a study's states pass through here
                is_clear[rows] &= is_possible & (flows <= self.rating_mw).all(axis=0)
        return is_clear

    def _blocks(self, topologies: Topologies) -> Iterator[Ints]:
        """The states that are split into islands are slower, and so are kept apart from the rest."""
        size = max(BLOCK_CELLS // (len(self.rating_mw) + 1), 64)
        for states in (np.flatnonzero(~topologies.is_split), np.flatnonzero(topologies.is_split)):
            for first in range(0, len(states), size):
                yield states[first : first + size]

    def allows_pro_rata(self, conditions: Conditions, topologies: Topologies, rows: Ints) -> Bools:
        """Of states that it clears, those in which the islands that lack capacity can shed pro rata.

        Such an island runs every unit and serves the same MW at each level that is short, so one check covers them all.
        """
        capacity_mw, load_mw = conditions.amounts(rows)
        islands = topologies.islands(rows)
        served_share = np.minimum(islands.spread(_level_met(capacity_mw, load_mw, islands)), 1)
        injections = _dispatch(capacity_mw - served_share * load_mw, islands)
        flows, is_possible = self._flows(injections, topologies, rows)
        return is_possible & self._is_within_ratings(flows)

    def relieve(self, conditions: Conditions, topologies: Topologies, rows: Ints) -> tuple[Bools, Floats]:
        """At one load level in unsplit states, solve for the worst overload alone, which is a continuous knapsack.

        Where no other branch is then overloaded, that is the optimum. Returns where, and the MW shed.
        """
        capacity_mw, load_mw = conditions.amounts(rows)
        injections = _dispatch(capacity_mw - load_mw, Islands(len(rows)))
        plain_flows, is_possible = self._flows(injections, topologies, rows)
        worst, flow_mw, limit_mw = self._worst_overload(plain_flows)
        shift_factor = self._shift_factors(worst, topologies, rows) * np.sign(flow_mw)[:, None]
        generation_mw, served_mw, is_solved = least_loading(shift_factor, capacity_mw.T, load_mw.T, limit_mw)
        relieved_flows, _ = self._flows((generation_mw - served_mw).T.copy(), topologies, rows)
        fits = self._is_within_ratings(relieved_flows)
        # Where nothing more is shed, every dispatch between the two is as good, and one may fit where neither does.
        most_served_mw = np.minimum(capacity_mw.sum(axis=0), load_mw.sum(axis=0))
        sheds_no_more = served_mw.sum(axis=1) >= most_served_mw - 1e-9
        fits |= sheds_no_more & self._has_blend_within_ratings(plain_flows, relieved_flows)
        return np.asarray(is_possible & is_solved & fits, bool), load_mw.T - served_mw

    def share_shortfall(self, conditions: Conditions, topologies: Topologies, rows: Ints) -> tuple[Bools, Floats]:
        """At one load level in unsplit states that lack capacity, share the lack under pro rata's worst overload alone.

        Where no other branch is then overloaded, those are the nearest shares. Returns where, and the MW shed.
        """
        capacity_mw, load_mw = conditions.amounts(rows)
        lack_mw = load_mw.sum(axis=0) - capacity_mw.sum(axis=0)
        pro_rata_mw = load_mw / load_mw.sum(axis=0) * lack_mw
        flows, _ = self._flows(capacity_mw - load_mw + pro_rata_mw, topologies, rows)
        worst, flow_mw, limit_mw = self._worst_overload(flows)
        shift_factor = self._shift_factors(worst, topologies, rows)
        # The part of the branch's flow that is due to the shedding must change by the overload.
        by_pro_rata_mw = np.einsum("sn,ns->s", shift_factor, pro_rata_mw)
        by_shedding_mw = by_pro_rata_mw + np.clip(flow_mw, -limit_mw, limit_mw) - flow_mw
        shed_mw, is_found = nearest_shares(shift_factor, load_mw.T, lack_mw, by_shedding_mw)
        flows, is_possible = self._flows(capacity_mw - load_mw + shed_mw.T, topologies, rows)
        return is_found & is_possible & self._is_within_ratings(flows), shed_mw

    def _worst_overload(self, flows: Floats) -> tuple[Ints, Floats, Floats]:
        """For each state: the branch, its flow, and its rating without the margin for rounding."""
        worst = (np.abs(flows) - self.rating_mw).argmax(axis=0)
        return worst, flows[worst, np.arange(len(worst))], self.rating_mw[worst, 0] - ROUNDING_MW

    def _is_within_ratings(self, flows: Floats) -> Bools:
        return np.asarray((np.abs(flows) <= self.rating_mw).all(axis=0))

    def _has_blend_within_ratings(self, first: Floats, second: Floats) -> Bools:
        """Whether some point on the way from the first flows to the second overloads no branch."""
        change = second - first
        change = np.where(np.abs(change) > 1e-12, change, 1e-12)
        at_forward_limit = (self.rating_mw - first) / change
        at_reverse_limit = (-self.rating_mw - first) / change
        earliest = np.minimum(at_forward_limit, at_reverse_limit).max(axis=0, initial=0)
        latest = np.maximum(at_forward_limit, at_reverse_limit).min(axis=0, initial=1)
        return earliest <= latest

    def _shift_factors(self, branch: Ints, topologies: Topologies, rows: Ints) -> Floats:
        return topologies.rerouting.sensitivities(self.grid.distribution_factors, branch, topologies.of_state[rows])

    def _levels(self, capacity_mw: Floats, load_mw: Floats, islands: Islands) -> list[float | Floats]:
        """The load levels to check. If a state is clear at these, it is clear at all."""
        if self.lowest_level == 1:
            return [1.0]
        # Shedding is convex in the load, so what ratings add peaks where an island's load just meets its capacity.
        worst = islands.spread(np.clip(_level_met(capacity_mw, load_mw, islands), self.lowest_level, 1))
        if self.grid.circulating_mw.any():
            return [worst, self.lowest_level]
        return [worst]

    def _flows(self, injections: Floats, topologies: Topologies, rows: Ints) -> tuple[Floats, Bools]:
        """Branches by states, and where those flows really deliver the injections."""
        flows = self.grid.flows(injections)
        if self.grid.circulating_mw.any():
            flows += self.grid.circulating_mw[:, None]
        possible = topologies.rerouting.apply(flows, topologies.of_state[rows])
        if not self.grid.susceptance.all():
            # DC lines are idle here, so the parts that they join must balance on their own.
            parts = Islands(len(rows), np.broadcast_to(self.grid.island[:, None], injections.shape))
            possible[parts.state[np.abs(parts.total(injections)) > RESIDUAL_MW]] = False
        return flows, possible


def _level_met(capacity_mw: Floats, load_mw: Floats, islands: Islands) -> Floats:
    """By island: the load level that takes all its capacity."""
    return islands.total(capacity_mw) / np.maximum(islands.total(load_mw), 1e-100)


def _dispatch(surplus_mw: Floats, islands: Islands) -> Floats:
    """Injections by node, at the cost of overwriting `surplus_mw`.

    Each node serves its own load first. An island's exporters share the trade pro rata, and so do its importers.
    """
    offer = np.maximum(surplus_mw, 0)
    need = np.subtract(offer, surplus_mw, out=surplus_mw)
    offered = islands.total(offer)
    needed = islands.total(need)
    traded = np.minimum(offered, needed)
    offer *= islands.spread(traded / np.maximum(offered, 1e-100))
    need *= islands.spread(traded / np.maximum(needed, 1e-100))
    return np.subtract(offer, need, out=offer)
