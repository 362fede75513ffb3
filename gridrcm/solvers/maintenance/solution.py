"""What a maintenance method is given besides the problem, and what it returns."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Self

from gridrcm.models.maintenance.formulations import BUILT_IN_FORMULATIONS, FORMULATIONS, Formulation
from gridrcm.models.maintenance.option_lists import MONTH_DAYS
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
    presolve: bool | None = None  # None leaves it to the method
    feeder_ranks: tuple[int, ...] = ()  # by section: the place of its feeder, from 1 for the most critical

    @property
    def build(self) -> Formulation:
        return FORMULATIONS[self.formulation]

    @property
    def has_own_formulation(self) -> bool:
        return bool(self.formulation) and all(self.build is not FORMULATIONS[name] for name in BUILT_IN_FORMULATIONS)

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

    @property
    def minimised(self) -> float:
        """The plan's cost, with whatever a user's objective adds to it."""
        if self.objective is None:
            return math.inf
        return self.objective + (self.added_term or 0)
