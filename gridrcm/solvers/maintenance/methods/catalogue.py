"""The maintenance methods, and what each can do."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridrcm.errors import InputError, NoSolutionError, choose
from gridrcm.models.maintenance.curve import closed_form
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.formulations import FORMULATIONS
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.convergence import call_method
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.maintenance.methods.evolution import solve_evolution
from gridrcm.solvers.maintenance.methods.exact import free_plan_first, solve_exact
from gridrcm.solvers.maintenance.methods.heuristic import solve_heuristic
from gridrcm.solvers.maintenance.methods.lagrangian import solve_lagrangian
from gridrcm.solvers.maintenance.methods.linearised import solve_linearised
from gridrcm.solvers.maintenance.methods.minlp import solve_minlp
from gridrcm.solvers.maintenance.methods.nlp import solve_nlp
from gridrcm.solvers.maintenance.methods.registered import solve_registered
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status


@dataclass(frozen=True)
class Method:
    """A method that builds a Pyomo model has a `kind`, a default `solver` and `formulations`, the default first."""

    name: str
    solve: Callable[[MaintenanceProblem, MethodOptions], PlanResult]
    takes_limits: bool = True
    kind: ModelKind | None = None
    solver: str = ""
    formulations: tuple[str, ...] = ()

    def completed(self, options: MethodOptions, *, is_constrained: bool) -> MethodOptions:
        """The options with this method's defaults filled in. What it cannot honour is refused."""
        if is_constrained and not self.takes_limits:
            able = ", ".join(method.name for method in METHODS.values() if method.takes_limits)
            raise InputError(f"the method {self.name} cannot honour --budget or --max-eens; use {able}")
        if options.threshold is not None and self.name != "heuristic":
            raise InputError("--threshold applies only to --method heuristic")
        if self.kind is None:
            if options.solver or options.formulation:
                raise InputError(
                    f"the method {self.name} takes no solver or formulation; use --method minlp, nlp or milp"
                )
            return options
        own = [name for name in FORMULATIONS if name not in BUILT_IN_FORMULATIONS]
        formulation = choose(
            f"{self.name} formulation", options.formulation or self.formulations[0], [*self.formulations, *own]
        )
        solver = find_solver(options.solver or self.solver, self.kind)
        return replace(options, solver=solver.name, formulation=formulation)

    @property
    def needs_closed_form(self) -> bool:
        return self.kind is not None and not self.kind.is_linear

    def check_curves(self, cycles: Cycles) -> None:
        """Refuse tabulated curves, if the method's models hold the interval as a variable."""
        if self.needs_closed_form:
            closed_form(cycles.unavailability, f"the method {self.name}")

    def run(self, problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
        self.check_curves(problem.cycles)
        options = replace(self.completed(options, is_constrained=problem.is_constrained), began=time.monotonic())
        build = FORMULATIONS.get(options.formulation)
        built_in = next((name for name in self.formulations if FORMULATIONS[name] is build), None)
        options = replace(options, formulation=built_in or options.formulation)

        def solve(asked: MethodOptions) -> PlanResult:
            return free_plan_first(problem, asked, self.solve, lambda _: self.solve(problem, asked.with_share(1)))

        if self.kind is None:
            result = self.solve(problem, options)
        elif built_in or self.kind.is_linear:
            result = solve(options)
        else:
            result = solve_registered(problem, options, solve)
        return replace(result, seconds=time.monotonic() - options.began)


METHODS = {
    method.name: method
    for method in (
        Method("exact", solve_exact),
        Method("lagrangian", solve_lagrangian),
        Method("heuristic", solve_heuristic, takes_limits=False),
        Method("minlp", solve_minlp, True, ModelKind.MINLP, "scip", ("tight", "plain")),
        Method("nlp", solve_nlp, True, ModelKind.NLP, "ipopt", ("fixed-ratios",)),
        Method("milp", solve_linearised, True, ModelKind.MILP, "highs", ("calendar",)),
        Method("evolution", solve_evolution, takes_limits=False),
    )
}
BUILT_IN_METHODS = tuple(METHODS)
BUILT_IN_FORMULATIONS = tuple(name for method in METHODS.values() for name in method.formulations)


def own_method(name: str, find_plan: Callable[..., Plan | None], takes_limits: bool) -> Method:
    def solve(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
        given, history = call_method(find_plan, problem, options.seconds_left, options.seed)
        if given is None:
            raise NoSolutionError(f"the method {name} found no plan")
        plan = Plan(np.asarray(given.interval_years, float), np.asarray(given.cycle_ratio))
        shapes_fit = plan.interval_years.shape == plan.cycle_ratio.shape == (len(problem.names),)
        if not shapes_fit or not problem.is_feasible(plan):
            raise NoSolutionError(f"the method {name} returned a plan that breaks the problem's limits")
        plan = problem.nearest(plan)
        return PlanResult(
            status=Status.FEASIBLE if options.seconds_left else Status.TIME_LIMIT,
            objective=problem.total_cost(plan),
            plan=plan,
            history=history,
        )

    return Method(name, solve, takes_limits)
