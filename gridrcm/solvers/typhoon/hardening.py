"""Hardening plans: by a ranking, greedily, and the best with its proof."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools, Floats
from gridrcm.models.typhoon.hardening import FORMULATIONS, Hardening
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.result import SolveResult, Status

OPTIMAL_GAP = 1e-4
GREEDY_ROUNDS = 60
SCALED_LOSS = 1_000.0
MAX_MILP_CELLS = 20_000  # steps of the diagram by quadrature nodes
MESHED_RISKS = (1e-6, 0.1, 1.0)  # a tie helps fully in a mild storm, and hardly at all in a fierce one
HANDING_OVER = 2.0  # time that a solver's clock misses, as a multiple of the time taken to build the model
MAX_CELLS = 20_000_000  # plans by lines, held at once
MAX_WORK = 1e9  # plans by steps by quadrature nodes: a few seconds
BATCH_COLUMNS, BATCH_CELLS = 8_192, 4_000_000
Loss = Callable[[Sequence[Bools]], Sequence[float]]  # of each plan


@dataclass(frozen=True, kw_only=True)
class HardeningResult(SolveResult):
    """If `is_sampled`, the objective is an estimate, so the gap is one too."""

    hardened: Bools
    is_sampled: bool = False


def is_loss_sampled(problem: Hardening) -> bool:
    return not (problem.supply.is_tractable or problem.supply.diagram.is_exact)


def true_loss(problem: Hardening, otherwise: Loss) -> Loss:
    """With ties, the diagram gives it wherever that is exact."""
    if problem.supply.meshes and problem.supply.diagram.is_exact:
        return problem.diagram_losses
    return otherwise


def plan_in(model: pyo.ConcreteModel) -> Bools:
    return np.array([(pyo.value(v, exception=False) or 0) > 0.5 for v in model.hardened.values()])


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


def greedy(problem: Hardening, start: Bools | None = None, meshed: float = 1e-6, deadline: float = np.inf) -> Bools:
    """Keep adding the lines that save the most for their cost. The risk of a line with a tie is scaled by `meshed`."""
    supply = problem.supply
    hardened = np.zeros(len(problem.cost), bool) if start is None else start
    each_round = max(int(by_ranking(problem, -problem.cost).sum()) // GREEDY_ROUNDS, 1)
    while _fits(problem, hardened).any():
        failure = problem.failure * np.where(supply.is_meshed, meshed, 1)[:, None] * ~hardened[:, None]
        gains, lost = supply.gains_on_the_tree(failure, supply.worth * problem.exposed(hardened))
        if problem.generators:
            gains += supply.worth[supply.line_section, None] * lost[supply.parents[supply.line_section]]
        most = each_round if time.monotonic() < deadline else np.inf
        hardened = by_ranking(problem, gains @ problem.weights / np.maximum(problem.cost, 1e-300), hardened, most)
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


def _solve_milp(
    problem: Hardening, deadline: float, solver: str, formulation: str, known_loss: float = 0.0
) -> tuple[SolveResult, list[Bools]]:
    """The solver's result, with its plan if it found one within the limit."""
    began, is_own = time.monotonic(), formulation != "tree"
    if began >= deadline and not is_own:
        return SolveResult(status=Status.TIME_LIMIT), []
    model = FORMULATIONS[formulation](problem)
    # A solver's tolerances are absolute, and would swallow the losses of a mild storm.
    scale = SCALED_LOSS / known_loss if known_loss else 1.0
    if known_loss:
        model.loss.expr *= scale
    build_seconds = time.monotonic() - began
    seconds = 0.9 * (deadline - time.monotonic()) - HANDING_OVER * build_seconds
    if seconds <= 0 and not is_own:
        return SolveResult(status=Status.TIME_LIMIT, build_seconds=build_seconds), []
    solved = solve_model(model, solver, time_limit=max(seconds, 1e-3), gap=OPTIMAL_GAP / 100)
    result = SolveResult(status=solved.status, bound=(solved.bound or 0.0) / scale, build_seconds=build_seconds)
    if solved.objective is None:
        return result, []
    found = plan_in(model)
    if problem.cost @ found > problem.limit * (1 + 1e-9):
        return result, []
    return result, [found if is_own else greedy(problem, found, deadline=deadline)]


def _judged(solved: SolveResult, plan: Bools, value: float, is_sampled: bool) -> HardeningResult:
    """Optimal only if a loss that was not sampled meets the bound."""
    bound = max(solved.bound or 0.0, 0.0)
    if bound > value and not is_sampled:  # the excess is an error of quadrature, and could as well go the other way
        bound = max(2 * value - bound, 0.0)
    if not is_sampled and value - bound <= OPTIMAL_GAP * value:
        status = Status.OPTIMAL
    else:
        status = Status.TIME_LIMIT if solved.status is Status.TIME_LIMIT else Status.FEASIBLE
    return HardeningResult(
        status=status,
        objective=value,
        bound=bound,
        hardened=plan,
        is_sampled=is_sampled,
        build_seconds=solved.build_seconds,
    )


