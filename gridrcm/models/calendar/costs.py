"""What a grid's calendar costs, and the calendar problem that follows from it.

Each slot has a code, the sum of the weights of what is out, and a table gives the slot's cost for each code. To that
come a cost for each job's start, and a cost for each harmful set of components that are out together.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import comb

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.models.calendar.columns import Entries, without_costs
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.terms import SetCost, TableCost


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
    """`price` turns the table and the sets into the unit of `lateness`, which is by column. `unit_mw` is by event."""

    case: CalendarCase
    table: PatternTable | MegawattTable
    price: float
    lateness: Floats
    unit_mw: Floats
    sets: tuple[HarmfulSet, ...] = ()
    crowding: float = 0.0  # for each two branches that are out in one slot
    is_branch: Bools | None = None  # by event; needed with crowding
    counts_hours: bool = True  # or else a job costs the whole of each slot that it touches

    @cached_property
    def problem(self) -> CalendarProblem:
        tables = [self._main_table()]
        if self.is_branch is not None:
            pairs = self.crowding * comb(np.arange(self.is_branch.sum() + 1), 2)
            tables.append(self._table(self.is_branch.astype(int), np.tile(pairs, (self.case.horizon.slots, 1))))
        sets = self.set_cost([replace(each, cost=self.price * each.cost) for each in self.sets])
        return replace(without_costs(self.case), start_costs=self.start_costs, tables=tuple(tables), sets=sets)

    @cached_property
    def weights(self) -> Ints:
        """By component."""
        return self.table.weights(self.case.event_count)

    @cached_property
    def start_costs(self) -> Floats:
        """By column: lateness and the sets of one, less what the table charges for hours that are not used."""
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

    def without_sets(self) -> Self:
        return replace(self, sets=(), is_branch=None)

    def of_sets(self, out: Bools) -> Floats:
        """By slot, unpriced. `out` is slots by events, or one row."""
        costs = (each.cost * out[:, each.components].all(axis=1) for each in self.sets)
        return sum(costs, np.zeros(self.case.horizon.slots))

    def _main_table(self) -> TableCost:
        table = self._table(self.weights, self.table.values)
        if not isinstance(self.table, PatternTable):
            return table
        sizes = np.array([len(members) for members in self.table.classes], int)
        return replace(table, class_sizes=sizes, class_mw=self.unit_mw[[each[0] for each in self.table.classes]])

    def _table(self, weights: Ints, values: Floats) -> TableCost:
        case, entries = self.case, Entries(self.case)
        slots = np.arange(case.horizon.slots)
        for j, shares in self._free_shares():
            if weights[list(shares)].any():
                profile = sum(weights[event] * (share > 0) for event, share in shares.items())
                entries.add_profile(j, np.asarray(profile), slots, len(case.horizon.cuts))
        return TableCost(entries.matrix(len(slots), int), (case.fixed_out > 0) @ weights, values, self.price)

    def set_cost(self, sets: Sequence[HarmfulSet]) -> SetCost | None:
        """Of those that have more than one event."""
        case, entries = self.case, Entries(self.case)
        if not (sets := [each for each in sets if len(each.components) > 1]):
            return None
        events = sorted({event for each in sets for event in each.components})
        place = {event: i for i, event in enumerate(events)}
        cells = np.arange((len(events) + 1) * case.horizon.slots).reshape(-1, case.horizon.slots)
        for j, shares in self._free_shares():
            for event in shares.keys() & place.keys():
                entries.add_profile(j, np.ceil(shares[event]), cells[place[event]], len(case.horizon.cuts))
        members = np.full((len(sets), max(len(each.components) for each in sets)), len(events))
        for row, each in zip(members, sets, strict=True):
            row[: len(each.components)] = [place[event] for event in each.components]
        fixed = np.vstack([case.fixed_out[:, events].T > 0, np.ones(case.horizon.slots)]).astype(int)
        return SetCost(entries.matrix(cells.size, int), fixed, members, np.array([each.cost for each in sets]))

    def _free_shares(self) -> list[tuple[int, dict[int, Floats]]]:
        """Fixed jobs may overlap on one component, so what they take out is counted once, apart from their columns."""
        return [(j, shares) for j, shares in enumerate(self.case.shares) if not self.case.jobs[j].is_fixed]


def over_jobs(case: CalendarCase, by_event: Floats, counted: Callable[[Floats], Floats]) -> Floats:
    """By column: the sum of a cost by event and slot, weighted by a function of a free job's share of each."""
    stride, sums = len(case.horizon.cuts), []
    has_cost = np.count_nonzero(by_event, axis=1)
    for job, shares in zip(case.jobs, case.shares, strict=True):
        starts = np.array(job.starts)
        sums.append(np.zeros(len(starts)))
        for event, share in shares.items():
            if not job.is_fixed and has_cost[event]:
                windows = sliding_window_view(np.append(by_event[event], np.zeros(share.shape[1])), share.shape[1])
                sums[-1] += np.einsum("st,st->s", windows[stride * starts], counted(share)[starts % len(share)])
    return np.concatenate(sums)
