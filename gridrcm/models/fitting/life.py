"""The posterior of a Weibull life, from ages that may begin late (left truncation) and end unfailed (censoring)."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.fitting.history import Ages

# The prior on β is a gamma distribution that peaks at 3, with 95 % of it between 0.9 and 11.
PRIOR_SHAPE = 3.0
PRIOR_SCALE = 1.5


def log_exposures(ages: Ages, betas: Floats) -> Floats:
    """For each β, the logarithm of the failures that the hazard β t^(β−1) expects over the records."""
    # Ages are taken over the oldest, so that no power overflows.
    starts = ages.starts / ages.oldest
    ends = ages.ends / ages.oldest
    exposures = [ages.weights @ (ends**beta - starts**beta) for beta in betas]
    return np.log(exposures) + betas * np.log(ages.oldest)


def log_density(ages: Ages, betas: Floats) -> Floats:
    """Of β, up to a constant, with the hazard's level integrated out."""
    failures = len(ages.failures)
    summed_log_ages = np.log(ages.failures).sum()
    log_coefficient = np.log(betas) - log_exposures(ages, betas)
    log_likelihood = failures * log_coefficient + betas * summed_log_ages
    return log_likelihood + (PRIOR_SHAPE - 1) * np.log(betas) - betas / PRIOR_SCALE
