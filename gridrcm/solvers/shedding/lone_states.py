"""States of a large grid that share their topology with few others, solved one by one by the compact LP."""

import numpy as np

from gridrcm.arrays import Counts, Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.models.adequacy.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.solvers.contingency.grid import CompactGrid
from gridrcm.solvers.shedding.compact_shares import nearest_shed_mw
from gridrcm.solvers.shedding.deadline import check_deadline
from gridrcm.solvers.shedding.pieces import Pieces


class LoneStates:
    def __init__(self, network: Network, curve: LoadCurve, groups: OutageGroups, load_nodes: Ints) -> None:
        self.grid, self.groups, self.levels = CompactGrid(network, groups), groups, curve.levels
        self.loads = self.grid.branches.place[load_nodes]

    def evaluate(self, states: Counts, places: Ints, sharing: bool, deadline: float) -> Pieces:
        """A piece for each state at these places that it can settle. The others need the full LP."""
        found = {}
        for place in places.tolist():
            check_deadline(deadline)
            if (shed_mw := self._shed_mw(states[place], sharing, deadline)) is not None:
                found[place] = shed_mw[self.loads]
        lowest = np.zeros(len(found), int)
        shed = np.array(list(found.values())).reshape(-1, len(self.loads))
        return Pieces(np.array(list(found), int), lowest, lowest + len(self.levels) - 1, shed)

    def _shed_mw(self, counts: Counts, sharing: bool, deadline: float) -> Floats | None:
        members, out = self.groups.members, np.zeros(self.groups.component_count, bool)
        out[members[np.arange(members.shape[1]) < counts[:, None]]] = True
        state = self.grid.solve(out, self.levels[-1])
        if len(self.levels) > 1:
            # Shedding is convex in the load, so none at both ends means none between. Only shifters harm the low end.
            is_served = state.shed_mw <= SHED_TOLERANCE_MW and not state.is_released
            if is_served and self.grid.shifters.any():
                low = self.grid.solve(out, self.levels[0])
                is_served = low.shed_mw <= SHED_TOLERANCE_MW and not low.is_released
            return 0 * state.load_mw if is_served else None
        if state.shed_mw <= SHED_TOLERANCE_MW:
            return 0 * state.load_mw
        if (optimum := state.exactly_priced()) is None or not sharing:
            return optimum.shed_mw if optimum else None
        # The face has no variable for a steered flow.
        return None if state.link_mw.any() else nearest_shed_mw(state, optimum, deadline)
