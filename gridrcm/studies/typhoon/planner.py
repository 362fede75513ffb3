"""Choosing the lines to harden, at the user's limit and at the others on the curve of loss."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gridrcm.arrays import Bools, Floats
from gridrcm.messages import progress
from gridrcm.solvers.typhoon.hardening import HardeningResult, optimise
from gridrcm.solvers.typhoon.heuristics import by_ranking
from gridrcm.studies.clock import Clock
from gridrcm.studies.typhoon.evaluation import Evaluation


class PlansAtLimit(NamedTuple):
    """`plans` has one for each rule of thumb, and then 'optimal', which is that of the result `best`."""

    plans: dict[str, Bools]
    best: HardeningResult


@dataclass(frozen=True)
class Planner:
    """`scores` rank the lines for each rule of thumb. What has been planned so far is kept in `by_limit`."""

    evaluation: Evaluation
    scores: Mapping[str, Floats]
    solver: str
    formulation: str
    by_limit: dict[float, PlansAtLimit] = field(default_factory=dict)

    def plan(self, limit: float, seconds: float) -> PlansAtLimit:
        scenario = self.evaluation.scenario.limited_to(limit)
        by_rule = {name: by_ranking(scenario.problem, score) for name, score in self.scores.items()}
        rivals = list(by_rule.values())
        lower_limits = [other for other in self.by_limit if other < limit]
        if lower_limits:
            rivals.append(self.by_limit[max(lower_limits)].best.hardened)
        best = optimise(
            scenario.problem,
            scenario.coarse,
            self.evaluation.quick().worth,
            seconds,
            rivals=rivals,
            solver=self.solver,
            formulation=self.formulation,
        )
        self.by_limit[limit] = PlansAtLimit(by_rule | {"optimal": best.hardened}, best)
        return self.by_limit[limit]

    def plan_the_rest(self, limits: list[float], clock: Clock, seconds_kept_back: float) -> None:
        """The limits that have no plan yet share the spare time."""
        for limit in limits:
            if limit in self.by_limit:
                continue
            done = len(self.by_limit)
            progress("Tracing loss against the limit", done / len(limits))
            spare_seconds = max(clock.seconds_left() - seconds_kept_back, 0)
            self.plan(limit, 0.6 * spare_seconds / (len(limits) - done))
