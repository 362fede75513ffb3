"""The calendar as a MILP. Each formulation adds its costs to the rules, whose `start` variables hold the answer."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from gridrcm.arrays import Ints
from gridrcm.errors import InputError
from gridrcm.models.calendar.lines import LinesBelow
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.quantiles import big_m, is_by_scenario, subsets
from gridrcm.models.calendar.rules import add_objective, rules_model, totals_of
from gridrcm.models.calendar.terms import SetCost, TableCost

Formulation = Callable[[CalendarData], pyo.ConcreteModel]

MOST_WHOLE_PATTERNS = 100_000


def patterns(data: CalendarData) -> pyo.ConcreteModel:
    """Each slot takes one whole pattern of outages, at its exact cost. With too many patterns, this is `compact`."""
    problem = data.problem
    if not has_patterns(problem) or (data.codes is None and not has_few_patterns(problem)):
        return compact(data)
    m = rules_model(problem)
    table, *others = problem.tables
    codes = data.codes or [np.arange(table.values.shape[1])] * len(table.fixed)
    add_objective(m, problem, _add_patterns(m, table, codes) + _add_lines(m, data, others) + _add_sets(m, problem.sets))
    return m


def compact(data: CalendarData) -> pyo.ConcreteModel:
    """A slot's cost is held from below by straight lines in the MW out, and by cuts where that is not enough."""
    problem = data.problem
    if problem.scenarios:
        raise InputError("these costs are by scenario, so they need the formulation big-m or subsets")
    m = rules_model(problem)
    add_objective(m, problem, _add_lines(m, data, problem.tables) + _add_sets(m, problem.sets))
    return m


def _add_patterns(m: pyo.ConcreteModel, table: TableCost, codes: list[Ints]) -> Any:
    """`count[t, c]` is how many of class c are out in slot t, by the starts and by the pattern alike."""
    fixed = table.counts(table.fixed)
    m.slots = pyo.RangeSet(0, len(fixed) - 1)
    m.classes = pyo.RangeSet(0, fixed.shape[1] - 1)
    m.pattern = pyo.Var([(t, code) for t in m.slots for code in codes[t].tolist()], within=pyo.Binary)
    m.count = pyo.Var(m.slots, m.classes, within=pyo.NonNegativeReals)
    binaries = [np.array([m.pattern[t, code] for code in codes[t].tolist()], object) for t in m.slots]
    counts = [table.counts(each) for each in codes]
    by_starts = []
    for of_entries in table.counts(table.amounts.data).T:
        amounts = table.amounts.copy()
        amounts.data = of_entries.copy()
        amounts.eliminate_zeros()
        by_starts.append(list(totals_of(m, amounts)))

    def picked(slot: int, values: Any) -> Any:
        used = np.flatnonzero(values)
        return LinearExpression(linear_coefs=values[used].tolist(), linear_vars=list(binaries[slot][used]))

    def start_at(columns: Ints) -> None:
        known = table.state_of(columns)
        for (slot, code), chosen in m.pattern.items():
            chosen.value = int(code == known[slot])

    m.one_pattern = pyo.Constraint(m.slots, rule=lambda _, t: sum(binaries[t]) == 1)
    m.jobs_count = pyo.Constraint(
        m.slots, m.classes, rule=lambda m, t, c: m.count[t, c] == by_starts[c][t] + int(fixed[t, c])
    )
    m.pattern_counts = pyo.Constraint(
        m.slots, m.classes, rule=lambda m, t, c: picked(t, counts[t][:, c]) - m.count[t, c] == 0
    )
    m.starters.append(start_at)
    return sum(picked(t, table.price * table.values[t, codes[t]]) for t in m.slots)


def _add_lines(m: pyo.ConcreteModel, data: CalendarData, tables: Sequence[TableCost]) -> Any:
    if not tables:
        return 0
    m.table = pyo.Block(range(len(tables)))
    below = [LinesBelow(m, m.table[place], data, table) for place, table in enumerate(tables)]
    m.add_cuts = lambda: bool(sum(each.add_cuts() for each in below))
    return sum(each.total for each in below)


def _add_sets(m: pyo.ConcreteModel, sets: SetCost | None) -> Any:
    """`holds[e, t]` is 1 if the event e holds in slot t, and `together[i, t]` if all those of set i do."""
    if sets is None:
        return 0
    events, slots = sets.fixed.shape
    totals = list(totals_of(m, sets.amounts))
    can_hold = (sets.fixed > 0) | (sets.amounts.sum(axis=0).reshape(events, slots) > 0)
    cells = [tuple(cell) for cell in np.argwhere(can_hold).tolist()]
    costly = [tuple(cell) for cell in np.argwhere((sets.costs > 0) & can_hold[sets.members].all(axis=1)).tolist()]
    m.holds = pyo.Var(cells)
    m.together = pyo.Var(costly, bounds=(0, 1))
    m.holds_is = pyo.Constraint(
        cells, rule=lambda m, e, t: m.holds[e, t] == totals[e * slots + t] + int(sets.fixed[e, t])
    )
    m.all_hold = pyo.Constraint(
        costly, rule=lambda m, i, t: m.together[i, t] >= 1 + sum(m.holds[e, t] - 1 for e in sets.members[i].tolist())
    )
    return sum(float(sets.costs[cell]) * m.together[cell] for cell in costly)


def has_patterns(problem: CalendarProblem) -> bool:
    return bool(problem.tables) and problem.tables[0].class_sizes is not None


def has_few_patterns(problem: CalendarProblem) -> bool:
    return has_patterns(problem) and problem.tables[0].values.size <= MOST_WHOLE_PATTERNS


# With so few scenarios in a period, branching settles them sooner than subset cuts do.
FEW_SCENARIOS = 10


def default_formulation(problem: CalendarProblem) -> str:
    if is_by_scenario(problem):
        has_many = problem.scenarios is not None and np.diff(problem.scenarios.period_edges).max() > FEW_SCENARIOS
        return "subsets" if has_many else "big-m"
    return "patterns" if has_patterns(problem) else "compact"


def formulations_for(problem: CalendarProblem) -> list[str]:
    """The built-in ones that can state its costs, and every one that a user registered."""
    unfit = ("patterns", "compact") if is_by_scenario(problem) else ("big-m", "subsets")
    return [name for name in FORMULATIONS if name not in unfit]


def entries(problem: CalendarProblem) -> int:
    """About how many non-zeros a formulation has, its patterns apart."""
    count = problem.rules.amounts.nnz + sum(table.amounts.nnz + 80 * len(table.fixed) for table in problem.tables)
    if problem.sets:
        count += problem.sets.amounts.nnz + 3 * np.count_nonzero(problem.sets.costs)
    if problem.scenarios:
        count += problem.scenarios.risks.size
    return int(count)


FORMULATIONS: dict[str, Formulation] = {"patterns": patterns, "compact": compact, "big-m": big_m, "subsets": subsets}
BUILT_IN_FORMULATIONS = tuple(FORMULATIONS)
