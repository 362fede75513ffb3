"""The load shed in given states at the peak, where `assess` would choose the states and sweep the year."""

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK
from gridrcm.errors import NoSolutionError
from gridrcm.messages import progress
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.shedding import Formulation, is_built_in
from gridrcm.solvers.budget import OutOfTimeError, check_deadline
from gridrcm.solvers.reliability.dispatch.named_solver import dispatch_by
from gridrcm.solvers.reliability.running.runner import one_thread


class PeakShedding:
    """At the step of the highest net load."""

    def __init__(self, grid: Grid, formulation: Formulation, solver: str | None) -> None:
        self.groups = OutageGroups.of(grid, branches_apart=not is_built_in(formulation))
        self._dispatch = dispatch_by(solver, grid.network, CONSTANT_PEAK, formulation)

    def shed_mw(self, events: Ints, deadline: float) -> Floats:
        """For each row of events that happen together. Rows that differ only in twins are solved once."""
        # Branches have the highest groups, so this order puts the states of one topology side by side.
        hit = np.sort(self.groups.group_of[events], axis=1)[:, ::-1]
        distinct, row = np.unique(hit, axis=0, return_inverse=True)
        shed_mw = np.zeros(len(distinct))
        size = self._dispatch.batch_size
        try:
            with one_thread():
                for first in range(0, len(distinct), size):
                    progress(f"Solving states of order {events.shape[1]}", first / len(distinct))
                    shed_mw[first : first + size] = self._solve(distinct[first : first + size], deadline)
        except OutOfTimeError:
            raise NoSolutionError(
                f"the states of order {events.shape[1]} were not solved within the time limit; raise time_limit, "
                "or lower max_order"
            ) from None
        return shed_mw[row.ravel()]

    def _solve(self, hit: Ints, deadline: float) -> Floats:
        """Each row names a group once for each of its members that is out."""
        check_deadline(deadline)
        count = len(hit)
        states = np.zeros((count, len(self.groups)), np.uint8)
        np.add.at(states, (np.arange(count)[:, None], hit), 1)
        conditions = self.groups.conditions(states, np.full(count, self.groups.peak_step))
        # With one column of load for them all, the states share their bases.
        conditions = conditions._replace(load_mw=conditions.load_mw[:, :1])
        found = self._dispatch.shed(conditions, np.ones(count, bool), deadline=deadline)
        shed_mw = np.zeros(count)
        shed_mw[found.states] = found.totals[:, ENERGY] / CONSTANT_PEAK.year_hours
        return shed_mw
