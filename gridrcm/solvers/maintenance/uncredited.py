"""The rule of no credit for an outage, in a form that best responses and branch and bound can work on."""

from dataclasses import replace

import numpy as np

from gridrcm.arrays import Bools
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem, Objective
from gridrcm.solvers.maintenance.best_responses import descend
from gridrcm.solvers.maintenance.certificate import Certified, minimise


class Uncredited:
    """An objective in which each `helpful` component's U counts only up to that of its own cheapest plan.

    Whichever components are marked, it never exceeds the objective under the rule, so its bounds are true.

    Among a component's plans that go beyond that U, take the cheapest. No plan with a still higher U can be best, so
    those are cut off. For a helpful component, that one plan stands for all that go beyond: it becomes one more column,
    with a constant cost and a constant U.
    """

    def __init__(self, problem: MaintenanceProblem, objective: Objective, domain: Domain, helpful: Bools) -> None:
        unavailability = objective.unavailability
        kink = problem.cycles.cheapest_unavailability
        too_often, too_seldom = domain.sides_above(unavailability, kink)
        often, often_cost = too_often.best(objective.cost)
        seldom, seldom_cost = too_seldom.best(objective.cost)
        self._beyond = often.taking(seldom, seldom_cost < often_cost)
        cost = np.minimum(often_cost, seldom_cost)
        exists = np.isfinite(cost)
        up_to_beyond = np.maximum(self._beyond.on(unavailability), kink)
        ceiling = np.where(exists & ~helpful, up_to_beyond, kink)
        intervals = self._beyond.interval_years[:, None]
        added_column = Domain((helpful & exists)[:, None], intervals, intervals)
        self._domain = Domain.beside(domain.where(unavailability, ceiling), added_column)
        self._objective = replace(
            objective,
            cost=objective.cost.with_constant_column(np.where(exists, cost, 0)),
            unavailability=unavailability.with_constant_column(kink),
        )

    def descend(self, start: Plan, deadline: float) -> Plan:
        return self._real(descend(self._objective, self._domain, start, deadline).plan)

    def minimise(self, start: Plan, deadline: float, max_branches: int) -> Certified:
        found = minimise(self._objective, self._domain, start, deadline, max_branches)
        return replace(found, plan=self._real(found.plan))

    def _real(self, plan: Plan) -> Plan:
        """With the added column replaced by the plan that it stands for."""
        return plan.taking(self._beyond, plan.cycle_ratio == self._domain.allowed.shape[1])
