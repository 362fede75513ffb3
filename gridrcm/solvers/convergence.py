"""The objective over time, as a method reports it; and the call of a user's own method."""

import inspect
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Trace = list[tuple[float, float]]  # seconds, and the best objective by then
_listening: ContextVar[tuple[float, Trace] | None] = ContextVar("convergence", default=None)


@contextmanager
def tracing() -> Iterator[Trace]:
    trace: Trace = []
    token = _listening.set((time.monotonic(), trace))
    try:
        yield trace
    finally:
        _listening.reset(token)


def report_objective(objective: float) -> None:
    if listening := _listening.get():
        began, trace = listening
        if not trace or objective < trace[-1][1]:
            trace.append((time.monotonic() - began, float(objective)))


def call_method(method: Callable[..., Any], problem: Any, seconds: float, seed: int) -> tuple[Any, tuple[float, ...]]:
    """Its answer, and each objective that it reported. It is given `seed` and `progress` only if it takes them."""
    history: list[float] = []

    def progress(objective: float) -> None:
        history.append(float(objective))
        report_objective(history[-1])

    takes = inspect.signature(method).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in takes.values())
    offered = {name: value for name, value in (("seed", seed), ("progress", progress)) if takes_any or name in takes}
    return method(problem, seconds, **offered), tuple(history)
