"""What is known of a calendar's N-1 violations, as rules that avoid them or as a cost that lessens them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.costs import CalendarCosts, HarmfulSet
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.terms import Rules

# A start counts as a job's least insecure one if it is within this share of the least.
NEAR_ENOUGH = 0.01
# The whole risk of a calendar weighs as much as this share of the largest violation, so it only breaks ties.
RISK_WEIGHT = 1e-3


@dataclass(frozen=True)
class Insecurity:
    """In MW times periods: what each column adds to the worst contingency, and each set beyond that in each slot."""

    start_mw: Floats
    sets: tuple[HarmfulSet, ...]

    def as_rules(self, costs: CalendarCosts, tolerated: Ints | None = None) -> CalendarProblem:
        """Each job takes one of its least insecure starts, and no set holds where it would fail.

        Whatever the calendar `tolerated` does is allowed too.
        """
        problem = costs.problem
        counts = np.diff(problem.column_edges)
        allowed_mw = np.minimum.reduceat(self.start_mw, problem.column_edges[:-1]) * (1 + NEAR_ENOUGH)
        if tolerated is not None:
            allowed_mw = np.maximum(allowed_mw, self.start_mw[problem.columns(tolerated)])
        barred = np.flatnonzero(self.start_mw > np.repeat(allowed_mw, counts))
        jobs, rows = np.unique(np.repeat(np.arange(len(counts)), counts)[barred], return_inverse=True)
        amounts = sparse.csr_array((np.ones(len(barred)), (barred, rows)), shape=(len(self.start_mw), len(jobs)))
        rules = _with_rows(problem.rules, amounts, np.zeros(len(jobs)))
        if sets := costs.set_cost(self.sets):
            fails = sets.costs > 0
            if tolerated is not None:
                fails &= ~(sets.state_of(problem.columns(tolerated)) > 0)[sets.members].all(axis=1)
            each, slot = np.nonzero(fails)
            cells = sets.members[each] * sets.fixed.shape[1] + slot[:, None]
            rows = np.repeat(np.arange(len(each)), cells.shape[1])
            picks = sparse.csr_array((np.ones(cells.size), (cells.ravel(), rows)), shape=(sets.fixed.size, len(each)))
            rules = _with_rows(rules, sets.amounts @ picks, cells.shape[1] - 1 - sets.fixed.ravel() @ picks)
        return replace(problem, rules=rules)

    def without_hopeless_jobs(self, problem: CalendarProblem) -> "Insecurity":
        """A job that fails on every date is left free."""
        least_mw = np.minimum.reduceat(self.start_mw, problem.column_edges[:-1])
        is_hopeless = np.repeat(least_mw > 0, np.diff(problem.column_edges))
        return replace(self, start_mw=np.where(is_hopeless, 0, self.start_mw))

    def as_costs(self, costs: CalendarCosts, known: Ints) -> CalendarProblem:
        """The least violation comes first, and then the least risk. `known` gives the size of the risk."""
        largest_mw = max([self.start_mw.max(), *(each.cost.max() for each in self.sets)])
        price = (abs(costs.problem.total_cost(known)) or 1) / (RISK_WEIGHT * largest_mw)
        priced = [replace(each, cost=price * each.cost) for each in self.sets]
        own = [replace(each, cost=costs.price * each.cost) for each in costs.sets]
        start_costs = costs.problem.start_costs + price * self.start_mw
        return replace(costs.problem, start_costs=start_costs, sets=costs.set_cost([*own, *priced]))


def _with_rows(rules: Rules, amounts: sparse.csr_array, upper: Floats) -> Rules:
    return replace(
        rules,
        amounts=sparse.hstack([rules.amounts, amounts], format="csr"),
        lower=np.append(rules.lower, np.full(len(upper), -np.inf)),
        upper=np.append(rules.upper, upper),
        units=np.append(rules.units, np.ones(len(upper))),
    )
