"""What a calendar costs, in the form that the search and the formulations share.

Each slot has a code, the sum of the weights of what is out, and a table gives the slot's cost for each code. To that
come a cost for each job's start, and a cost for each harmful set of components that are out together.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import comb

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Limit


@dataclass(frozen=True)
class PatternTable:
    """Exact. A pattern is how many of each class of interchangeable components are out, and its code a mixed radix."""

    classes: list[Ints]
    values: Floats  # slots by codes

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
    """A slot's cost as a convex function of the MW out alone, on a grid of `step_mw`."""

    unit_mw: Floats  # by component
    step_mw: float
    values: Floats  # slots by steps
    is_exact: bool

    def weights(self, components: int) -> Ints:
        return np.round(self.unit_mw / self.step_mw).astype(int)


@dataclass(frozen=True)
class HarmfulSet:
    """What these components cost in each slot when out together, beyond what their subsets cost."""

    components: tuple[int, ...]
    cost: Floats
    is_sampled: bool = True


@dataclass(frozen=True)
class CalendarCosts:
    """`price` turns the table and the sets into the unit of `lateness`, which is jobs by periods."""

    case: CalendarCase
    table: PatternTable | MegawattTable
    price: float
    lateness: Floats
    sets: tuple[HarmfulSet, ...] = ()
    crowding: float = 0.0  # for each two branches that are out in one slot
    is_branch: Bools | None = None  # by event; needed with crowding
    counts_hours: bool = True  # or else a job costs the whole of each slot that it touches

    @cached_property
    def weights(self) -> Ints:
        """By component."""
        return self.table.weights(self.case.event_count)

    @cached_property
    def start_costs(self) -> Floats:
        """Jobs by periods: lateness and the sets of one, less what the table charges for hours that are not used."""
        alone, values = np.zeros((len(self.weights), self.case.horizon.slots)), self.table.values
        for each in self.sets:
            if len(each.components) == 1:
                alone[each.components] += each.cost
        costs = over_jobs(self.case, alone, lambda share: share)
        if self.counts_hours and not self.case.fills_its_slots:
            costs -= over_jobs(
                self.case, (values[:, self.weights] - values[:, :1]).T, lambda share: np.ceil(share) - share
            )
        return self.lateness + self.price * costs

    @property
    def joint_sets(self) -> list[HarmfulSet]:
        return [each for each in self.sets if len(each.components) > 1]

    def with_limits(self, limits: Iterable[Limit]) -> Self:
        return replace(self, case=replace(self.case, limits=(*self.case.limits, *limits)))

    def without_sets(self) -> Self:
        return replace(self, sets=(), is_branch=None)

    def of_sets(self, out: Bools, least: int = 1) -> Floats:
        """By slot, unpriced, of the sets that have at least so many events. `out` is slots by events, or one row."""
        costs = (each.cost * out[:, each.components].all(axis=1) for each in self.sets if len(each.components) >= least)
        return sum(costs, np.zeros(self.case.horizon.slots))

    def total(self, starts: Ints) -> float:
        out = self.case.components_out(starts)
        by_slot = self.table.values[np.arange(len(out)), out @ self.weights] + self.of_sets(out, 2)
        if self.is_branch is not None:
            by_slot += self.crowding * comb(out[:, self.is_branch].sum(axis=1), 2)
        return float(self.price * by_slot.sum() + self.start_costs[np.arange(len(starts)), starts].sum())


def over_jobs(case: CalendarCase, by_event: Floats, counted: Callable[[Floats], Floats]) -> Floats:
    """Free jobs by starts: the sum of a cost by event and slot, weighted by a function of the job's share of each."""
    starts, stride = np.arange(case.horizon.periods), len(case.horizon.cuts)
    sums = np.zeros((len(case.jobs), len(starts)))
    for row, job, shares in zip(sums, case.jobs, case.shares, strict=True):
        for event, share in shares.items():
            if not job.is_fixed and by_event[event].any():
                windows = sliding_window_view(np.pad(by_event[event], (0, share.shape[1])), share.shape[1])
                row += np.einsum("st,st->s", windows[stride * starts], counted(share)[starts % len(share)])
    return sums
