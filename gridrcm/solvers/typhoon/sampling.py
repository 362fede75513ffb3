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

BATCH_CELLS = 1_000_000  # nodes by storms, drawn at once
MAX_STORMS = 2_000_000
LEAST_LOSSES = 30  # so many storms must lose load before the standard error is trusted
# The two columns of a loss: the load lost, and the cost of an hour without it.
MW = 0
WORTH = 1


@dataclass(frozen=True)
class SampledStorms:
    """Means over the storms. `failure` is by line. `loss` and its standard error are plans by MW and WORTH."""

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
    supply = problem.supply
    random = np.random.default_rng(seed)
    most_storms = storms or MAX_STORMS
    batch = int(np.clip(BATCH_CELLS // len(supply.parents), 100, 10_000))
    at_stake = [np.array([supply.load_mw, supply.worth]) * problem.exposed(plan) for plan in plans]
    failures = np.zeros(len(problem.cost))
    sums = np.zeros((len(plans), 2))
    squares = np.zeros((len(plans), 2))
    drawn = 0
    storms_with_loss = 0
    while True:
        count = min(batch, most_storms - drawn)
        forecast_errors = random.uniform(-exposure.error_hpa, exposure.error_hpa, count)
        # Sorted errors interpolate several times faster, and the order of the storms is of no account.
        probability = exposure.failure(np.sort(forecast_errors))
        failed = random.random(probability.shape) < probability
        failed = failed[:, failed.any(axis=0)]
        failures += failed.sum(axis=1)
        for i, plan in enumerate(plans):
            lost = at_stake[i] @ supply.cut_off(failed & ~plan[:, None])
            sums[i] += lost.sum(axis=1)
            squares[i] += (lost**2).sum(axis=1)
            if i == 0:
                storms_with_loss += int(np.count_nonzero(lost[MW]))
        drawn += count

        mean = sums / drawn
        variance = np.maximum(squares / drawn - mean**2, 0)
        error = np.sqrt(variance / max(drawn - 1, 1))
        if storms:
            converged = drawn >= storms
        elif not probability.any():  # no pole can fall, so no loss would ever be seen
            converged = True
        else:
            target_error = target * sums[0, MW] / drawn
            converged = storms_with_loss >= LEAST_LOSSES and bool(error[0, MW] <= target_error)
        if converged or drawn >= most_storms or time.monotonic() > deadline:
            return SampledStorms(drawn, failures / drawn, mean, error, converged)
        progress("Sampling storms", drawn / most_storms)
