"""Equally likely Weibull lives."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import gammaincinv

from gridrcm.cases.components import MAX_BETA
from gridrcm.cases.posterior import DRAWS, HazardDraws
from gridrcm.models.fitting.history import GroupHistory
from gridrcm.models.fitting.life import log_density, log_exposures
from gridrcm.models.fitting.prior import PRIOR_FAILURES

LEAST_BETA = 0.2
POINTS = 200
NEGLIGIBLE_LOG = 15.0


def life_posterior(history: GroupHistory, seed: int) -> HazardDraws:
    """Hazards of wear alone, which work does not change. A coarse grid finds the peak of β, and a fine one spans it."""
    ages = history.ages(1.0)
    coarse = np.geomspace(LEAST_BETA, MAX_BETA, POINTS)
    logs = log_density(ages, coarse)
    first, last = np.flatnonzero(logs > logs.max() - NEGLIGIBLE_LOG)[[0, -1]]
    betas = np.linspace(coarse[max(first - 1, 0)], coarse[min(last + 1, POINTS - 1)], POINTS)
    logs = log_density(ages, betas)
    below = cumulative_trapezoid(np.exp(logs - logs.max()), initial=0)

    random = np.random.default_rng(seed)
    shares = (np.arange(DRAWS) + 0.5) / DRAWS
    beta = np.interp(random.permutation(shares), below / below[-1], betas)
    failures = gammaincinv(history.failures + PRIOR_FAILURES, random.permutation(shares))
    alpha2 = failures / np.exp(np.interp(beta, betas, log_exposures(ages, betas)))
    zeros = np.zeros(DRAWS)
    return HazardDraws(zeros, alpha2, beta, age_factor=zeros + 1, hazard_factor=zeros + 1, failures_after_work=zeros)
