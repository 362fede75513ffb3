"""What every solver returns."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    OPTIMAL = "optimal"  # proven, to the method's gap tolerance
    LOCAL_OPTIMUM = "local_optimum"
    FEASIBLE = "feasible"  # the method ended normally, without a proof
    TIME_LIMIT = "time_limit"
    CYCLING = "cycling"
    EVALUATED = "evaluated"  # nothing was left to choose
    INFEASIBLE = "infeasible"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class SolveResult:
    """`objective` is None where no solution was found, and `bound` where the method proves none."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    build_seconds: float = 0.0  # the part of `seconds` spent building a model

    @property
    def gap(self) -> float | None:
        return None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    return abs(objective - bound) / max(abs(objective), 1e-9)
