"""What a maintenance method is given besides the problem, and what it returns."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Self

from gridrcm.models.maintenance.formulations import FORMULATIONS, MONTH_DAYS, Formulation
from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.result import SolveResult


@dataclass(frozen=True)
class MethodOptions:
    time_limit: float = math.inf
    threshold: float | None = None
    solver: str = ""
    formulation: str = ""
    calendar_days: float = MONTH_DAYS
    seed: int = 0
    began: float = field(default_factory=time.monotonic)
    is_narrowed: bool = True  # a MINLP gets the box that one round of bounds leaves
    stand_in_build: Formulation | None = None

    @property
    def build(self) -> Formulation:
        return self.stand_in_build or FORMULATIONS[self.formulation]

    @property
    def deadline(self) -> float:
        return self.began + self.time_limit

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def with_share(self, share: float) -> Self:
        """Options for a step that may take this share of the time left."""
        return replace(self, time_limit=share * self.seconds_left, began=time.monotonic())


@dataclass(frozen=True, kw_only=True)
class PlanResult(SolveResult):
    """`history` is the cost at each step of an iterative method.

    `added_term` is what a user's objective adds to `objective`, and None where it is the total cost.
    """

    plan: Plan | None = None
    history: tuple[float, ...] = ()
    added_term: float | None = None
    exact_bound: float | None = None  # the exact method's, where it ran beside another
    is_stand_in: bool = False  # the solver found nothing in time, and `plan` only keeps to the limits
