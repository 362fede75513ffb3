"""What every solver returns."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    """How sure an answer is. Each member equals its name in lower case.

    Attributes:
        OPTIMAL: Proven, to the method's gap tolerance.
        LOCAL_OPTIMUM: No small change improves it.
        FEASIBLE: The method ended normally, without a proof.
        TIME_LIMIT: The best found when the time ran out.
        CYCLING: The best seen before the method's steps began to repeat.
        EVALUATED: Nothing was left to choose.
        INFEASIBLE: No answer meets the limits.
        UNBOUNDED: The objective can be improved without end.
        INFEASIBLE_OR_UNBOUNDED: There is no optimum, and the solver could not tell why.
        FAILED: The solver gave no answer.
        NOT_APPLICABLE: In a benchmark: the method cannot take the instance.

    Example:
        >>> gridrcm.Status.OPTIMAL == "optimal"
        True
    """

    OPTIMAL = "optimal"
    LOCAL_OPTIMUM = "local_optimum"
    FEASIBLE = "feasible"
    TIME_LIMIT = "time_limit"
    CYCLING = "cycling"
    EVALUATED = "evaluated"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible_or_unbounded"
    FAILED = "failed"
    NOT_APPLICABLE = "not_applicable"


@dataclass(frozen=True, kw_only=True)
class SolveResult:
    """How a solve ended. Its `gap` is worked out from the objective and the bound.

    Attributes:
        status: A Status.
        objective: The value of the best solution. Default: None, where none was found.
        bound: The best value that any solution could have. Default: None, where none is proven.
        seconds: The time taken. Default: 0.
        build_seconds: The part of that time spent on building a model. Default: 0.

    Example:
        >>> gridrcm.SolveResult(status=gridrcm.Status.FEASIBLE, objective=100.0, bound=99.0).gap
        0.01
    """

    status: Status
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    build_seconds: float = 0.0

    @property
    def gap(self) -> float | None:
        return None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    return abs(objective - bound) / max(abs(objective), 1e-9)
