"""Leaving the solution of a batch at its deadline, from however deep."""

import time


class OutOfTimeError(Exception):
    """Caught by the state evaluator, which then gives no result."""


def check_deadline(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise OutOfTimeError
