"""What a plan and today's practice cost, measured with no caution, and on fresh states where there are any."""

from dataclasses import dataclass

from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.outage_costs import MarginalCosts
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.costs import Costs, SavingCheck
from gridrcm.studies.maintenance.prepared import PreparedCase


@dataclass(frozen=True)
class Valuation:
    baseline: Costs
    plan: Costs
    check: SavingCheck | None
    marginal_costs: MarginalCosts
    caution_cost: float  # what caution added to the plan's cost when plans were compared

    @property
    def saving(self) -> float:
        return self.baseline.total_cost - self.plan.total_cost


def value_plan(prepared: PreparedCase, plan: Plan, clock: Clock) -> Valuation:
    marginal_costs = prepared.marginal_costs(plan, clock.deadline)
    problem = prepared.problem.expected
    costs, check = prepared.measured([(problem, problem.baseline), (problem, plan)], clock.end(Stage.LAST))
    baseline_costs, plan_costs = costs
    return Valuation(baseline_costs, plan_costs, check, marginal_costs, _caution_cost(prepared, plan))


def _caution_cost(prepared: PreparedCase, plan: Plan) -> float:
    cautious = prepared.problem
    if not cautious.cycles.without_caution:
        return 0.0
    if prepared.dates:
        return prepared.dates.total_cost(cautious, plan) - prepared.dates.total_cost(cautious.expected, plan)
    return cautious.total_cost(plan) - cautious.expected.total_cost(plan)
