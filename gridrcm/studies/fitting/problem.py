"""The fit as a problem for `bench`: the negative log-likelihood, summed over the groups."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize

from gridrcm.cases.fitting.records import read_records
from gridrcm.errors import InputError
from gridrcm.models.fitting.history import History
from gridrcm.solvers.fitting.maximum import Surface, maximise
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.studies.fitting.group import POWER_LAW, STEADY_PLUS_WEAR, can_be_fitted, held_age_factor
from gridrcm.studies.fitting.samples import split_groups
from gridrcm.studies.problems import Problem, Run


def _by_gradient(surface: Surface) -> float:
    return -maximise(surface).log_likelihood


def _by_simplex(surface: Surface) -> float:
    start = np.array([2.0, surface.limits[1].mean()])
    return minimize(lambda at: -surface.at(at).log_likelihood, start, method="Nelder-Mead", bounds=surface.limits).fun


def _total(histories: list[History], hazard: str, search: Callable[[Surface], float], time_limit: float) -> SolveResult:
    deadline, total = time.monotonic() + time_limit, 0.0
    for history in histories:
        if time.monotonic() > deadline:
            return SolveResult(status=Status.TIME_LIMIT)
        held = held_age_factor(history, None)
        total += search(Surface(history, has_steady_part=hazard == STEADY_PLUS_WEAR, age_factor=held))
    return SolveResult(status=Status.LOCAL_OPTIMUM, objective=total)


def _runs(case: Any) -> Iterator[Run]:
    records = read_records(case)
    histories = [group.history for group in split_groups(records) if can_be_fitted(group.history)]
    if not histories:
        raise InputError(f"{records.name}: has too little data to fit")
    for hazard in (POWER_LAW, STEADY_PLUS_WEAR):
        for solver, search in (("l-bfgs-b", _by_gradient), ("nelder-mead", _by_simplex)):
            yield Run(hazard, solver, partial(_total, histories, hazard, search), variant=hazard)


PROBLEM = Problem("fit", ("rbts-records",), _runs, case_kind="records")
