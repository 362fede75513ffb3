"""One expert's best-worst weights, by the default method or a chosen solver."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats
from gridrcm.cases.weights import BestWorst
from gridrcm.errors import NoSolutionError
from gridrcm.messages import warn
from gridrcm.models.weights import bwm
from gridrcm.solvers.generic import find_solver, kind_of, solve_model
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.weights.lexicographic import canonical_parts, least_residual
from gridrcm.solvers.weights.optimal_set import SLACK, OptimalSet

RATIOS = {"fbwm": bwm.Ratios.fuzzy, "bwm-nonlinear": bwm.Ratios.crisp}
SAME_OPTIMUM = 1e-4


@dataclass(frozen=True)
class Weighing:
    """`xi` is what `parts` really attain. `optimal_set` is None where the weights are unique or the model a user's."""

    status: Status
    xi: float
    weights: Floats
    parts: Floats
    optimal_set: OptimalSet | None = None


def _values(component: Any) -> Floats:
    return np.array([pyo.value(entry) for entry in component.values()], float)


def _attained(answers: BestWorst, method: str, model: Any, solved: SolveResult) -> float:
    if method in RATIOS:
        return RATIOS[method](answers).worst_residual(_values(model.part))
    if method == "bwm-linear":
        weights = _values(model.weight)
        return float(max(abs(weights[i] - value * weights[j]) for i, j, value in answers.comparisons))
    return solved.objective or 0.0


def least_xi(answers: BestWorst, method: str, solver: str, time_limit: float) -> SolveResult:
    """The optimum alone, as a benchmark wants it."""
    if method in RATIOS and find_solver(solver).name == "highs":
        xi = least_residual(RATIOS[method](answers))
        return SolveResult(status=Status.OPTIMAL, objective=xi, bound=xi)
    began, model = time.monotonic(), bwm.FORMULATIONS[method](answers)
    build_seconds = time.monotonic() - began
    solved = solve_model(model, solver, time_limit=time_limit)
    objective = None if solved.objective is None else _attained(answers, method, model, solved)
    return SolveResult(status=solved.status, objective=objective, bound=solved.bound, build_seconds=build_seconds)


def weigh(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> Weighing:
    if method in RATIOS:
        return _by_ratios(answers, method, solver, time_limit)
    model, own = _solved(answers, method, solver, time_limit)
    if method != "bwm-linear":
        return own
    model.xi.bounds = (None, own.xi + SLACK)
    return Weighing(own.status, own.xi, own.weights, own.parts, OptimalSet(model, bwm.Ratios.crisp(answers)))


def _solved(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> tuple[Any, Weighing]:
    model = bwm.FORMULATIONS[method](answers)
    solver = solver or ("highs" if kind_of(model).is_linear else "scip")
    solved = solve_model(model, solver, time_limit=time_limit)
    if solved.objective is None:
        raise NoSolutionError(f"{solver} found no weights for expert {answers.expert} (status {solved.status})")
    weights = _values(model.weight)
    parts = _values(model.part) if method in RATIOS else weights
    return model, Weighing(solved.status, _attained(answers, method, model, solved), weights, parts)


def _by_ratios(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> Weighing:
    """A solver that reaches the optimum lands anywhere in the optimal set, so the canonical point stands for it."""
    ratios, status = RATIOS[method](answers), Status.OPTIMAL
    parts = canonical_parts(ratios)
    xi = ratios.worst_residual(parts)
    if solver and find_solver(solver).name != "highs":
        own = _solved(answers, method, solver, time_limit)[1]
        if own.xi > xi + SAME_OPTIMUM:
            warn(f"For expert {answers.expert}, {solver} stopped at {own.xi:.6f}; the global optimum is {xi:.6f}.")
            return Weighing(
                Status.FEASIBLE if own.status is Status.OPTIMAL else own.status, own.xi, own.weights, own.parts
            )
        status = own.status
    return Weighing(status, xi, ratios.weights(parts), parts, OptimalSet(bwm.ratio_model(ratios, xi + SLACK), ratios))
