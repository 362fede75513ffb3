"""A plan's EENS, and the marginal costs of its forced and planned hours, when planned outages get good dates.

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
from gridrcm.solvers.maintenance.outage_costs import MarginalCosts
from gridrcm.solvers.maintenance.placing import place
from gridrcm.solvers.reliability.answers import Indices
from gridrcm.solvers.reliability.assess import Assessment

# The most of the year that a component counts as out. Today's practice may be impossible under a sweep's weak services.
MOST_OUT = 0.99


@dataclass(frozen=True)
class TimeOut:
    """Each component's time out of service under a plan."""

    planned: Floats  # as a share of the year
    forced: Floats  # as a share of the rest

    @property
    def key(self) -> bytes:
        return self.planned.tobytes() + self.forced.tobytes()


@dataclass(frozen=True)
class OutageHours:
    """Each component's forced hours, or its planned hours, in the weeks where they fall."""

    relative_load: Floats  # the mean load in those weeks, over the year's
    plate_slopes: Floats  # the copper plate's MWh for a year of such hours


@dataclass(frozen=True)
class DatedPlan:
    """One plan on its calendar."""

    eens_mwh: float
    forced: OutageHours
    planned: OutageHours
    point: Floats  # the unavailabilities, weighed by load, at which the network's part is taken
    network_slopes: Floats  # the MWh that the network adds there for a year out
    shift_mwh: float  # what the dates add to the copper plate's EENS at that point
    shift_hours: float  # and to its LOLE

    def slopes(self, network_slopes: Floats) -> tuple[Floats, Floats]:
        """The MWh for a year of forced hours, and for a year of planned ones, given the network's part."""
        forced = self.forced.plate_slopes + self.forced.relative_load * network_slopes
        planned = self.planned.plate_slopes + self.planned.relative_load * network_slopes
        return forced, planned


