"""A formulation and a solver. The status and bound are the solver's, and the problem costs its answer."""

import time
from dataclasses import dataclass, replace

import numpy as np

from gridrcm.models.renewal import formulations
from gridrcm.models.renewal.problem import RenewalProblem
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.renewal.rankings import best_ranked
from gridrcm.solvers.result import SolveResult, Status

# Of the saving. Most of the cost is the same under every programme, so a share of that would say little.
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
        is_own = build is not formulations.years
        if self.is_warm:
            formulations.start_from(model, start)
        if self.is_warm and not is_own:
            # A year that saves nothing only uses up money.
            for i, y in np.argwhere(problem.costs[:, :-1] > problem.costs[:, -1:]).tolist():
                model.replace[i, y].fix(0)
        build_seconds = time.monotonic() - began
        gap = max(OPTIMAL_GAP * problem.saving(start) / max(problem.total_cost(start), 1e-9), 1e-9)
        # Handing the model over takes about as long as building it did.
        solved = solve_model(model, self.solver, time_limit=max(time_limit - 2 * build_seconds, 0), gap=gap)
        found = replace(
            solved,
            model_objective=solved.objective,
            start_objective=problem.total_cost(start) if self.is_warm else None,
            build_seconds=build_seconds,
        )
        programme = None if solved.objective is None else formulations.read_programme(model, problem)
        if programme is not None and not problem.is_feasible(programme):
            programme = None
            found = replace(found, status=Status.FAILED)
        if self.is_warm and not is_own and (programme is None or problem.saving(programme) < problem.saving(start)):
            status = found.status if found.status in (Status.OPTIMAL, Status.TIME_LIMIT) else Status.FEASIBLE
            programme = start
            found = replace(found, status=status, model_objective=None)
        return replace(found, objective=None if programme is None else problem.total_cost(programme), answer=programme)
