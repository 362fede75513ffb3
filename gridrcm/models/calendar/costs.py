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
    """A slot's exact cost for each pattern: how many of each class of interchangeable components are out.

    A pattern's code is a mixed-radix number, with one digit for each class.
    """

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

    def times(self, factor: float) -> Self:
        return replace(self, cost=factor * self.cost)


@dataclass(frozen=True)
class CalendarCosts:
    """The costs by which a grid's calendar is chosen.

    `unit_cost` turns the table and the sets into the objective's unit: it is the VOLL where the objective is money, and
    otherwise 1. `lateness` is by column, in the objective's unit. `unit_mw` is by event.
    """

    case: CalendarCase
    table: PatternTable | MegawattTable
    unit_cost: float
    lateness: Floats
    unit_mw: Floats
    sets: tuple[HarmfulSet, ...] = ()
    crowding: float = 0.0  # the charge for each pair of branches that are out in one slot
    is_branch: Bools | None = None  # by event; needed with crowding
    counts_hours: bool = True  # or else a job costs the whole of each slot that it touches

    @cached_property
    def problem(self) -> CalendarProblem:
        tables = [self._main_table()]
        if self.is_branch is not None:
            tables.append(self._crowding_table(self.is_branch))
        sets = self.set_cost([each.times(self.unit_cost) for each in self.sets])
        return replace(without_costs(self.case), start_costs=self.start_costs, tables=tuple(tables), sets=sets)

    @cached_property
    def weights(self) -> Ints:
        """By component."""
        return self.table.weights(self.case.event_count)

    @cached_property
    def start_costs(self) -> Floats:
        """By column: lateness and the sets of one event, less what the table charges for hours that are not used."""
        cost_alone = np.zeros((len(self.weights), self.case.horizon.slots))
        for each in self.sets:
            if len(each.components) == 1:
                cost_alone[each.components] += each.cost
        costs = over_jobs(self.case, cost_alone, lambda share: share)
        if self.counts_hours and not self.case.fills_its_slots:
            values = self.table.values
            charged_alone = (values[:, self.weights] - values[:, :1]).T
            costs -= over_jobs(self.case, charged_alone, lambda share: np.ceil(share) - share)
        return self.lateness + self.unit_cost * costs

    def without_sets(self) -> Self:
        return replace(self, sets=(), is_branch=None)

    def of_sets(self, out: Bools) -> Floats:
        """What the sets cost in each slot, in the table's unit. `out` is slots by events, or one row."""
        costs = (each.cost * out[:, each.components].all(axis=1) for each in self.sets)
        return sum(costs, np.zeros(self.case.horizon.slots))

    def _main_table(self) -> TableCost:
        table = self._table(self.weights, self.table.values)
        if not isinstance(self.table, PatternTable):
            return table
        classes = self.table.classes
        class_sizes = np.array([len(members) for members in classes], int)
        class_mw = self.unit_mw[[members[0] for members in classes]]
        return replace(table, class_sizes=class_sizes, class_mw=class_mw)

    def _crowding_table(self, is_branch: Bools) -> TableCost:
        """A slot's code is the number of branches that are out."""
        pairs = comb(np.arange(is_branch.sum() + 1), 2)
        values = np.tile(self.crowding * pairs, (self.case.horizon.slots, 1))
        return self._table(is_branch.astype(int), values)

    def _table(self, weights: Ints, values: Floats) -> TableCost:
        case = self.case
        entries = Entries(case)
        slots = np.arange(case.horizon.slots)
        for j, shares in self._free_shares():
            if weights[list(shares)].any():
                profile = sum(weights[event] * (share > 0) for event, share in shares.items())
                entries.add_profile(j, np.asarray(profile), slots, len(case.horizon.cuts))
        fixed_codes = (case.fixed_out > 0) @ weights
        return TableCost(entries.matrix(len(slots), int), fixed_codes, values, self.unit_cost)

    def set_cost(self, sets: Sequence[HarmfulSet]) -> SetCost | None:
        """The problem's term for those of the sets that have more than one event."""
        sets = [each for each in sets if len(each.components) > 1]
        if not sets:
            return None
        case = self.case
        slots = case.horizon.slots
        events = sorted({event for each in sets for event in each.components})
        row_of = {event: row for row, event in enumerate(events)}
        padding_row = len(events)  # an extra event that always holds
        cells = np.arange((padding_row + 1) * slots).reshape(-1, slots)
        entries = Entries(case)
        for j, shares in self._free_shares():
            for event in shares.keys() & row_of.keys():
                entries.add_profile(j, np.ceil(shares[event]), cells[row_of[event]], len(case.horizon.cuts))
        largest_size = max(len(each.components) for each in sets)
        members = np.full((len(sets), largest_size), padding_row)
        for row, each in zip(members, sets, strict=True):
            row[: len(each.components)] = [row_of[event] for event in each.components]
        is_fixed_out = case.fixed_out[:, events].T > 0
        fixed = np.vstack([is_fixed_out, np.ones(slots)]).astype(int)
        costs = np.array([each.cost for each in sets])
        return SetCost(entries.matrix(cells.size, int), fixed, members, costs)

    def _free_shares(self) -> list[tuple[int, dict[int, Floats]]]:
        """Fixed jobs may overlap on one component, so what they take out is counted once, apart from their columns."""
        return [(j, shares) for j, shares in enumerate(self.case.shares) if not self.case.jobs[j].is_fixed]


def over_jobs(case: CalendarCase, by_event: Floats, counted: Callable[[Floats], Floats]) -> Floats:
    """For each column of a free job, the total of a cost that is given by event and slot.

    `counted` turns the share of a slot for which the job has an event into the share of that slot's cost that it pays.
    """
    slots_a_period = len(case.horizon.cuts)
    has_cost = np.count_nonzero(by_event, axis=1)
    totals = []
    for job, shares in zip(case.jobs, case.shares, strict=True):
        starts = np.array(job.starts)
        total = np.zeros(len(starts))
        for event, share in shares.items():
            if not job.is_fixed and has_cost[event]:
                weekdays, job_slots = share.shape
                padded = np.append(by_event[event], np.zeros(job_slots))
                slot_costs = sliding_window_view(padded, job_slots)[slots_a_period * starts]
                total += np.einsum("st,st->s", slot_costs, counted(share)[starts % weekdays])
        totals.append(total)
    return np.concatenate(totals)
