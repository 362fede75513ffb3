"""Assets that have a life: a Weibull hazard that grows from the day of commissioning, and that no work renews."""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats

# A hazard that falls with age is infinite at 0, so a new asset takes the middle of its first year.
YOUNGEST_YEARS = 0.5


@dataclass(frozen=True)
class Lives:
    """Each array is by row of the table, and NaN where the row has no life.

    `beta` and `scale_years` have a column for each draw. These are equally likely Weibull lives, and draws of one
    number belong together. A typed life repeats itself.
    """

    has_life: Bools
    age_years: Floats
    health_factor: Floats
    beta: Floats
    scale_years: Floats

    def rates(self) -> Floats:
        """Failures a year at the present age: the mean hazard of the draws, times the health factor."""
        total = np.zeros(len(self.age_years))
        for beta, scale in zip(self.beta.T, self.scale_years.T, strict=True):
            age = np.where(beta < 1, np.maximum(self.age_years, YOUNGEST_YEARS), self.age_years)
            total += beta / scale * (age / scale) ** (beta - 1)
        return self.health_factor * total / self.beta.shape[1]
