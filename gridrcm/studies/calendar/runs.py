"""The rows of a benchmark for one calendar problem, with or without a grid."""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from gridrcm.errors import InputError
from gridrcm.models.calendar.formulations import formulations_for, has_few_patterns, has_patterns
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.roadef import RoadefModel
from gridrcm.readers.roadef.reading import read_instance
from gridrcm.solvers.calendar.annealing import Annealer
from gridrcm.solvers.calendar.methods.anneal import best_of
from gridrcm.solvers.calendar.methods.catalogue import METHODS, Method
from gridrcm.solvers.calendar.methods.combined import FIRST_AGREEING, FIRST_SHARE
from gridrcm.solvers.calendar.methods.formulated import solve_formulation
from gridrcm.solvers.calendar.pattern_bound import relax
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions
from gridrcm.solvers.generic import ModelKind, solvers_for
from gridrcm.solvers.result import Status
from gridrcm.studies.problems import Run
from gridrcm.studies.roadef import jobs_table, refuse_grid_options

# Gives a result its true objective, its coverage and its answer as a table.
Judge = Callable[[CalendarResult], CalendarResult]


def calendar_runs(problem: CalendarProblem, options: SearchOptions, judge: Judge, *, warm: bool) -> Iterator[Run]:
    """The default method joins annealing and a MILP, so its row is `combined`, and `milp` is a solver alone."""
    for name, method in METHODS.items():
        row_name = "combined" if name == "milp" else name
        yield Run("direct", row_name, partial(_run, method, problem, options, judge), is_checked=True)
    by_solver = _warm if warm else _cold
    solvers = solvers_for(ModelKind.MILP)
    for formulation in formulations_for(problem):
        for solver in solvers:
            asked = replace(options, formulation=formulation, solver=solver)
            solve = partial(_run, by_solver, problem, asked, judge)
            yield Run(formulation, solver, solve, method="milp", is_checked=True)


def instance_runs(path: str | os.PathLike[str], options: dict[str, Any], *, warm: bool) -> Iterator[Run]:
    """The runs on a ROADEF instance."""
    refuse_grid_options(options, ["seed"])
    began = time.monotonic()
    model = RoadefModel(read_instance(path))
    problem = model.problem
    shared_seconds = time.monotonic() - began

    def with_answer(found: CalendarResult) -> CalendarResult:
        if found.starts is None:
            return found
        return replace(found, answer=jobs_table(problem, found.starts))

    for run in calendar_runs(problem, SearchOptions(seed=options.get("seed", 0)), with_answer, warm=warm):
        yield replace(run, best_known=model.instance.best_known, shared_seconds=shared_seconds)


def _run(
    method: Method, problem: CalendarProblem, options: SearchOptions, judge: Judge, time_limit: float
) -> CalendarResult:
    found = method(problem, replace(options, deadline=time.monotonic() + time_limit))
    if found.added_term is not None and found.status is Status.OPTIMAL:
        found = replace(found, bound=None)  # it bounds another objective than the problem's
    return judge(found)


def _cold(problem: CalendarProblem, options: SearchOptions) -> CalendarResult:
    if options.formulation == "patterns" and not has_few_patterns(problem):
        raise InputError("these jobs have too many patterns for a whole model; use compact, or --warm")
    return solve_formulation(problem, options)


def _warm(problem: CalendarProblem, options: SearchOptions) -> CalendarResult:
    """A short annealing gives the start, and column generation the patterns that could beat it."""
    annealer = Annealer(problem, options.seed, options.threads)
    annealer.search(options.with_share(FIRST_SHARE).deadline, FIRST_AGREEING)
    options = replace(options, start=best_of(annealer, options).starts)
    if options.start is None or options.formulation != "patterns" or not has_patterns(problem):
        return _cold(problem, options)
    relaxed = relax(problem, options.start, options.with_share(0.4).deadline)
    return replace(solve_formulation(problem, options, relaxed.codes), is_restricted=not relaxed.is_complete)
