"""What every solver returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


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
    """How a solve ended. Its `gap` is from the bound to the model's objective, or else to the objective.

    Attributes:
        status: A Status.
        objective: The value of the best solution. Default: None, where none was found.
        bound: The best value that any solution could have. Default: None, where none is proven.
        model_objective: The model's own objective, where `objective` is the problem's cost of the model's answer.
            Default: None.
        start_objective: The objective of the start that the solver was given. Default: None, for a cold solve.
        nodes: The nodes of the solver's search. Default: None, where it counts none.
        is_restricted: The status and bound hold only for some of the problem's answers, such as a list of options.
            Default: False.
        covers: The outage states that the figures hold for, such as 'all_states'. Default: None.
        answer: The solution as a DataFrame, for `bench` to keep. Default: None.
        seconds: The time taken. Default: 0.
        build_seconds: The part of that time spent on building a model. Default: 0.

    Example:
        >>> gridrcm.SolveResult(status=gridrcm.Status.FEASIBLE, objective=100.0, bound=99.0).gap
        0.01
    """

    status: Status
    objective: float | None = None
    bound: float | None = None
    model_objective: float | None = None
    start_objective: float | None = None
    nodes: int | None = None
    is_restricted: bool = False
    covers: str | None = None
    answer: Any = field(default=None, compare=False, repr=False)
    seconds: float = 0.0
    build_seconds: float = 0.0

    @property
    def gap(self) -> float | None:
        own = self.objective if self.model_objective is None else self.model_objective
        if own is None or self.bound is None:
            return None
        return relative_gap(own, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    return abs(objective - bound) / max(abs(objective), 1e-9)
