"""A plan's EENS, and the prices of its forced and planned hours, when planned outages get good dates.

The copper plate is exact for the quick calendar. The network's part is the assessment's, with each planned hour
weighed by the load in its weeks. That is right for an outage that cuts off load, and errs high for congestion.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.linear import Plane
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.dated import WEEKS, WeeklyRisk
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.placing import place
from gridrcm.solvers.reliability.answers import Indices
from gridrcm.solvers.reliability.assess import Assessment

# Today's practice may be impossible under a sweep's weaker services.
MOST_OUT = 0.99


@dataclass(frozen=True)
class Dated:
    """One plan on its calendar. Slopes are MWh for a year out: a row for forced hours, and a row for planned ones."""

    eens_mwh: float
    slopes: Floats
    plate_slopes: Floats
    weights: Floats  # of forced and planned hours in `point`
    point: Floats  # the unavailabilities at which the network's part is taken
    shift_mwh: float  # what the dates add to the copper plate's EENS at that point
    shift_hours: float


class PlanCalendars:
    """Gives plans their calendars, and remembers them. `problem` has the assessment's EENS."""

    def __init__(self, problem: MaintenanceProblem, assessment: Assessment) -> None:
        self._eens, self._assessment, self._plate = problem.eens, assessment, assessment.copper_plate
        self._risk, today = WeeklyRisk(self._plate), problem.baseline.on(problem.cycles.unavailability)
        self._network_mwh = np.maximum(self._eens.gradient(today) - self._plate.eens.gradient(today), 0)
        self._calendars: dict[bytes, Floats] = {}
        self._dated: dict[bytes, Dated] = {}

    def of(self, problem: MaintenanceProblem, plan: Plan) -> Dated:
        """Caution changes a plan's figures, but not its dates."""
        expected, out = _time_out(problem.cycles.expected, plan), _time_out(problem.cycles, plan)
        if (placed := expected.tobytes()) not in self._calendars:
            self._calendars[placed] = place(self._risk, expected[0], expected[1], self._network_mwh)
        if (key := placed + out.tobytes()) not in self._dated:
            self._dated[key] = self._on(self._calendars[placed], out[1])
        return self._dated[key]

    def _on(self, shares: Floats, forced: Floats) -> Dated:
        eens, lole, added = self._risk.indices(shares + (1 - shares) * forced[:, None])
        planned, load = shares.mean(axis=1), self._risk.relative_load
        # With no planned hours, the first would go to the lightest week.
        at_work = np.where(planned[:, None] > 0, shares, np.arange(WEEKS) == load.argmin())
        weeks = np.array([each / each.sum(axis=1, keepdims=True) for each in (1 - shares, at_work)])
        weights, plate_slopes = weeks @ load, WEEKS * np.maximum((weeks * added).sum(axis=2), 0)
        point = np.minimum(weights[0] * forced * (1 - planned) + weights[1] * planned, MOST_OUT)
        (whole, gradient), (plate, part) = (each.value_and_gradient(point) for each in (self._eens, self._plate.eens))
        slopes = plate_slopes + weights * np.maximum(gradient - part, 0)
        shift_hours = lole - self._plate.lole.value(point)
        return Dated(whole + eens - plate, slopes, plate_slopes, weights, point, eens - plate, shift_hours)

    def total_cost(self, problem: MaintenanceProblem, plan: Plan) -> float:
        own = float(plan.on(problem.cycles.own_cost).sum())
        return problem.lost_load_cost_per_mwh * self.of(problem, plan).eens_mwh + own

    def priced(self, problem: MaintenanceProblem, plans: Sequence[Plan]) -> MaintenanceProblem:
        """The problem at these plans' mean prices. Its EENS is a plane through 0, so only its changes have meaning.

        Its cap lies as far from the last plan as the true one does.
        """
        forced, planned = np.mean([self.of(problem, plan).slopes for plan in plans], axis=0)
        weight = np.divide(planned, forced, out=np.ones(len(forced)), where=forced > planned)
        priced = replace(problem, cycles=problem.cycles.weighted(weight), eens=Plane.of(0.0, forced))
        if problem.max_eens_mwh is None:
            return priced
        room = problem.max_eens_mwh - self.of(problem, plans[-1]).eens_mwh
        return replace(priced, max_eens_mwh=max(priced.eens_mwh(plans[-1]) + room, 0))

    def indices(self, plans: Sequence[tuple[MaintenanceProblem, Plan]], deadline: float) -> Indices:
        dated = [self.of(*each) for each in plans]
        found = self._assessment.indices(np.array([each.point for each in dated]), deadline)
        mwh, hours = np.array([[each.shift_mwh, each.shift_hours] for each in dated]).T
        return found._replace(
            eens_mwh=np.maximum(found.eens_mwh + mwh, 0),
            lolp=np.clip(found.lolp + hours / self._plate.curve.year_hours, 0, 1),
            check=found.check and found.check._replace(saved_mwh=found.check.saved_mwh + float(mwh[0] - mwh[-1])),
        )

    def marginal_costs(self, problem: MaintenanceProblem, plan: Plan, deadline: float) -> Floats:
        """Three rows: those of forced hours, their standard errors, and those of planned hours."""
        dated = self.of(problem, plan)
        found = self._assessment.sensitivities(dated.point, Stage.CHECK.end(deadline))
        network = np.maximum(found.gradient[ENERGY] - self._plate.eens.gradient(dated.point), 0)
        forced, planned = dated.plate_slopes + dated.weights * network
        return problem.lost_load_cost_per_mwh * np.array([forced, dated.weights[0] * found.error[ENERGY], planned])


def _time_out(cycles: Cycles, plan: Plan) -> Floats:
    """The planned share of the year, and the forced share of the rest."""
    planned = np.minimum(plan.on(cycles.planned_unavailability), MOST_OUT)
    return np.array([planned, np.clip(cycles.repair_years * plan.on(cycles.failures) / (1 - planned), 0, MOST_OUT)])
