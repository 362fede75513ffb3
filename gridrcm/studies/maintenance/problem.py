"""Maintenance as a problem whose models can be built and benchmarked."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from gridrcm.cases.builtin import SUITE_NAMES
from gridrcm.cases.grid import GridSource
from gridrcm.cases.tables import TableSource
from gridrcm.errors import check_option
from gridrcm.models.maintenance.curve import ClosedFormError
from gridrcm.models.maintenance.formulations import FORMULATIONS, MONTH_DAYS, ModelData
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.generic import SOLVERS, kind_of
from gridrcm.solvers.maintenance.methods.catalogue import BUILT_IN_FORMULATIONS, METHODS, Method
from gridrcm.solvers.maintenance.methods.exact import solve_exact
from gridrcm.solvers.maintenance.methods.linearised import linearised_data
from gridrcm.solvers.maintenance.methods.minlp import minlp_data
from gridrcm.solvers.maintenance.methods.nlp import nlp_data
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.maintenance.prepared import MaintenanceOptions, prepare
from gridrcm.studies.maintenance.suite import PREPARING_SECONDS, best_known
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.states import DEFAULT_TIME_LIMIT


def _data(problem: MaintenanceProblem, options: MethodOptions) -> ModelData:
    if options.formulation in METHODS["minlp"].formulations:
        return minlp_data(problem, options)
    plan = solve_exact(problem, options).plan
    assert plan is not None
    return (
        nlp_data(problem, plan)
        if options.formulation in METHODS["nlp"].formulations
        else linearised_data(problem, plan, options)
    )


def _build(
    grid: GridSource,
    formulation: str,
    *,
    components: TableSource | None = None,
    budget: float | None = None,
    max_eens: float | None = None,
    calendar_days: float = MONTH_DAYS,
    **options: Unpack[MaintenanceOptions],
) -> Any:
    for name, value, least in (("budget", budget, 0), ("max_eens", max_eens, 0), ("calendar_days", calendar_days, 1)):
        check_option(name, value, least=least)
    with prepare(
        grid, components, Clock(DEFAULT_TIME_LIMIT), budget, max_eens, takes_dates=False, **options
    ) as prepared:
        problem = prepared.problem
    for method in METHODS.values():
        if formulation in method.formulations:
            method.check_curves(problem.cycles)
    asked = MethodOptions(DEFAULT_TIME_LIMIT, formulation=formulation, calendar_days=calendar_days)
    return FORMULATIONS[formulation](_data(problem, asked))


def _runs(
    grid: GridSource,
    *,
    components: TableSource | None = None,
    budget: float | None = None,
    max_eens: float | None = None,
    **options: Unpack[MaintenanceOptions],
) -> Iterator[Run]:
    check_option("budget", budget, least=0)
    check_option("max_eens", max_eens, least=0)
    is_in_suite = isinstance(grid, str) and grid in SUITE_NAMES
    seed, clock = options.get("seed", 0), Clock(PREPARING_SECONDS if is_in_suite else DEFAULT_TIME_LIMIT)
    with prepare(grid, components, clock, budget, max_eens, takes_dates=False, **options) as prepared:
        problem = prepared.problem
    is_as_shipped = is_in_suite and set(options) <= {"seed"} and components is budget is max_eens is None
    is_same_states = prepared.covers is Coverage.ALL_STATES or seed == 0
    best = float(best_known().loc[grid, "best_cost"]) if is_as_shipped and is_same_states else None

    def solve(method: Method, formulation: str, solver: str, time_limit: float) -> PlanResult:
        found = method.run(problem, MethodOptions(time_limit, solver=solver, formulation=formulation, seed=seed))
        return replace(found, objective=None, plan=None) if found.is_stand_in else found

    def run(method: Method, formulation: str = "", solver: str = "") -> Run:
        names = formulation or "direct", solver or method.name
        work = partial(solve, method, formulation, solver)
        return Run(*names, work, prepared.states_seconds, method=method.name, best_known=best)

    def crossed(method: Method, formulation: str) -> Iterator[Run]:
        return (run(method, formulation, name) for name, solver in SOLVERS.items() if method.kind in solver.solves)

    for method in METHODS.values():
        if method.kind is None:
            yield run(method)
        for formulation in method.formulations:
            yield from crossed(method, formulation)
    for formulation in [name for name in FORMULATIONS if name not in BUILT_IN_FORMULATIONS]:
        try:
            is_linear = kind_of(FORMULATIONS[formulation](_data(problem, MethodOptions(DEFAULT_TIME_LIMIT)))).is_linear
        except ClosedFormError:
            is_linear = False
        except Exception:  # its runs will fail in the same way, and say why
            is_linear = problem.cycles.tabulated_intervals is not None
        yield from crossed(METHODS["milp" if is_linear else "minlp"], formulation)


spell_out(_runs)
PROBLEM = Problem("maintain", ("rbts", "rts79"), _runs, FORMULATIONS, _build, "grid")
