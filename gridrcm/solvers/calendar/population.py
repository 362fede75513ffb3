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
        nothing = sparse.csr_array((len(problem.lengths), 0), dtype=int)
        slots = max((len(table.fixed) for table in problem.tables), default=0)
        no_table = TableCost(nothing, np.zeros(slots, int), np.zeros((slots, 1)))
        self.tables = (*problem.tables, no_table, no_table)[: max(len(problem.tables), 2)]
        self.sets = problem.sets or SetCost(nothing, np.zeros((1, 1), int), np.zeros((0, 1), int), np.zeros((0, 1)))
        self.rules = _rows(problem)
        self.jobs = _jobs(problem)
        self.scenarios = _scenarios(problem.scenarios)
        self._terms = self.jobs, self.rules, tuple(map(_codes, self.tables)), _sets(self.sets), self.scenarios
        idle = self.population(problem.baseline, 1, np.random.default_rng(0))
        self._sweep = sweep_for((*self._terms, idle, np.zeros(len(self.rules.upper)), 0.0, 0))

    def population(self, starts: Ints, size: int, random: np.random.Generator) -> Population:
        """So many copies of one calendar."""
        problem, columns = self.problem, self.problem.columns(starts)
        risks = problem.scenarios.state_of(columns) if problem.scenarios else np.zeros(0)
        one = Population(
            starts=_whole(starts),
            cost=_real(problem.total_cost(starts)),
            used=problem.rules.state_of(columns) / problem.rules.units,
            codes=_whole([table.state_of(columns) for table in self.tables]),
            events=_whole(self.sets.state_of(columns)),
            risks=risks,
            excesses=problem.scenarios.by_period(risks) if problem.scenarios else np.zeros(0),
            seeds=np.zeros(1, np.int64),
        )
        return self.redrawn(Population._make(part[None] for part in one), np.zeros(size, int), random)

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
    entries = map(_whole, (table.amounts.indptr, table.amounts.indices, table.amounts.data))
    return moves.Codes._make([*entries, _real(table.values), float(table.price)])


def _sets(sets: SetCost) -> moves.Sets:
    each, _ = np.indices(sets.members.shape)
    by_event = sparse.csr_array(
        (np.ones(each.size), (sets.members.ravel(), each.ravel())), shape=(len(sets.fixed), len(sets.members))
    )
    parts = sets.amounts.indptr, sets.amounts.indices, by_event.indptr, by_event.indices, sets.members
    return moves.Sets._make([*map(_whole, parts), _real(sets.costs)])


def _scenarios(cost: ScenarioCost | None) -> moves.Scenarios:
    edges = np.zeros(1, int)
    cost = cost or ScenarioCost(edges, np.zeros(0, int), np.zeros((0, 2), int), edges, np.zeros(0), 0.0)
    parts = cost.period_edges, cost.ranks, cost.spans, cost.column_edges
    return moves.Scenarios._make([*map(_whole, parts), _real(cost.risks), float(cost.price)])