class PlanCalendars:
    """Gives plans their calendars, and remembers them. `problem` has the assessment's EENS."""

    def __init__(self, problem: MaintenanceProblem, assessment: Assessment) -> None:
        self._eens = problem.eens
        self._assessment = assessment
        self._plate = assessment.copper_plate
        self._risk = WeeklyRisk(self._plate)
        today = problem.baseline.on(problem.cycles.unavailability)
        self._network_mwh = np.maximum(self._eens.gradient(today) - self._plate.eens.gradient(today), 0)
        self._calendars: dict[bytes, Floats] = {}
        self._dated: dict[bytes, DatedPlan] = {}

    def of(self, problem: MaintenanceProblem, plan: Plan) -> DatedPlan:
        """The plan on its calendar. Caution changes its figures, but not its dates."""
        expected = _time_out(problem.cycles.expected, plan)
        cautious = _time_out(problem.cycles, plan)
        if expected.key not in self._calendars:
            self._calendars[expected.key] = place(self._risk, expected.planned, expected.forced, self._network_mwh)
        key = expected.key + cautious.key
        if key not in self._dated:
            self._dated[key] = self._on(self._calendars[expected.key], cautious.forced)
        return self._dated[key]

    def _on(self, calendar: Floats, forced_share: Floats) -> DatedPlan:
        """`calendar` is components by weeks: the share of the week spent on planned work."""
        weekly_unavailability = calendar + (1 - calendar) * forced_share[:, None]
        dated_plate_mwh, dated_lole_hours, week_out_mwh = self._risk.indices(weekly_unavailability)
        planned_share = calendar.mean(axis=1)
        # With no planned hours, the first would go to the lightest week.
        is_lightest_week = np.arange(WEEKS) == self._risk.relative_load.argmin()
        at_work = np.where(planned_share[:, None] > 0, calendar, is_lightest_week)
        forced = self._hours_in(1 - calendar, week_out_mwh)
        planned = self._hours_in(at_work, week_out_mwh)
        weighed_forced = forced.relative_load * forced_share * (1 - planned_share)
        point = np.minimum(weighed_forced + planned.relative_load * planned_share, MOST_OUT)
        whole_mwh, whole_gradient = self._eens.value_and_gradient(point)
        plate_mwh, plate_gradient = self._plate.eens.value_and_gradient(point)
        return DatedPlan(
            eens_mwh=whole_mwh + dated_plate_mwh - plate_mwh,
            forced=forced,
            planned=planned,
            point=point,
            network_slopes=np.maximum(whole_gradient - plate_gradient, 0),
            shift_mwh=dated_plate_mwh - plate_mwh,
            shift_hours=dated_lole_hours - self._plate.lole.value(point),
        )

    def _hours_in(self, weeks: Floats, week_out_mwh: Floats) -> OutageHours:
        """Hours that fall in proportion to `weeks`. Both arguments are components by weeks."""
        shares = weeks / weeks.sum(axis=1, keepdims=True)
        mean_week_mwh = (shares * week_out_mwh).sum(axis=1)
        return OutageHours(
            relative_load=shares @ self._risk.relative_load,
            plate_slopes=WEEKS * np.maximum(mean_week_mwh, 0),
        )

    def total_cost(self, problem: MaintenanceProblem, plan: Plan) -> float:
        return problem.lost_load_cost_per_mwh * self.of(problem, plan).eens_mwh + problem.own_cost(plan)

    def priced(self, problem: MaintenanceProblem, plans: Sequence[Plan]) -> MaintenanceProblem:
        """The problem at the mean of these plans' marginal outage costs.

        Its EENS is a plane through 0, so only its changes have meaning. Its cap lies as far from the last plan as the
        true one does.
        """
        dated = [self.of(problem, plan) for plan in plans]
        forced, planned = np.mean([each.slopes(each.network_slopes) for each in dated], axis=0)
        planned_weight = np.divide(planned, forced, out=np.ones(len(forced)), where=forced > planned)
        priced = replace(problem, cycles=problem.cycles.weighted(planned_weight), eens=Plane.of(0.0, forced))
        if problem.max_eens_mwh is None:
            return priced
        room_mwh = problem.max_eens_mwh - dated[-1].eens_mwh
        return replace(priced, max_eens_mwh=max(priced.eens_mwh(plans[-1]) + room_mwh, 0))

    def indices(self, plans: Sequence[tuple[MaintenanceProblem, Plan]], deadline: float) -> Indices:
        """The assessment's indices for each plan, shifted by what its dates change."""
        dated = [self.of(problem, plan) for problem, plan in plans]
        found = self._assessment.indices(np.array([each.point for each in dated]), deadline)
        shift_mwh = np.array([each.shift_mwh for each in dated])
        shift_hours = np.array([each.shift_hours for each in dated])
        check = found.check
        if check:
            check = check._replace(saved_mwh=check.saved_mwh + float(shift_mwh[0] - shift_mwh[-1]))
        return found._replace(
            eens_mwh=np.maximum(found.eens_mwh + shift_mwh, 0),
            lolp=np.clip(found.lolp + shift_hours / self._plate.curve.year_hours, 0, 1),
            check=check,
        )

    def marginal_costs(self, problem: MaintenanceProblem, plan: Plan, deadline: float) -> MarginalCosts:
        """With the network's part measured again, at the plan itself."""
        voll = problem.lost_load_cost_per_mwh
        dated = self.of(problem, plan)
        found = self._assessment.sensitivities(dated.point, Stage.CHECK.end(deadline))
        network_slopes = np.maximum(found.gradient[ENERGY] - self._plate.eens.gradient(dated.point), 0)
        forced_mwh, planned_mwh = dated.slopes(network_slopes)
        error_mwh = dated.forced.relative_load * found.error[ENERGY]
        return MarginalCosts(forced=voll * forced_mwh, forced_std_error=voll * error_mwh, planned=voll * planned_mwh)


def _time_out(cycles: Cycles, plan: Plan) -> TimeOut:
    planned = np.minimum(plan.on(cycles.planned_unavailability), MOST_OUT)
    in_repair = cycles.repair_years * plan.on(cycles.failures)
    return TimeOut(planned, forced=np.clip(in_repair / (1 - planned), 0, MOST_OUT))
