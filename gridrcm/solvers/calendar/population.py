"""A calendar problem, and many calendars of it, as the arrays that `moves` works on."""

from concurrent.futures import Executor
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.terms import ScenarioCost, SetCost, TableCost
from gridrcm.solvers.calendar import moves
from gridrcm.solvers.calendar.compiling import sweep_for
from gridrcm.solvers.calendar.moves import Population


def _whole(array: Any) -> Any:
    """One type and layout, so that there is one compilation."""
    return np.require(array, np.int64, ["C", "W"])


def _real(array: Any) -> Any:
    return np.require(array, np.float64, ["C", "W"])


class Sweeper:
    def __init__(self, problem: CalendarProblem) -> None:
        self.problem = problem
        self.tables = _two_tables(problem)
        self.sets = problem.sets or _no_sets(problem)
        self.rules = _rows(problem)
        self.jobs = _jobs(problem)
        self.scenarios = _scenarios(problem.scenarios)
        codes = tuple(map(_codes, self.tables))
        self._terms = self.jobs, self.rules, codes, _sets(self.sets), self.scenarios
        idle = self.population(problem.baseline, 1, np.random.default_rng(0))
        no_penalties = np.zeros(len(self.rules.upper))
        self._sweep = sweep_for((*self._terms, idle, no_penalties, 0.0, 0))

    def population(self, starts: Ints, size: int, random: np.random.Generator) -> Population:
        """So many copies of one calendar."""
        problem = self.problem
        columns = problem.columns(starts)
        risks = np.zeros(0)
        excesses = np.zeros(0)
        if problem.scenarios:
            risks = problem.scenarios.state_of(columns)
            excesses = problem.scenarios.by_period(risks)
        one = Population(
            starts=_whole(starts),
            cost=_real(problem.total_cost(starts)),
            used=problem.rules.state_of(columns) / problem.rules.units,
            codes=_whole([table.state_of(columns) for table in self.tables]),
            events=_whole(self.sets.state_of(columns)),
            risks=risks,
            excesses=excesses,
            seeds=np.zeros(1, np.int64),
        )
        in_one_row = Population._make(part[None] for part in one)
        return self.redrawn(in_one_row, np.zeros(size, int), random)

    def redrawn(self, population: Population, chains: Ints, random: np.random.Generator) -> Population:
        """These calendars, each with random numbers of its own."""
        seeds = random.integers(1, moves.MODULUS, (len(chains), 1))
        return Population._make(part[chains] for part in population)._replace(seeds=seeds)

    def sweep(
        self, population: Population, penalties: Floats, temperature: float, count: int, pool: Executor, threads: int
    ) -> None:
        """Try `count` moves on each calendar. The outcome does not depend on the number of threads."""

        def work(first: int, end: int) -> None:
            part = Population._make(each[first:end] for each in population)
            self._sweep(*self._terms, part, penalties, float(temperature), int(count))

        edges = np.linspace(0, len(population.cost), threads + 1).astype(int).tolist()
        others = [pool.submit(work, first, end) for first, end in pairwise(edges[1:])]
        work(edges[0], edges[1])
        for other in others:
            other.result()

    def breaches(self, population: Population) -> Floats:
        """Calendars by rules: what `moves.breach` charges for."""
        broken = np.maximum(population.used - self.rules.upper, self.rules.lower - population.used)
        return np.where(broken > 0, broken + moves.BREACH, 0)


def _no_entries(problem: CalendarProblem) -> sparse.csr_array:
    return sparse.csr_array((len(problem.lengths), 0), dtype=int)


def _two_tables(problem: CalendarProblem) -> tuple[TableCost, ...]:
    """The sweep always takes two, so that there is one compilation. An empty table stands in for one that is absent."""
    slots = max((len(table.fixed) for table in problem.tables), default=0)
    empty = TableCost(_no_entries(problem), np.zeros(slots, int), np.zeros((slots, 1)))
    return problem.tables + (empty,) * (2 - len(problem.tables))


def _no_sets(problem: CalendarProblem) -> SetCost:
    return SetCost(
        amounts=_no_entries(problem),
        fixed=np.zeros((1, 1), int),
        members=np.zeros((0, 1), int),
        costs=np.zeros((0, 1)),
    )


def _jobs(problem: CalendarProblem) -> moves.Jobs:
    counts = np.diff(problem.column_edges)
    return moves.Jobs(
        free=_whole(np.flatnonzero(counts > 1)),
        first_start=_whole(problem.first_starts),
        last_start=_whole(problem.first_starts + counts - 1),
        origin=_whole(problem.column_edges[:-1] - problem.first_starts),
        lengths=_whole(problem.lengths),
        start_costs=_real(problem.start_costs),
    )


def _rows(problem: CalendarProblem) -> moves.RuleEntries:
    rules = problem.rules
    return moves.RuleEntries(
        edges=_whole(rules.amounts.indptr),
        rows=_whole(rules.amounts.indices),
        amounts=_real(rules.amounts.data / rules.units[rules.amounts.indices]),
        lower=_real((rules.lower - rules.tolerance) / rules.units),
        upper=_real((rules.upper + rules.tolerance) / rules.units),
    )


def _codes(table: TableCost) -> moves.Codes:
    return moves.Codes(
        edges=_whole(table.amounts.indptr),
        slots=_whole(table.amounts.indices),
        amounts=_whole(table.amounts.data),
        values=_real(table.values),
        unit_cost=float(table.unit_cost),
    )


def _sets(sets: SetCost) -> moves.Sets:
    set_of_member, _ = np.indices(sets.members.shape)
    places = sets.members.ravel(), set_of_member.ravel()
    shape = len(sets.fixed), len(sets.members)
    events_by_sets = sparse.csr_array((np.ones(sets.members.size), places), shape=shape)
    return moves.Sets(
        edges=_whole(sets.amounts.indptr),
        cells=_whole(sets.amounts.indices),
        event_edges=_whole(events_by_sets.indptr),
        of_event=_whole(events_by_sets.indices),
        members=_whole(sets.members),
        costs=_real(sets.costs),
    )


def _scenarios(cost: ScenarioCost | None) -> moves.Scenarios:
    if cost is None:
        cost = ScenarioCost(
            period_edges=np.zeros(1, int),
            ranks=np.zeros(0, int),
            spans=np.zeros((0, 2), int),
            column_edges=np.zeros(1, int),
            risks=np.zeros(0),
            unit_cost=0.0,
        )
    return moves.Scenarios(
        period_edges=_whole(cost.period_edges),
        ranks=_whole(cost.ranks),
        spans=_whole(cost.spans),
        column_edges=_whole(cost.column_edges),
        risks=_real(cost.risks),
        unit_cost=float(cost.unit_cost),
    )
