"""A grid's maintenance problem, with its states solved."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Unpack, cast

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.whole_year import check_whole_year
from gridrcm.cases.maintenance import RANDOM, SCHEDULED, MaintenanceCase
from gridrcm.cases.rows import TableSource
from gridrcm.errors import check_names
from gridrcm.messages import assume, note, warn
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.readers.grid import GridSource
from gridrcm.readers.maintenance import maintenance_case
from gridrcm.solvers.maintenance.dated import PlanCalendars
from gridrcm.solvers.maintenance.outage_costs import marginal_costs, with_network
from gridrcm.solvers.reliability.assess import Assessment, assess
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.costs import Costs, SavingCheck, money
from gridrcm.studies.maintenance.cycles import checked_cycles
from gridrcm.studies.maintenance.options import MaintenanceOptions
from gridrcm.studies.maintenance.reasons import outage_effects
from gridrcm.studies.states import GridOptions, StateSetup


@dataclass(frozen=True)
class OnGrid:
    """Unless it `is_priced`, the time limit left some components with no marginal outage cost.

    `problem` has planned outages at random hours. Where they are scheduled, `dates` prices its plans.
    """

    grid: Grid
    case: MaintenanceCase
    setup: StateSetup
    problem: MaintenanceProblem
    assessment: Assessment
    states_seconds: float
    is_priced: bool
    dates: PlanCalendars | None = None

    @property
    def options(self) -> dict[str, Any]:
        is_asked = self.case.planned_outages == SCHEDULED
        return vars(self.setup) | ({"planned_outages": SCHEDULED if self.dates else RANDOM} if is_asked else {})

    def eens_mwh(self, plan: Plan) -> float:
        return self.dates.of(self.problem, plan).eens_mwh if self.dates else self.problem.eens_mwh(plan)

    @property
    def covers(self) -> Coverage:
        return self.assessment.covers

    @property
    def states(self) -> tuple[int, int]:
        """How many are enumerated, and how many sampled."""
        return self.assessment.states

    def uncovered_probability(self, plan: Plan) -> float:
        return self.assessment.uncovered_probability(plan.on(self.problem.cycles.expected.unavailability))

    def draw_check(self, deadline: float) -> None:
        self.assessment.draw_check(deadline)

    def outage_effects(self) -> list[str]:
        return outage_effects(self.grid)

    def marginal_costs(self, plan: Plan, deadline: float) -> tuple[Floats, float | None]:
        """A row of them, one of their errors, and on dates one for planned hours; and what one more step could save."""
        if self.dates:
            return self.dates.marginal_costs(self.problem.expected, plan, deadline), None
        return marginal_costs(self.problem, self.assessment, plan, deadline)

    def warn_if_imprecise(self, costs: Costs) -> None:
        """A tight budget can push a plan far from the unavailabilities that the states were chosen for."""
        if costs.eens_floor_mwh is not None:
            return
        if costs.eens_std_error > 2 * self.setup.target_error * costs.eens_mwh:
            more = (
                "a longer --time-limit or more --workers"
                if self.covers.is_local and not self.setup.samples
                else "more --samples"
            )
            warn(
                f"The plan's EENS has a standard error of {costs.eens_std_error / max(costs.eens_mwh, 1e-9):.1%}; "
                f"{more} would narrow it."
            )
        if self.covers.is_local and (cap := self.problem.max_eens_mwh) is not None and costs.eens_mwh > cap:
            warn(
                f"The plan meets the cap of {cap:,.6g} MWh by the states that chose it. On fresh ones its EENS is "
                f"{costs.eens_mwh:,.6g} ± {costs.eens_std_error:,.3g} MWh; set the cap lower to be sure of it."
            )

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
        price = self.case.lost_load_cost_per_mwh
        return Costs(
            **money(cycles, plan, price * eens[0]),
            lolp=lolp[0],
            eens_mwh=eens[0],
            eens_std_error=eens[1],
            lolp_std_error=lolp[1],
            cost_std_error=price * eens[1],
            covers=self.covers,
        )


@contextmanager
def prepare_grid(
    grid: GridSource,
    components: TableSource | None,
    clock: Clock,
    budget: float | None = None,
    max_eens: float | None = None,
    takes_budget: bool = True,
    takes_dates: bool = True,
    **options: Unpack[MaintenanceOptions],
) -> Iterator[OnGrid]:
    check_names(options, MaintenanceOptions.__annotations__)
    own: dict[str, Any] = {name: value for name, value in options.items() if name not in GridOptions.__annotations__}
    setup = StateSetup.of(cast(GridOptions, {name: value for name, value in options.items() if name not in own}))
    with setup.open_workers() as workers:
        case = maintenance_case(setup.read(grid, components, maintenance=True), **own)
        assert isinstance(case.grid, Grid)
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
            problem, dates = (
                replace(problem, max_eens_mwh=max_eens),
                PlanCalendars(problem, assessment) if is_dated else None,
            )
            note(assessment.covers.note)
            yield OnGrid(case.grid, case, setup, problem, assessment, time.monotonic() - began, is_priced, dates)
