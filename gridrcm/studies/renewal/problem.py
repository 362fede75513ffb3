"""Renewal as a problem whose model can be built and benchmarked. On a grid it is at today's marginal outage costs."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from gridrcm.cases.rows import TableSource
from gridrcm.models.renewal.formulations import FORMULATIONS
from gridrcm.models.renewal.problem import RenewalProblem
from gridrcm.readers.renewal import Budget
from gridrcm.solvers.generic import ModelKind, solvers_for
from gridrcm.solvers.renewal.methods import BUILT_IN_METHODS, METHODS, Method
from gridrcm.solvers.renewal.milp import Milp
from gridrcm.solvers.result import SolveResult
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.renewal.inputs import read_renewal
from gridrcm.studies.renewal.programme import TIME_LIMIT
from gridrcm.studies.states import GridOptions


def _problem(source: Any, /, **options: Any) -> RenewalProblem:
    case = read_renewal(source, Clock(TIME_LIMIT).deadline, **options)
    return case.costing.problem(case.costing.first, case.budgets)


def _build(source: Any, formulation: str, **options: Any) -> Any:
    return FORMULATIONS[formulation](_problem(source, **options))


def _run(method: Method, problem: RenewalProblem, time_limit: float) -> SolveResult:
    """Years count from 0, as in a method's answer."""
    found = method(problem, time_limit)
    if found.answer is None:
        return found
    years = pd.Series(found.answer, dtype="Int64").mask(found.answer == problem.later)
    return replace(found, answer=pd.DataFrame({"asset": problem.names, "year": years}))


def _runs(
    source: Any,
    *,
    components: TableSource | None = None,
    first_year: int | None = None,
    years: int = 10,
    budget: Budget | None = None,
    discount_rate: float | None = None,
    lost_load_cost: float | None = None,
    warm: bool = False,
    **options: Unpack[GridOptions],
) -> Iterator[Run]:
    began = time.monotonic()
    problem = _problem(
        source,
        components=components,
        first_year=first_year,
        years=years,
        budget=budget,
        discount_rate=discount_rate,
        lost_load_cost=lost_load_cost,
        **options,
    )
    run = partial(Run, shared_seconds=time.monotonic() - began, is_checked=True)
    for name, method in METHODS.items():
        if name not in BUILT_IN_METHODS:
            method = partial(method, seed=options.get("seed", 0))  # type: ignore[call-arg]
        label = "combined" if name == "milp" else name  # it starts from the best ranking
        yield run("direct", label, partial(_run, method, problem))
    solvers = solvers_for(ModelKind.MILP)
    for formulation in FORMULATIONS:
        for solver in solvers:
            milp = Milp(formulation, solver, warm)
            yield run(formulation, solver, partial(_run, milp, problem), method="milp")


spell_out(_runs)
PROBLEM = Problem("renew", ("transformers40",), _runs, FORMULATIONS, _build, "register")
