"""From observed states to sensitivities and indices, each with its standard error.

The errors are those of independent draws. A Latin hypercube does no worse, so they err on the safe side.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS
from gridrcm.models.reliability.expectation import Expectation, Linearised
from gridrcm.solvers.reliability.answers import Check, Indices, Surrogate


@dataclass(frozen=True)
class Sensitivities:
    """At one point: ∂EENS/∂U and ∂LOLE/∂U, each by component. They are NaN for one that was never observed."""

    unavailability: Floats
    gradient: Floats
    scatter: Floats  # the standard error that the observations show
    observations: Floats
    added_mwh: float  # the network's part of EENS
    largest: Floats  # how large a difference can be expected at worst, were it to last all year
    states: int

    @property
    def is_known(self) -> Bools:
        return self.observations > 0

    @property
    def error(self) -> Floats:
        """Rare large differences may not have been seen yet, so one such is counted into the standard error."""
        return np.hypot(self.scatter, self.largest / np.maximum(self.observations, 1))

    def filled_from(self, earlier: Self) -> Self:
        """With the earlier figures for the components that this sample never observed."""
        return replace(
            self,
            gradient=np.where(self.is_known, self.gradient, earlier.gradient),
            scatter=np.where(self.is_known, self.scatter, earlier.scatter),
            observations=np.where(self.is_known, self.observations, earlier.observations),
        )

    def pooled_with(self, nearby: Self) -> Self:
        """With the observations of a smaller sample, drawn at a point so near that its sensitivities serve here too."""
        count = self.observations + nearby.observations
        count_or_nan = np.where(count, count, np.nan)
        own_share = self.observations / count_or_nan
        nearby_share = nearby.observations / count_or_nan
        gradient = own_share * np.nan_to_num(self.gradient) + nearby_share * np.nan_to_num(nearby.gradient)
        scatter = np.hypot(own_share * np.nan_to_num(self.scatter), nearby_share * np.nan_to_num(nearby.scatter))
        return replace(self, gradient=gradient, scatter=scatter, observations=count)

    def surrogate(self, copper_plate: Expectation) -> Surrogate:
        gradient = np.nan_to_num(self.gradient[ENERGY])
        return Surrogate(Linearised.about(copper_plate, self.unavailability, self.added_mwh, gradient), self.is_known)


def sensitivities(exact: Floats, unavailability: Floats, largest: Floats, sums: Floats, rows: Floats) -> Sensitivities:
    """From the `sums` and `rows` of `Differences`. `exact` is the copper plate's gradient."""
    count, sum_w, sum_ww, sum_wd, sum_wwd, sum_wwdd = sums  # of the weights w and the differences d
    mean = np.divide(sum_wd, sum_w, out=np.full_like(sum_wd, np.nan), where=sum_w > 0)
    squared_deviations = np.maximum(sum_wwdd - 2 * mean * sum_wwd + mean**2 * sum_ww, 0)
    unbiased = squared_deviations * count / np.maximum(count - 1, 1)
    weights, energy, _ = rows.T
    return Sensitivities(
        unavailability=unavailability,
        gradient=exact + mean,
        scatter=np.sqrt(unbiased) / np.maximum(sum_w, 1e-100),
        observations=(count * (sum_w > 0))[ENERGY],
        added_mwh=float(weights @ energy / max(weights.sum(), 1e-100)),
        largest=largest,
        states=len(rows),
    )


def indices(year_hours: float, exact: Floats, rows: Floats) -> Indices:
    """From the `rows` of `Paired`. `exact` is the copper plate's energy and hours, by row of unavailabilities."""
    count = len(rows)
    weights = rows[..., :1]
    added = rows[..., 1:]
    shares = weights / np.maximum(weights.sum(axis=0), 1e-100)
    mean = (shares * added).sum(axis=0)
    total = exact + np.maximum(mean, 0)
    deviations = shares * (added - mean) * np.sqrt(count / max(count - 1, 1))
    errors = np.linalg.norm(deviations, axis=0)
    seen = np.linalg.norm(deviations[:, -1, ENERGY] - deviations[:, 0, ENERGY])
    # In most pairs the two states are the same. One more pair that differs as widely as any two states is counted in.
    unseen = np.ptp(added[..., ENERGY]) / count
    saved_mwh = total[0, ENERGY] - total[-1, ENERGY]
    return Indices(
        eens_mwh=total[:, ENERGY],
        eens_error=errors[:, ENERGY],
        lolp=np.minimum(total[:, HOURS] / year_hours, 1),
        lolp_error=errors[:, HOURS] / year_hours,
        check=Check(float(saved_mwh), float(np.hypot(seen, unseen)), count),
    )
