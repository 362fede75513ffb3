"""The excess of a quantile over the mean, as a MILP.

A period's quantile is the k-th smallest of its S scenarios, so S − k of them may lie above it. Every risk here is less
its column's mean in that period, which makes the quantile of their totals the excess itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats, Ints
from gridrcm.errors import InputError
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.rules import add_objective, rules_model, weighted_sum

ROUNDING = 1e-12  # a risk this close to its mean, as a share of the largest, differs only by rounding


@dataclass(frozen=True)
class Period:
    """`columns` are those that run in the period, and `risks` has a row for each, by scenario.

    Each job's rows begin at one of `job_edges`. At most `most_above` scenarios may lie above the quantile.
    """

    columns: Ints
    job_edges: Ints
    risks: Floats
    most_above: int

    def big_ms(self) -> Floats:
        """For each scenario, the most by which its total can lie above the excess.

        The excess is at least 0. It is also at least one of any `most_above` + 1 scenarios, so take those that this
        scenario can exceed by least.
        """
        leads = (self._most(risks[:, None] - self.risks) for risks in self.risks.T)
        over_others = [np.partition(lead, self.most_above)[self.most_above] for lead in leads]
        return np.minimum(self._most(self.risks), over_others)

    def subset_cuts(self) -> Iterator[Floats]:
        """Each column's least risk in some subset of `most_above` + 1 scenarios. Their total is at most the quantile.

        A subset is one column's worst scenarios, which makes the cut exact where that column runs alone. The columns
        with most excess come first, and there are no more cuts than scenarios.
        """
        if not self.most_above:  # each scenario's own row says as much
            return
        worst = np.argsort(-self.risks, axis=1, kind="stable")[:, : self.most_above + 1]
        excess_alone = self.risks[np.arange(len(worst)), worst[:, -1]]
        columns = np.argsort(-excess_alone, kind="stable")[: np.count_nonzero(excess_alone > 0)]
        distinct = dict.fromkeys(tuple(sorted(subset)) for subset in worst[columns].tolist())
        for subset in list(distinct)[: self.risks.shape[1]]:
            yield self.risks[:, subset].min(axis=1)

    def _most(self, amounts: Floats) -> Floats:
        """The greatest total, if each job takes one of its columns here or none."""
        return np.maximum.reduceat(amounts, self.job_edges).clip(min=0).sum(axis=0)


def big_m(data: CalendarData) -> pyo.ConcreteModel:
    """A binary for each scenario lets it lie above the quantile."""
    return _big_m(data.problem, dict(_periods(data.problem)))


def subsets(data: CalendarData) -> pyo.ConcreteModel:
    """`big-m`, with Gouvine's subset cuts.

    They are all added at once. Rounds of cuts on the relaxation raise its bound less than the solver does in that time.
    """
    periods = dict(_periods(data.problem))
    m = _big_m(data.problem, periods)
    starts = np.array(list(m.start.values()), object)
    m.subset_cuts = pyo.ConstraintList()
    for t, period in periods.items():
        for least_risks in period.subset_cuts():
            m.subset_cuts.add(m.excess[t] >= weighted_sum(least_risks, starts[period.columns]))
    return m


def _big_m(problem: CalendarProblem, periods: dict[int, Period]) -> pyo.ConcreteModel:
    """`excess[t]` is period t's, and `above[t, s]` is 1 if scenario s may lie above it."""
    m = rules_model(problem)
    starts = np.array(list(m.start.values()), object)
    big_ms = {t: period.big_ms() for t, period in periods.items()}
    # A scenario with an M of 0 is never above, so it needs no binary.
    can_exceed = {t: np.flatnonzero(big_ms[t] > 0).tolist() for t in periods}
    may_be_above = [(t, s) for t in periods if periods[t].most_above for s in can_exceed[t]]
    scenarios = [(t, s) for t in periods for s in range(len(big_ms[t]))]
    m.excess = pyo.Var(list(periods), within=pyo.NonNegativeReals)
    m.above = pyo.Var(may_be_above, within=pyo.Binary)

    def covers(_: Any, t: int, s: int) -> Any:
        total = weighted_sum(periods[t].risks[:, s], starts[periods[t].columns])
        if (t, s) in m.above:
            return m.excess[t] + float(big_ms[t][s]) * m.above[t, s] >= total
        return m.excess[t] >= total

    def few_above(_: Any, t: int) -> Any:
        if not 0 < periods[t].most_above < len(can_exceed[t]):
            return pyo.Constraint.Skip
        return sum(m.above[t, s] for s in can_exceed[t]) <= periods[t].most_above

    def start_at(columns: Ints) -> None:
        totals = {}
        for t, period in periods.items():
            totals[t] = period.risks[np.isin(period.columns, columns)].sum(axis=0)
            quantile = float(np.sort(totals[t])[-1 - period.most_above])
            m.excess[t].value = max(quantile, 0)
        for (t, s), above in m.above.items():
            above.value = int(totals[t][s] > m.excess[t].value)

    m.covers = pyo.Constraint(scenarios, rule=covers)
    m.few_above = pyo.Constraint(list(periods), rule=few_above)
    m.starters.append(start_at)
    excess_cost = problem.scenarios.unit_cost * sum(m.excess.values()) if problem.scenarios else 0
    add_objective(m, problem, excess_cost)
    return m


def is_by_scenario(problem: CalendarProblem) -> bool:
    """Whether it has none of a grid's costs, which these formulations cannot state."""
    return not problem.tables and problem.sets is None


def _periods(problem: CalendarProblem) -> Iterator[tuple[int, Period]]:
    """Those in which there can be an excess."""
    if not is_by_scenario(problem):
        raise InputError("big-m and subsets are for risks by scenario; a grid needs patterns or compact")
    cost = problem.scenarios
    if cost is None:
        return
    first_periods, end_periods = cost.spans.T
    for t, scenario_count in enumerate(np.diff(cost.period_edges).tolist()):
        columns = np.flatnonzero((first_periods <= t) & (t < end_periods))
        # Where each column's risks in this period begin.
        firsts = cost.column_edges[columns] + cost.period_edges[t] - cost.period_edges[first_periods[columns]]
        given = cost.risks[firsts[:, None] + np.arange(scenario_count)]
        risks = given - given.mean(axis=1, keepdims=True)
        risks[np.abs(risks) <= ROUNDING * np.abs(given).max(initial=0)] = 0
        if risks.any():
            _, job_edges = np.unique(problem.job_of_column[columns], return_index=True)
            yield t, Period(columns, job_edges, risks, scenario_count - int(cost.ranks[t]))
