"""How a study of a grid spends its time limit."""

import time
from enum import Enum


class Stage(Enum):
    """The most that a stage may take of the time left when it begins. What it does not use goes to the later ones."""

    # Solving outage states, and within that, choosing them. Sampling needs the larger part: it alone gives the error.
    STATES = "states", 0.6
    ENUMERATION = "enumeration", 0.5
    TUNING = "tuning", 0.3
    # Outage differences. The pilot only finds where to sample. The main sample gives the marginal outage costs, and
    # the more states it has, the nearer the plan comes to the optimum.
    PILOT = "pilot", 0.12
    PRICES = "prices", 0.45
    # An optimisation, or a check on fresh states, that other long stages follow.
    PLAN = "plan", 0.4
    CHECK = "check", 0.7
    # The search for a calendar, which its evaluation on fresh states follows.
    SEARCH = "search", 0.75
    # The last long stage leaves a little for the result and its report.
    LAST = "last", 0.9

    def __init__(self, _label: str, share: float) -> None:
        """The label keeps two stages of equal share from becoming one member."""
        self.share = share

    def seconds(self, deadline: float) -> float:
        return self.share * max(deadline - time.monotonic(), 0)

    def end(self, deadline: float) -> float:
        return time.monotonic() + self.seconds(deadline)


class OutOfTimeError(Exception):
    """Leaves a batch of work at its deadline, from however deep. The batch then gives no result."""


def check_deadline(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise OutOfTimeError
