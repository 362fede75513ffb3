"""The expected losses of hardening plans."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.solvers.typhoon.sampling import MW, WORTH, sample_storms
from gridrcm.studies.typhoon.scenario import Scenario

QUICK_CELLS = 1_000_000  # nodes by storms, in a small sample
LEAST_QUICK_STORMS = 200


class Losses(NamedTuple):
    """By plan: the expected load lost, the cost of an hour without it, and their standard errors."""

    load_mw: Floats
    worth: Floats
    load_error_mw: Floats
    worth_error: Floats


@dataclass(frozen=True)
class Evaluation:
    """On one seeded set of sampled `storms`, or by quadrature if that is 0."""

    scenario: Scenario
    seed: int = 0
    storms: int = 0

    def quick(self) -> "Evaluation":
        """For comparing many plans: quadrature wherever the ties allow it, and otherwise a small sample."""
        supply = self.scenario.problem.supply
        if supply.is_tractable:
            return replace(self, storms=0)
        return replace(self, storms=max(QUICK_CELLS // len(supply.parents), LEAST_QUICK_STORMS))

    def losses(self, plans: Sequence[Bools]) -> Losses:
        problem = self.scenario.problem
        if self.storms:
            sampled = sample_storms(self.scenario.exposure, problem, plans, self.seed, self.storms, target=0)
            means = sampled.loss
            errors = sampled.loss_error
        else:
            at_stake = np.array([problem.supply.load_mw, problem.supply.worth])
            means = np.array([at_stake @ problem.node_loss(plan) for plan in plans])
            errors = np.zeros(means.shape)
        return Losses(means[:, MW], means[:, WORTH], errors[:, MW], errors[:, WORTH])

    def seconds_per_plan(self) -> float:
        began = time.monotonic()
        self.losses([self.scenario.problem.no_lines])
        return time.monotonic() - began

    def worth(self, plans: Sequence[Bools]) -> list[float]:
        return self.losses(plans).worth.tolist()
