"""A bound from the LP over all patterns, by column generation; and the patterns that a better calendar could use."""

import time
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.messages import progress
from gridrcm.models.calendar.formulations import patterns
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.matrices import Matrices, run

COLUMNS_A_ROUND = 2_500
# Beyond this many patterns in all, HiGHS spends its minute in presolve.
MOST_PATTERNS = 6_000
CONVERGED = 1e-7


@dataclass(frozen=True)
class PatternRelaxation:
    """If `is_complete`, no calendar that beats the known one has a pattern outside `codes`."""

    bound: float
    codes: list[Ints]
    is_complete: bool


def relax(problem: CalendarProblem, starts: Ints, deadline: float) -> PatternRelaxation:
    """The problem's first table must be of patterns, and the known calendar must keep every rule."""
    master, best, duals = _Master(problem, starts), -np.inf, None
    ceiling = problem.total_cost(starts)
    while True:
        value, latest = master.solve()
        reduced = [master.cheapest(t, latest[t], COLUMNS_A_ROUND // len(latest) + 1, 0) for t in range(len(latest))]
        # Each slot takes one pattern, so the LP can fall by no more than the sum of their least reduced costs.
        bound = value + sum(amounts.min(initial=0) for _, amounts in reduced)
        if duals is None or bound > best:
            best, duals = bound, latest
        progress("Bounding", max(best, 0) / max(value, 1e-100))
        if (
            value - best <= CONVERGED * abs(ceiling)
            or time.monotonic() > deadline
            or not master.add([c for c, _ in reduced])
        ):
            break
    room = max(ceiling - best, 0) + CONVERGED * abs(ceiling)
    near = [master.cheapest(t, duals[t], MOST_PATTERNS + 1, room) for t in range(len(duals))]
    amounts = np.sort(np.concatenate([each for _, each in near]))
    highest = amounts[MOST_PATTERNS] if len(amounts) > MOST_PATTERNS else np.inf
    codes = [np.union1d(found[each < highest], known) for (found, each), known in zip(near, master.known, strict=True)]
    return PatternRelaxation(min(best, ceiling), codes, bool(np.isinf(highest)))


class _Master:
    """The Pyomo model of the known calendar's patterns, compiled once. Further patterns go straight to HiGHS."""

    def __init__(self, problem: CalendarProblem, starts: Ints) -> None:
        self.table = problem.tables[0]
        self.price = self.table.price
        self.known = self.table.state_of(problem.columns(starts))
        model = patterns(CalendarData(problem, starts, codes=list(self.known[:, None])))
        for chosen in model.pattern.values():
            chosen.domain = pyo.NonNegativeReals  # an upper bound of 1 would take a dual from the slot's own row
        matrices = Matrices(model, integers=True)
        row_of = {id(constraint): row for row, constraint in enumerate(matrices.constraints)}
        by_slot = ([model.one_pattern[t], *(model.pattern_counts[t, c] for c in model.classes)] for t in model.slots)
        self.rows = np.array([[row_of[id(constraint)] for constraint in row] for row in by_slot])
        self.highs, self.offset = matrices.highs(), matrices.offset
        self.held = [{int(code)} for code in self.known]

    def solve(self) -> tuple[float, Floats]:
        """The value, and for each slot the duals of its one pattern and of each class's count."""
        run(self.highs)
        return self.highs.getObjectiveValue() + self.offset, np.array(self.highs.getSolution().row_dual)[self.rows]

    def cheapest(self, slot: int, duals: Floats, most: int, below: float) -> tuple[Ints, Floats]:
        """Up to so many patterns with a reduced cost below a ceiling, and those costs."""
        earned = duals[:1]
        assert self.table.class_sizes is not None
        for size, dual in zip(self.table.class_sizes, duals[1:], strict=True):
            earned = np.add.outer(dual * np.arange(size + 1), earned).ravel()
        reduced = self.price * self.table.values[slot] - earned
        codes = np.flatnonzero(reduced < below)
        codes = codes[np.argpartition(reduced[codes], most)[:most]] if len(codes) > most else codes
        return codes, reduced[codes]

    def add(self, wanted: list[Ints]) -> bool:
        """Whether any of these patterns was new."""
        new = [(t, code) for t, codes in enumerate(wanted) for code in codes.tolist() if code not in self.held[t]]
        if not new:
            return False
        for t, code in new:
            self.held[t].add(code)
        slot, codes = np.array(new).T
        entries = np.column_stack([np.ones(len(new)), self.table.counts(codes)])
        column, place = np.nonzero(entries)
        matrix = sparse.csr_array((entries[column, place], (column, self.rows[slot[column], place])))
        bounds = np.zeros(len(new)), np.full(len(new), np.inf)
        costs = self.price * self.table.values[slot, codes]
        self.highs.addCols(len(new), costs, *bounds, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        return True
