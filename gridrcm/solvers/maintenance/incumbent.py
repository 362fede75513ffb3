"""The best plan known that meets the limits, and how a mix of plans is rounded to a better one."""

import time

import numpy as np

from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.maintenance.multipliers import Lagrangian, Mix, PlanColumn


class Incumbent:
    """`start` meets the limits. `history` is the best cost after each plan tried, from the first that gains."""

    def __init__(self, lagrangian: Lagrangian, start: Plan) -> None:
        self.lagrangian = lagrangian
        self.plan = start
        self.cost = lagrangian.column(start).cost
        self.history: list[float] = []
        self._ratios_tried: set[bytes] = set()

    def improve(self, mix: Mix, deadline: float) -> None:
        """Try the mix's plans, and then the best intervals under the ratios of each plan that it uses.

        A change of ratio jumps over a limit. With the ratios held, the intervals can meet that limit exactly.
        """
        for column in mix.columns:
            self._offer(column)
        plans = [column.plan for column in mix.used]
        for plan in [_rounded(mix), *plans]:
            ratios = plan.cycle_ratio.tobytes()
            if ratios in self._ratios_tried or time.monotonic() > deadline:
                continue
            self._ratios_tried.add(ratios)
            within = self.lagrangian.with_ratios_of(plan, plans, deadline)
            if within:
                self._offer(self.lagrangian.column(within))

    def _offer(self, column: PlanColumn) -> None:
        gains = column.meets_limits and column.cost < self.cost
        if gains:
            self.plan = column.plan
            self.cost = column.cost
        # The start only meets the limits, and its cost can dwarf all that follow.
        if gains or self.history:
            self.history.append(self.cost)


def _rounded(mix: Mix) -> Plan:
    """Identical components change ratio together in the mix; the optimum changes only its share of them."""
    main = mix.used[0].plan
    if len(mix.used) == 1:
        return main
    other = mix.used[1].plan
    differs = main.cycle_ratio != other.cycle_ratio
    movers = round((1 - mix.weights.max()) * differs.sum())
    return main.taking(other, differs & (np.cumsum(differs) <= movers))
