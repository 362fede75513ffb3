"""Whether a group ages, as far as its records can tell."""

import math
from typing import NamedTuple

from scipy.special import chdtri

from gridrcm.solvers.fitting.intervals import Z_95, deviance
from gridrcm.solvers.fitting.maximum import BETA
from gridrcm.studies.fitting.group import AgeingVerdict, Estimate

# No records prove that β is exactly 1. Below this, twice the age raises the failure rate by less than a fifth.
NEGLIGIBLE_BETA = 1.25
# From new, log β has a standard error of 1/√failures. This many would show a β of 2.
FAILURES_TO_SHOW_AGEING = math.ceil((Z_95 / math.log(2)) ** 2)


class Judgement(NamedTuple):
    verdict: AgeingVerdict
    basis: Estimate | None  # the fit that it rests on
    more_failures_needed: int | None = None  # roughly, to settle it if the estimate held


def judge(within: Estimate | None, across: Estimate | None, failures: int, dispersion: float) -> Judgement:
    """The fit `within` gives each asset its own level, and the fit `across` gives them all one.

    Only the first can show ageing, since older assets may fail more for other reasons.
    """

    def evidence_against(found: Estimate, beta: float, degrees_of_freedom: int) -> float:
        """Above 1, a likelihood-ratio test at 5 % rules this β out. It grows in step with the records."""
        statistic = deviance(found.surface, found.best, found.covariance, BETA, beta)
        return statistic / chdtri(degrees_of_freedom, 0.05) / dispersion

    evidence = []
    if within and within.best.parameters.beta > 1:
        # At β = 1 the age factor means nothing, so a fitted one is a second way to fit chance.
        of_ageing = evidence_against(within, 1.0, len(within.surface.free))
        if of_ageing > 1:
            return Judgement(AgeingVerdict.AGES, within)
        evidence.append(of_ageing)
    for found in filter(None, (within, across)):
        if found.beta_high < NEGLIGIBLE_BETA:
            return Judgement(AgeingVerdict.DOES_NOT_AGE, found)
        if found.best.parameters.beta < NEGLIGIBLE_BETA:
            evidence.append(evidence_against(found, NEGLIGIBLE_BETA, 1))
    if not evidence:
        return Judgement(AgeingVerdict.CANNOT_TELL, None, max(FAILURES_TO_SHOW_AGEING - failures, failures))
    strongest = max(*evidence, 1e-6)
    more_failures = failures * (1 / strongest - 1)
    to_two_digits = float(f"{more_failures:.2g}")
    return Judgement(AgeingVerdict.CANNOT_TELL, within, max(math.ceil(to_two_digits), 1))
