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
        names = ("gradient", "scatter", "observations")
        return replace(self, **{n: np.where(self.is_known, getattr(self, n), getattr(earlier, n)) for n in names})

    def pooled_with(self, nearby: Self) -> Self:
        """With the observations of a smaller sample, drawn at a point so near that its sensitivities serve here too."""
        count = self.observations + nearby.observations
        shares = [each.observations / np.where(count, count, np.nan) for each in (self, nearby)]
        gradient, scatter = (
            [share * np.nan_to_num(getattr(each, name)) for share, each in zip(shares, (self, nearby), strict=True)]
            for name in ("gradient", "scatter")
        )
        return replace(self, gradient=gradient[0] + gradient[1], scatter=np.hypot(*scatter), observations=count)

    def surrogate(self, copper_plate: Expectation) -> Surrogate:
        gradient = np.nan_to_num(self.gradient[ENERGY])
        return Surrogate(Linearised.about(copper_plate, self.unavailability, self.added_mwh, gradient), self.is_known)


def sensitivities(exact: Floats, unavailability: Floats, largest: Floats, sums: Floats, rows: Floats) -> Sensitivities:
    """`exact` is the copper plate's gradient."""
    count, weights, squared_weights, first, cross, second = sums
    mean = np.divide(first, weights, out=np.full_like(first, np.nan), where=weights > 0)
    squares = np.maximum(second - 2 * mean * cross + mean**2 * squared_weights, 0) * count / np.maximum(count - 1, 1)
    scatter = np.sqrt(squares) / np.maximum(weights, 1e-100)
    added = float(rows[:, 0] @ rows[:, 1] / max(rows[:, 0].sum(), 1e-100))
    return Sensitivities(unavailability, exact + mean, scatter, (count * (weights > 0))[0], added, largest, len(rows))


def indices(year_hours: float, exact: Floats, rows: Floats) -> Indices:
    """`exact` is the copper plate's energy and hours, by row of unavailabilities."""
    weights, count = rows[..., :1] / np.maximum(rows[..., :1].sum(axis=0), 1e-100), len(rows)
    mean = (weights * rows[..., 1:]).sum(axis=0)
    deviations = weights * (rows[..., 1:] - mean) * np.sqrt(count / max(count - 1, 1))
    errors, total = np.linalg.norm(deviations, axis=0), exact + np.maximum(mean, 0)
    # In most pairs the two states are the same. One more pair that differs as widely as any two states is counted in.
    unseen = np.ptp(rows[..., 1 + ENERGY]) / count
    change_error = np.hypot(np.linalg.norm(deviations[:, -1, ENERGY] - deviations[:, 0, ENERGY]), unseen)
    return Indices(
        eens_mwh=total[:, ENERGY],
        eens_error=errors[:, ENERGY],
        lolp=np.minimum(total[:, HOURS] / year_hours, 1),
        lolp_error=errors[:, HOURS] / year_hours,
        check=Check(float(total[0, ENERGY] - total[-1, ENERGY]), float(change_error), count),
    )
