"""The calendar as a MILP. Each formulation adds its costs to the rules, whose `start` variables hold the answer."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Ints
from gridrcm.errors import InputError
from gridrcm.models.calendar.lines import LinesBelow
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.quantiles import big_m, is_by_scenario, subsets
from gridrcm.models.calendar.rules import add_objective, rules_model, totals_of, weighted_sum
from gridrcm.models.calendar.terms import SetCost, TableCost

Formulation = Callable[[CalendarData], pyo.ConcreteModel]

# The most binaries, one for each slot and pattern, that `patterns` takes without column generation.
MOST_WHOLE_PATTERNS = 100_000
# With so few scenarios in a period, branching settles them sooner than subset cuts do.
FEW_SCENARIOS = 10


def patterns(data: CalendarData) -> pyo.ConcreteModel:
    """Each slot takes one whole pattern of outages, at its exact cost. With too many patterns, this is `compact`."""
    problem = data.problem
    if not has_patterns(problem) or (data.codes is None and not has_few_patterns(problem)):
        return compact(data)
    m = rules_model(problem)
    table, *others = problem.tables
    codes = data.codes or [np.arange(table.values.shape[1])] * len(table.fixed)
    slot_costs = _add_patterns(m, table, codes) + _add_lines(m, data, others) + _add_sets(m, problem.sets)
    add_objective(m, problem, slot_costs)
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
    fixed_counts = table.counts(table.fixed)
    slots, classes = fixed_counts.shape
    m.slots = pyo.RangeSet(0, slots - 1)
    m.classes = pyo.RangeSet(0, classes - 1)
    m.pattern = pyo.Var([(t, code) for t in m.slots for code in codes[t].tolist()], within=pyo.Binary)
    m.count = pyo.Var(m.slots, m.classes, within=pyo.NonNegativeReals)
    binaries = [np.array([m.pattern[t, code] for code in codes[t].tolist()], object) for t in m.slots]
    counts_in_patterns = [table.counts(each) for each in codes]
    counts_by_starts = _counts_by_starts(m, table)

    def jobs_count(m: Any, t: int, c: int) -> Any:
        return m.count[t, c] == counts_by_starts[c][t] + int(fixed_counts[t, c])

    def pattern_counts(m: Any, t: int, c: int) -> Any:
        return weighted_sum(counts_in_patterns[t][:, c], binaries[t]) - m.count[t, c] == 0

    def start_at(columns: Ints) -> None:
        known = table.state_of(columns)
        for (slot, code), chosen in m.pattern.items():
            chosen.value = int(code == known[slot])

    m.one_pattern = pyo.Constraint(m.slots, rule=lambda _, t: sum(binaries[t]) == 1)
    m.jobs_count = pyo.Constraint(m.slots, m.classes, rule=jobs_count)
    m.pattern_counts = pyo.Constraint(m.slots, m.classes, rule=pattern_counts)
    m.starters.append(start_at)
    return sum(weighted_sum(table.unit_cost * table.values[t, codes[t]], binaries[t]) for t in m.slots)


def _counts_by_starts(m: pyo.ConcreteModel, table: TableCost) -> list[list[Any]]:
    """By class and slot: how many the chosen starts take out."""
    by_class = []
    for count_in_entries in table.counts(table.amounts.data).T:
        amounts = table.amounts.copy()
        amounts.data = count_in_entries.copy()
        amounts.eliminate_zeros()
        by_class.append(list(totals_of(m, amounts)))
    return by_class


def _add_lines(m: pyo.ConcreteModel, data: CalendarData, tables: Sequence[TableCost]) -> Any:
    if not tables:
        return 0
    m.table = pyo.Block(range(len(tables)))
    below = [LinesBelow(m, m.table[place], data, table) for place, table in enumerate(tables)]
    # A sum, since `any` would stop at the first table that needs a cut.
    m.add_cuts = lambda: bool(sum(each.add_cuts() for each in below))
    return sum(each.total for each in below)


def _add_sets(m: pyo.ConcreteModel, sets: SetCost | None) -> Any:
    """`holds[e, t]` is 1 if the event e holds in slot t, and `together[i, t]` if all those of set i do."""
    if sets is None:
        return 0
    events, slots = sets.fixed.shape
    totals = list(totals_of(m, sets.amounts))
    is_reached = sets.amounts.sum(axis=0).reshape(events, slots) > 0
    can_hold = (sets.fixed > 0) | is_reached
    can_cost = (sets.costs > 0) & can_hold[sets.members].all(axis=1)
    cells = [tuple(cell) for cell in np.argwhere(can_hold).tolist()]
    costly = [tuple(cell) for cell in np.argwhere(can_cost).tolist()]

    def holds_is(m: Any, e: int, t: int) -> Any:
        return m.holds[e, t] == totals[e * slots + t] + int(sets.fixed[e, t])

    def all_hold(m: Any, i: int, t: int) -> Any:
        members = sets.members[i].tolist()
        return m.together[i, t] >= 1 + sum(m.holds[e, t] - 1 for e in members)

    m.holds = pyo.Var(cells)
    m.together = pyo.Var(costly, bounds=(0, 1))
    m.holds_is = pyo.Constraint(cells, rule=holds_is)
    m.all_hold = pyo.Constraint(costly, rule=all_hold)
    return sum(float(sets.costs[cell]) * m.together[cell] for cell in costly)


def has_patterns(problem: CalendarProblem) -> bool:
    return bool(problem.tables) and problem.tables[0].class_sizes is not None


def has_few_patterns(problem: CalendarProblem) -> bool:
    return has_patterns(problem) and problem.tables[0].values.size <= MOST_WHOLE_PATTERNS


def default_formulation(problem: CalendarProblem) -> str:
    if has_patterns(problem):
        return "patterns"
    if not is_by_scenario(problem):
        return "compact"
    if problem.scenarios is not None and np.diff(problem.scenarios.period_edges).max() > FEW_SCENARIOS:
        return "subsets"
    return "big-m"


def formulations_for(problem: CalendarProblem) -> list[str]:
    """The built-in ones that can state its costs, and every one that a user registered."""
    unfit = ("patterns", "compact") if is_by_scenario(problem) else ("big-m", "subsets")
    return [name for name in FORMULATIONS if name not in unfit]


def entries(problem: CalendarProblem) -> int:
    """About how many non-zeros a formulation has, its patterns apart."""
    count = problem.rules.amounts.nnz
    for table in problem.tables:
        for_lines = 80 * len(table.fixed)  # about 40 lines in each slot, with two entries each
        count += table.amounts.nnz + for_lines
    if problem.sets:
        count += problem.sets.amounts.nnz + 3 * np.count_nonzero(problem.sets.costs)
    if problem.scenarios:
        count += problem.scenarios.risks.size
    return int(count)


FORMULATIONS: dict[str, Formulation] = {"patterns": patterns, "compact": compact, "big-m": big_m, "subsets": subsets}
BUILT_IN_FORMULATIONS = tuple(FORMULATIONS)
