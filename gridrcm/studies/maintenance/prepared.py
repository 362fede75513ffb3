"""A maintenance case with its states solved, ready for any number of methods."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any, Unpack, cast

import numpy as np

from gridrcm.cases.grid import GridSource
from gridrcm.cases.grid.whole_year import check_whole_year
from gridrcm.cases.maintenance import RANDOM, SCHEDULED, MaintenanceCase, Recovery, maintenance_case
from gridrcm.cases.own_functions import ExtraCost, Hazards
from gridrcm.cases.tables import TableSource
from gridrcm.errors import NoSolutionError, check_names
from gridrcm.messages import assume, note
from gridrcm.models.maintenance.cycle import MAX_UNAVAILABILITY, Cycles
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.maintenance.tabulated_cycles import cycles_of
from gridrcm.solvers.maintenance.dated import Dates
from gridrcm.solvers.maintenance.pricing import with_network
from gridrcm.solvers.reliability.assess import Assessment, assess
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import Keyword
from gridrcm.studies.states import GridOptions, StateSetup
from gridrcm.units import DAYS_PER_YEAR


class MaintenanceOptions(GridOptions, total=False):
    """The keywords that every maintenance study takes."""

    lost_load_cost: Annotated[
        float | None, Keyword("The value of lost load (VOLL), in money a MWh. Default: the case's.")
    ]
    labour_cost: Annotated[float | None, Keyword("Money for each hour of work. Default: the case's.")]
    recovery: Annotated[
        Recovery | float | None,
        Keyword(
            "How much wear a service leaves: a Recovery, or a number that multiplies both of its factors. "
            "Default: the case's, or else Recovery()."
        ),
    ]
    ageing: Annotated[
        str | None,
        Keyword(
            "'posterior' plans on what the records leave possible, and on the prior where a component has neither "
            "records nor a whole hazard. 'paper' gives such a component the hazard of Zhao et al. instead. 'best-fit' "
            "does so too, and takes each best fit as the truth. Default: the case's, or else 'posterior'."
        ),
    ]
    max_step: Annotated[
        float | None,
        Keyword(
            "No time between services or overhauls goes beyond this many times today's; math.inf lifts the limit. "
            "Default: the case's, or else 2 for components planned on a posterior or the prior, "
            "and no limit for others."
        ),
    ]
    caution: Annotated[
        float | None,
        Keyword(
            "Posterior standard deviations added to the cost of each change from today. Default: the case's, or else 1."
        ),
    ]
    planned_outages: Annotated[
        str | None,
        Keyword(
            "'random' lets services and overhauls fall at any hour. 'scheduled' costs them on the dates that a "
            "calendar would give them, and proves no bound. Default: the case's, or else 'scheduled'."
        ),
    ]
    hazard: Annotated[
        Hazards | None,
        Keyword(
            "Your own failures a year, by age in years: a function, pairs of an age and a rate, or a dict of "
            "those by name, asset or group. Default: the hazard in the components table."
        ),
    ]
    extra_cost: Annotated[
        ExtraCost | None,
        Keyword("A function (component, interval_years, cycle_ratio) that gives more money a year. Default: none."),
    ]


@dataclass(frozen=True)
class Costs:
    """A plan's yearly figures. `cost_std_error` is that of both `outage_cost` and `total_cost`.

    `eens_floor_mwh` is None, unless the sample is too thin. It is then the copper plate's EENS, which is exact.
    """

    total_cost: float
    outage_cost: float
    corrective_cost: float
    a_level_cost: float
    c_level_cost: float
    lolp: float
    eens_mwh: float
    eens_std_error: float
    lolp_std_error: float
    cost_std_error: float
    covers: Coverage
    extra_cost: float = 0.0
    eens_floor_mwh: float | None = None


@dataclass(frozen=True)
class SavingCheck:
    """The saving on sampled states that played no part in choosing the plan."""

    saving: float
    std_error: float
    sampled_states: int


@dataclass(frozen=True)
class Prepared:
    """Unless it `is_priced`, the time limit left some components with no marginal outage cost.

    `problem` has planned outages at random hours. Where they are scheduled, `dates` prices its plans.
    """

    case: MaintenanceCase
    setup: StateSetup
    problem: MaintenanceProblem
    assessment: Assessment
    states_seconds: float
    is_priced: bool
    dates: Dates | None = None

    @property
    def options(self) -> dict[str, Any]:
        is_asked = self.case.planned_outages == SCHEDULED
        return vars(self.setup) | ({"planned_outages": SCHEDULED if self.dates else RANDOM} if is_asked else {})

    def eens_mwh(self, plan: Plan) -> float:
        return self.dates.of(self.problem, plan).eens_mwh if self.dates else self.problem.eens_mwh(plan)

    @property
    def covers(self) -> Coverage:
        return self.assessment.covers

    def measured(
        self, plans: list[tuple[MaintenanceProblem, Plan]], deadline: float = np.inf
    ) -> tuple[list[Costs], SavingCheck | None]:
        """Each plan's costs; and where there are fresh states, the last one's saving on the first."""
        plans = [(problem.expected, plan) for problem, plan in plans]
        if self.dates:
            *figures, check, is_thin = self.dates.indices(plans, deadline)
        else:
            points = np.array([problem.counted_unavailability(plan) for problem, plan in plans])
            *figures, check, is_thin = self.assessment.indices(points, deadline)
        rows = np.array(figures).T.tolist()
        costs = [
            self._costs(each.cycles, plan, row[:2], row[2:]) for (each, plan), row in zip(plans, rows, strict=True)
        ]
        if is_thin:
            costs = [
                replace(cost, eens_floor_mwh=self._floor_mwh(*each)) for cost, each in zip(costs, plans, strict=True)
            ]
        if check is None:
            return costs, None
        own, price = [each.total_cost - each.outage_cost for each in costs], self.case.lost_load_cost_per_mwh
        return costs, SavingCheck(own[0] - own[-1] + price * check.saved_mwh, price * check.error_mwh, check.states)

    def _floor_mwh(self, problem: MaintenanceProblem, plan: Plan) -> float:
        copper_plate = self.assessment.copper_plate.eens
        if not self.dates:
            return copper_plate.value(problem.counted_unavailability(plan))
        dated = self.dates.of(problem, plan)
        return max(copper_plate.value(dated.point) + dated.shift_mwh, 0.0)

    def _costs(self, cycles: Cycles, plan: Plan, eens: Sequence[float], lolp: Sequence[float]) -> Costs:
        """`eens` and `lolp` are each a value and its standard error."""
        own = [
            float(plan.on(curve).sum()) for curve in (cycles.corrective_cost, cycles.a_level_cost, cycles.c_level_cost)
        ]
        extra = 0.0 if cycles.extra_cost is None else float(plan.on(cycles.extra_cost).sum())
        price = self.case.lost_load_cost_per_mwh
        return Costs(
            total_cost=price * eens[0] + sum(own) + extra,
            outage_cost=price * eens[0],
            corrective_cost=own[0],
            a_level_cost=own[1],
            c_level_cost=own[2],
            extra_cost=extra,
            lolp=lolp[0],
            eens_mwh=eens[0],
            eens_std_error=eens[1],
            lolp_std_error=lolp[1],
            cost_std_error=price * eens[1],
            covers=self.covers,
        )


@contextmanager
def prepare(
    grid: GridSource,
    components: TableSource | None,
    clock: Clock,
    budget: float | None = None,
    max_eens: float | None = None,
    takes_budget: bool = True,
    takes_dates: bool = True,
    **options: Unpack[MaintenanceOptions],
) -> Iterator[Prepared]:
    check_names(options, MaintenanceOptions.__annotations__)
    own: dict[str, Any] = {name: value for name, value in options.items() if name not in GridOptions.__annotations__}
    setup = StateSetup.of(cast(GridOptions, {name: value for name, value in options.items() if name not in own}))
    with setup.open_workers() as workers:
        case = maintenance_case(setup.read(grid, components, maintenance=True), **own)
        check_whole_year(case.grid.load_curve)
        if budget is None and takes_budget:
            budget = case.grid.settings.number("budget", least=0)
        is_dated = case.planned_outages == SCHEDULED
        if is_dated and (not takes_dates or setup.max_order is not None):
            is_dated = False
            assume("planned_outages", "random, since dates apply to no order limit")
        cycles = checked_cycles(case)
        names, price = tuple(case.grid.components.frame["name"]), case.lost_load_cost_per_mwh
        with assess(case.grid, setup, workers, cycles.baseline.on(cycles.unavailability)) as assessment:
            began = time.monotonic()
            problem = MaintenanceProblem(names, cycles, assessment.copper_plate.eens, price, budget, max_eens)
            # A cap on the dated EENS may be out of reach at random hours.
            aimed = replace(problem, max_eens_mwh=None) if is_dated else problem
            problem, is_priced = with_network(aimed, assessment, clock.deadline)
            problem, dates = replace(problem, max_eens_mwh=max_eens), Dates(problem, assessment) if is_dated else None
            note(assessment.covers.note)
            yield Prepared(case, setup, problem, assessment, time.monotonic() - began, is_priced, dates)


def _check_today(case: MaintenanceCase, cycles: Cycles) -> None:
    table = case.grid.components
    today = cycles.baseline.on(cycles.unavailability)
    for k in np.flatnonzero(~(today < 1)):
        days, ratio = cycles.baseline.interval_years[k] * DAYS_PER_YEAR, cycles.baseline.cycle_ratio[k]
        raise table.error(
            table.frame.index[k],
            "repair_hours",
            f"today's practice ({days:g} days, ratio {ratio}) gives an unavailability of {today[k]:.3g}, "
            "and it must be below 1; check failure_rate_per_year, repair_hours, a_hours and c_hours",
        )


def checked_cycles(case: MaintenanceCase, *, today: bool = True) -> Cycles:
    """The components' cycles, once each is known to have a plan and, if wanted, a possible practice today."""
    table, cycles = case.grid.components, cycles_of(case)
    if today:
        _check_today(case, cycles)
    for k in np.flatnonzero(~cycles.limits.allowed.any(axis=1)):
        raise NoSolutionError(
            f"{table.source}, row {table.frame.index[k]}: "
            f"no plan within its limits keeps {table.frame['name'].iloc[k]} "
            f"at an unavailability of {MAX_UNAVAILABILITY} or less; the lowest that can be reached is "
            f"{cycles.stated_limits.best(cycles.unavailability)[1][k]:.4g}"
        )
    return cycles
