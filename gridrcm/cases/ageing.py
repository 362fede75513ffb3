"""What is known of each component's ageing, and how far a plan may lean on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.posterior import Posterior

# The values of the `ageing` option.
POSTERIOR = "posterior"
BEST_FIT = "best-fit"
PAPER = "paper"


@dataclass(frozen=True)
class Ageing:
    """Each entry is a component's. One with no posterior, and not on the prior, has its hazard in its own columns.

    `basis` is the `ageing` option. Under the best fit, the posteriors only judge the plan.
    """

    basis: str
    posteriors: tuple[Posterior | None, ...]
    is_on_prior: Bools
    max_step: Floats
    caution: float
    older_fits: pd.DataFrame  # by position: best fits that were stored with no failure rate, and so must give it

    @property
    def is_best_fit(self) -> bool:
        return self.basis == BEST_FIT

    @property
    def is_fitted(self) -> Bools:
        return np.array([each is not None for each in self.posteriors])

    @property
    def is_uncertain(self) -> Bools:
        return self.is_fitted | self.is_on_prior

    @property
    def is_planned_on_draws(self) -> Bools:
        return self.is_uncertain & (not self.is_best_fit)
