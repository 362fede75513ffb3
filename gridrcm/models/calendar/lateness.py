"""What the cycle model charges for moving one service: it stretches one interval and shortens the next."""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.hazard import after_work_failures, expected_failures

# Years either side of the due date, to find the slope there.
NUDGE = 1e-4


@dataclass(frozen=True)
class ServiceCycle:
    """One component under its plan, with the factors a and b of each service in a cycle. Times are in years.

    Each parameter, and each service's factor, is a column with a row for each equally likely hazard.
    """

    alpha1: Floats
    alpha2: Floats
    beta: Floats
    failures_after_work: Floats
    interval: float
    hazard_factors: Floats
    age_factors: Floats

    def cycle_failures(self, lengths: list[Floats | float]) -> Floats:
        """Expected failures from one overhaul to the next, over intervals of these lengths."""
        total, age, multiplier = np.zeros(1), np.zeros(1), np.ones(1)
        for i, length in enumerate(lengths):
            if i:
                age, multiplier = self.age_factors[i - 1] * age, multiplier * self.hazard_factors[i - 1]
            total = total + multiplier * expected_failures(self.alpha1, self.alpha2, self.beta, age, age + length)
            total, age = total + self.failures_after_work * after_work_failures(length), age + length
        return total.mean(axis=0)

    def extra_failures(self, position: int, is_overhaul: bool, since: float, until: float, delays: Floats) -> Floats:
        """For the job that ends interval `position`, due `since` after the job before it and `until` before the next.

        The age that a moved service leaves behind is followed to the next overhaul.
        """
        shifts, ratio = np.append(delays, 0), len(self.age_factors) + 1
        before: list[Floats | float] = [*[self.interval] * (position - 1), np.maximum(since + shifts, 0)]
        after: list[Floats | float] = [np.maximum(until - shifts, 0)]
        if is_overhaul:
            failures = self.cycle_failures(before) + self.cycle_failures(after + [self.interval] * (ratio - 1))
        else:
            failures = self.cycle_failures(before + after + [self.interval] * (ratio - position - 1))
        return failures[:-1] - failures[-1]

    def cost_of_moving(self, position: int, is_overhaul: bool, since: float, until: float, delays: Floats) -> Floats:
        """The same, but never a gain: the plan chose the intervals, so only their unevenness counts on that side."""
        failures = self.extra_failures(position, is_overhaul, since, until, np.append(delays, [-NUDGE, NUDGE]))
        slope = (failures[-1] - failures[-2]) / (2 * NUDGE)
        return np.maximum(failures[:-2] - np.minimum(slope * delays, 0), 0)
