"""The same questions as the compact LP answers, put to any shedding formulation. Each neighbour takes an LP."""

import time
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Ints
from gridrcm.errors import NoSolutionError
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.solvers.reliability.dispatch.full_lp import CompiledShedding, WarmHighs
from gridrcm.solvers.reliability.dispatch.neighbours import Neighbours, Thinning


@dataclass(frozen=True)
class GeneralGrid:
    compiled: CompiledShedding
    groups: OutageGroups
    shifters: Bools

    def shed_mw(self, out: Bools, level: float) -> float:
        return self._solve(WarmHighs(self.compiled), out, level)

    def with_neighbours(
        self, out: Bools, level: float, components: Ints, thinning: Thinning | None, deadline: float
    ) -> Neighbours | None:
        lp, each = WarmHighs(self.compiled), np.arange(len(out))
        shed_mw = [self._solve(lp, out, level)]
        for component in components:
            if time.monotonic() > deadline:
                return None
            shed_mw.append(self._solve(lp, out ^ (each == component), level))
        return Neighbours(np.array(shed_mw), np.array(shed_mw), np.ones(len(shed_mw)))

    def _solve(self, lp: WarmHighs, out: Bools, level: float) -> float:
        counts = np.bincount(self.groups.group_of, out)[None].astype(np.uint8)
        capacity_mw = self.groups.capacity_mw(counts)[self.compiled.supply_nodes, 0]
        for released in (None, self.shifters):
            lp.set_topology(self.groups.branches_out(counts)[0], released)
            if lp.solve(capacity_mw, level):
                return float(level * self.compiled.load_mw.sum() - lp.solution()[0][self.compiled.served].sum())
        raise NoSolutionError("a state has no feasible dispatch, even with all load shed")
