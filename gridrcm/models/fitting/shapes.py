"""The likelihood of a group's records for a whole grid of shapes, with the level integrated out.

Each of the hazard's three terms is scaled to a mean of 1 over the records, so that s and e are shares of the failures.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.components import MAX_CYCLE_RATIO
from gridrcm.cases.posterior import HazardDraws
from gridrcm.models.fitting.history import Ages, History
from gridrcm.models.fitting.prior import PRIOR_FAILURES, Axis, as_shares
from gridrcm.models.hazard import AFTER_WORK_YEARS, after_work_failures, after_work_hazard, hazard

# Failures this close, in log age and in the after-work term, count as one at their mean. That bounds the work.
AGE_BIN, AFTER_WORK_BINS = 0.1, 12
# The wear's integral is read from this many log ages.
AGE_NODES, YOUNGEST = 2048, 1e-6


@dataclass(frozen=True)
class ShapeGrid:
    """Arrays follow the axes β, b, a, s, e, without those on which they do not depend."""

    axes: Sequence[Axis]
    log_likelihood: Floats
    steady_mean: Floats  # by a
    wear_mean: Floats  # by β, b, a
    after_work_mean: float
    exposure: Floats  # by e: the failures that a level of 1 expects

    def hazards(self, cells: Sequence[Ints], failures: Floats) -> HazardDraws:
        """The hazards of these cells that expect so many failures over the records."""
        level = failures / self.exposure[cells[4]]
        shares = as_shares(*(axis.points[cell] for axis, cell in zip(self.axes, cells, strict=True)))
        wear_mean = self.wear_mean[cells[0], cells[1], cells[2]]
        return shares.scaled(level / self.steady_mean[cells[2]], level / wear_mean, level / self.after_work_mean)


class ShapeLikelihood:
    def __init__(self, history: History) -> None:
        self.history, years = history, history.exposure_years
        services = np.minimum(history.services_in_cycle, MAX_CYCLE_RATIO)
        self._watched_services, self._failure_services = services[history.observed], services[history.failure_stretch]
        self._years_by_services = np.bincount(self._watched_services, history.watched_to - history.watched_from)
        self._after_work = after_work_hazard(history.failure_since)
        # Where work is rare, e is a share of one year's failures: not of all those until the next job.
        interval = min(years / len(history.observed), 1.0)
        self._after_work_mean = float(after_work_failures(interval)) / interval
        seen = (after_work_failures(history.watched_to) - after_work_failures(history.watched_from)).sum()
        self._after_work_years = seen / self._after_work_mean

    def on(self, axes: Sequence[Axis]) -> ShapeGrid:
        beta, age_factors, a, s, e = (axis.points for axis in axes)
        history, years = self.history, self.history.exposure_years
        multiplier = a ** np.arange(len(self._years_by_services))[:, None]
        steady_mean = self._years_by_services @ multiplier / years
        exposure = (1 - e) * years + e * self._after_work_years
        shares = np.stack(np.broadcast_arrays(np.outer(s, 1 - e), np.outer(1 - s, 1 - e), e), axis=-1).reshape(-1, 3)
        wear_mean = np.empty((len(beta), len(age_factors), len(a)))
        logs = np.empty((*wear_mean.shape, len(shares)))
        for j, age_factor in enumerate(age_factors):
            ages = history.ages(age_factor)
            wear_mean[:, j] = self._wear_by_services(ages, beta).T @ multiplier / years
            count, services, age, after_work = self._failure_bins(ages)
            raised = a[:, None] ** services
            terms = np.stack(np.broadcast_arrays(raised / steady_mean[:, None], 0, after_work), axis=1)
            for i, power in enumerate(beta):
                terms[:, 1] = raised * hazard(0, 1, power, age) / wear_mean[i, j, :, None]
                logs[i, j] = np.log(shares @ terms) @ count
        logs = logs.reshape(*wear_mean.shape, len(s), len(e)) - (history.failures + PRIOR_FAILURES) * np.log(exposure)
        return ShapeGrid(axes, logs - logs.max(), steady_mean, wear_mean, self._after_work_mean, exposure)

    def _wear_by_services(self, ages: Ages, beta: Floats) -> Floats:
        """Σ end^β − start^β: a row for each number of services since the overhaul, and a column for each β."""
        nodes = np.linspace(np.log(YOUNGEST), np.log(ages.oldest + YOUNGEST) + 0.01, AGE_NODES)
        place = np.log(np.maximum([ages.ends, ages.starts], YOUNGEST) / YOUNGEST) / (nodes[1] - nodes[0])
        below, sign = place.astype(int), np.array([[1], [-1]])
        weights = sign * np.array([1 - (place - below), place - below])
        rows = np.broadcast_to(self._watched_services, weights.shape)
        shape = len(self._years_by_services), AGE_NODES
        spread = csr_array((weights.ravel(), (rows.ravel(), np.ravel([below, below + 1]))), shape)
        return np.maximum(spread @ np.exp(np.outer(nodes, beta)), 1e-100)

    def _failure_bins(self, ages: Ages) -> tuple[Floats, Floats, Floats, Floats]:
        """Each bin's failures, services since the overhaul, virtual age and after-work term."""
        logs = np.log(np.maximum(ages.failures, YOUNGEST) / YOUNGEST)
        key = (logs / AGE_BIN).astype(int) * (MAX_CYCLE_RATIO + 1) + self._failure_services
        key = key * (AFTER_WORK_BINS + 1) + (self._after_work * AFTER_WORK_YEARS * AFTER_WORK_BINS).astype(int)
        count = np.bincount(key)
        used = np.flatnonzero(count)
        services, mean_log, after_work = (
            np.bincount(key, values)[used] / count[used] for values in (self._failure_services, logs, self._after_work)
        )
        return count[used].astype(float), services, YOUNGEST * np.exp(mean_log), after_work / self._after_work_mean
