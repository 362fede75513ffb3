"""Settling states without an LP, by a dispatch that is optimal for a relaxation and overloads no branch."""

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.power_flow import PowerFlow
from gridrcm.models.reliability.snapshots import Conditions
from gridrcm.solvers.reliability.dispatch.one_limit import least_loading, nearest_shares
from gridrcm.solvers.reliability.dispatch.topologies import RESIDUAL_MW, Islands, Topologies

# Blocks this small stay in the processor's cache.
BLOCK_CELLS = 100_000


class BatchScreen:
    def __init__(self, grid: PowerFlow, lowest_level: float) -> None:
        self.grid, self.lowest_level, self.rating_mw = grid, lowest_level, grid.rating_mw[:, None] + 1e-9

    def clears(self, conditions: Conditions, topologies: Topologies) -> Bools:
        """The states in which, at every load level, each island sheds only what its own capacity lacks."""
        clear = np.ones(len(conditions.topology), bool)
        block = max(BLOCK_CELLS // (len(self.rating_mw) + 1), 64)
        for kind in (np.flatnonzero(~topologies.is_split), np.flatnonzero(topologies.is_split)):
            for rows in (kind[i : i + block] for i in range(0, len(kind), block)):
                (capacity, load), islands = conditions.amounts(rows), topologies.islands(rows)
                for level in self._levels(capacity, load, islands):
                    flows, possible = self._flows(_dispatch(capacity - level * load, islands), topologies, rows)
                    clear[rows] &= possible & (np.abs(flows, out=flows) <= self.rating_mw).all(axis=0)
        return clear

    def allows_pro_rata(self, conditions: Conditions, topologies: Topologies, rows: Ints) -> Bools:
        """Of states that it clears, those in which the islands that lack capacity can shed pro rata.

        Such an island runs every unit and serves the same MW at each level that is short, so one check covers them all.
        """
        (capacity, load), islands = conditions.amounts(rows), topologies.islands(rows)
        served = islands.spread(islands.total(capacity) / np.maximum(islands.total(load), 1e-100))
        flows, possible = self._flows(_dispatch(capacity - np.minimum(served, 1) * load, islands), topologies, rows)
        return possible & (np.abs(flows) <= self.rating_mw).all(axis=0)

    def relieve(self, conditions: Conditions, topologies: Topologies, rows: Ints) -> tuple[Bools, Floats]:
        """At one load level in unsplit states, solve for the worst overload alone, which is a continuous knapsack.

        Where no other branch is then overloaded, that is the optimum. Returns where, and the MW shed.
        """
        (capacity, load), each = conditions.amounts(rows), np.arange(len(rows))
        plain, possible = self._flows(_dispatch(capacity - load, Islands(len(rows))), topologies, rows)
        worst = (np.abs(plain) - self.rating_mw).argmax(axis=0)
        shift_factor = self._shift_factors(worst, topologies, rows) * np.sign(plain[worst, each])[:, None]
        generation, served, solved = least_loading(shift_factor, capacity.T, load.T, self.rating_mw[worst, 0] - 1e-9)
        relieved, _ = self._flows((generation - served).T.copy(), topologies, rows)
        fits = (np.abs(relieved) <= self.rating_mw).all(axis=0)
        # Where nothing more is shed, every dispatch between the two is as good, and one may fit where neither does.
        change = np.where(np.abs(relieved - plain) > 1e-12, relieved - plain, 1e-12)
        ends = (self.rating_mw - plain) / change, (-self.rating_mw - plain) / change
        between = np.minimum(*ends).max(axis=0, initial=0) <= np.maximum(*ends).min(axis=0, initial=1)
        sheds_no_more = served.sum(axis=1) >= np.minimum(capacity.sum(axis=0), load.sum(axis=0)) - 1e-9
        return np.asarray(possible & solved & (fits | (between & sheds_no_more)), bool), load.T - served

    def share_shortfall(self, conditions: Conditions, topologies: Topologies, rows: Ints) -> tuple[Bools, Floats]:
        """At one load level in unsplit states that lack capacity, share the lack under pro rata's worst overload alone.

        Where no other branch is then overloaded, those are the nearest shares. Returns where, and the MW shed.
        """
        (capacity, load), each = conditions.amounts(rows), np.arange(len(rows))
        lack = load.sum(axis=0) - capacity.sum(axis=0)
        even = load / load.sum(axis=0) * lack
        flows, _ = self._flows(capacity - load + even, topologies, rows)
        worst = (np.abs(flows) - self.rating_mw).argmax(axis=0)
        flow, rating = flows[worst, each], self.rating_mw[worst, 0] - 1e-9
        shift_factor = self._shift_factors(worst, topologies, rows)
        wanted = np.einsum("sn,ns->s", shift_factor, even) + np.clip(flow, -rating, rating) - flow
        shed_mw, found = nearest_shares(shift_factor, load.T, lack, wanted)
        flows, possible = self._flows(capacity - load + shed_mw.T, topologies, rows)
        return found & possible & (np.abs(flows) <= self.rating_mw).all(axis=0), shed_mw

    def _shift_factors(self, branch: Ints, topologies: Topologies, rows: Ints) -> Floats:
        return topologies.rerouting.sensitivities(self.grid.distribution_factors, branch, topologies.of_state[rows])

    def _levels(self, capacity_mw: Floats, load_mw: Floats, islands: Islands) -> list[float | Floats]:
        if self.lowest_level == 1:
            return [1.0]
        # Shedding is convex in the load, so what ratings add peaks where an island's load just meets its capacity.
        meets = islands.total(capacity_mw) / np.maximum(islands.total(load_mw), 1e-100)
        worst = islands.spread(np.clip(meets, self.lowest_level, 1))
        return [worst, self.lowest_level] if self.grid.circulating_mw.any() else [worst]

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


def _dispatch(surplus_mw: Floats, islands: Islands) -> Floats:
    """Each node serves its own load first; an island's exporters, and its importers, share the trade pro rata."""
    offer = np.maximum(surplus_mw, 0)
    need = np.subtract(offer, surplus_mw, out=surplus_mw)
    offered, needed = islands.total(offer), islands.total(need)
    traded = np.minimum(offered, needed)
    offer *= islands.spread(traded / np.maximum(offered, 1e-100))
    need *= islands.spread(traded / np.maximum(needed, 1e-100))
    return np.subtract(offer, need, out=offer)
