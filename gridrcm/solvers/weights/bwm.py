"""One expert's best-worst weights, by the default method or a chosen solver."""

import time
from dataclasses import dataclass, replace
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
from gridrcm.solvers.weights.lexicographic import ResidualLevels, canonical_parts
from gridrcm.solvers.weights.optimal_set import SLACK, OptimalSet

RATIOS = {"fbwm": bwm.Ratios.fuzzy, "bwm-nonlinear": bwm.Ratios.crisp}
SAME_OPTIMUM = 1e-4  # a solver whose xi is within this has reached the global optimum


@dataclass(frozen=True)
class Weighing:
    """`xi` is what `parts` really attain. With no `optimal_set`, other weights may fit as well, unless `is_unique`."""

    status: Status
    xi: float
    weights: Floats
    parts: Floats
    optimal_set: OptimalSet | None = None
    is_unique: bool = False

    def ranges(self) -> tuple[Floats, Floats]:
        """NaN where they were not computed: for a user's model, or a solver that missed the optimum."""
        if self.optimal_set:
            return self.optimal_set.ranges()
        if self.is_unique:
            return self.weights, self.weights
        unknown = np.full(len(self.weights), np.nan)
        return unknown, unknown


def _values(component: Any) -> Floats:
    return np.array([pyo.value(entry) for entry in component.values()], float)


def _attained(answers: BestWorst, method: str, model: Any, solved: SolveResult) -> float:
    """The worst residual of the model's weights. For a user's model, only its own objective is known."""
    if method in RATIOS:
        return RATIOS[method](answers).worst_residual(_values(model.part))
    if method == "bwm-linear":
        weights = _values(model.weight)
        residuals = (abs(weights[i] - value * weights[j]) for i, j, value in answers.comparisons)
        return float(max(residuals))
    return solved.objective or 0.0


def least_xi_by_lps(answers: BestWorst, method: str, time_limit: float) -> SolveResult:
    """The optimum alone, as a benchmark wants it, with the weights as its answer. It takes a few small LPs."""
    ratios = RATIOS[method](answers)
    levels = ResidualLevels(ratios)
    least = next(iter(levels))
    weights = ratios.weights(levels.parts)
    return SolveResult(
        status=Status.OPTIMAL,
        objective=ratios.worst_residual(levels.parts),
        bound=least,
        answer=weights / weights.sum(),
    )


def least_xi(answers: BestWorst, method: str, time_limit: float, *, solver: str) -> SolveResult:
    """The solver's own result on the whole model. Its weights are the answer, and the objective what they attain."""
    began = time.monotonic()
    model = bwm.FORMULATIONS[method](answers)
    build_seconds = time.monotonic() - began
    solved = solve_model(model, solver, time_limit=max(time_limit - build_seconds, 0))
    solved = replace(solved, build_seconds=build_seconds)
    if solved.objective is None:
        return solved
    attained = _attained(answers, method, model, solved)
    return replace(solved, objective=attained, model_objective=solved.objective, answer=_values(model.weight))


def weigh(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> Weighing:
    if method in RATIOS:
        return _by_ratios(answers, method, solver, time_limit)
    model, own = _solved(answers, method, solver, time_limit)
    if method != "bwm-linear":
        return own
    model.xi.bounds = (None, own.xi + SLACK)
    return replace(own, optimal_set=OptimalSet(model, bwm.Ratios.crisp(answers)))


def _solved(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> tuple[Any, Weighing]:
    model = bwm.FORMULATIONS[method](answers)
    if not solver:
        solver = "highs" if kind_of(model).is_linear else "scip"
    solved = solve_model(model, solver, time_limit=time_limit)
    if solved.objective is None:
        raise NoSolutionError(f"{solver} found no weights for expert {answers.expert} (status {solved.status})")
    weights = _values(model.weight)
    parts = _values(model.part) if method in RATIOS else weights
    return model, Weighing(solved.status, _attained(answers, method, model, solved), weights, parts)


def _by_ratios(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> Weighing:
    """A solver that reaches the optimum lands anywhere in the optimal set, so the canonical point stands for it."""
    ratios = RATIOS[method](answers)
    parts = canonical_parts(ratios)
    xi = ratios.worst_residual(parts)
    status = Status.OPTIMAL
    if solver and find_solver(solver).name != "highs":
        _, own = _solved(answers, method, solver, time_limit)
        if own.xi > xi + SAME_OPTIMUM:
            warn(f"For expert {answers.expert}, {solver} stopped at {own.xi:.6f}; the global optimum is {xi:.6f}.")
            if own.status is Status.OPTIMAL:
                return replace(own, status=Status.FEASIBLE)
            return own
        status = own.status
    optimal_set = OptimalSet(bwm.ratio_model(ratios, xi + SLACK), ratios)
    return Weighing(status, xi, ratios.weights(parts), parts, optimal_set)
