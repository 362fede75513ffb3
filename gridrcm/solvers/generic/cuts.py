"""Cutting planes, for a model that has too many constraints to hold them all.

Such a model has a function `add_cuts`. It adds the constraints that the solution in the model breaks, corrects that
solution where it can, and returns whether it added any.
"""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from gridrcm.solvers.generic.checking import checked
from gridrcm.solvers.generic.reading import read_numbers
from gridrcm.solvers.generic.relaxation import Core, Solve, values_of, values_restored
from gridrcm.solvers.result import SolveResult, Status, relative_gap


def solve_with_cuts(model: Any, solve: Solve, core: Core, time_limit: float, gap: float) -> SolveResult:
    """Solve, add cuts and solve again. Every round's bound is true, and the best solution that holds is left."""
    deadline = time.monotonic() + time_limit
    sign = core.sign
    rounds: list[SolveResult] = []
    best: float | None = None
    solution: list[tuple[Any, float | None]] = []
    status = None
    with values_restored(solution):
        while status is None:
            last = core.solve(solve, deadline - time.monotonic())
            rounds.append(last)
            is_cut = last.objective is not None and model.add_cuts()
            objective = _corrected_objective(model) if is_cut else last.objective
            if objective is not None and (best is None or sign * objective < sign * best):
                best = objective
                solution[:] = values_of(model)
            bounds = [sign * each.bound for each in rounds if each.bound is not None]
            bound = sign * max(bounds) if bounds else None
            is_finished = last.status in (Status.OPTIMAL, Status.INFEASIBLE)
            if is_finished and best is not None and bound is not None and relative_gap(best, bound) <= gap:
                status = Status.OPTIMAL
            elif last.status is Status.TIME_LIMIT or not (is_cut or (is_finished and core.widen(best))):
                is_lost = best is not None and last.status in (Status.FAILED, Status.INFEASIBLE)
                status = Status.FEASIBLE if is_lost else last.status
            elif time.monotonic() > deadline:
                status = Status.TIME_LIMIT
    nodes = [each.nodes for each in rounds if each.nodes is not None]
    bound = None if status is Status.INFEASIBLE else bound
    return replace(last, status=status, objective=best, bound=bound, nodes=sum(nodes) if nodes else None)


def _corrected_objective(model: Any) -> float | None:
    """None if the corrected solution breaks a constraint."""
    numbers = read_numbers(model)
    claim = SolveResult(status=Status.FEASIBLE, objective=math.nan)
    return checked(numbers, np.ones(len(numbers.rows)), claim, gap=0).result.objective
