"""One group's fit: which hazard it has, and whether its age factor is fitted or held."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from gridrcm.arrays import Floats
from gridrcm.models.fitting.history import GroupHistory
from gridrcm.solvers.fitting.intervals import profile_interval
from gridrcm.solvers.fitting.maximum import AGE_FACTOR, BETA, LikelihoodPoint, Surface, maximise

AUTO = "auto"
POWER_LAW = "power-law"
STEADY_PLUS_WEAR = "steady-plus-wear"
HAZARDS = (AUTO, POWER_LAW, STEADY_PLUS_WEAR)
LEAST_FAILURES = 3  # one more than the power law has parameters
# With fewer services, or fewer failures after one, the age factor's interval is nearly its whole range.
LEAST_FOR_AGE_FACTOR = 10
USUAL_AGE_FACTOR = 0.1  # near those of Zhao et al., i / (8i + 6) at the i-th service
# Half the 90th percentile of χ² with one degree of freedom: a test at 5 %, since α1 = 0 lies on a boundary.
STEADY_PART_GAIN = 1.352772


class AgeingVerdict(StrEnum):
    AGES = "ages"
    DOES_NOT_AGE = "does not age"
    CANNOT_TELL = "cannot tell yet"


@dataclass(frozen=True)
class Estimate:
    surface: Surface
    best: LikelihoodPoint
    covariance: Floats
    beta_low: float
    beta_high: float


class Estimates(NamedTuple):
    """The two differ where a steady part is asked for that the records do not support.

    β then has no meaning near α2 = 0, so a verdict must rest on the power law. None stands for no fit.
    """

    asked_for: Estimate | None
    supported: Estimate | None


def held_age_factor(history: GroupHistory, given: float | None) -> float | None:
    """None where the age factor is to be fitted."""
    if given is None and min(history.services, history.failures_after_service) < LEAST_FOR_AGE_FACTOR:
        return USUAL_AGE_FACTOR
    return given


def can_be_fitted(history: GroupHistory) -> bool:
    return history.failures >= LEAST_FAILURES and history.exposure_years > 0


def estimate(history: GroupHistory, hazard: str, age_factor: float | None) -> Estimates:
    if not can_be_fitted(history):
        return Estimates(None, None)
    power_law = Surface(history, has_steady_part=False, age_factor=age_factor)
    power_law_best = maximise(power_law)
    if hazard == POWER_LAW:
        found = _with_interval(power_law, power_law_best)
        return Estimates(found, found)
    two_part = Surface(history, has_steady_part=True, age_factor=age_factor)
    two_part_best = maximise(two_part, also_from=power_law_best)
    if _shows_steady_part(two_part, two_part_best, power_law_best):
        found = _with_interval(two_part, two_part_best)
        return Estimates(found, found)
    supported = _with_interval(power_law, power_law_best)
    if hazard == AUTO:
        return Estimates(supported, supported)
    return Estimates(_with_interval(two_part, two_part_best), supported)


def _shows_steady_part(surface: Surface, best: LikelihoodPoint, power_law: LikelihoodPoint) -> bool:
    """It must beat a constant rate too: a steady part with a steep β can fit a chance cluster of late failures."""
    constant = surface.at(np.array([1.0, best.parameters.age_factor]))
    beats_power_law = best.log_likelihood - power_law.log_likelihood > STEADY_PART_GAIN
    added_parameters = 1 + len(surface.free)
    beats_constant = 2 * (best.log_likelihood - constant.log_likelihood) > chdtri(added_parameters, 0.05)
    return not best.is_on_limit and beats_power_law and beats_constant


def _with_interval(surface: Surface, best: LikelihoodPoint) -> Estimate | None:
    """None where the likelihood is still rising at the cap of β, which is no fit."""
    if best.is_on_limit and best.parameters.beta > 1:
        return None
    covariance = surface.covariance(best)
    beta_low, beta_high = profile_interval(surface, best, covariance, BETA)
    return Estimate(surface, best, covariance, beta_low, beta_high)


def figures(found: Estimate) -> dict[str, float | str]:
    """A fit's columns in the table of groups."""
    surface = found.surface
    parameters = found.best.parameters
    ages = surface.ages(parameters.age_factor)
    hazard = STEADY_PLUS_WEAR if surface.has_steady_part else POWER_LAW
    age_factor = round(parameters.age_factor, 8) if surface.history.services else np.nan
    age_factor_low = np.nan
    age_factor_high = np.nan
    if AGE_FACTOR in surface.free:
        age_factor_low, age_factor_high = profile_interval(surface, found.best, found.covariance, AGE_FACTOR)
    return asdict(parameters) | {
        "hazard": hazard,
        "beta_low": found.beta_low,
        "beta_high": found.beta_high,
        "age_factor": age_factor,
        "age_factor_low": round(age_factor_low, 8),
        "age_factor_high": age_factor_high,
        "log_likelihood": found.best.log_likelihood,
        "oldest_age_years": ages.oldest,
    }
