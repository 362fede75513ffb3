"""One group's fit: which hazard, whether the age factor is free, and what the records can tell."""

import math
from dataclasses import asdict, dataclass
from enum import StrEnum

import numpy as np
from scipy.special import chdtri

from gridrcm.arrays import Floats
from gridrcm.models.fitting.history import GroupHistory
from gridrcm.models.fitting.likelihood import log_hazard_slopes
from gridrcm.solvers.fitting.intervals import Z_95, deviance, profile_interval
from gridrcm.solvers.fitting.maximum import AGE_FACTOR, BETA, LikelihoodPoint, Surface, maximise

AUTO, POWER_LAW, STEADY_PLUS_WEAR = HAZARDS = ("auto", "power-law", "steady-plus-wear")
LEAST_FAILURES = 3  # one more than the power law has parameters
# With fewer services, or fewer failures after one, the age factor's interval is nearly its whole range.
LEAST_FOR_AGE_FACTOR = 10
USUAL_AGE_FACTOR = 0.1  # amid those of maintain's default, i / (8i + 6)
# Half the 90th percentile of χ² with one degree of freedom: a test at 5 %, since α1 = 0 lies on a boundary.
STEADY_PART_GAIN = 1.352772
# No records prove that β is exactly 1. Below this, twice the age raises the failure rate by less than a fifth.
NEGLIGIBLE_BETA = 1.25


class AgeingVerdict(StrEnum):
    AGES = "ages"
    DOES_NOT_AGE = "does not age"
    CANNOT_TELL = "cannot tell yet"


@dataclass(frozen=True)
class Estimate:
    surface: Surface
    best: LikelihoodPoint
    covariance: Floats
    beta_interval: tuple[float, float]


def held_age_factor(history: GroupHistory, given: float | None) -> float | None:
    """None where the age factor is to be fitted."""
    if given is None and min(history.services, history.failures_after_service) < LEAST_FOR_AGE_FACTOR:
        return USUAL_AGE_FACTOR
    return given


def can_be_fitted(history: GroupHistory) -> bool:
    return history.failures >= LEAST_FAILURES and history.exposure_years > 0


def estimate(history: GroupHistory, hazard: str, age_factor: float | None) -> tuple[Estimate | None, Estimate | None]:
    """The fit with the hazard asked for, and the fit that a verdict may rest on. One on the cap of β is no fit.

    The two differ where a steady part is asked for that the records do not support: β then has no meaning near α2 = 0.
    """
    if not can_be_fitted(history):
        return None, None
    plain = Surface(history, has_steady_part=False, age_factor=age_factor)
    plain_best = maximise(plain)
    if hazard == POWER_LAW:
        return (_completed(plain, plain_best),) * 2
    full = Surface(history, has_steady_part=True, age_factor=age_factor)
    full_best = maximise(full, also_from=plain_best)
    if _shows_steady_part(full, full_best, plain_best):
        return (_completed(full, full_best),) * 2
    supported = _completed(plain, plain_best)
    return supported if hazard == AUTO else _completed(full, full_best), supported


def _shows_steady_part(surface: Surface, best: LikelihoodPoint, power_law: LikelihoodPoint) -> bool:
    """It must beat a constant rate too: a steady part with a steep β can fit a chance cluster of late failures."""
    constant = surface.at(np.array([1.0, best.parameters.age_factor]))
    return (
        not best.is_on_limit
        and best.log_likelihood - power_law.log_likelihood > STEADY_PART_GAIN
        and 2 * (best.log_likelihood - constant.log_likelihood) > chdtri(1 + len(surface.free), 0.05)
    )


def _completed(surface: Surface, best: LikelihoodPoint) -> Estimate | None:
    if best.is_on_limit and best.parameters.beta > 1:
        return None
    covariance = surface.covariance(best)
    return Estimate(surface, best, covariance, profile_interval(surface, best, covariance, BETA))


def judge(
    within: Estimate | None, across: Estimate | None, failures: int, dispersion: float
) -> tuple[AgeingVerdict, int | None, Estimate | None]:
    """The verdict; roughly how many more failures would settle it, if the estimate held; and the fit that it rests on.

    Only the fit `within` assets can show ageing, since older assets may fail more for other reasons.
    """

    def evidence_against(found: Estimate, mark: float, freedom: int) -> float:
        """At 1 or more the mark is ruled out. It grows in step with the records."""
        return deviance(found.surface, found.best, found.covariance, BETA, mark) / chdtri(freedom, 0.05) / dispersion

    evidence = []
    if within and within.best.parameters.beta > 1:
        # At β = 1 the age factor means nothing, so a fitted one is a second way to fit chance.
        evidence.append(evidence_against(within, 1.0, len(within.surface.free)))
        if evidence[0] > 1:
            return AgeingVerdict.AGES, None, within
    for found in filter(None, (within, across)):
        if found.beta_interval[1] < NEGLIGIBLE_BETA:
            return AgeingVerdict.DOES_NOT_AGE, None, found
        if found.best.parameters.beta < NEGLIGIBLE_BETA:
            evidence.append(evidence_against(found, NEGLIGIBLE_BETA, 1))
    if not evidence:
        # From new, log β has a standard error of 1/√failures. This many would show a β of 2.
        return AgeingVerdict.CANNOT_TELL, max(math.ceil((Z_95 / math.log(2)) ** 2) - failures, failures), None
    more = failures * (1 / max(*evidence, 1e-6) - 1)
    return AgeingVerdict.CANNOT_TELL, max(math.ceil(float(f"{more:.2g}")), 1), within


def figures(found: Estimate) -> dict[str, float | str]:
    """A fit's columns in the table of groups."""
    surface, best, covariance = found.surface, found.best, found.covariance
    parameters, ages = best.parameters, surface.ages(best.parameters.age_factor)
    is_free = AGE_FACTOR in surface.free
    low, high = profile_interval(surface, best, covariance, AGE_FACTOR) if is_free else (np.nan, np.nan)
    # Here the wear hazard's logarithm, log α2 + log β + (β − 1) log v, is uncorrelated with β.
    log_pivot = -covariance[1, 2] / covariance[2, 2] - 1 / parameters.beta
    pivot = np.exp(np.clip([log_pivot], np.log(ages.failures.min()), np.log(ages.oldest)))
    return asdict(parameters) | {
        "hazard": STEADY_PLUS_WEAR if surface.has_steady_part else POWER_LAW,
        "beta_low": found.beta_interval[0],
        "beta_high": found.beta_interval[1],
        "age_factor": round(parameters.age_factor, 8) if surface.history.services else np.nan,
        "age_factor_low": round(low, 8),
        "age_factor_high": high,
        "log_likelihood": best.log_likelihood,
        "pivot_age_years": float(pivot[0]),
        "hazard_std_error": float(log_hazard_error(found, pivot)[0]),
        "oldest_age_years": ages.oldest,
    }


def log_hazard_error(found: Estimate, age: Floats) -> Floats:
    slopes = log_hazard_slopes(found.best.parameters, age)
    return np.sqrt(np.maximum((slopes * (found.covariance @ slopes)).sum(axis=0), 0))
