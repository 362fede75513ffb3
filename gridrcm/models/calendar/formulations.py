"""The calendar as a MILP. Each formulation adds its costs to the rules, whose `start` variables hold the answer."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.errors import InputError
from gridrcm.models.calendar.costs import CalendarCosts, MegawattTable, PatternTable
from gridrcm.models.calendar.rules import rules_model
from gridrcm.models.calendar.tables import with_jobs

# Lines under each slot's convex cost, at these distances in steps from the known calendar's: close ones lie densest.
LINE_OFFSETS = np.unique(np.outer([-1, 1], [0, *np.round(1.6 ** np.arange(20))])).astype(int)


@dataclass(frozen=True)
class CalendarData:
    """`starts` is a known calendar. `codes` lists the patterns that each slot may take, for a table of patterns."""

    costs: CalendarCosts
    starts: Ints
    codes: list[Ints]
    megawatts: Callable[[], MegawattTable] | None = None

    @property
    def case(self) -> CalendarCase:
        return self.costs.case

    def at(self, starts: Ints) -> "CalendarData":
        """With this known calendar, and its patterns alone."""
        codes = (self.case.components_out(starts) @ self.costs.weights)[:, None]
        return replace(self, starts=starts, codes=list(codes) if isinstance(self.costs.table, PatternTable) else [])


def patterns(data: CalendarData) -> pyo.ConcreteModel:
    """Each slot takes one whole pattern of outages, at its exact cost. Identical units share their patterns."""
    m, table = _with_outages(data.case), data.costs.table
    if not isinstance(table, PatternTable):
        raise InputError("these jobs have too many patterns for the formulation patterns; use compact, or weeks")
    codes, counts = [each.tolist() for each in data.codes], [table.counts(each).T.tolist() for each in data.codes]
    m.classes = pyo.RangeSet(0, len(table.classes) - 1)
    m.pattern = pyo.Var([(t, code) for t in m.slots for code in codes[t]], within=pyo.Binary)
    m.count = pyo.Var(m.slots, m.classes, within=pyo.NonNegativeReals)
    m.one_pattern = pyo.Constraint(m.slots, rule=lambda m, t: sum(m.pattern[t, code] for code in codes[t]) == 1)
    m.jobs_count = pyo.Constraint(
        m.slots, m.classes, rule=lambda m, t, c: m.count[t, c] == sum(m.out[k, t] for k in table.classes[c].tolist())
    )
    m.pattern_counts = pyo.Constraint(
        m.slots,
        m.classes,
        rule=lambda m, t, c: (
            sum(n * m.pattern[t, code] for n, code in zip(counts[t][c], codes[t], strict=True) if n) - m.count[t, c]
            == 0
        ),
    )
    return _with_objective(m, data, sum(table.values[t, code] * chosen for (t, code), chosen in m.pattern.items()))


def compact(data: CalendarData) -> pyo.ConcreteModel:
    """A slot's cost is a convex function of the MW out, held from below by straight lines."""
    return with_megawatt_costs(_with_outages(data.case), data)


def with_megawatt_costs(m: pyo.ConcreteModel, data: CalendarData) -> pyo.ConcreteModel:
    assert data.megawatts is not None
    table = data.megawatts()
    values, weights = table.values, table.weights(len(data.costs.weights))
    known = data.case.components_out(data.starts) @ weights
    places = [np.unique(np.clip(code + LINE_OFFSETS, 0, values.shape[1] - 2)).tolist() for code in known]
    m.steps_out, m.cost = pyo.Var(m.slots), pyo.Var(m.slots, within=pyo.NonNegativeReals)
    m.jobs_steps = pyo.Constraint(
        m.slots,
        rule=lambda m, t: m.steps_out[t] == sum(int(weights[k]) * m.out[k, t] for k in m.components if weights[k]),
    )
    m.line = pyo.Constraint(
        [(t, i) for t in m.slots for i in places[t]],
        rule=lambda m, t, i: m.cost[t] >= values[t, i] + (values[t, i + 1] - values[t, i]) * (m.steps_out[t] - i),
    )
    return _with_objective(m, data, sum(m.cost.values()))


def _with_outages(case: CalendarCase) -> pyo.ConcreteModel:
    """`out[k, t]` is 1 if component k is out in slot t. The slots are the periods, unless jobs end within those."""
    m, terms = rules_model(case), defaultdict(list)
    for j, job in enumerate(case.jobs):
        for (k, shares), s in itertools.product(case.shares[j].items(), () if job.is_fixed else job.starts):
            for t in (s * len(case.horizon.cuts) + np.flatnonzero(shares[s % len(shares)])).tolist():
                terms[k, t].append(m.start[j, s])
    m.slots, m.components = pyo.RangeSet(0, case.horizon.slots - 1), pyo.Set(initialize=with_jobs(case).tolist())
    m.out = pyo.Expression(m.components, m.slots, rule=lambda m, k, t: sum(terms[k, t], int(case.fixed_out[t, k] > 0)))
    return m


def _with_objective(m: pyo.ConcreteModel, data: CalendarData, of_slots: Any) -> pyo.ConcreteModel:
    """Adds the harmful sets, each of which is `together` where all its components are out."""
    costs, sets = data.costs, data.costs.joint_sets
    m.together = pyo.Var(
        [(i, t) for i, each in enumerate(sets) for t in np.flatnonzero(each.cost).tolist()], bounds=(0, 1)
    )
    m.all_out = pyo.Constraint(
        m.together.index_set(),
        rule=lambda m, i, t: m.together[i, t] >= 1 + sum(m.out[k, t] - 1 for k in sets[i].components),
    )
    of_sets = sum(sets[i].cost[t] * together for (i, t), together in m.together.items())
    of_starts = sum(costs.start_costs[j, s] * start for (j, s), start in m.start.items())
    m.total = pyo.Objective(expr=costs.price * (of_slots + of_sets) + of_starts)
    return m


def entries(costs: CalendarCosts) -> int:
    """About how many non-zeros a formulation has, its patterns apart."""
    case = costs.case
    spans = np.array([len(job.starts) * job.periods for job in case.jobs])
    by_component = np.zeros(len(costs.weights))
    for job, span in zip(case.jobs, spans, strict=True):
        by_component[job.events] += span * len(case.horizon.cuts)
    in_sets = sum(by_component[list(each.components)].sum() + 3 * len(each.cost) for each in costs.joint_sets)
    return int(by_component.sum() + in_sets + sum(spans[list(limit.uses)].sum() for limit in case.limits))


Formulation = Callable[[CalendarData], pyo.ConcreteModel]
FORMULATIONS: dict[str, Formulation] = {"patterns": patterns, "compact": compact}
