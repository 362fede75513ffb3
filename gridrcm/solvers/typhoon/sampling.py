"""The paper's Monte Carlo over storms, many at a time."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.messages import progress
from gridrcm.models.typhoon.exposure import Exposure
from gridrcm.models.typhoon.hardening import Hardening

BATCH_CELLS = 1_000_000
MAX_STORMS, LEAST_LOSSES = 2_000_000, 30


@dataclass(frozen=True)
class SampledStorms:
    """Means over the storms. Losses are plans by (MW, worth)."""

    storms: int
    failure: Floats
    loss: Floats
    loss_error: Floats
    converged: bool


def sample_storms(
    exposure: Exposure,
    problem: Hardening,
    plans: Sequence[Bools],
    seed: int,
    storms: int | None,
    target: float,
    deadline: float = math.inf,
) -> SampledStorms:
    """Draw `storms`, or until the first plan's mean lost load has the `target` coefficient of variation.

    The same seed gives the same storms for every plan, so plans are compared on equal terms.
    """
    supply, random = problem.supply, np.random.default_rng(seed)
    batch = int(np.clip(BATCH_CELLS // len(supply.parents), 100, 10_000))
    amounts = [np.array([supply.load_mw, supply.worth]) * problem.exposed(plan) for plan in plans]
    failures, sums, squares = np.zeros(len(problem.cost)), np.zeros((len(plans), 2)), np.zeros((len(plans), 2))
    drawn = losses = 0
    while True:
        count = min(batch, (storms or MAX_STORMS) - drawn)
        # Sorted errors interpolate several times faster, and the order of the storms is of no account.
        probability = exposure.failure(np.sort(random.uniform(-exposure.error_hpa, exposure.error_hpa, count)))
        failed = random.random(probability.shape) < probability
        failed = failed[:, failed.any(axis=0)]
        failures += failed.sum(axis=1)
        for i, plan in enumerate(plans):
            lost = amounts[i] @ supply.cut_off(failed & ~plan[:, None])
            sums[i], squares[i] = sums[i] + lost.sum(axis=1), squares[i] + (lost**2).sum(axis=1)
            losses += int(np.count_nonzero(lost[0])) * (i == 0)
        drawn += count
        error = np.sqrt(np.maximum(squares / drawn - (sums / drawn) ** 2, 0) / max(drawn - 1, 1))
        # With no loss yet the coefficient of variation is undefined, and a storm that fells no pole must still end.
        precise = not probability.any() or (losses >= LEAST_LOSSES and error[0, 0] <= target * sums[0, 0] / drawn)
        converged = drawn >= storms if storms else bool(precise)
        if converged or drawn >= (storms or MAX_STORMS) or time.monotonic() > deadline:
            return SampledStorms(drawn, failures / drawn, sums / drawn, error, converged)
        progress("Sampling storms", drawn / (storms or MAX_STORMS))
