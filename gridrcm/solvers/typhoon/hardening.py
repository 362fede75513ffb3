"""Hardening plans: by a ranking, greedily, and by the MILP."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools, Floats
from gridrcm.models.typhoon.hardening import FORMULATIONS, Hardening
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.result import SolveResult, Status, relative_gap

OPTIMAL_GAP = 1e-4
GREEDY_ROUNDS = 60
HANDING_OVER = 2.0  # time that a solver's clock misses, as a multiple of the time taken to build the model


@dataclass(frozen=True, kw_only=True)
class HardeningResult(SolveResult):
    hardened: Bools


def _fits(problem: Hardening, hardened: Bools) -> Bools:
    """The lines that could still be added."""
    return ~hardened & (problem.cost <= problem.limit * (1 + 1e-12) - problem.cost @ hardened)


def by_ranking(problem: Hardening, scores: Floats, start: Bools | None = None, most: float = np.inf) -> Bools:
    """Go down a ranking, passing over lines that no longer fit. Ties go to the earlier row."""
    hardened = np.zeros(len(scores), bool) if start is None else start.copy()
    left = problem.limit * (1 + 1e-12) - float(problem.cost @ hardened)
    for k in np.argsort(-scores, kind="stable").tolist():
        if not hardened[k] and problem.cost[k] <= left and most > 0:
            hardened[k], left, most = True, left - problem.cost[k], most - 1
    return hardened


def greedy(problem: Hardening, start: Bools | None = None) -> Bools:
    """Keep adding the lines that save the most for their cost. Lines that a tie backs up come last."""
    supply = problem.supply
    hardened = np.zeros(len(problem.cost), bool) if start is None else start
    each_round = max(int(by_ranking(problem, -problem.cost).sum()) // GREEDY_ROUNDS, 1)
    while _fits(problem, hardened).any():
        failure = problem.failure * np.where(supply.is_meshed, 1e-6, 1)[:, None] * ~hardened[:, None]
        gains, lost = supply.gains_on_the_tree(failure, supply.worth * problem.exposed(hardened))
        if problem.generators:
            gains += supply.worth[supply.line_section, None] * lost[supply.parents[supply.line_section]]
        hardened = by_ranking(problem, gains @ problem.weights / np.maximum(problem.cost, 1e-300), hardened, each_round)
    return hardened


def _swapped(problem: Hardening, hardened: Bools, deadline: float) -> Bools:
    """Exchange one line for another for as long as that lowers the true loss."""
    least, improved = problem.loss(hardened), True
    while improved:
        improved = False
        for dropped in np.flatnonzero(hardened):
            without = hardened & (np.arange(len(hardened)) != dropped)
            for added in np.flatnonzero(_fits(problem, without)):
                if time.monotonic() > deadline:
                    return hardened
                trial = without | (np.arange(len(hardened)) == added)
                if (loss := problem.loss(trial)) < least * (1 - 1e-9):
                    hardened, least, improved = trial, loss, True
    return hardened


def optimise(
    problem: Hardening,
    coarse: Hardening,
    loss: Callable[[Sequence[Bools]], Sequence[float]],
    time_limit: float,
    *,
    rivals: Sequence[Bools] = (),
    solver: str = "highs",
    formulation: str = "tree",
) -> HardeningResult:
    """Solve the MILP of `coarse`, which has fewer quadrature nodes, and keep the best plan by the true `loss`."""
    began, deadline = time.monotonic(), time.monotonic() + time_limit
    is_own = formulation != "tree"  # its constraints are unknown here, so only its own plan will do
    candidates = [] if is_own else [greedy(problem), *rivals]
    solved, build_seconds = SolveResult(status=Status.TIME_LIMIT, bound=0.0), 0.0
    if candidates and (problem.limit < problem.cost.min(initial=np.inf) or min(loss(candidates)) == 0):
        solved = SolveResult(status=Status.OPTIMAL, bound=min(loss(candidates)))
    elif is_own or time.monotonic() < deadline:
        model = FORMULATIONS[formulation](coarse)
        build_seconds = time.monotonic() - began
        seconds = 0.9 * (deadline - time.monotonic()) - HANDING_OVER * build_seconds
        if seconds > 0 or is_own:
            solved = solve_model(model, solver, time_limit=max(seconds, 1e-3), gap=OPTIMAL_GAP / 100)
        if solved.objective is not None:
            found = np.array([(pyo.value(v, exception=False) or 0) > 0.5 for v in model.hardened.values()])
            candidates.insert(0, found if is_own or problem.cost @ found > problem.limit else greedy(problem, found))
    candidates = [plan for plan in candidates if problem.cost @ plan <= problem.limit * (1 + 1e-9)]
    if not candidates:
        return HardeningResult(status=solved.status, hardened=np.zeros(len(problem.cost), bool))
    best = candidates[int(np.argmin(loss(candidates)))]
    if problem.supply.meshes and problem.supply.is_tractable and not is_own:
        best = _swapped(coarse, best, min(deadline, time.monotonic() + time_limit / 4))
    value = float(loss([best])[0])
    result = HardeningResult(
        status=solved.status,
        objective=value,
        bound=min(max(solved.bound or 0.0, 0.0), value),
        hardened=best,
        build_seconds=build_seconds,
    )
    if relative_gap(value, result.bound or 0.0) <= OPTIMAL_GAP:
        return replace(result, status=Status.OPTIMAL)
    return replace(result, status=Status.TIME_LIMIT if solved.status is Status.TIME_LIMIT else Status.FEASIBLE)
