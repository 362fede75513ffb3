"""The calendar problem: one start for each job, within the rules, at the least cost. It needs no grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.terms import Rules, ScenarioCost, SetCost, TableCost, Term


@dataclass(frozen=True)
class CalendarProblem:
    """A calendar is each job's start, in periods from 0.

    A column is a job with one of its starts. Columns are numbered job by job, in the order of each one's `windows`.
    `lengths` and `start_costs` are by column. `baseline` is the due-date calendar, which may break rules.
    """

    names: tuple[str, ...]
    windows: tuple[range, ...]
    periods: int
    lengths: Ints
    baseline: Ints
    start_costs: Floats
    rules: Rules
    tables: tuple[TableCost, ...] = ()
    sets: SetCost | None = None
    scenarios: ScenarioCost | None = None

    @cached_property
    def column_edges(self) -> Ints:
        """Each job's first column, and then the number of columns."""
        return np.cumsum([0, *map(len, self.windows)])

    @cached_property
    def job_of_column(self) -> Ints:
        return np.repeat(np.arange(len(self.windows)), np.diff(self.column_edges))

    @cached_property
    def first_starts(self) -> Ints:
        return np.array([window[0] for window in self.windows], int)

    @cached_property
    def durations(self) -> tuple[int, ...]:
        """The most periods that each job can take."""
        return tuple(np.maximum.reduceat(self.lengths, self.column_edges[:-1]).tolist())

    @property
    def period_costs(self) -> list[Term]:
        return [term for term in (*self.tables, self.sets, self.scenarios) if term is not None]

    def columns(self, starts: Any) -> Ints:
        """Each job's column in a calendar."""
        offsets = np.asarray(starts, int) - self.first_starts
        is_outside = (offsets < 0) | (offsets >= np.diff(self.column_edges))
        if is_outside.any():
            job = int(is_outside.argmax())
            raise ValueError(f"the job {self.names[job]} cannot start in period {starts[job]}: see its window")
        return self.column_edges[:-1] + offsets

    def starts(self, columns: Ints) -> Ints:
        return columns - self.column_edges[:-1] + self.first_starts

    def columns_of(self, job: int) -> range:
        return range(self.column_edges[job], self.column_edges[job + 1])

    def total_cost(self, starts: Any) -> float:
        columns = self.columns(starts)
        of_starts = float(self.start_costs[columns].sum())
        of_periods = sum(term.value(term.state_of(columns)) for term in self.period_costs)
        return of_starts + of_periods

    def excess(self, starts: Any) -> float:
        """The sum of the amounts by which rules are broken."""
        return self.rules.value(self.rules.state_of(self.columns(starts)))

    def is_feasible(self, starts: Any) -> bool:
        starts = np.asarray(starts)
        if starts.shape != (len(self.names),) or starts.dtype.kind not in "iuf" or (starts % 1).any():
            return False
        is_in_windows = all(int(start) in window for start, window in zip(starts, self.windows, strict=True))
        return is_in_windows and not self.excess(starts)

    def calendar(self, starts: Any) -> "Calendar":
        """A calendar whose moves are cheap to cost."""
        return Calendar(self, starts)


class Change(NamedTuple):
    cost: Any
    excess: Any


class Calendar:
    """A calendar and the state of each term. Costing a move reads only the periods that the job touches."""

    def __init__(self, problem: CalendarProblem, starts: Any) -> None:
        self.problem = problem
        self._columns = problem.columns(starts)
        self._terms = [problem.rules, *problem.period_costs]
        self._states = [term.state_of(self._columns) for term in self._terms]

    @property
    def starts(self) -> Ints:
        return self.problem.starts(self._columns)

    def change(self, job: int, start: int) -> Change:
        """What moving one job would add to the total cost and to the excess. The calendar stays as it is."""
        current = int(self._columns[job])
        target = self._column(job, start)
        self.take_out(job)
        before = self._rises(range(current, current + 1))
        after = self._rises(range(target, target + 1))
        self._put(job, current)
        cost = float(after.cost[0] - before.cost[0])
        excess = float(after.excess[0] - before.excess[0])
        return Change(cost, excess)

    def changes(self, job: int) -> Change:
        """The same for each start in the job's window, as two arrays."""
        current = int(self._columns[job])
        columns = self.problem.columns_of(job)
        self.take_out(job)
        rises = self._rises(columns)
        self._put(job, current)
        place = current - columns.start
        return Change(rises.cost - rises.cost[place], rises.excess - rises.excess[place])

    def move(self, job: int, start: int) -> None:
        column = self._column(job, start)
        self.take_out(job)
        self._put(job, column)

    def take_out(self, job: int) -> None:
        for term, state in zip(self._terms, self._states, strict=True):
            term.add(state, int(self._columns[job]), -1)

    def insertions(self, job: int) -> Change:
        """For a job that was taken out: what each start in its window would add."""
        return self._rises(self.problem.columns_of(job))

    def put_in(self, job: int, start: int) -> None:
        self._put(job, self._column(job, start))

    def _column(self, job: int, start: int) -> int:
        return self.problem.columns_of(job)[self.problem.windows[job].index(start)]

    def _put(self, job: int, column: int) -> None:
        self._columns[job] = column
        for term, state in zip(self._terms, self._states, strict=True):
            term.add(state, column, 1)

    def _rises(self, columns: range) -> Change:
        by_term = [term.rises(state, columns) for term, state in zip(self._terms, self._states, strict=True)]
        excess, *period_costs = by_term  # the rules come first
        start_costs = self.problem.start_costs[columns.start : columns.stop]
        return Change(sum(period_costs, start_costs), excess)
