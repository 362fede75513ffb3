"""What a calendar costs, in the form that the search and the formulations share.

Each period has a code, the sum of its running jobs' weights, and a table gives the period's cost for each code. To that
come a cost for each job's start, and a cost for each harmful set of components that are out together.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase


@dataclass(frozen=True)
class PatternTable:
    """Exact. A pattern is how many of each class of interchangeable components are out, and its code a mixed radix."""

    classes: list[Ints]
    values: Floats  # periods by codes

    @cached_property
    def strides(self) -> Ints:
        return np.cumprod([1, *(len(members) + 1 for members in self.classes)])

    def weights(self, components: int) -> Ints:
        weights = np.zeros(components, int)
        for members, stride in zip(self.classes, self.strides, strict=False):
            weights[members] = stride
        return weights

    def counts(self, codes: Ints) -> Ints:
        """Codes by classes."""
        return codes[:, None] % self.strides[1:] // self.strides[:-1]


@dataclass(frozen=True)
class MegawattTable:
    """A period's cost as a convex function of the MW out alone, on a grid of `step_mw`."""

    unit_mw: Floats  # by component
    step_mw: float
    values: Floats  # periods by steps
    is_exact: bool

    def weights(self, components: int) -> Ints:
        return np.round(self.unit_mw / self.step_mw).astype(int)


@dataclass(frozen=True)
class HarmfulSet:
    """What these components cost in each period when out together, beyond what their subsets cost."""

    components: tuple[int, ...]
    cost: Floats


@dataclass(frozen=True)
class CalendarCosts:
    """`price` turns the table and the sets into the unit of `lateness`, which is jobs by periods."""

    case: CalendarCase
    table: PatternTable | MegawattTable
    price: float
    lateness: Floats
    sets: tuple[HarmfulSet, ...] = ()

    @cached_property
    def weights(self) -> Ints:
        """By component."""
        return self.table.weights(self.case.event_count)

    @cached_property
    def start_costs(self) -> Floats:
        """Jobs by periods: lateness, and the sets of one."""
        alone = np.zeros((len(self.weights), self.case.horizon.periods))
        for each in self.sets:
            if len(each.components) == 1:
                alone[each.components] += each.cost
        return self.lateness + self.price * over_jobs(self.case, alone)

    @property
    def joint_sets(self) -> list[HarmfulSet]:
        return [each for each in self.sets if len(each.components) > 1]

    def without_sets(self) -> Self:
        return replace(self, sets=())

    def of_sets(self, out: Bools) -> Floats:
        """By period, unpriced. `out` is periods by components, or one row for all periods."""
        costs = (each.cost * out[:, each.components].all(axis=1) for each in self.sets)
        return sum(costs, np.zeros(self.case.horizon.periods))

    def by_period(self, out: Bools) -> Floats:
        return self.table.values[np.arange(len(out)), out @ self.weights] + self.of_sets(out)

    def total(self, starts: Ints) -> float:
        lateness = self.lateness[np.arange(len(starts)), starts].sum()
        return float(self.price * self.by_period(self.case.components_out(starts)).sum() + lateness)


def over_jobs(case: CalendarCase, by_component: Floats) -> Floats:
    """Jobs by starts: the sum of a cost by component and period over the job's own periods."""
    count = case.horizon.periods
    before = np.column_stack([np.zeros(len(by_component)), by_component.cumsum(axis=1)])
    ends = (np.minimum(np.arange(count) + job.periods, count) for job in case.jobs)
    sums = [before[job.component, end] - before[job.component, :-1] for job, end in zip(case.jobs, ends, strict=True)]
    return np.array(sums).reshape(-1, count)
