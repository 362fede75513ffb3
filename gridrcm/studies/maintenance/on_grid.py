"""A grid's maintenance problem, with its states solved."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Unpack, cast

import numpy as np

from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.whole_year import check_whole_year
from gridrcm.cases.maintenance import RANDOM, SCHEDULED, MaintenanceCase
from gridrcm.cases.rows import TableSource
from gridrcm.errors import check_names
from gridrcm.messages import assume, note, warn
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.readers.grid import GridSource
from gridrcm.readers.maintenance import maintenance_case
from gridrcm.solvers.maintenance.dated import PlanCalendars
from gridrcm.solvers.maintenance.outage_costs import MarginalCosts, marginal_costs
from gridrcm.solvers.maintenance.surrogate import with_network
from gridrcm.solvers.reliability.answers import Check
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
    """A grid, ready for any method.

    `problem` has planned outages at random hours. Where they are scheduled, `dates` gives each plan its calendar and
    its EENS. `is_priced` is False if the time limit left some components with no marginal outage cost.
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
        options = dict(vars(self.setup))
        if self.case.planned_outages == SCHEDULED:  # an order limit may have ruled the dates out
            options["planned_outages"] = SCHEDULED if self.dates else RANDOM
        return options

    def eens_mwh(self, plan: Plan) -> float:
        if self.dates:
            return self.dates.of(self.problem, plan).eens_mwh
        return self.problem.eens_mwh(plan)

    @property
    def covers(self) -> Coverage:
        return self.assessment.covers

    @property
    def states(self) -> tuple[int, int]:
        """How many are enumerated, and how many sampled."""
        return self.assessment.states

    def uncovered_probability(self, plan: Plan) -> float:
        return self.assessment.uncovered_probability(plan.on(self.problem.cycles.expected.unavailability))

    def outage_effects(self) -> list[str]:
        return outage_effects(self.grid)

    def marginal_costs(self, plan: Plan, deadline: float) -> MarginalCosts:
        if self.dates:
            return self.dates.marginal_costs(self.problem.expected, plan, deadline)
        return marginal_costs(self.problem, self.assessment, plan, deadline)

    def warn_if_imprecise(self, costs: Costs) -> None:
        """A tight budget can push a plan far from the unavailabilities that the states were chosen for."""
        if costs.eens_floor_mwh is not None:
            return
        if costs.eens_std_error > 2 * self.setup.target_error * costs.eens_mwh:
            more = "more --samples"
            if self.covers.is_local and not self.setup.samples:
                more = "a longer --time-limit or more --workers"
            relative_error = costs.eens_std_error / max(costs.eens_mwh, 1e-9)
            warn(f"The plan's EENS has a standard error of {relative_error:.1%}; {more} would narrow it.")
        cap = self.problem.max_eens_mwh
        if self.covers.is_local and cap is not None and costs.eens_mwh > cap:
            warn(
                f"The plan meets the cap of {cap:,.6g} MWh by the states that chose it. On fresh ones its EENS is "
                f"{costs.eens_mwh:,.6g} ± {costs.eens_std_error:,.3g} MWh; set the cap lower to be sure of it."
            )

    def measured(
        self, plans: list[tuple[MaintenanceProblem, Plan]], deadline: float = np.inf
    ) -> tuple[list[Costs], SavingCheck | None]:
        """Each plan's costs; and where there are fresh states, the last one's saving on the first."""
        voll = self.case.lost_load_cost_per_mwh
        plans = [(problem.expected, plan) for problem, plan in plans]
        if self.dates:
            indices = self.dates.indices(plans, deadline)
        else:
            points = np.array([problem.counted_unavailability(plan) for problem, plan in plans])
            indices = self.assessment.indices(points, deadline)
        costs = []
        for i, (problem, plan) in enumerate(plans):
            eens_mwh = float(indices.eens_mwh[i])
            eens_std_error = float(indices.eens_error[i])
            floor_mwh = self._floor_mwh(problem, plan) if indices.is_thin else None
            costs.append(
                Costs(
                    **money(problem.cycles, plan, outage_cost=voll * eens_mwh),
                    lolp=float(indices.lolp[i]),
                    eens_mwh=eens_mwh,
                    eens_std_error=eens_std_error,
                    lolp_std_error=float(indices.lolp_error[i]),
                    cost_std_error=voll * eens_std_error,
                    covers=self.covers,
                    eens_floor_mwh=floor_mwh,
                )
            )
        if indices.check is None:
            return costs, None
        return costs, self._saving_check(costs[0], costs[-1], indices.check)

    def _saving_check(self, before: Costs, after: Costs, check: Check) -> SavingCheck:
        """Own costs are exact, so only the lost load that is saved comes from the fresh states."""
        voll = self.case.lost_load_cost_per_mwh
        own_cost_before = before.total_cost - before.outage_cost
        own_cost_after = after.total_cost - after.outage_cost
        return SavingCheck(
            saving=own_cost_before - own_cost_after + voll * check.saved_mwh,
            std_error=voll * check.error_mwh,
            sampled_states=check.states,
        )

    def _floor_mwh(self, problem: MaintenanceProblem, plan: Plan) -> float:
        """The copper plate's EENS, which the network can only add to."""
        copper_plate = self.assessment.copper_plate.eens
        if not self.dates:
            return copper_plate.value(problem.counted_unavailability(plan))
        dated = self.dates.of(problem, plan)
        return max(copper_plate.value(dated.point) + dated.shift_mwh, 0.0)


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
    grid_options = {name: value for name, value in options.items() if name in GridOptions.__annotations__}
    case_options: dict[str, Any] = {name: value for name, value in options.items() if name not in grid_options}
    setup = StateSetup.of(cast(GridOptions, grid_options))
    with setup.open_workers() as workers:
        case = maintenance_case(setup.read(grid, components, maintenance=True), **case_options)
        assert isinstance(case.grid, Grid)
        check_whole_year(case.grid.load_curve)
        if budget is None and takes_budget:
            budget = case.grid.settings.number("budget", least=0)
        is_dated = case.planned_outages == SCHEDULED
        if is_dated and (not takes_dates or setup.max_order is not None):
            is_dated = False
            assume("planned_outages", "random, since dates apply to no order limit")
        cycles = checked_cycles(case)
        names = tuple(case.grid.components.frame["name"])
        voll = case.lost_load_cost_per_mwh
        with assess(case.grid, setup, workers, cycles.baseline.on(cycles.unavailability)) as assessment:
            began = time.monotonic()
            # A cap on the dated EENS may be out of reach at random hours.
            cap_at_random_hours = None if is_dated else max_eens
            on_plate = MaintenanceProblem(
                names, cycles, assessment.copper_plate.eens, voll, budget, cap_at_random_hours
            )
            problem, is_priced = with_network(on_plate, assessment, clock.deadline)
            dates = PlanCalendars(problem, assessment) if is_dated else None
            problem = replace(problem, max_eens_mwh=max_eens)
            note(assessment.covers.note)
            states_seconds = time.monotonic() - began
            yield OnGrid(case.grid, case, setup, problem, assessment, states_seconds, is_priced, dates)
