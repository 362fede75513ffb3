"""The runs of the methods that were registered for a user's own problem."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from gridrcm.errors import NoSolutionError
from gridrcm.solvers.convergence import call_method
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.studies.problems import Problem, Run


def method_runs(problem: Problem, instance: Any, seed: int) -> Iterator[Run]:
    """`instance` is what the problem's function of that name made of a case, or the case if it has none."""
    is_checked = problem.instance is not None
    solve = _checked if is_checked else _as_reported
    for name, method in problem.methods.items():
        yield Run("direct", name, partial(solve, method, instance, seed), is_checked=is_checked)


def _as_reported(method: Callable[..., Any], case: Any, seed: int, time_limit: float) -> SolveResult:
    """The problem cannot cost an answer, so the method's own result is believed."""
    found, _ = call_method(method, case, time_limit, seed)
    if found is None:
        raise NoSolutionError("it found no answer")
    if not isinstance(found, SolveResult):
        raise NoSolutionError("it must return a SolveResult, because the problem has no `instance` to cost an answer")
    return found


def _checked(method: Callable[..., Any], instance: Any, seed: int, time_limit: float) -> SolveResult:
    """The method's answer is checked and costed by the problem. What it claimed becomes `model_objective`."""
    found, _ = call_method(method, instance, time_limit, seed)
    if found is None:
        raise NoSolutionError("it found no answer")
    if not isinstance(found, SolveResult):
        found = SolveResult(status=Status.FEASIBLE, answer=found)
    if found.answer is None:
        if found.objective is not None:
            raise NoSolutionError("its SolveResult has an objective, but no `answer` to check")
        return found
    if not instance.is_feasible(found.answer):
        raise NoSolutionError("its answer is not feasible")
    claimed = found.objective if found.model_objective is None else found.model_objective
    return replace(found, objective=float(instance.total_cost(found.answer)), model_objective=claimed)
