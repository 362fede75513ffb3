"""A bound from the LP over all patterns, by column generation; and the patterns that a better calendar could use."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.messages import progress
from gridrcm.models.calendar.formulations import patterns
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.matrices import Matrices, run

# The most patterns that one round adds to the LP, over all its slots.
COLUMNS_A_ROUND = 2_500
# Beyond this many patterns in all, HiGHS spends its minute in presolve.
MOST_PATTERNS = 6_000
# Column generation ends once the LP's value and its bound differ by this share of the known calendar's cost.
CONVERGED = 1e-7


@dataclass(frozen=True)
class PatternRelaxation:
    """If `is_complete`, no calendar that beats the known one has a pattern outside `codes`."""

    bound: float
    codes: list[Ints]
    is_complete: bool


class _Candidates(NamedTuple):
    """Some patterns of one slot."""

    codes: Ints
    reduced_costs: Floats


def relax(problem: CalendarProblem, starts: Ints, deadline: float) -> PatternRelaxation:
    """The problem's first table must be of patterns, and the known calendar must keep every rule."""
    master = _Master(problem, starts)
    known_cost = problem.total_cost(starts)
    tolerance = CONVERGED * abs(known_cost)
    bound, duals = _generate_columns(master, tolerance, deadline)
    # A pattern whose reduced cost exceeds the gap cannot be in a better calendar.
    gap = max(known_cost - bound, 0) + tolerance
    by_slot = master.cheapest(duals, most=MOST_PATTERNS + 1, below=gap)
    reduced_costs = np.sort(np.concatenate([each.reduced_costs for each in by_slot]))
    is_complete = len(reduced_costs) <= MOST_PATTERNS
    cutoff = np.inf if is_complete else reduced_costs[MOST_PATTERNS]
    codes = []
    for candidates, known_code in zip(by_slot, master.known, strict=True):
        kept = candidates.codes[candidates.reduced_costs < cutoff]
        codes.append(np.union1d(kept, known_code))
    return PatternRelaxation(min(bound, known_cost), codes, is_complete)


def _generate_columns(master: "_Master", tolerance: float, deadline: float) -> tuple[float, Floats]:
    """The best Lagrangian bound of any round, and that round's duals."""
    best_bound = -np.inf
    best_duals = None
    while True:
        value, duals = master.solve()
        by_slot = master.cheapest(duals, most=COLUMNS_A_ROUND // len(duals) + 1, below=0)
        # Each slot takes one pattern, so the LP can fall by no more than the sum of their least reduced costs.
        bound = value + sum(each.reduced_costs.min(initial=0) for each in by_slot)
        if best_duals is None or bound > best_bound:
            best_bound = bound
            best_duals = duals
        progress("Bounding", max(best_bound, 0) / max(value, 1e-100))
        if value - best_bound <= tolerance or time.monotonic() > deadline:
            break
        has_new_patterns = master.add([each.codes for each in by_slot])
        if not has_new_patterns:
            break
    return best_bound, best_duals


class _Master:
    """The Pyomo model of the known calendar's patterns, compiled once. Further patterns go straight to HiGHS."""

    def __init__(self, problem: CalendarProblem, starts: Ints) -> None:
        self.table = problem.tables[0]
        self.known = self.table.state_of(problem.columns(starts))
        model = patterns(CalendarData(problem, starts, codes=list(self.known[:, None])))
        for chosen in model.pattern.values():
            chosen.domain = pyo.NonNegativeReals  # an upper bound of 1 would take a dual from the slot's own row
        matrices = Matrices(model, integers=True)
        row_of = {id(constraint): row for row, constraint in enumerate(matrices.constraints)}
        rows = []
        for t in model.slots:
            constraints = [model.one_pattern[t], *(model.pattern_counts[t, c] for c in model.classes)]
            rows.append([row_of[id(constraint)] for constraint in constraints])
        self.rows = np.array(rows)
        self.highs = matrices.highs()
        self.offset = matrices.offset
        self.held = [{int(code)} for code in self.known]

    def solve(self) -> tuple[float, Floats]:
        """The value, and for each slot the duals of its one pattern and of each class's count."""
        run(self.highs)
        duals = np.array(self.highs.getSolution().row_dual)
        return self.highs.getObjectiveValue() + self.offset, duals[self.rows]

    def cheapest(self, duals: Floats, most: int, below: float) -> list[_Candidates]:
        """For each slot, up to so many of its patterns with a reduced cost below a ceiling."""
        by_slot = []
        for slot, own_duals in enumerate(duals):
            reduced_costs = self._reduced_costs(slot, own_duals)
            codes = np.flatnonzero(reduced_costs < below)
            if len(codes) > most:
                codes = codes[np.argpartition(reduced_costs[codes], most)[:most]]
            by_slot.append(_Candidates(codes, reduced_costs[codes]))
        return by_slot

    def _reduced_costs(self, slot: int, duals: Floats) -> Floats:
        """Of every pattern."""
        assert self.table.class_sizes is not None
        earned = duals[:1]
        for size, dual in zip(self.table.class_sizes, duals[1:], strict=True):
            earned = np.add.outer(dual * np.arange(size + 1), earned).ravel()
        return self.table.unit_cost * self.table.values[slot] - earned

    def add(self, wanted: list[Ints]) -> bool:
        """Add these patterns, by slot, to the LP, and say whether any was new."""
        new = []
        for slot, of_slot in enumerate(wanted):
            new += [(slot, code) for code in of_slot.tolist() if code not in self.held[slot]]
            self.held[slot].update(of_slot.tolist())
        if not new:
            return False
        slots, codes = np.array(new).T
        entries = np.column_stack([np.ones(len(new)), self.table.counts(codes)])
        columns, places = np.nonzero(entries)
        rows = self.rows[slots[columns], places]
        matrix = sparse.csr_array((entries[columns, places], (columns, rows)))
        lower = np.zeros(len(new))
        upper = np.full(len(new), np.inf)
        costs = self.table.unit_cost * self.table.values[slots, codes]
        self.highs.addCols(len(new), costs, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        return True
