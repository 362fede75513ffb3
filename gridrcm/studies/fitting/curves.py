"""Observed against fitted, in equal steps of age: the tables behind the plots."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.fitting.likelihood import log_hazard_slopes
from gridrcm.models.hazard import expected_failures, hazard
from gridrcm.solvers.fitting.intervals import Z_95
from gridrcm.studies.fitting.group import Estimate

STEPS = 40
CUMULATIVE_COLUMNS = ["age_years", "observed", "fitted", "low", "high"]
HAZARD_COLUMNS = ["virtual_age_years", "failures", "exposure_years", "fitted", "low", "high"]


class _Tally(NamedTuple):
    """The edges of the steps, and what lies in each."""

    edges: Floats
    watched_years: Floats
    failures: Floats
    expected: Floats  # the failures that the fit expects


def _tally(found: Estimate, stretch_shift: Floats | float, failure_shift: Floats | float) -> _Tally:
    """The steps are in virtual age plus a shift, which is given for each observed stretch and each failure."""
    fitted = found.best.parameters
    ages = found.surface.ages(fitted.age_factor)
    starts = ages.starts + stretch_shift
    ends = ages.ends + stretch_shift
    edges = np.linspace(starts.min(), ends.max(), STEPS + 1)
    watched_years = np.zeros(STEPS)
    expected = np.zeros(STEPS)
    for step, (step_start, step_end) in enumerate(pairwise(edges)):
        rows = np.flatnonzero((starts < step_end) & (ends > step_start))
        # The virtual ages between which each of these stretches lies in the step.
        years_before = np.maximum(step_start - starts[rows], 0)
        years_after = np.maximum(ends[rows] - step_end, 0)
        first = ages.starts[rows] + years_before
        last = np.maximum(ages.ends[rows] - years_after, first)
        weights = ages.weights[rows]
        watched_years[step] = weights @ (last - first)
        expected[step] = weights @ expected_failures(fitted.alpha1, fitted.alpha2, fitted.beta, first, last)
    step_of_failure = np.searchsorted(edges[1:-1], ages.failures + failure_shift)
    failures = np.bincount(step_of_failure, minlength=STEPS).astype(float)
    return _Tally(edges, watched_years, failures, expected)


def cumulative_failures(found: Estimate) -> Floats:
    """Mean failures of an asset by its real age. If the fit is right, 95 % of observed points lie in the band."""
    history = found.surface.history
    ages = found.surface.ages(found.best.parameters.age_factor)
    real_starts = history.begins[history.observed] + history.watched_from
    tally = _tally(found, real_starts - ages.starts, history.failure_real_ages - ages.failures)
    # One over the mean number of assets that were watched in each step, as in the Nelson–Aalen estimator.
    is_watched = tally.watched_years > 0
    per_asset = np.divide(np.diff(tally.edges), tally.watched_years, out=np.zeros(STEPS), where=is_watched)
    observed = np.cumsum(per_asset * tally.failures)
    fitted = np.cumsum(per_asset * tally.expected)
    variance = np.cumsum(per_asset**2 * tally.expected)
    margin = Z_95 * np.sqrt(variance)
    low = np.maximum(fitted - margin, 0)
    return np.c_[tally.edges[1:], observed, fitted, low, fitted + margin]


def hazard_by_age(found: Estimate) -> Floats:
    """The fitted hazard by virtual age, with a 95 % band."""
    tally = _tally(found, 0.0, 0.0)
    middles = (tally.edges[:-1] + tally.edges[1:]) / 2
    fitted = found.best.parameters
    rate = hazard(fitted.alpha1, fitted.alpha2, fitted.beta, middles)
    log_margin = np.minimum(Z_95 * _log_hazard_error(found, middles), 50)  # the cap keeps it finite
    error_factor = np.exp(log_margin)
    return np.c_[middles, tally.failures, tally.watched_years, rate, rate / error_factor, rate * error_factor]


def _log_hazard_error(found: Estimate, age: Floats) -> Floats:
    """The standard error of log λ at each virtual age, by the delta method."""
    slopes = log_hazard_slopes(found.best.parameters, age)
    variance = (slopes * (found.covariance @ slopes)).sum(axis=0)
    return np.sqrt(np.maximum(variance, 0))
