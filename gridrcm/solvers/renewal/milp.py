"""A renewal formulation given to a solver. The status and bound are the solver's, and the cost is the problem's."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Ints
from gridrcm.models.renewal import formulations
from gridrcm.models.renewal.problem import RenewalProblem
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.renewal.rankings import best_ranked
from gridrcm.solvers.result import SolveResult, Status

# A share of the saving. Most of the cost is the same under every programme, so a share of that would say little.
OPTIMAL_GAP = 1e-4


@dataclass(frozen=True)
class Milp:
    """If it `is_warm`, it starts from the best ranking."""

    formulation: str = "years"
    solver: str = "highs"
    is_warm: bool = True

    def __call__(self, problem: RenewalProblem, time_limit: float) -> SolveResult:
        began = time.monotonic()
        build = formulations.FORMULATIONS[self.formulation]
        model = build(problem)
        start = best_ranked(problem)
        # A user's formulation may have rules that the ranking breaks, so there the start is only a hint.
        start_is_feasible = self.is_warm and build is formulations.years
        if self.is_warm:
            formulations.start_from(model, start)
        if start_is_feasible:
            _rule_out_wasteful_years(model, problem)
        build_seconds = time.monotonic() - began

        # Handing the model over takes about as long as building it did.
        seconds = max(time_limit - 2 * build_seconds, 0)
        solved = solve_model(model, self.solver, time_limit=seconds, gap=_gap_on_the_cost(problem, start))
        found = replace(solved, model_objective=solved.objective, build_seconds=build_seconds)
        found = _with_programme(found, model, problem)
        if self.is_warm:
            found = replace(found, start_objective=problem.total_cost(start))
        if start_is_feasible:
            return _or_the_start(found, problem, start)
        return found


def _rule_out_wasteful_years(model: pyo.ConcreteModel, problem: RenewalProblem) -> None:
    """A year that costs more than leaving the asset for later only uses up money."""
    is_wasteful = problem.costs[:, :-1] > problem.costs[:, -1:]
    for asset, year in np.argwhere(is_wasteful).tolist():
        model.replace[asset, year].fix(0)


def _gap_on_the_cost(problem: RenewalProblem, start: Ints) -> float:
    """OPTIMAL_GAP as a share of the whole cost, which is how a solver measures a gap."""
    cost = max(problem.total_cost(start), 1e-9)
    return max(OPTIMAL_GAP * problem.saving(start) / cost, 1e-9)


def _with_programme(found: SolveResult, model: pyo.ConcreteModel, problem: RenewalProblem) -> SolveResult:
    """The solver's result with its programme as the answer, if that keeps the budgets."""
    if found.objective is None:
        return replace(found, answer=None)
    programme = formulations.read_programme(model, problem)
    if not problem.is_feasible(programme):
        return replace(found, status=Status.FAILED, objective=None, answer=None)
    return replace(found, objective=problem.total_cost(programme), answer=programme)


def _or_the_start(found: SolveResult, problem: RenewalProblem, start: Ints) -> SolveResult:
    """The start becomes the answer if the solver found nothing as good."""
    if found.answer is not None and problem.saving(found.answer) >= problem.saving(start):
        return found
    if found.status not in (Status.OPTIMAL, Status.TIME_LIMIT):
        found = replace(found, status=Status.FEASIBLE)
    return replace(found, objective=problem.total_cost(start), model_objective=None, answer=start)
