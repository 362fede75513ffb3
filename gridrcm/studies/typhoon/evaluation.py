"""The expected losses of hardening plans."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.solvers.typhoon.sampling import sample_storms
from gridrcm.studies.typhoon.scenario import Scenario

QUICK_CELLS = 1_000_000


@dataclass(frozen=True)
class Evaluation:
    """On one seeded set of sampled `storms`, or by quadrature if that is 0."""

    scenario: Scenario
    seed: int = 0
    storms: int = 0

    def quick(self) -> "Evaluation":
        """For comparing many plans: quadrature wherever the ties allow it, and otherwise a small sample."""
        supply = self.scenario.problem.supply
        return replace(self, storms=0 if supply.is_tractable else max(QUICK_CELLS // len(supply.parents), 200))

    def losses(self, plans: Sequence[Bools]) -> tuple[Floats, Floats]:
        """Plans by (MW, worth an hour), and the standard errors."""
        problem = self.scenario.problem
        if self.storms:
            found = sample_storms(self.scenario.exposure, problem, plans, self.seed, self.storms, 0)
            return found.loss, found.loss_error
        means = np.array(
            [np.array([problem.supply.load_mw, problem.supply.worth]) @ problem.node_loss(plan) for plan in plans]
        )
        return means, np.zeros(means.shape)

    def seconds_per_plan(self) -> float:
        began = time.monotonic()
        self.losses([np.zeros(len(self.scenario.problem.cost), bool)])
        return time.monotonic() - began

    def worth(self, plans: Sequence[Bools]) -> list[float]:
        return self.losses(plans)[0][:, 1].tolist()
