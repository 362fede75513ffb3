"""One formulation of hardening with one solver, and nothing else to help it."""

import time
from dataclasses import replace

from gridrcm.arrays import Bools
from gridrcm.errors import NoSolutionError
from gridrcm.models.typhoon.hardening import FORMULATIONS, Hardening
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.result import SolveResult
from gridrcm.solvers.typhoon.hardening import Loss, is_loss_sampled, is_within_limit, plan_in, scale_loss, true_loss
from gridrcm.solvers.typhoon.heuristics import greedy


def solve_whole(
    problem: Hardening, coarse: Hardening, loss: Loss, formulation: str, solver: str, time_limit: float, *, warm: bool
) -> SolveResult:
    """The solver's own status, bound and nodes on the model of `coarse`. Its plan is the answer, at its true loss."""
    began = time.monotonic()
    loss = true_loss(problem, loss)
    model = FORMULATIONS[formulation](coarse)
    scale = 1.0
    if formulation == "tree":
        unhardened_loss = coarse.diagram_losses([coarse.no_lines])[0]
        scale = scale_loss(model, unhardened_loss)
    start_objective = None
    if warm:
        start = greedy(coarse)
        start_objective = loss([start])[0]
        for variable, is_hardened in zip(model.hardened.values(), start, strict=True):
            if not variable.fixed:
                variable.value = int(is_hardened)
    build_seconds = time.monotonic() - began

    solved = solve_model(model, solver, time_limit=max(time_limit - build_seconds, 0))
    bound = None if solved.bound is None else solved.bound / scale
    result = SolveResult(
        status=solved.status,
        bound=bound,
        start_objective=start_objective,
        nodes=solved.nodes,
        is_restricted=is_loss_sampled(problem),  # the bound does not hold for a sampled loss
        build_seconds=build_seconds,
    )
    if solved.objective is None:
        return result
    plan = plan_in(model)
    _check(problem, plan, solver)
    return replace(result, objective=loss([plan])[0], model_objective=solved.objective / scale, answer=plan)


def _check(problem: Hardening, plan: Bools, solver: str) -> None:
    if not is_within_limit(problem, plan):
        cost = float(problem.cost @ plan)
        raise NoSolutionError(f"the plan of {solver} takes {cost:g}, above the limit of {problem.limit:g}")
