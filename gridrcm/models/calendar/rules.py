"""What a calendar must keep to, as a Pyomo model: windows, fixed starts, limits and order."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Limit
from gridrcm.cases.calendar.working import INSTANT

TOLERANCE = 1e-9


def rules_model(case: CalendarCase) -> pyo.ConcreteModel:
    """`start[j, s]` is 1 if job j starts in period s. No objective."""
    jobs, limits = case.jobs, case.limits
    m = pyo.ConcreteModel(name="calendar")
    m.jobs, m.periods = pyo.RangeSet(0, len(jobs) - 1), pyo.RangeSet(0, case.horizon.periods - 1)
    m.start = pyo.Var([(j, s) for j, job in enumerate(jobs) for s in job.starts], within=pyo.Binary)
    m.once = pyo.Constraint(m.jobs, rule=lambda m, j: sum(m.start[j, s] for s in jobs[j].starts) == 1)
    used = [_terms(m, case, limit, limit.uses) for limit in limits]
    m.limit = pyo.Constraint(
        range(len(limits)), m.periods, rule=lambda m, i, t: _within(used[i][t], limits[i].available[t])
    )
    (begins, ends), gaps = case.times, {(i, j): gap for i, j, gap in case.orders()}

    def when(hours: Floats, j: int) -> Any:
        return sum((hours[j, s] / case.horizon.period_hours + 1) * m.start[j, s] for s in jobs[j].starts)

    m.order = pyo.Constraint(
        list(gaps),
        rule=lambda m, i, j: when(ends, i) + (gaps[i, j] - INSTANT) / case.horizon.period_hours <= when(begins, j),
    )
    return m


def _terms(m: Any, case: CalendarCase, limit: Limit, jobs: Iterable[int]) -> dict[int, list[Any]]:
    """By period, what these jobs may use of a limit."""
    terms = defaultdict(list)
    for j in jobs:
        for s in case.jobs[j].starts:
            for t, amount in enumerate(limit.use(j, s).tolist(), s):
                if amount:
                    terms[t].append(amount * m.start[j, s])
    return terms


def _within(terms: list[Any], available: Any) -> Any:
    return sum(terms) <= float(available) if terms and np.isfinite(available) else pyo.Constraint.Skip


def read_starts(model: Any, case: CalendarCase) -> Ints:
    return np.array(
        [max(job.starts, key=lambda s: model.start[j, s].value or 0) for j, job in enumerate(case.jobs)], int
    )


def broken_orders(case: CalendarCase, starts: Ints) -> list[tuple[int, int, float]]:
    begins, ends = case.times[:, np.arange(len(starts)), starts]
    return [(i, j, gap) for i, j, gap in case.orders() if ends[i] + gap > begins[j] + INSTANT]


def keeps_rules(case: CalendarCase, starts: Ints) -> bool:
    return (
        all(start in job.starts for job, start in zip(case.jobs, starts.tolist(), strict=True))
        and all((limit.used(starts) <= limit.available + TOLERANCE).all() for limit in case.limits)
        and not broken_orders(case, starts)
    )
