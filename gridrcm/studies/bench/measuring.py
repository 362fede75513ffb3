"""One run, measured."""

import math
import os
import time
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridrcm.errors import InputError
from gridrcm.messages import collect, logger, warn, watch_progress
from gridrcm.solvers.convergence import tracing
from gridrcm.solvers.generic import SOLVERS
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Blocks, RefusedOptionError, on_one_thread, open_blocks, within
from gridrcm.studies.bench.isolation import DiedError, isolated
from gridrcm.studies.bench.packing import CannotSendError
from gridrcm.studies.bench.solutions import stored
from gridrcm.studies.clock import counting_from_now
from gridrcm.studies.problems import Run

# A solver that stops at its limit still needs a moment to hand its solution back.
GRACE_SECONDS = 2.0
GRACE_SHARE = 0.1  # of the time limit, on top of those seconds
MOST_POINTS = 200  # of a run's convergence
WITHOUT_ANSWER = (
    Status.INFEASIBLE,
    Status.UNBOUNDED,
    Status.INFEASIBLE_OR_UNBOUNDED,
    Status.FAILED,
    Status.NOT_APPLICABLE,
)
COLD = "cold, from the case alone and the repeat's seed; a Pyomo model is whole, and its solver gets no start"
WARM = (
    "warm where the problem offers that; a Pyomo model gets a heuristic's start and narrowed bounds, which are found "
    "in the same way for each solver and count in its time"
)


class _Attempt(NamedTuple):
    figures: dict[str, Any]
    warnings: list[str]
    blocks: Blocks  # the solver settings, which now say whether they were used


def conditions(time_limit: float, *, warm: bool) -> dict[str, str]:
    """What every run shares, in words."""
    start = WARM if warm else COLD
    options = [option for block in open_blocks() for option in block.options.items()]
    thread_options = [f"{name}={value}" for name, value in options if "thread" in name.lower()]
    threads = "one"
    if thread_options:
        threads += f", but for the solver option {', '.join(thread_options)}"
    return {
        "start": start,
        "threads": threads,
        "clock": f"wall time, one run at a time, limited to {time_limit:g} s; it counts building the model, and not "
        "reading the case or the work that the runs share",
    }


def measure(run: Run, time_limit: float) -> dict[str, Any]:
    """The run's figures. It is made in another process, which is ended if it overruns its limit."""
    allowed = time_limit * (1 + GRACE_SHARE) + GRACE_SECONDS
    blocks = open_blocks()
    try:
        attempt = isolated(partial(_attempt, run, time_limit, blocks), allowed)
    except CannotSendError as error:
        warn(
            f"Some runs could not be copied to another process ({error}). They ran in this one, where a solver that "
            "ignores its limit is not ended."
        )
        return _attempt(run, time_limit, blocks).figures
    except TimeoutError:
        return unanswered(Status.TIME_LIMIT, f"it overran its time limit and was ended after {allowed:.3g} s", allowed)
    except DiedError as error:
        return unanswered(Status.FAILED, str(error), error.seconds)
    for text in attempt.warnings:
        logger.warning("%s", text)
    for block, copy in zip(blocks, attempt.blocks, strict=True):
        block.is_used |= copy.is_used
    return attempt.figures


def unanswered(status: Status, message: str, seconds: float = 0.0) -> dict[str, Any]:
    return _figures(SolveResult(status=status), seconds) | {"message": message}


def cause(error: BaseException) -> str:
    return str(error) or type(error).__name__


def _attempt(run: Run, time_limit: float, blocks: Blocks) -> _Attempt:
    registered = [name for name, solver in SOLVERS.items() if solver.takes is None]
    threads = on_one_thread(registered)
    began = time.monotonic()
    cpu_before = _cpu_seconds()
    with (
        collect() as said,
        within((*threads, *blocks)),
        counting_from_now(),
        watch_progress(lambda *_: None),
        tracing() as trace,
    ):
        try:
            result = run.solve(time_limit)
            figures = _figures(result, time.monotonic() - began)
        except Exception as error:  # a run that fails is a row
            is_refused = isinstance(error, InputError) and not isinstance(error, RefusedOptionError)
            status = Status.NOT_APPLICABLE if is_refused else Status.FAILED
            figures = unanswered(status, cause(error), time.monotonic() - began)
    stride = len(trace) // MOST_POINTS + 1
    figures["trace"] = trace[::stride]
    figures["cpu_seconds"] = _cpu_seconds() - cpu_before
    return _Attempt(figures, said.warnings, blocks)


def _cpu_seconds() -> float:
    """Of this process, and of the programs that it has run to their end, such as CBC."""
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


def _figures(result: SolveResult, seconds: float) -> dict[str, Any]:
    if not isinstance(result, SolveResult):
        raise TypeError(f"it returned {type(result).__name__}, not a SolveResult")
    status = Status(result.status)
    if status in WITHOUT_ANSWER or np.isnan(_finite(result.objective)):
        result = replace(result, objective=None, model_objective=None, answer=None)
    covers = None if result.covers is None else str(result.covers)
    nodes = None if result.nodes is None else int(result.nodes)
    return {
        "status": status,
        "covers": covers,
        "objective": _finite(result.objective),
        "bound": _finite(result.bound),
        "proven_gap": _finite(result.gap),
        "model_objective": _finite(result.model_objective),
        "start_objective": _finite(result.start_objective),
        "nodes": nodes,
        "is_restricted": bool(result.is_restricted),
        "seconds": seconds,
        "build_seconds": float(result.build_seconds),
        "solve_seconds": seconds - float(result.build_seconds),
        "cpu_seconds": np.nan,
        "message": "",
        "answer": stored(result.answer),
    }


def _finite(value: float | None) -> float:
    if value is None or not math.isfinite(value):
        return np.nan
    return float(value)
