"""What a calendar method is given besides the problem, and what it returns."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Any, Self

from gridrcm.arrays import Ints
from gridrcm.models.calendar.formulations import BUILT_IN_FORMULATIONS
from gridrcm.solvers.result import SolveResult, Status

# A calendar counts as optimal if its bound is within this share of its cost.
OPTIMAL_GAP = 1e-6


@dataclass(frozen=True)
class SearchOptions:
    """`start` is a known calendar, which may break rules. `case` is a grid's, for a user's formulation to read."""

    deadline: float = math.inf
    seed: int = 0
    threads: int = 1
    solver: str = "highs"
    formulation: str | None = None
    start: Ints | None = None
    case: Any = field(default=None, repr=False)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def has_own_formulation(self) -> bool:
        return self.formulation not in (None, *BUILT_IN_FORMULATIONS)

    def with_share(self, share: float) -> Self:
        """Options for a step that may take this share of the time left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)


@dataclass(frozen=True, kw_only=True)
class CalendarResult(SolveResult):
    """`starts` keeps every rule, and `objective` is the problem's cost of it. `formulation` is any that was solved.

    `added_term` is what a user's objective adds to that cost. The bound is then on their sum.
    """

    starts: Ints | None = None
    formulation: str | None = None
    added_term: float | None = None


def no_calendar(options: SearchOptions) -> CalendarResult:
    """The result of a heuristic that found no calendar within the rules."""
    status = Status.FAILED if options.seconds_left else Status.TIME_LIMIT
    return CalendarResult(status=status)
