"""The rules and the costs of a calendar problem.

A column is a job with one of its starts. Each term has a state, to which every chosen column adds, and a value that
follows from the state. `Rules` is the only term whose value is no cost: it is the amount by which rules are broken.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints

TOLERANCE = 1e-9


class Term(ABC):
    @abstractmethod
    def empty_state(self) -> Any:
        """The state with no column chosen."""

    @abstractmethod
    def add(self, state: Any, column: int, sign: int) -> None:
        """Put a column in, or with a sign of −1 take it out."""

    @abstractmethod
    def value(self, state: Any) -> float: ...

    def state_of(self, columns: Ints) -> Any:
        state = self.empty_state()
        for column in columns.tolist():
            self.add(state, column, 1)
        return state

    @abstractmethod
    def rises(self, state: Any, columns: range) -> Floats:
        """What each of one job's columns would add to the value."""


@dataclass(frozen=True)
class _Sparse(Term):
    """A state of cells, each with its own value. `amounts` is columns by cells."""

    amounts: sparse.csr_array

    @abstractmethod
    def at(self, cells: Ints | slice, state: Any) -> Floats:
        """The value of these cells, were this their state."""

    def add(self, state: Any, column: int, sign: int) -> None:
        entries = slice(*self.amounts.indptr[column : column + 2])
        state[self.amounts.indices[entries]] += sign * self.amounts.data[entries]

    def state_of(self, columns: Ints) -> Any:
        state = self.empty_state()
        state[: self.amounts.shape[1]] += self.amounts[columns].sum(axis=0)
        return state

    def value(self, state: Any) -> float:
        return float(self.at(slice(None), state).sum())

    def rises(self, state: Any, columns: range) -> Floats:
        edges = self.amounts.indptr[columns.start : columns.stop + 1]
        entries = slice(edges[0], edges[-1])
        cells = self.amounts.indices[entries]
        before = state[cells]
        after = before + self.amounts.data[entries]
        by_entry = self.at(cells, after) - self.at(cells, before)
        column_of_entry = np.repeat(np.arange(len(columns)), np.diff(edges))
        return np.bincount(column_of_entry, by_entry, len(columns)).astype(float)


@dataclass(frozen=True)
class Rules(_Sparse):
    """Each row's total over the chosen columns must lie between `lower` and `upper`, to within `tolerance`.

    `units` is the amount by which one job typically breaks each row.
    """

    lower: Floats
    upper: Floats
    units: Floats
    tolerance: float = TOLERANCE

    def empty_state(self) -> Floats:
        return np.zeros(len(self.upper))

    def at(self, cells: Ints | slice, state: Floats) -> Floats:
        broken = np.maximum(state - self.upper[cells], self.lower[cells] - state)
        return np.where(broken > self.tolerance, broken, 0)


@dataclass(frozen=True)
class TableCost(_Sparse):
    """A cost that each slot of time looks up in a table, by its code: `fixed`, plus the chosen columns' amounts.

    `values` is slots by codes, and `unit_cost` turns it into the objective's unit.

    With `class_sizes`, a code is a pattern: a mixed-radix number of how many are out in each class of like components.
    Each component of a class takes out `class_mw`. Without, a code counts steps of MW, or components, and the cost is
    convex in it.
    """

    fixed: Ints
    values: Floats
    unit_cost: float = 1.0
    class_sizes: Ints | None = None
    class_mw: Floats | None = None

    def empty_state(self) -> Ints:
        return self.fixed.copy()

    def at(self, cells: Ints | slice, state: Ints) -> Floats:
        # Two jobs on one component can overrun the table. That breaks a rule, so any cost will do.
        codes = np.minimum(state, self.values.shape[1] - 1)
        return self.unit_cost * self.values[np.arange(len(self.fixed))[cells], codes]

    @cached_property
    def strides(self) -> Ints:
        assert self.class_sizes is not None
        return np.cumprod([1, *(self.class_sizes + 1)])

    def counts(self, codes: Ints) -> Ints:
        """Patterns by classes: how many are out."""
        return codes[:, None] % self.strides[1:] // self.strides[:-1]


@dataclass(frozen=True)
class SetCost(Term):
    """What some events cost in a slot when they all hold together.

    `amounts` is columns by (event, slot), and `fixed` is events by slots. A row of `members` lists one set's events,
    padded with the last event, which always holds. `costs` is sets by slots.
    """

    amounts: sparse.csr_array
    fixed: Ints
    members: Ints
    costs: Floats

    def empty_state(self) -> Ints:
        return self.fixed.copy()

    def add(self, state: Ints, column: int, sign: int) -> None:
        state.ravel()[self._cells(column)] += sign

    def value(self, state: Ints) -> float:
        return float(self.costs[(state > 0)[self.members].all(axis=1)].sum())

    def rises(self, state: Ints, columns: range) -> Floats:
        rises = np.zeros(len(columns))
        for place, column in enumerate(columns):
            events, slots = map(np.unique, np.divmod(self._cells(column), state.shape[1]))
            sets = np.flatnonzero(np.isin(self.members, events).any(axis=1))
            cells = self.members[sets][..., None], slots
            held_before = (state[cells] > 0).all(axis=1)
            self.add(state, column, 1)
            held_after = (state[cells] > 0).all(axis=1)
            rises[place] = self.costs[sets[:, None], slots][held_after & ~held_before].sum()
            self.add(state, column, -1)
        return rises

    def _cells(self, column: int) -> Ints:
        return self.amounts.indices[slice(*self.amounts.indptr[column : column + 2])]


@dataclass(frozen=True)
class ScenarioCost(Term):
    """Each period has a risk in each of its scenarios. It costs `unit_cost` × the excess of a quantile over their mean.

    Period t has the cells from `period_edges[t]` to the next, and its quantile is their `ranks[t]`-th smallest, from 1.
    Column c covers the periods from `spans[c, 0]` up to `spans[c, 1]`. Its risks in their cells lie side by side in
    `risks`, from `column_edges[c]` to the next. The mean itself is linear, so it belongs with the costs of the starts.
    """

    period_edges: Ints
    ranks: Ints
    spans: Ints
    column_edges: Ints
    risks: Floats
    unit_cost: float

    def empty_state(self) -> Floats:
        return np.zeros(self.period_edges[-1])

    def add(self, state: Floats, column: int, sign: int) -> None:
        first, end = self.period_edges[self.spans[column]]
        own_risks = self.risks[self.column_edges[column] : self.column_edges[column + 1]]
        state[first:end] += sign * own_risks

    def value(self, state: Floats) -> float:
        return float(self.by_period(state).sum())

    def rises(self, state: Floats, columns: range) -> Floats:
        rises = np.zeros(len(columns))
        for place, column in enumerate(columns):
            periods = range(*self.spans[column])
            trial = state.copy()
            self.add(trial, column, 1)
            rises[place] = (self.by_period(trial, periods) - self.by_period(state, periods)).sum()
        return rises

    def by_period(self, state: Floats, periods: range | None = None) -> Floats:
        """The cost in these periods, or in all."""
        if periods is None:
            periods = range(len(self.ranks))
        excesses = []
        for period in periods:
            risks = np.sort(state[self.period_edges[period] : self.period_edges[period + 1]])
            excesses.append(max(risks[self.ranks[period] - 1] - risks.mean(), 0))
        return self.unit_cost * np.array(excesses, float)
