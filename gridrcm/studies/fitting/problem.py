"""The fit as a problem for `bench`: the negative log-likelihood, summed over the groups."""

import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from gridrcm.errors import InputError
from gridrcm.models.fitting.history import GroupHistory
from gridrcm.readers.fitting.records import read_records
from gridrcm.solvers.fitting.maximum import AGE_FACTOR, LikelihoodPoint, Surface, maximise
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.studies.fitting.group import POWER_LAW, STEADY_PLUS_WEAR, can_be_fitted, held_age_factor
from gridrcm.studies.fitting.samples import split_groups
from gridrcm.studies.problems import Problem, Run


def _by_simplex(surface: Surface) -> LikelihoodPoint:
    start = np.array([2.0, surface.limits[AGE_FACTOR].mean()])
    found = minimize(lambda at: -surface.at(at).log_likelihood, start, method="Nelder-Mead", bounds=surface.limits)
    return surface.at(found.x)


def _total(
    histories: dict[str, GroupHistory], hazard: str, search: Callable[[Surface], LikelihoodPoint], time_limit: float
) -> SolveResult:
    deadline = time.monotonic() + time_limit
    rows = []
    for group, history in histories.items():
        if time.monotonic() > deadline:
            return SolveResult(status=Status.TIME_LIMIT)
        held = held_age_factor(history, None)
        surface = Surface(history, has_steady_part=hazard == STEADY_PLUS_WEAR, age_factor=held)
        peak = search(surface)
        rows.append({"group": group, **asdict(peak.parameters), "log_likelihood": peak.log_likelihood})
    fits = pd.DataFrame(rows)
    return SolveResult(status=Status.LOCAL_OPTIMUM, objective=-fits["log_likelihood"].sum(), answer=fits)


def _runs(case: Any) -> Iterator[Run]:
    records = read_records(case)
    histories = {group.name: group.history for group in split_groups(records) if can_be_fitted(group.history)}
    if not histories:
        raise InputError(f"{records.name}: has too little data to fit")
    for hazard in (POWER_LAW, STEADY_PLUS_WEAR):
        for solver, search in (("l-bfgs-b", maximise), ("nelder-mead", _by_simplex)):
            yield Run(hazard, solver, partial(_total, histories, hazard, search), variant=hazard, is_checked=True)


PROBLEM = Problem("fit", ("rbts-records",), _runs, case_kind="records")
