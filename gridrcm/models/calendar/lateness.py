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
        total = np.zeros(1)
        age = np.zeros(1)
        multiplier = np.ones(1)
        for i, length in enumerate(lengths):
            if i:
                age = self.age_factors[i - 1] * age
                multiplier = multiplier * self.hazard_factors[i - 1]
            failures = expected_failures(self.alpha1, self.alpha2, self.beta, age, age + length)
            total = total + multiplier * failures
            total = total + self.failures_after_work * after_work_failures(length)
            age = age + length
        return total.mean(axis=0)

    def extra_failures(self, position: int, is_overhaul: bool, since: float, until: float, delays: Floats) -> Floats:
        """The failures that each delay adds, for the job that ends interval `position` of the cycle.

        It is due `since` after the job before it, and `until` before the next. The age that a moved service leaves
        behind is followed to the next overhaul.
        """
        shifts = np.append(delays, 0)  # the last is the job on its due date
        cycle_ratio = len(self.age_factors) + 1
        before = [*self._planned_intervals(position - 1), np.maximum(since + shifts, 0)]
        next_interval = np.maximum(until - shifts, 0)
        if is_overhaul:
            next_cycle = [next_interval, *self._planned_intervals(cycle_ratio - 1)]
            failures = self.cycle_failures(before) + self.cycle_failures(next_cycle)
        else:
            after = [next_interval, *self._planned_intervals(cycle_ratio - position - 1)]
            failures = self.cycle_failures([*before, *after])
        return failures[:-1] - failures[-1]

    def _planned_intervals(self, count: int) -> list[Floats | float]:
        return [self.interval] * count

    def cost_of_moving(self, position: int, is_overhaul: bool, since: float, until: float, delays: Floats) -> Floats:
        """The extra failures, but never a gain.

        The plan has already chosen the intervals. So on the side where a move seems to save failures, the slope at the
        due date is taken away, and only the unevenness of the intervals counts.
        """
        failures = self.extra_failures(position, is_overhaul, since, until, np.append(delays, [-NUDGE, NUDGE]))
        just_early, just_late = failures[-2:]
        slope = (just_late - just_early) / (2 * NUDGE)
        linear_gain = np.minimum(slope * delays, 0)
        return np.maximum(failures[:-2] - linear_gain, 0)
