"""What a calendar must keep to, as a Pyomo model: windows, fixed starts, limits and order."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase

TOLERANCE = 1e-9


def rules_model(case: CalendarCase) -> pyo.ConcreteModel:
    """`start[j, s]` is 1 if job j starts in period s, and `running[j, t]` if it is under way in t. No objective."""
    jobs, limits = case.jobs, case.limits
    m = pyo.ConcreteModel(name="calendar")
    m.jobs, m.periods = pyo.RangeSet(0, len(jobs) - 1), pyo.RangeSet(0, case.horizon.periods - 1)
    m.start = pyo.Var([(j, s) for j, job in enumerate(jobs) for s in job.starts], within=pyo.Binary)
    m.once = pyo.Constraint(m.jobs, rule=lambda m, j: sum(m.start[j, s] for s in jobs[j].starts) == 1)
    m.running = pyo.Expression(
        m.jobs, m.periods, rule=lambda m, j, t: sum(_terms(m, case, {j: np.ones(jobs[j].periods)}, t))
    )
    m.limit = pyo.Constraint(
        range(len(limits)),
        m.periods,
        rule=lambda m, i, t: _within(list(_terms(m, case, limits[i].uses, t)), limits[i].available[t]),
    )
    m.order = pyo.Constraint(
        [(i, j) for j, job in enumerate(jobs) for i in job.after],
        rule=lambda m, i, j: _begins(m, case, i) + jobs[i].periods <= _begins(m, case, j),
    )
    return m


def _terms(m: Any, case: CalendarCase, uses: Mapping[int, Floats], period: int) -> Iterator[Any]:
    for j, amounts in uses.items():
        starts = case.jobs[j].starts
        for s in range(max(period - len(amounts) + 1, starts[0]), min(period, starts[-1]) + 1):
            yield float(amounts[period - s]) * m.start[j, s]


def _within(terms: list[Any], available: Any) -> Any:
    return sum(terms) <= float(available) if terms and np.isfinite(available) else pyo.Constraint.Skip


def _begins(m: Any, case: CalendarCase, job: int) -> Any:
    return sum((s + 1) * m.start[job, s] for s in case.jobs[job].starts)


def read_starts(model: Any, case: CalendarCase) -> Ints:
    return np.array(
        [max(job.starts, key=lambda s: model.start[j, s].value or 0) for j, job in enumerate(case.jobs)], int
    )


def keeps_rules(case: CalendarCase, starts: Ints) -> bool:
    return (
        all(start in job.starts for job, start in zip(case.jobs, starts.tolist(), strict=True))
        and all((limit.used(starts) <= limit.available + TOLERANCE).all() for limit in case.limits)
        and all(starts[i] + case.jobs[i].periods <= starts[j] for j, job in enumerate(case.jobs) for i in job.after)
    )
