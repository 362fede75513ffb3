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
from gridrcm.solvers.generic.relaxation import Core, SolveWithin, values_of, values_restored
from gridrcm.solvers.result import SolveResult, Status, relative_gap


def solve_with_cuts(model: Any, solve: SolveWithin, core: Core, time_limit: float, gap: float) -> SolveResult:
    """Solve, add cuts and solve again. The best solution that breaks no constraint is left in the model."""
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
            bound = _best_bound(rounds, sign)
            status = _ending(last, core, best, bound, gap, is_cut=is_cut)
            if status is None and time.monotonic() > deadline:
                status = Status.TIME_LIMIT
    if status is Status.INFEASIBLE:
        bound = None
    node_counts = [each.nodes for each in rounds if each.nodes is not None]
    nodes = sum(node_counts) if node_counts else None
    return replace(last, status=status, objective=best, bound=bound, nodes=nodes)


def _best_bound(rounds: list[SolveResult], sign: int) -> float | None:
    """Each round solves a relaxation of the whole model, so every round's bound is true."""
    bounds = [sign * each.bound for each in rounds if each.bound is not None]
    if not bounds:
        return None
    return sign * max(bounds)


def _ending(
    last: SolveResult, core: Core, best: float | None, bound: float | None, gap: float, *, is_cut: bool
) -> Status | None:
    """The status to stop with, or None for another round. If no cut was added, that round gets a wider core."""
    is_finished = last.status in (Status.OPTIMAL, Status.INFEASIBLE)
    is_within_gap = best is not None and bound is not None and relative_gap(best, bound) <= gap
    if is_finished and is_within_gap:
        return Status.OPTIMAL
    if last.status is Status.TIME_LIMIT:
        return Status.TIME_LIMIT
    if is_cut:
        return None
    if is_finished and core.widen(best):
        return None
    if best is not None and last.status in (Status.FAILED, Status.INFEASIBLE):
        return Status.FEASIBLE  # an earlier round's solution still holds
    return last.status


def _corrected_objective(model: Any) -> float | None:
    """None if the corrected solution breaks a constraint."""
    numbers = read_numbers(model)
    claim = SolveResult(status=Status.FEASIBLE, objective=math.nan)
    unscaled = np.ones(len(numbers.rows))
    return checked(numbers, unscaled, claim, gap=0).result.objective
