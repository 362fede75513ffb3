"""A fitted group's best fit, and its equally likely hazards."""

import zlib
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from gridrcm.arrays import Floats

DRAWS = 512


@dataclass(frozen=True, eq=False)
class HazardDraws:
    """Equally likely hazards, as in `models.hazard`. Draws of one number, in the groups of one fit, belong together."""

    alpha1: Floats
    alpha2: Floats
    beta: Floats
    age_factor: Floats
    hazard_factor: Floats
    failures_after_work: Floats

    @property
    def values(self) -> Floats:
        return np.array([getattr(self, name) for name in PARAMETERS])

    @property
    def scale_years(self) -> Floats:
        """Of the Weibull life whose hazard is the wear part."""
        return self.alpha2 ** (-1 / self.beta)

    def scaled(self, steady: Floats | float, wear: Floats | float, after_work: Floats | float) -> Self:
        return replace(
            self,
            alpha1=self.alpha1 * steady,
            alpha2=self.alpha2 * wear,
            failures_after_work=self.failures_after_work * after_work,
        )


PARAMETERS = [field.name for field in fields(HazardDraws)]


@dataclass(frozen=True)
class Posterior:
    """`best_fit` has a value for each of PARAMETERS, or NaN."""

    group: str
    best_fit: Floats
    draws: HazardDraws

    @property
    def rows(self) -> Floats:
        return np.vstack([self.best_fit, self.draws.values.T])

    @property
    def name(self) -> str:
        """It comes from the draws, so two fits of groups with one name are never taken for each other."""
        checksum = zlib.crc32(self.group.encode() + self.draws.values.tobytes())
        return f"fit-{checksum:08x}"
