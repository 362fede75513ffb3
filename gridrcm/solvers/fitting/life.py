"""Equally likely Weibull lives."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import gammaincinv

from gridrcm.arrays import Floats
from gridrcm.cases.components import MAX_BETA
from gridrcm.cases.posterior import DRAWS, HazardDraws
from gridrcm.models.fitting.history import Ages, GroupHistory
from gridrcm.models.fitting.life import log_density, log_exposures
from gridrcm.models.fitting.prior import PRIOR_FAILURES
from gridrcm.solvers.fitting.posterior import stratified

LEAST_BETA = 0.2
POINTS = 200  # of each grid of β
NEGLIGIBLE_LOG = 15.0  # the fine grid ends where the log-density has fallen this far from its peak


def life_posterior(history: GroupHistory, seed: int) -> HazardDraws:
    """Hazards of wear alone, which work does not change."""
    ages = history.ages(1.0)
    betas = _betas_around_peak(ages)
    logs = log_density(ages, betas)
    cumulative = cumulative_trapezoid(np.exp(logs - logs.max()), initial=0)

    random = np.random.default_rng(seed)
    beta = np.interp(stratified(random), cumulative / cumulative[-1], betas)
    # Given β, the failures expected over the records have a gamma distribution.
    failures = gammaincinv(history.failures + PRIOR_FAILURES, stratified(random))
    log_exposure = np.interp(beta, betas, log_exposures(ages, betas))
    return HazardDraws(
        alpha1=np.zeros(DRAWS),
        alpha2=failures / np.exp(log_exposure),
        beta=beta,
        age_factor=np.ones(DRAWS),
        hazard_factor=np.ones(DRAWS),
        failures_after_work=np.zeros(DRAWS),
    )


def _betas_around_peak(ages: Ages) -> Floats:
    """A coarse grid finds the peak of β's posterior, and this fine one spans it."""
    coarse = np.geomspace(LEAST_BETA, MAX_BETA, POINTS)
    logs = log_density(ages, coarse)
    likely = np.flatnonzero(logs > logs.max() - NEGLIGIBLE_LOG)
    first = max(likely[0] - 1, 0)
    last = min(likely[-1] + 1, POINTS - 1)
    return np.linspace(coarse[first], coarse[last], POINTS)
