"""One state of a grid, solved by the compact LP."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.solvers.contingency.compact import CompactLp, Dispatch
from gridrcm.solvers.contingency.topology import OVERLOAD_MW, Topology

if TYPE_CHECKING:
    from gridrcm.solvers.contingency.grid import CompactGrid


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
