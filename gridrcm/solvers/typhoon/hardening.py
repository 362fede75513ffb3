"""The best hardening plan and its bound: by trying every plan where they are few, and otherwise by the MILP."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools
from gridrcm.models.typhoon.hardening import FORMULATIONS, Hardening
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.typhoon.heuristics import exchanged, greedy, room

OPTIMAL_GAP = 1e-4
SCALED_LOSS = 1_000.0  # the MILP's objective is scaled so that a known plan loses this much
MAX_MILP_CELLS = 20_000  # steps of the diagram by quadrature nodes
MESHED_RISKS = (1e-6, 0.1, 1.0)  # a tie helps fully in a mild storm, and hardly at all in a fierce one
HANDING_OVER = 2.0  # time that a solver's clock misses, as a multiple of the time taken to build the model
MAX_CELLS = 20_000_000  # plans by lines, held at once
MAX_WORK = 1e9  # plans by steps by quadrature nodes: a few seconds
BATCH_COLUMNS = 8_192  # plans by quadrature nodes, costed at once
BATCH_CELLS = 4_000_000  # those columns by steps

Loss = Callable[[Sequence[Bools]], Sequence[float]]  # of each plan


@dataclass(frozen=True, kw_only=True)
class HardeningResult(SolveResult):
    """If `is_sampled`, the objective is an estimate, so the gap is one too."""

    hardened: Bools
    is_sampled: bool = False


def is_loss_sampled(problem: Hardening) -> bool:
    return not (problem.supply.is_tractable or problem.supply.diagram.is_exact)


def true_loss(problem: Hardening, otherwise: Loss) -> Loss:
    """The function that costs plans: the diagram if there are meshes and it is exact, or else `otherwise`."""
    if problem.supply.meshes and problem.supply.diagram.is_exact:
        return problem.diagram_losses
    return otherwise


def scale_loss(model: pyo.ConcreteModel, known_loss: float) -> float:
    """Multiply the objective so that `known_loss` becomes SCALED_LOSS, and return the factor.

    A solver's tolerances are absolute, and would swallow the losses of a mild storm.
    """
    if not known_loss:
        return 1.0
    scale = SCALED_LOSS / known_loss
    model.loss.expr *= scale
    return scale


def plan_in(model: pyo.ConcreteModel) -> Bools:
    values = [pyo.value(variable, exception=False) or 0 for variable in model.hardened.values()]
    return np.array(values) > 0.5


def is_within_limit(problem: Hardening, plan: Bools) -> bool:
    return bool(problem.cost @ plan <= problem.limit * (1 + 1e-9))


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
    deadline = time.monotonic() + time_limit
    supply = problem.supply
    loss = true_loss(problem, loss)
    if formulation != "tree":  # its constraints are unknown here, so only its own plan will do
        solved, plans = _solve_milp(coarse, deadline, solver, formulation)
        if not plans:
            return HardeningResult(status=solved.status, hardened=problem.no_lines)
        return _best(problem, loss, solved, plans)

    plan = _best_without_a_solver(problem, time_limit / 2)
    if plan is not None:
        least_loss = float(loss([plan])[0])
        return HardeningResult(status=Status.OPTIMAL, objective=least_loss, bound=least_loss, hardened=plan)

    starts = _greedy_plans(problem, coarse, time_limit)
    starts += [rival for rival in rivals if is_within_limit(problem, rival)]
    result = _best(problem, loss, SolveResult(status=Status.TIME_LIMIT), starts)

    can_exchange = bool(supply.meshes) and supply.is_tractable
    seconds_for_exchanges = time_limit / 5 if can_exchange else 0
    for posed in _milps_to_solve(problem, coarse):
        if result.status is Status.OPTIMAL:
            return result
        solved, plans = _solve_milp(posed, deadline - seconds_for_exchanges, solver, "tree", result.objective or 0)
        if solved.status is not Status.OPTIMAL:
            solved = replace(solved, bound=max(solved.bound or 0.0, result.bound or 0.0))
        result = _best(problem, loss, solved, [*plans, result.hardened])
        if solved.status is not Status.OPTIMAL:
            break
    if can_exchange and result.status is not Status.OPTIMAL:
        improved = exchanged(coarse, result.hardened, deadline)
        return _best(problem, loss, result, [result.hardened, improved])
    return result


def _best_without_a_solver(problem: Hardening, seconds: float) -> Bools | None:
    """The best plan if no line fits, if all do, or if there are meshes and every plan can be tried in time."""
    no_line_fits = problem.limit < problem.cost.min(initial=np.inf)
    all_lines_fit = problem.limit >= problem.cost.sum()
    if no_line_fits or all_lines_fit:
        return problem.cost <= problem.limit
    if problem.supply.meshes:
        return _best_of_all(problem, time.monotonic() + seconds)
    return None


def _greedy_plans(problem: Hardening, coarse: Hardening, time_limit: float) -> list[Bools]:
    if not problem.supply.meshes:
        return [greedy(problem)]
    risks = MESHED_RISKS if time_limit > 0 else MESHED_RISKS[-1:]
    return [greedy(coarse, meshed_risk=risk, deadline=time.monotonic() + time_limit / 10) for risk in risks]


def _milps_to_solve(problem: Hardening, coarse: Hardening) -> list[Hardening]:
    """A gap that only the coarse quadrature leaves is closed on the fine one, if that MILP is exact and small."""
    diagram = problem.supply.diagram
    if diagram.is_exact and len(diagram.steps) * len(problem.weights) <= MAX_MILP_CELLS:
        return [coarse, problem]
    return [coarse]


def _solve_milp(
    problem: Hardening, deadline: float, solver: str, formulation: str, known_loss: float = 0.0
) -> tuple[SolveResult, list[Bools]]:
    """The solver's result, with its plan if it found one within the limit.

    A user's formulation is solved however little time is left, since there is no other plan to fall back on.
    """
    began = time.monotonic()
    is_users = formulation != "tree"
    if began >= deadline and not is_users:
        return SolveResult(status=Status.TIME_LIMIT), []
    model = FORMULATIONS[formulation](problem)
    scale = scale_loss(model, known_loss)
    build_seconds = time.monotonic() - began
    seconds = 0.9 * (deadline - time.monotonic()) - HANDING_OVER * build_seconds
    if seconds <= 0 and not is_users:
        return SolveResult(status=Status.TIME_LIMIT, build_seconds=build_seconds), []
    solved = solve_model(model, solver, time_limit=max(seconds, 1e-3), gap=OPTIMAL_GAP / 100)
    result = SolveResult(status=solved.status, bound=(solved.bound or 0.0) / scale, build_seconds=build_seconds)
    if solved.objective is None:
        return result, []
    plan = plan_in(model)
    if not is_within_limit(problem, plan):
        return result, []
    if not is_users:
        plan = greedy(problem, plan, deadline=deadline)  # uses up what is left of the limit
    return result, [plan]


def _best(problem: Hardening, loss: Loss, solved: SolveResult, plans: Sequence[Bools]) -> HardeningResult:
    """The plan that loses least. It is optimal only if its loss was not sampled, and meets the bound of `solved`."""
    losses = loss(plans)
    least_loss = float(min(losses))
    is_sampled = is_loss_sampled(problem)
    bound = max(solved.bound or 0.0, 0.0)
    if bound > least_loss and not is_sampled:
        # The excess is an error of quadrature, and could as well go the other way.
        bound = max(2 * least_loss - bound, 0.0)
    if not is_sampled and least_loss - bound <= OPTIMAL_GAP * least_loss:
        status = Status.OPTIMAL
    elif solved.status is Status.TIME_LIMIT:
        status = Status.TIME_LIMIT
    else:
        status = Status.FEASIBLE
    return HardeningResult(
        status=status,
        objective=least_loss,
        bound=bound,
        hardened=plans[int(np.argmin(losses))],
        is_sampled=is_sampled,
        build_seconds=solved.build_seconds,
    )


def _full_plans(problem: Hardening, most: float) -> Bools | None:
    """The plans with no room for another line, as hardening never adds loss. None if there are more than `most`."""
    lines = np.arange(len(problem.cost))
    dearest_first = np.argsort(-problem.cost, kind="stable")
    costs_to_come = problem.cost.sum() - np.cumsum(problem.cost[dearest_first])
    # For each plan so far: its lines, what it leaves of the limit, and the cheapest cost that it passed over.
    plans = np.array([problem.no_lines])
    left = np.array([room(problem, problem.no_lines)])
    cheapest_passed = np.array([np.inf])
    for line, cost_to_come in zip(dearest_first, costs_to_come, strict=True):
        # Each plan becomes two: one with this line, if it fits, and one without.
        cost = problem.cost[line]
        fits = left >= cost
        plans = np.vstack([plans[fits] | (lines == line), plans])
        cheapest_passed = np.append(cheapest_passed[fits], np.full(len(left), cost))
        left = np.append(left[fits] - cost, left)

        can_fill = left - cost_to_come <= cheapest_passed
        plans = plans[can_fill]
        left = left[can_fill]
        cheapest_passed = cheapest_passed[can_fill]
        if len(plans) > most:
            return None
    return plans


def _best_of_all(problem: Hardening, deadline: float) -> Bools | None:
    """The plan with the least loss, or None if not all can be tried.

    Where plans are few, this is quicker than the MILP of a mesh, and has no tolerances.
    """
    diagram = problem.supply.diagram
    if not diagram.is_exact:
        return None
    node_count = len(problem.weights)
    diagram_size = len(diagram.steps) + len(diagram.start)
    most_plans = min(MAX_WORK / (diagram_size * node_count), MAX_CELLS / len(problem.cost))
    plans = _full_plans(problem, most_plans)
    if plans is None:
        return None
    columns = min(BATCH_COLUMNS, BATCH_CELLS // diagram_size)
    batch = max(columns // node_count, 1)
    losses: list[float] = []
    began = time.monotonic()
    for done in range(0, len(plans), batch):
        if done > 4 * batch:
            # Give up as soon as the pace shows that time would run out, and leave that time to the MILP.
            seconds_for_all = (time.monotonic() - began) * len(plans) / done
            if began + seconds_for_all > deadline:
                return None
        losses += problem.diagram_losses(plans[done : done + batch])
    return plans[int(np.argmin(losses))]
