"""The shapes that a hazard may have, and how likely each is before any records are seen.

A shape is β, the age factor b, the hazard factor a, the steady share s and the share e of failures that follow work.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from scipy.special import ndtr

from gridrcm.arrays import Floats
from gridrcm.cases.posterior import DRAWS, HazardDraws


@dataclass(frozen=True)
class Axis:
    """One parameter's range in cells: its value and the prior's cumulative probability at each edge.

    The prior is even within a cell. A cell whose edges have one value is a point mass.
    """

    values: Floats
    cumulative: Floats

    @property
    def points(self) -> Floats:
        return (self.values[1:] + self.values[:-1]) / 2

    @property
    def masses(self) -> Floats:
        return np.diff(self.cumulative)

    def part(self, first: int, last: int, split: int) -> Self:
        """The cells from `first` to `last`, each cut in `split` unless it is a point mass."""
        cells = last + 1 - first
        places = np.linspace(first, last + 1, cells * split + 1)
        edges = np.arange(len(self.values))
        values = np.interp(places, edges, self.values)
        cumulative = np.interp(places, edges, self.cumulative)
        is_old_edge = places % 1 == 0
        is_new_value = np.diff(values, prepend=np.nan) != 0
        kept = is_old_edge | is_new_value
        return replace(self, values=values[kept], cumulative=cumulative[kept])


def _axis(values: Floats | list[float], cumulative: Floats | list[float]) -> Axis:
    rising = np.array(cumulative) - cumulative[0]
    return Axis(np.array(values, float), rising / rising[-1])


_BETAS = np.geomspace(0.75, 7.0, 17)
_AGE_FACTORS = np.array([0, 0.06, 0.14, 0.27, 0.44, 0.66, 1])
_SHARES = np.linspace(0, 1, 9)
# Records say little of a and e, but a plan that ignores them drops its overhauls, or services too often.
PRIOR = (
    _axis(_BETAS, ndtr(np.log(_BETAS / 2) / 0.5)),  # β: log-normal about 2
    _axis(_AGE_FACTORS, 1 - (1 - _AGE_FACTORS) ** 2),  # b: its density falls in a straight line from 0 to 1
    _axis([1, 1, 1.05, 1.09, 1.15, 1.25], [0, 0.4, 0.6, 0.8, 0.95, 1]),  # a: exactly 1 with a chance of 0.4
    _axis(_SHARES, _SHARES),  # s: uniform
    _axis([0, 0, 0.07, 0.14, 0.26], [0, 0.6, 0.8, 0.93, 1]),  # e: exactly 0 with a chance of 0.6
)
BETA_AXIS = 0
AGE_FACTOR_AXIS = 1
# The prior on the level L is L^(−½), which adds half a failure to the count.
PRIOR_FAILURES = 0.5


def as_shares(beta: Floats, age_factor: Floats, hazard_factor: Floats, steady: Floats, after: Floats) -> HazardDraws:
    """Hazards whose three coefficients are still each term's share of the failures."""
    return HazardDraws(
        alpha1=(1 - after) * steady,
        alpha2=(1 - after) * (1 - steady),
        beta=beta,
        age_factor=age_factor,
        hazard_factor=hazard_factor,
        failures_after_work=after,
    )


@cache
def prior_shares() -> HazardDraws:
    """Equally likely shapes under the prior."""
    # Multiples of square roots of primes fill a cube more evenly than random points do.
    roots = np.sqrt([2, 3, 5, 7, 11])
    quantiles = np.outer(roots, np.arange(1, DRAWS + 1)) % 1
    parameters = []
    for axis, axis_quantiles in zip(PRIOR, quantiles, strict=True):
        parameters.append(np.interp(axis_quantiles, axis.cumulative, axis.values))
    return as_shares(*parameters)
