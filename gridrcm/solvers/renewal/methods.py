"""The methods that choose a programme, by name. Each gives it as the `answer` of its result."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gridrcm.errors import NoSolutionError
from gridrcm.models.renewal.problem import RenewalProblem
from gridrcm.solvers.convergence import call_method
from gridrcm.solvers.renewal.milp import Milp
from gridrcm.solvers.renewal.rankings import SCORES, Score, ranked
from gridrcm.solvers.result import SolveResult, Status

Method = Callable[[RenewalProblem, float], SolveResult]


def _by_score(score: Score, problem: RenewalProblem, time_limit: float) -> SolveResult:
    programme = ranked(problem, score)
    return SolveResult(status=Status.FEASIBLE, objective=problem.total_cost(programme), answer=programme)


_RANKINGS = {name: partial(_by_score, score) for name, score in SCORES.items()}
METHODS: dict[str, Method] = {"milp": Milp(), **_RANKINGS}
BUILT_IN_METHODS = tuple(METHODS)


def own_method(name: str, find_programme: Callable[..., Any]) -> Method:
    return partial(_by_own, name, find_programme)


def _by_own(
    name: str, find_programme: Callable[..., Any], problem: RenewalProblem, time_limit: float, seed: int = 0
) -> SolveResult:
    programme, _ = call_method(find_programme, problem, time_limit, seed)
    if programme is None or not problem.is_feasible(programme):
        raise NoSolutionError(f"the method {name} found no programme that keeps the budgets")
    programme = np.asarray(programme, int)
    return SolveResult(status=Status.FEASIBLE, objective=problem.total_cost(programme), answer=programme)
