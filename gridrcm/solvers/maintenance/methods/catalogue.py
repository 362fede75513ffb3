"""The maintenance methods, and what each can do."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrcm.errors import InputError, NoSolutionError, choose
from gridrcm.models.maintenance.formulations import BUILT_IN_FORMULATIONS, FORMULATIONS
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.convergence import call_method
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.maintenance.methods.evolution import solve_evolution
from gridrcm.solvers.maintenance.methods.exact import free_plan_first, solve_exact
from gridrcm.solvers.maintenance.methods.formulated import Presolve, solve_cold, solve_in_two_steps, solve_warm
from gridrcm.solvers.maintenance.methods.heuristic import solve_heuristic
from gridrcm.solvers.maintenance.methods.lagrangian import solve_lagrangian
from gridrcm.solvers.maintenance.methods.nlp import solve_nlp
from gridrcm.solvers.maintenance.methods.ranked import solve_ranked
from gridrcm.solvers.maintenance.presolve import narrowed, nearby, with_ratios_of
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

Solve = Callable[[MaintenanceProblem, MethodOptions], PlanResult]
RANKED = "ranked"


@dataclass(frozen=True)
class Method:
    """A method that builds a Pyomo model has a `kind`, a default `solver` and `formulations`, the default first.

    It also has a `presolve`. Its `solve` runs when the user neither asks for the presolve nor rules it out.
    """

    name: str
    solve: Solve
    takes_limits: bool = True
    kind: ModelKind | None = None
    solver: str = ""
    formulations: tuple[str, ...] = ()
    presolve: Presolve = narrowed

    def completed(self, options: MethodOptions, *, is_constrained: bool) -> MethodOptions:
        """The options with this method's defaults filled in. What it cannot honour is refused."""
        if is_constrained and not self.takes_limits:
            able = ", ".join(
                method.name for method in METHODS.values() if method.takes_limits and method.name != RANKED
            )
            raise InputError(f"the method {self.name} cannot honour --budget or a cap; use {able}")
        if options.threshold is not None and self.name != "heuristic":
            raise InputError("--threshold applies only to --method heuristic")
        if self.kind is None:
            if options.solver or options.formulation or options.presolve is not None:
                raise InputError(
                    f"the method {self.name} takes no solver, formulation or presolve; use --method minlp, nlp or milp"
                )
            return options
        own = [name for name in FORMULATIONS if name not in BUILT_IN_FORMULATIONS]
        asked = options.formulation or self.formulations[0]
        formulation = choose(f"{self.name} formulation", asked, [*self.formulations, *own])
        solver = find_solver(options.solver or self.solver, self.kind)
        return replace(options, solver=solver.name, formulation=formulation)

    def run(self, problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
        options = replace(self.completed(options, is_constrained=problem.is_constrained), began=time.monotonic())
        if self.kind is None or options.presolve is None:
            result = self.solve(problem, options)
        elif options.presolve:
            result = solve_warm(problem, options, self.presolve)
        else:
            result = solve_cold(problem, options, is_linear=self.kind.is_linear)
        return replace(result, seconds=time.monotonic() - options.began)


def _solve_minlp(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    if options.has_own_formulation:
        return solve_in_two_steps(problem, options, is_linear=False)
    return _free_first(partial(solve_warm, presolve=narrowed), problem, options)


def _solve_milp(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    if options.has_own_formulation:
        return solve_in_two_steps(problem, options, is_linear=True)
    found = _free_first(partial(solve_warm, presolve=nearby), problem, options)
    if found.status is Status.INFEASIBLE:  # an option further away may still meet the limits
        return solve_cold(problem, options, is_linear=True)
    return found


def _free_first(solve: Solve, problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    return free_plan_first(problem, options, solve, lambda _: solve(problem, options.with_share(1)))


METHODS = {
    method.name: method
    for method in (
        Method("exact", solve_exact),
        Method("lagrangian", solve_lagrangian),
        Method("heuristic", solve_heuristic, takes_limits=False),
        Method(
            "minlp",
            _solve_minlp,
            kind=ModelKind.MINLP,
            solver="scip",
            formulations=("tight", "plain"),
            presolve=narrowed,
        ),
        Method(
            "nlp",
            partial(_free_first, solve_nlp),
            kind=ModelKind.NLP,
            solver="ipopt",
            formulations=("fixed-ratios",),
            presolve=with_ratios_of,
        ),
        Method(
            "milp",
            _solve_milp,
            kind=ModelKind.MILP,
            solver="highs",
            formulations=("calendar", "options"),
            presolve=nearby,
        ),
        Method("evolution", solve_evolution, takes_limits=False),
        Method(RANKED, solve_ranked),
    )
}
BUILT_IN_METHODS = tuple(METHODS)


def own_method(name: str, find_plan: Callable[..., Plan | None], takes_limits: bool) -> Method:
    """A user's function as a method. Its plan is checked against the limits, and costed by the problem."""

    def solve(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
        given, history = call_method(find_plan, problem, options.seconds_left, options.seed)
        if given is None:
            raise NoSolutionError(f"the method {name} found no plan")
        plan = Plan(np.asarray(given.interval_years, float), np.asarray(given.cycle_ratio))
        shapes_fit = plan.interval_years.shape == plan.cycle_ratio.shape == (len(problem.names),)
        if not shapes_fit or not problem.is_feasible(plan):
            raise NoSolutionError(f"the method {name} returned a plan that breaks the problem's limits")
        plan = problem.nearest(plan)
        status = Status.FEASIBLE if options.seconds_left else Status.TIME_LIMIT
        return PlanResult(status=status, objective=problem.total_cost(plan), plan=plan, history=history)

    return Method(name, solve, takes_limits)
