"""Observed against fitted, in equal steps of age: the tables behind the plots."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.hazard import expected_failures, hazard
from gridrcm.solvers.fitting.intervals import Z_95
from gridrcm.studies.fitting.group import Estimate, log_hazard_error

STEPS = 40
CUMULATIVE_COLUMNS = ["age_years", "observed", "fitted", "low", "high"]
HAZARD_COLUMNS = ["virtual_age_years", "failures", "exposure_years", "fitted", "low", "high"]


def _tally(
    found: Estimate, stretch_shift: Floats | float, failure_shift: Floats | float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The steps' edges, and in each step the years watched, the failures and the failures expected.

    The steps are in virtual age plus a shift.
    """
    fitted = found.best.parameters
    ages = found.surface.ages(fitted.age_factor)
    starts, ends, failures = ages.starts + stretch_shift, ages.ends + stretch_shift, ages.failures + failure_shift
    edges = np.linspace(starts.min(), ends.max(), STEPS + 1)
    watched, expected = np.zeros(STEPS), np.zeros(STEPS)
    for step in range(STEPS):
        rows = np.flatnonzero((starts < edges[step + 1]) & (ends > edges[step]))
        first = ages.starts[rows] + np.maximum(edges[step] - starts[rows], 0)
        last = np.maximum(ages.ends[rows] - np.maximum(ends[rows] - edges[step + 1], 0), first)
        watched[step] = ages.weights[rows] @ (last - first)
        expected[step] = ages.weights[rows] @ expected_failures(fitted.alpha1, fitted.alpha2, fitted.beta, first, last)
    counts = np.bincount(np.searchsorted(edges[1:-1], failures), minlength=STEPS)
    return edges, watched, counts.astype(float), expected


def cumulative_failures(found: Estimate) -> Floats:
    """Mean failures of an asset by its real age. If the fit is right, 95 % of observed points lie in the band."""
    history = found.surface.history
    ages = found.surface.ages(found.best.parameters.age_factor)
    edges, watched, counts, expected = _tally(
        found,
        history.begins[history.observed] + history.watched_from - ages.starts,
        history.begins[history.failure_stretch] + history.failure_since - ages.failures,
    )
    weight = np.divide(np.diff(edges), watched, out=np.zeros(STEPS), where=watched > 0)
    fitted, spread = np.cumsum(weight * expected), Z_95 * np.sqrt(np.cumsum(weight**2 * expected))
    return np.c_[edges[1:], np.cumsum(weight * counts), fitted, np.maximum(fitted - spread, 0), fitted + spread]


def hazard_by_age(found: Estimate) -> Floats:
    """The fitted hazard by virtual age, with a 95 % band."""
    edges, watched, counts, _ = _tally(found, 0.0, 0.0)
    middle, fitted = (edges[:-1] + edges[1:]) / 2, found.best.parameters
    rate = hazard(fitted.alpha1, fitted.alpha2, fitted.beta, middle)
    spread = np.exp(np.minimum(Z_95 * log_hazard_error(found, middle), 50))
    return np.c_[middle, counts, watched, rate, rate / spread, rate * spread]
