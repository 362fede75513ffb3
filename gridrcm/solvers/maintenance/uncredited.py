"""The rule of no credit for an outage, in the form that prices and boxes can work on."""

from dataclasses import replace

import numpy as np

from gridrcm.arrays import Bools
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem, Objective
from gridrcm.solvers.maintenance.certificate import Certified, minimise
from gridrcm.solvers.maintenance.prices import descend


class Uncredited:
    """An objective in which each `helpful` component's U counts only up to that of its own cheapest plan.

    Whichever are marked, it never exceeds the objective under the rule, so its bounds are true. Of a component's plans
    beyond that U, none that is less available than the cheapest of them can be best. For a helpful component that one
    stands for them all, as one more column with a constant cost and a constant U.
    """

    def __init__(self, problem: MaintenanceProblem, objective: Objective, domain: Domain, helpful: Bools) -> None:
        unavailability, kink = objective.unavailability, problem.cycles.cheapest_unavailability
        (one, one_cost), (other, other_cost) = (
            side.best(objective.cost) for side in domain.sides_above(unavailability, kink)
        )
        self._beyond, cost = one.taking(other, other_cost < one_cost), np.minimum(one_cost, other_cost)
        exists = np.isfinite(cost)
        ceiling = np.where(exists & ~helpful, np.maximum(self._beyond.on(unavailability), kink), kink)
        intervals = self._beyond.interval_years[:, None]
        self._domain = Domain.beside(
            domain.where(unavailability, ceiling), Domain((helpful & exists)[:, None], intervals, intervals)
        )
        self._objective = replace(
            objective,
            cost=objective.cost.with_constant_column(np.where(exists, cost, 0)),
            unavailability=unavailability.with_constant_column(kink),
        )

    def descend(self, start: Plan, deadline: float) -> Plan:
        return self._real(descend(self._objective, self._domain, start, deadline).plan)

    def minimise(self, start: Plan, deadline: float, max_nodes: int) -> Certified:
        found = minimise(self._objective, self._domain, start, deadline, max_nodes)
        return replace(found, plan=self._real(found.plan))

    def _real(self, plan: Plan) -> Plan:
        return plan.taking(self._beyond, plan.cycle_ratio == self._domain.allowed.shape[1])
