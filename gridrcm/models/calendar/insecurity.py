"""What is known of a calendar's N-1 violations, as rules that avoid them or as a cost that lessens them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.calendar.costs import CalendarCosts, HarmfulSet
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.terms import Rules, SetCost

# A start counts as a job's least insecure one if it is within this share of the least.
NEAR_ENOUGH = 0.01
# The whole risk of a calendar weighs as much as this share of the largest violation, so it only breaks ties.
RISK_WEIGHT = 1e-3


@dataclass(frozen=True)
class Insecurity:
    """The load shed under the worst contingency, in MW times periods.

    `start_mw` is what each column adds to it, and `sets` what several jobs add in each slot beyond their own parts.
    """

    start_mw: Floats
    sets: tuple[HarmfulSet, ...]

    def as_rules(self, costs: CalendarCosts, tolerated: Ints | None = None) -> CalendarProblem:
        """Each job takes one of its least insecure starts, and no set holds where it would fail.

        Whatever the calendar `tolerated` does is allowed too.
        """
        problem = costs.problem
        rules = self._with_barred_starts(problem, tolerated)
        sets = costs.set_cost(self.sets)
        if sets:
            fails = sets.costs > 0
            if tolerated is not None:
                tolerated_holds = sets.state_of(problem.columns(tolerated)) > 0
                fails &= ~tolerated_holds[sets.members].all(axis=1)
            rules = _with_barred_sets(rules, sets, fails)
        return replace(problem, rules=rules)

    def _with_barred_starts(self, problem: CalendarProblem, tolerated: Ints | None) -> Rules:
        """One more row for each job that has starts which it may not take."""
        allowed_mw = self._least_mw(problem) * (1 + NEAR_ENOUGH)
        if tolerated is not None:
            allowed_mw = np.maximum(allowed_mw, self.start_mw[problem.columns(tolerated)])
        barred = np.flatnonzero(self.start_mw > allowed_mw[problem.job_of_column])
        jobs, rows = np.unique(problem.job_of_column[barred], return_inverse=True)
        shape = len(self.start_mw), len(jobs)
        amounts = sparse.csr_array((np.ones(len(barred)), (barred, rows)), shape=shape)
        return _with_rows(problem.rules, amounts, np.zeros(len(jobs)))

    def _least_mw(self, problem: CalendarProblem) -> Floats:
        """By job, over its starts."""
        return np.minimum.reduceat(self.start_mw, problem.column_edges[:-1])

    def without_hopeless_jobs(self, problem: CalendarProblem) -> "Insecurity":
        """A job that fails on every date is left free."""
        is_hopeless = self._least_mw(problem)[problem.job_of_column] > 0
        return replace(self, start_mw=np.where(is_hopeless, 0, self.start_mw))

    def as_costs(self, costs: CalendarCosts, known: Ints) -> CalendarProblem:
        """The least violation comes first, and then the least risk. `known` gives the size of the risk."""
        largest_mw = max([self.start_mw.max(), *(each.cost.max() for each in self.sets)])
        risk_size = abs(costs.problem.total_cost(known)) or 1
        cost_per_mw = risk_size / (RISK_WEIGHT * largest_mw)
        violation_sets = [each.times(cost_per_mw) for each in self.sets]
        risk_sets = [each.times(costs.unit_cost) for each in costs.sets]
        start_costs = costs.problem.start_costs + cost_per_mw * self.start_mw
        return replace(costs.problem, start_costs=start_costs, sets=costs.set_cost([*risk_sets, *violation_sets]))


def _with_barred_sets(rules: Rules, sets: SetCost, fails: Bools) -> Rules:
    """One more row for each set and slot that `fails`: at least one of the set's events must not hold then."""
    failing_sets, failing_slots = np.nonzero(fails)
    slots = sets.fixed.shape[1]
    cells = sets.members[failing_sets] * slots + failing_slots[:, None]
    row_count, set_size = cells.shape
    rows = np.repeat(np.arange(row_count), set_size)
    cells_by_rows = sparse.csr_array((np.ones(cells.size), (cells.ravel(), rows)), shape=(sets.fixed.size, row_count))
    held_by_fixed_jobs = sets.fixed.ravel() @ cells_by_rows
    return _with_rows(rules, sets.amounts @ cells_by_rows, set_size - 1 - held_by_fixed_jobs)


def _with_rows(rules: Rules, amounts: sparse.csr_array, upper: Floats) -> Rules:
    return replace(
        rules,
        amounts=sparse.hstack([rules.amounts, amounts], format="csr"),
        lower=np.append(rules.lower, np.full(len(upper), -np.inf)),
        upper=np.append(rules.upper, upper),
        units=np.append(rules.units, np.ones(len(upper))),
    )
