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
    """Add a point to the trace, if one is being kept and this objective is the best so far."""
    listening = _listening.get()
    if listening is None:
        return
    began, trace = listening
    if trace:
        _, best = trace[-1]
        if not objective < best:
            return
    trace.append((time.monotonic() - began, float(objective)))


def call_method(method: Callable[..., Any], problem: Any, seconds: float, seed: int) -> tuple[Any, tuple[float, ...]]:
    """Its answer, and each objective that it reported. It is given `seed` and `progress` only if it takes them."""
    history: list[float] = []

    def progress(objective: float) -> None:
        history.append(float(objective))
        report_objective(history[-1])

    parameters = inspect.signature(method).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    offered = {"seed": seed, "progress": progress}
    keywords = {name: value for name, value in offered.items() if takes_any or name in parameters}
    answer = method(problem, seconds, **keywords)
    return answer, tuple(history)
