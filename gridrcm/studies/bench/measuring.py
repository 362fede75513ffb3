"""One run, measured."""

import time
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from gridrcm.messages import collect, watch_progress
from gridrcm.solvers.generic import SOLVERS
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.studies.bench.isolation import isolated
from gridrcm.studies.clock import counting_from_now
from gridrcm.studies.coverage import Coverage
from gridrcm.studies.problems import Run

# A solver that stops at its limit still needs a moment to hand its solution back.
GRACE_SECONDS, GRACE_SHARE = 2.0, 0.1


def load_solvers() -> None:
    """Otherwise each run's process would import them again, on its own clock."""
    import_module("pyomo.environ")
    for solver in SOLVERS.values():
        _ = solver.is_installed


def measure(run: Run, time_limit: float) -> dict[str, Any]:
    began, allowed = time.monotonic(), time_limit * (1 + GRACE_SHARE) + GRACE_SECONDS
    try:
        return isolated(partial(_attempt, run, time_limit), allowed)
    except TimeoutError:
        message = f"it overran its time limit and was ended after {allowed:.3g} s"
        return unanswered(Status.TIME_LIMIT, message, time.monotonic() - began)
    except ChildProcessError as error:
        return unanswered(Status.FAILED, str(error), time.monotonic() - began)


def unanswered(status: Status, message: str, seconds: float = 0.0) -> dict[str, Any]:
    return _figures(SolveResult(status=status), seconds) | {"message": message}


def cause(error: BaseException) -> str:
    return str(error) or type(error).__name__


def _attempt(run: Run, time_limit: float) -> dict[str, Any]:
    began = time.monotonic()
    try:
        with collect() as said, counting_from_now(), watch_progress(lambda *_: None):
            result = run.solve(time_limit)
        return _figures(result, time.monotonic() - began) | {"covers": Coverage.noted_in(said.notes)}
    except Exception as error:  # a run that fails is a row
        return unanswered(Status.FAILED, cause(error), time.monotonic() - began)


def _figures(result: SolveResult, seconds: float) -> dict[str, Any]:
    figures = {"objective": result.objective, "gap": None, "bound": result.bound, "proven_gap": result.gap}
    return {
        "status": Status(result.status),
        "covers": None,
        **{name: np.nan if value is None else float(value) for name, value in figures.items()},
        "seconds": seconds,
        "build_seconds": float(result.build_seconds),
        "solve_seconds": seconds - float(result.build_seconds),
        "message": "",
    }
