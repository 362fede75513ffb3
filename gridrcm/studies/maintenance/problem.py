"""Maintenance as a problem whose models can be built and benchmarked."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from gridrcm.cases.builtin import SUITE_NAMES
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.messages import assume
from gridrcm.models.maintenance.formulations import BUILT_IN_FORMULATIONS, FORMULATIONS
from gridrcm.models.maintenance.option_lists import MONTH_DAYS
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.readers.grid import GridSource
from gridrcm.solvers.generic import installed_solvers, kind_of, tighten
from gridrcm.solvers.maintenance.dated_search import at_dated_prices
from gridrcm.solvers.maintenance.methods.catalogue import METHODS, RANKED, Method
from gridrcm.solvers.maintenance.methods.formulated import whole_data
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.maintenance.feeder_order import feeder_ranks
from gridrcm.studies.maintenance.on_feeders import OnFeeders
from gridrcm.studies.maintenance.options import MaintenanceOptions
from gridrcm.studies.maintenance.prepared import PreparedCase, prepare
from gridrcm.studies.maintenance.suite import PREPARING_SECONDS, best_known
from gridrcm.studies.maintenance.table import days_and_ratios
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.states import DEFAULT_TIME_LIMIT

DATED = "dated prices"


def _stated_problem(prepared: PreparedCase, clock: Clock) -> MaintenanceProblem:
    """What `maintain` gives to a method."""
    if prepared.dates is None:
        return prepared.problem
    assume("planned_outages", "scheduled, so EENS is linear, at the marginal outage costs of a quick calendar")
    return at_dated_prices(prepared.problem, prepared.dates, clock.deadline)


def whole_model(problem: MaintenanceProblem, formulation: str, calendar_days: float = MONTH_DAYS) -> Any:
    """A MILP comes with the cuts that make its relaxation tight, since a file can gain no more."""
    model = FORMULATIONS[formulation](replace(whole_data(problem), calendar_days=calendar_days))
    tighten(model)
    return model


def _build(
    grid: GridSource,
    formulation: str,
    *,
    components: TableSource | None = None,
    budget: float | None = None,
    max_eens: float | None = None,
    max_saifi: float | None = None,
    max_saidi: float | None = None,
    calendar_days: float = MONTH_DAYS,
    **options: Unpack[MaintenanceOptions],
) -> Any:
    check_option("calendar_days", calendar_days, least=1)
    clock = Clock(DEFAULT_TIME_LIMIT)
    with prepare(grid, components, clock, budget, max_eens, max_saifi, max_saidi, **options) as prepared:
        problem = _stated_problem(prepared, clock)
    return whole_model(problem, formulation, calendar_days)


def _runs(
    grid: GridSource,
    *,
    components: TableSource | None = None,
    budget: float | None = None,
    max_eens: float | None = None,
    max_saifi: float | None = None,
    max_saidi: float | None = None,
    warm: bool = False,
    **options: Unpack[MaintenanceOptions],
) -> Iterator[Run]:
    is_in_suite = isinstance(grid, str) and grid in SUITE_NAMES
    seed = options.get("seed", 0)
    preparing_seconds = PREPARING_SECONDS if is_in_suite else DEFAULT_TIME_LIMIT
    clock = Clock(preparing_seconds)
    with prepare(grid, components, clock, budget, max_eens, max_saifi, max_saidi, **options) as prepared:
        problem = _stated_problem(prepared, clock)
    is_changed = set(options) - {"seed"} or any(given is not None for given in (components, budget, max_eens))
    is_same_states = prepared.covers is Coverage.ALL_STATES or seed == 0
    best_cost = None
    if is_in_suite and not is_changed and is_same_states:
        best_cost = float(best_known().loc[grid, "best_cost"])
    variant = DATED if prepared.dates else ""

    covers: Coverage | None = prepared.covers
    ranks: tuple[int, ...] = ()
    if isinstance(prepared, OnFeeders):
        covers = None  # there are no states to name
        with suppress(InputError):  # the other methods need no order
            ranks = feeder_ranks(prepared.sections, None)

    def run(method: Method, formulation: str = "", solver: str = "") -> Run:
        presolve = warm if formulation else None
        asked = MethodOptions(solver=solver, formulation=formulation, seed=seed, presolve=presolve, feeder_ranks=ranks)
        return Run(
            formulation or "direct",
            solver or method.name,
            partial(_solve, problem, covers, method, asked),
            prepared.states_seconds,
            variant=variant,
            method=method.name,
            best_known=best_cost,
            is_checked=True,
        )

    for method in METHODS.values():
        can_run = method.name != RANKED or bool(ranks)
        if method.kind is None and can_run:
            yield run(method)
    for formulation in FORMULATIONS:
        method = _method_for(formulation, problem)
        for name, solver in installed_solvers().items():
            if method.kind in solver.solves:
                yield run(method, formulation, name)


def _method_for(formulation: str, problem: MaintenanceProblem) -> Method:
    """A user's formulation goes to the solvers of the kind of model that it builds."""
    if formulation in BUILT_IN_FORMULATIONS:
        return next(method for method in METHODS.values() if formulation in method.formulations)
    try:
        model = FORMULATIONS[formulation](whole_data(problem, is_linear=True))
        is_linear = kind_of(model).is_linear
    except Exception:  # its runs will fail in the same way, and say why
        is_linear = False
    name = "milp" if is_linear else "minlp"
    return METHODS[name]


def _solve(
    problem: MaintenanceProblem, covers: Coverage | None, method: Method, asked: MethodOptions, time_limit: float
) -> PlanResult:
    if problem.cycles.tabulated_intervals and asked.formulation in METHODS["minlp"].formulations:
        raise InputError("this hazard has no closed form, so its model is the formulation options")
    found = method.run(problem, replace(asked, time_limit=time_limit))
    if found.added_term is not None and found.status is Status.OPTIMAL:
        found = replace(found, bound=None)  # it bounds another objective than the problem's
    return replace(found, covers=covers, answer=found.plan and _answer(problem, found.plan))


def _answer(problem: MaintenanceProblem, plan: Plan) -> pd.DataFrame:
    days, ratios = days_and_ratios(problem.cycles, plan)
    return pd.DataFrame({"name": problem.names, "c_interval_days": days, "cycle_ratio": ratios})


spell_out(_runs)
PROBLEM = Problem("maintain", ("rbts", "rts79"), _runs, FORMULATIONS, _build, "grid")
