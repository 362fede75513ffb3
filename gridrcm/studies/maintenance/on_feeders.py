"""A radial case's maintenance problem. Nothing is sampled, and no work needs a date."""

import time
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.maintenance import RANDOM, MaintenanceCase
from gridrcm.cases.radial.planned import PlannedSections
from gridrcm.errors import InputError, check_names, check_option
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.linear import Cap, Index
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.maintenance.sections import SectionEffects
from gridrcm.readers.maintenance import maintenance_case
from gridrcm.readers.radial.planned import read_planned_sections
from gridrcm.solvers.maintenance.outage_costs import MarginalCosts
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.maintenance.costs import Costs, FeederCosts, SavingCheck, money
from gridrcm.studies.maintenance.cycles import checked_cycles
from gridrcm.studies.maintenance.options import MaintenanceOptions
from gridrcm.studies.states import GridOptions


@dataclass(frozen=True)
class OnFeeders:
    """A radial case, ready for any method. The studies use it just as they use an `OnGrid`."""

    sections: PlannedSections
    case: MaintenanceCase
    effects: SectionEffects
    problem: MaintenanceProblem
    states_seconds: float
    covers: ClassVar[Coverage] = Coverage.ALL_STATES
    states: ClassVar[tuple[int, int]] = (0, 0)
    is_priced: ClassVar[bool] = True
    dates: ClassVar[None] = None

    @property
    def options(self) -> dict[str, Any]:
        return {}

    def eens_mwh(self, plan: Plan) -> float:
        return self.problem.eens_mwh(plan)

    def uncovered_probability(self, plan: Plan) -> float:
        return 0.0

    def outage_effects(self) -> list[str]:
        """For each section, a sentence on whom its work interrupts, unless it would be the same for all."""
        effects = self.effects
        interrupts = sum(index.per_service + index.per_overhaul for index in (effects.saifi, effects.ens_mwh)) > 0
        is_live = self.sections.components.frame["live_work"].to_numpy(bool)
        sentences = np.select(
            [is_live, interrupts],
            ["It is worked live.", "Work on it interrupts customers."],
            default="Work on it interrupts nobody.",
        ).tolist()
        if len(set(sentences)) > 1:
            return sentences
        return [""] * len(sentences)

    def marginal_costs(self, plan: Plan, deadline: float) -> MarginalCosts:
        """They are exact, and the same at every plan."""
        problem = self.problem
        assert problem.cycles.planned_weight is not None
        _, slopes = problem.eens.plane
        forced = problem.lost_load_cost_per_mwh * slopes
        return MarginalCosts(forced, forced_std_error=0 * forced, planned=forced * problem.cycles.planned_weight)

    def measured(
        self, plans: list[tuple[MaintenanceProblem, Plan]], deadline: float = np.inf
    ) -> tuple[list[Costs], SavingCheck | None]:
        return [self._costs(problem.cycles.expected, plan) for problem, plan in plans], None

    def shares(self, plan: Plan) -> dict[str, Floats]:
        """Columns for the plan's table: each section's failures, spending and part in each index, and today's."""
        cycles = self.problem.cycles.expected
        effects = self.effects
        curves = {
            "failures_per_year": cycles.failures,
            "planned_cost": cycles.planned_cost,
            "saifi": effects.saifi.curve(cycles),
            "saidi_hours": effects.saidi_hours.curve(cycles),
            "eens_mwh": effects.ens_mwh.curve(cycles),
        }
        columns = {name: plan.on(curve) for name, curve in curves.items()}
        return columns | {f"current_{name}": cycles.baseline.on(curve) for name, curve in curves.items()}

    def _costs(self, cycles: Cycles, plan: Plan) -> FeederCosts:
        effects = self.effects
        has_customers = _has_customers(self.sections)

        def whole_and_planned(index: Index) -> tuple[float, float]:
            return index.value(cycles, plan), float(plan.on(index.planned(cycles)).sum())

        def per_customer(index: Index) -> tuple[float | None, float | None]:
            if not has_customers:
                return None, None
            return whole_and_planned(index)

        saifi, planned_saifi = per_customer(effects.saifi)
        saidi_hours, planned_saidi_hours = per_customer(effects.saidi_hours)
        ens_mwh, planned_ens_mwh = whole_and_planned(effects.ens_mwh)
        outage_cost = self.case.lost_load_cost_per_mwh * effects.valued_mwh.value(cycles, plan)
        return FeederCosts(
            **money(cycles, plan, outage_cost),
            saifi=saifi,
            saidi_hours=saidi_hours,
            eens_mwh=ens_mwh,
            planned_saifi=planned_saifi,
            planned_saidi_hours=planned_saidi_hours,
            planned_eens_mwh=planned_ens_mwh,
            lolp=None,
            lolp_std_error=None,
            eens_std_error=0.0,
            cost_std_error=0.0,
            covers=self.covers,
        )


def prepare_feeders(
    source: Any,
    options: MaintenanceOptions,
    *,
    budget: float | None,
    takes_budget: bool,
    max_saifi: float | None,
    max_saidi: float | None,
    max_eens: float | None,
) -> OnFeeders:
    began = time.monotonic()
    own = _own_options(options)
    sections = read_planned_sections(source, own.get("lost_load_cost"))
    own.update(lost_load_cost=sections.mean_voll, planned_outages=RANDOM)
    case = maintenance_case(sections, **own)
    assert isinstance(case.grid, PlannedSections)
    if budget is None and takes_budget:
        budget = sections.settings.number("budget", least=0)
    has_customer_cap = max_saifi is not None or max_saidi is not None
    if has_customer_cap and not _has_customers(sections):
        raise InputError(f"{sections.radial.load_points.source}: has no customers, so SAIFI and SAIDI cannot be capped")
    effects = SectionEffects.of(sections)
    asked = (
        ("SAIFI", effects.saifi, max_saifi),
        ("SAIDI", effects.saidi_hours, max_saidi),
        ("ENS", effects.ens_mwh, max_eens),
    )
    caps = tuple(Cap(name, index, most) for name, index, most in asked if most is not None)
    cycles, eens = effects.as_eens(checked_cycles(case))
    names = tuple(sections.components.frame["name"])
    problem = MaintenanceProblem(names, cycles, eens, case.lost_load_cost_per_mwh, budget, caps=caps)
    return OnFeeders(case.grid, case, effects, problem, time.monotonic() - began)


def _own_options(options: MaintenanceOptions) -> dict[str, Any]:
    """The options that make the case. One that would change nothing on a radial case is refused."""
    check_names(options, MaintenanceOptions.__annotations__)
    check_option("seed", options.get("seed"), whole=True, least=0)
    given = {name: value for name, value in options.items() if value is not None and name != "seed"}
    for name, value in given.items():
        asks_for_dates = name == "planned_outages" and str(value).lower() != RANDOM
        if name in GridOptions.__annotations__ or asks_for_dates:
            raise InputError(f"{name} applies only to a grid, and this is a radial case")
    return given


def _has_customers(sections: PlannedSections) -> bool:
    return bool(sections.radial.load_points.frame["customers"].any())
