"""The hours in which planned outages make a contingency shed more load, found without solving every hour.

The least load shed is convex in the loads, and never rises with more wind or sun. So a few made-up hours at the corners
of a block of real ones put a ceiling on them all. A block that its corners do not settle is halved.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.contingencies import Contingencies, Hour
from gridrcm.models.reliability.shedding import Formulation, angles, ptdf
from gridrcm.solvers.budget import check_deadline
from gridrcm.solvers.reliability.dispatch.full_lp import FullLp
from gridrcm.solvers.reliability.dispatch.neighbours import neighbours
from gridrcm.solvers.reliability.dispatch.single import CompactGrid

# Above what the compact LP's cost of moving units can add.
TOLERANCE_MW = 0.01
MOST_REMEMBERED = 30_000_000  # solved contingencies, of 4 bytes each

Events = frozenset[int]


class Worst(NamedTuple):
    """Of the hours with this label in which the work adds to what a contingency sheds, the one that sheds most."""

    label: int
    contingency: int
    shed_mw: float
    added_mw: float
    step: int


class HourSolver:
    """The load shed under each contingency, with redispatch."""

    def __init__(self, contingencies: Contingencies, formulation: Formulation) -> None:
        self.contingencies = contingencies
        self.snapshots = snapshots = contingencies.snapshots
        network = contingencies.network
        self._solver: CompactGrid | FullLp
        if formulation in (angles, ptdf):
            self._solver = CompactGrid(network)
        else:
            self._solver = FullLp(network, formulation)
        # Unless a flow is forced, whatever serves a load serves any share of it.
        self.is_low_load_safe = isinstance(self._solver, CompactGrid) and not self._solver.shifters.any()
        alike = np.hstack([snapshots.levels, snapshots.available_mw])
        _, firsts, places = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        self.first_alike: Ints = firsts[places.ravel()]
        self._left_by = cache(contingencies.left_by)
        self._known: dict[tuple[Events, bytes], Floats] = {}

    def hour(self, step: int) -> Hour:
        return Hour(self.snapshots.levels[step], self.snapshots.available_mw[step])

    def shed_mw(self, events: Events, hour: Hour, chosen: Ints, deadline: float = np.inf) -> Floats:
        if len(self._known) * len(self.contingencies) > MOST_REMEMBERED:
            self._known.clear()
        key = events, np.concatenate(hour).round(9).tobytes()
        known = self._known.setdefault(key, np.full(len(self.contingencies), np.nan, np.float32))
        new = chosen[np.isnan(known[chosen])]
        if new.size:
            check_deadline(deadline)
            condition, changes = self.contingencies.state(self._left_by(events), hour, new)
            known[new] = neighbours(self._solver, condition, changes, deadline=deadline).solved[1:]
        return known[chosen].astype(float)

    def worst(
        self, work: Events, reference: Events, steps: Ints, labels: Ints, chosen: Ints, deadline: float
    ) -> list[Worst]:
        """Over these steps, each with a label such as its period: where `work` sheds more than `reference` does."""
        distinct_steps, their_labels = np.unique([self.first_alike[steps], labels], axis=1)
        search = _Search(self, work, reference, distinct_steps, their_labels, deadline)
        search.settle(np.arange(len(search.steps)), chosen)
        return list(search.found.values())


class _Search:
    """Over pairs of a step and a label. A `block` gives the places of some pairs, and `chosen` some contingencies."""

    def __init__(
        self, solver: HourSolver, work: Events, reference: Events, steps: Ints, labels: Ints, deadline: float
    ) -> None:
        self.solver = solver
        self.work = work
        self.reference = reference
        self.deadline = deadline
        self.steps = steps
        self.labels, self.row = np.unique(labels, return_inverse=True)
        self.zones = solver.snapshots.levels.shape[1]
        self.found: dict[tuple[int, int], Worst] = {}
        self.most_mw = np.zeros((len(self.labels), len(solver.contingencies)))

    def settle(self, block: Ints, chosen: Ints) -> None:
        steps = np.unique(self.steps[block])
        if len(steps) <= self.zones:
            for step in steps.tolist():
                self._solve(step, block, chosen)
            return
        ceiling_mw = np.max([self._shed_mw(self.work, hour, chosen) for hour in self._hardest_corners(steps)], axis=0)
        may_shed = ceiling_mw > TOLERANCE_MW
        chosen = chosen[may_shed]
        hardest = int(steps[self.solver.snapshots.net_mw[steps].argmax()])
        is_violated = self._solve(hardest, block, chosen)
        is_open = self.most_mw[self.row[block, None], chosen] < ceiling_mw[may_shed] - TOLERANCE_MW
        if len(steps) > 6 * self.zones and not is_violated.all():
            is_open[:, ~is_violated] &= ~self._is_no_worse(steps, chosen[~is_violated])
        block = block[is_open.any(axis=1) & (self.steps[block] != hardest)]
        for half in self._halves(block):
            self.settle(half, chosen[is_open.any(axis=0)])

    def _shed_mw(self, events: Events, hour: Hour, chosen: Ints) -> Floats:
        return self.solver.shed_mw(events, hour, chosen, self.deadline)

    def _solve(self, step: int, block: Ints, chosen: Ints) -> Bools:
        """One real hour. Returns where the work adds to what is shed."""
        hour = self.solver.hour(step)
        shed_mw = self._shed_mw(self.work, hour, chosen)
        sheds = shed_mw > TOLERANCE_MW
        added_mw = shed_mw.copy()
        added_mw[sheds] -= self._shed_mw(self.reference, hour, chosen[sheds])
        is_violated = added_mw > TOLERANCE_MW
        pairs = block[self.steps[block] == step]
        for row in self.row[pairs].tolist():
            label = int(self.labels[row])
            is_worst_yet = is_violated & (shed_mw > self.most_mw[row, chosen])
            for i in np.flatnonzero(is_worst_yet).tolist():
                contingency = int(chosen[i])
                self.most_mw[row, contingency] = shed_mw[i]
                self.found[label, contingency] = Worst(label, contingency, float(shed_mw[i]), float(added_mw[i]), step)
        return is_violated

    def _corner_levels(self, steps: Ints) -> tuple[Floats, Floats]:
        """Levels with the highest total load, and with the lowest. Every step's is a blend of them."""
        snapshots = self.solver.snapshots
        zone_mw = np.maximum(snapshots.zone_load_mw.sum(axis=1), 1e-100)
        total_mw = snapshots.total_mw[steps]
        loaded = steps[total_mw > 0]
        zone_shares = snapshots.levels[loaded] * zone_mw / snapshots.total_mw[loaded, None]
        least_shares = zone_shares.min(axis=0, initial=1)
        # At each corner, one zone has all the load that the least shares leave over.
        shares = least_shares + max(1 - least_shares.sum(), 0) * np.eye(self.zones)
        levels = shares[snapshots.zone_load_mw.any(axis=1)] / zone_mw
        return levels * total_mw.max(), levels * total_mw.min()

    def _hardest_corners(self, steps: Ints) -> Iterator[Hour]:
        highest, lowest = self._corner_levels(steps)
        calmest = self.solver.snapshots.available_mw[steps].min(axis=0)
        for levels in highest:
            yield Hour(levels, calmest)
        if not self.solver.is_low_load_safe:
            for levels in lowest:
                yield Hour(levels, calmest)

    def _is_no_worse(self, steps: Ints, chosen: Ints) -> Bools:
        """The contingencies for which the work adds nothing in any of these steps, as far as the corners can show.

        They show it where the reference's shedding is linear in the load, as on a radial line. A convex function is
        linear among the corners if its value at their centre is their mean.
        """
        corners = np.vstack(self._corner_levels(steps))
        available_mw = self.solver.snapshots.available_mw[steps]
        calmest = available_mw.min(axis=0)
        windiest = available_mw.max(axis=0)
        at_corners = np.array([self._shed_mw(self.reference, Hour(levels, windiest), chosen) for levels in corners])
        at_centre = self._shed_mw(self.reference, Hour(corners.mean(axis=0), windiest), chosen)
        holds = at_centre >= at_corners.mean(axis=0) - TOLERANCE_MW / (2 * len(corners))
        for levels, reference_mw in zip(corners, at_corners, strict=True):
            work_mw = self._shed_mw(self.work, Hour(levels, calmest), chosen[holds])
            holds[holds] = work_mw <= reference_mw[holds] + TOLERANCE_MW / 2
        return holds

    def _halves(self, block: Ints) -> list[Ints]:
        """Parted by the zone or the series whose MW vary most, the harder half first."""
        snapshots = self.solver.snapshots
        steps = np.unique(self.steps[block])
        if len(steps) == 0:
            return []
        if len(steps) == 1:
            return [block]
        zone_mw = snapshots.levels[steps] * snapshots.zone_load_mw.sum(axis=1)
        stress_mw = np.hstack([zone_mw, -snapshots.available_mw[steps]])
        most_varied = np.ptp(stress_mw, axis=0).argmax()
        order = np.argsort(-stress_mw[:, most_varied], kind="stable")
        is_harder = np.isin(self.steps[block], steps[order[: len(steps) // 2]])
        return [block[is_harder], block[~is_harder]]