def optimise(
    problem: Hardening,
    coarse: Hardening,
    loss: Loss,
    time_limit: float,
    *,
    rivals: Sequence[Bools] = (),
    solver: str = "highs",
    formulation: str = "tree",
) -> HardeningResult:
    """The best plan by the true `loss`, with a bound. The MILP is that of `coarse`, on fewer quadrature nodes."""
    deadline, supply = time.monotonic() + time_limit, problem.supply
    is_sampled = is_loss_sampled(problem)
    loss = true_loss(problem, loss)

    def best(solved: SolveResult, plans: Sequence[Bools]) -> HardeningResult:
        losses = loss(plans)
        return _judged(solved, plans[int(np.argmin(losses))], float(min(losses)), is_sampled)

    def proven(plan: Bools) -> HardeningResult:
        value = float(loss([plan])[0])
        return HardeningResult(status=Status.OPTIMAL, objective=value, bound=value, hardened=plan)

    if formulation != "tree":  # its constraints are unknown here, so only its own plan will do
        solved, plans = _solve_milp(coarse, deadline, solver, formulation)
        return best(solved, plans) if plans else HardeningResult(status=solved.status, hardened=problem.cost < 0)
    if problem.limit < problem.cost.min(initial=np.inf) or problem.limit >= problem.cost.sum():
        return proven(problem.cost <= problem.limit)
    if supply.meshes and (plan := _best_of_all(problem, time.monotonic() + time_limit / 2)) is not None:
        return proven(plan)
    if supply.meshes:
        risks = MESHED_RISKS if time_limit > 0 else MESHED_RISKS[-1:]
        starts = [greedy(coarse, None, risk, time.monotonic() + time_limit / 10) for risk in risks]
    else:
        starts = [greedy(problem)]
    starts += [plan for plan in rivals if problem.cost @ plan <= problem.limit * (1 + 1e-9)]
    result = best(SolveResult(status=Status.TIME_LIMIT), starts)
    # Exchanges get the last fifth of the time. A gap that only the coarse quadrature leaves is closed on the fine one.
    can_swap = bool(supply.meshes) and supply.is_tractable
    can_refine = supply.diagram.is_exact and len(supply.diagram.steps) * len(problem.weights) <= MAX_MILP_CELLS
    for posed in [coarse, problem][: 1 + can_refine]:
        if result.status is Status.OPTIMAL:
            return result
        solved, plans = _solve_milp(posed, deadline - can_swap * time_limit / 5, solver, "tree", result.objective or 0)
        if solved.status is not Status.OPTIMAL:
            solved = replace(solved, bound=max(solved.bound or 0.0, result.bound or 0.0))
        result = best(solved, [*plans, result.hardened])
        if solved.status is not Status.OPTIMAL:
            break
    if can_swap and result.status is not Status.OPTIMAL:
        return best(result, [result.hardened, _swapped(coarse, result.hardened, deadline)])
    return result


def _full_plans(problem: Hardening, most: float) -> Bools | None:
    """The plans with no room for another line, as hardening never adds loss. None if there are more than `most`."""
    count = len(problem.cost)
    plans, left = np.zeros((1, count), bool), np.array([problem.limit * (1 + 1e-12)])
    cheapest_passed, order = np.array([np.inf]), np.argsort(-problem.cost, kind="stable")
    for line, to_come in zip(order, problem.cost.sum() - np.cumsum(problem.cost[order]), strict=True):
        cost = problem.cost[line]
        fits = left >= cost
        plans = np.vstack([plans[fits] | (np.arange(count) == line), plans])
        cheapest_passed = np.append(cheapest_passed[fits], np.full(len(left), cost))
        left = np.append(left[fits] - cost, left)
        can_fill = left - to_come <= cheapest_passed
        plans, left, cheapest_passed = plans[can_fill], left[can_fill], cheapest_passed[can_fill]
        if len(plans) > most:
            return None
    return plans


def _best_of_all(problem: Hardening, deadline: float) -> Bools | None:
    """The plan with the least loss, or None if not all can be tried.

    Where plans are few, this is quicker than the MILP of a mesh, and has no tolerances.
    """
    diagram, nodes = problem.supply.diagram, len(problem.weights)
    size = len(diagram.steps) + len(diagram.start)
    if not diagram.is_exact:
        return None
    plans = _full_plans(problem, min(MAX_WORK / (size * nodes), MAX_CELLS / len(problem.cost)))
    if plans is None:
        return None
    began, batch, losses = time.monotonic(), max(min(BATCH_COLUMNS, BATCH_CELLS // size) // nodes, 1), list[float]()
    while len(losses) < len(plans):
        # Give up as soon as the pace shows that time would run out, and leave that time to the MILP.
        if len(losses) > 4 * batch and began + (time.monotonic() - began) * len(plans) / len(losses) > deadline:
            return None
        losses += problem.diagram_losses(plans[len(losses) : len(losses) + batch])
    return plans[int(np.argmin(losses))]
