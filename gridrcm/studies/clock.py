"""A study's time limit."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gridrcm.errors import check_option
from gridrcm.solvers.budget import Stage

MOST_FOR_START_UP = 0.2  # of the time limit
_began: ContextVar[float | None] = ContextVar("began", default=None)


@contextmanager
def counting_from_now() -> Iterator[None]:
    """Count the time that imports take inside this block against a study's limit."""
    token = _began.set(time.monotonic())
    try:
        yield
    finally:
        _began.reset(token)


class Clock:
    """A study's time limit, which its stages share."""

    def __init__(self, time_limit: float) -> None:
        check_option("time_limit", time_limit, above=0)
        began = _began.get()
        now = time.monotonic()
        if began:
            # A slow start must not use up a short limit.
            earliest_end = now + (1 - MOST_FOR_START_UP) * time_limit
            self.deadline = max(began + time_limit, earliest_end)
        else:
            self.deadline = now + time_limit

    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0)

    def seconds(self, stage: Stage) -> float:
        return stage.seconds(self.deadline)

    def end(self, stage: Stage) -> float:
        """The moment by which a stage that begins now must end."""
        return stage.end(self.deadline)
