"""The failure rate of an ageing asset, which the cycle model plans with and the fit estimates. Ages are in years.

In full, after i services since the last overhaul, it is
hazard_factor^i × `hazard` + failures_after_work × `after_work_hazard`.
"""

import numpy as np

from gridrcm.arrays import Floats

# The mean time from a job to a failure that it brings on.
AFTER_WORK_YEARS = 1 / 12


def hazard(alpha1: Floats | float, alpha2: Floats | float, beta: Floats | float, age: Floats) -> Floats:
    """Failures a year at a virtual age: a steady part, and a Weibull part for wear."""
    return alpha1 + alpha2 * beta * age ** (beta - 1)


def expected_failures(
    alpha1: Floats | float, alpha2: Floats | float, beta: Floats | float, start: Floats, end: Floats
) -> Floats:
    """The hazard's integral between two virtual ages."""
    return alpha1 * (end - start) + alpha2 * (end**beta - start**beta)


def after_work_hazard(since: Floats) -> Floats:
    """The rate of a failure that a job brings on, by the years since that job. Its integral is 1."""
    return np.exp(-since / AFTER_WORK_YEARS) / AFTER_WORK_YEARS


def after_work_failures(since: Floats | float) -> Floats:
    """The integral of `after_work_hazard`, over the years since the job."""
    return -np.expm1(-np.asarray(since) / AFTER_WORK_YEARS)
