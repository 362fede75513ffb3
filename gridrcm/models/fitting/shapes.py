"""The likelihood of a group's records for a whole grid of shapes, with the level integrated out.

Each of the hazard's three terms is scaled to a mean of 1 over the records, so that s and e are shares of the failures.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.components import MAX_CYCLE_RATIO
from gridrcm.cases.posterior import HazardDraws
from gridrcm.models.fitting.history import Ages, GroupHistory
from gridrcm.models.fitting.prior import Axis, as_shares
from gridrcm.models.hazard import AFTER_WORK_YEARS, after_work_failures, after_work_hazard, hazard

# Failures this close, in log age and in the after-work term, count as one at their mean. That bounds the work.
AGE_BIN, AFTER_WORK_BINS, STRATA_BINS = 0.1, 12, 200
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
    """Each stratum's level is integrated out apart, so that differences between strata are no evidence of age."""

    def __init__(self, history: GroupHistory) -> None:
        self.history, years = history, history.watched_to - history.watched_from
        services = np.minimum(history.services_in_cycle, MAX_CYCLE_RATIO)
        self._failure_services, self._after_work = (
            services[history.failure_stretch],
            after_work_hazard(history.failure_since),
        )
        # Where work is rare, e is a share of one year's failures: not of all those until the next job.
        interval = min(years.mean(), 1.0)
        self._after_work_mean = float(after_work_failures(interval)) / interval
        # Each stretch counts in two sums of exposure: its stratum's, and in the last row the whole group's.
        ages = history.ages(0.3)
        bins, scale, self._failures = _strata_bins(ages)
        self._shape = len(self._failures) + 1, services[history.observed].max() + 1
        self._rows = np.array([bins, 0 * bins + len(self._failures)]) * self._shape[1] + services[history.observed]
        self._weights = np.array([scale * ages.weights, ages.weights])
        after_work = after_work_failures(history.watched_to) - after_work_failures(history.watched_from)
        self._years, after_work = (
            np.bincount(self._rows.ravel(), (self._weights * each).ravel(), np.prod(self._shape)).reshape(self._shape)
            for each in (years, after_work)
        )
        self._after_work_years = after_work.sum(axis=1) / self._after_work_mean

    def on(self, axes: Sequence[Axis]) -> ShapeGrid:
        beta, age_factors, a, s, e = (axis.points for axis in axes)
        multiplier, years = a[:, None] ** np.arange(self._shape[1]), self._years[-1].sum()
        steady = multiplier @ self._years.T
        steady_mean = steady[:, -1:] / years
        shares = np.stack(np.broadcast_arrays(np.outer(s, 1 - e), np.outer(1 - s, 1 - e), e), axis=-1).reshape(-1, 3)
        wear_mean = np.empty((len(beta), len(age_factors), len(a)))
        logs = np.empty((*wear_mean.shape, len(shares)))
        for j, age_factor in enumerate(age_factors):
            ages = self.history.ages(age_factor)
            wear = multiplier @ self._wear(ages, beta).T.reshape(-1, *self._shape).transpose(0, 2, 1)
            wear_mean[:, j] = wear[..., -1] / years
            count, services, age, after_work = self._failure_bins(ages)
            # A failure adds the logarithm of its hazard, and takes away that of its stratum's exposure.
            raised, count = a[:, None] ** services, np.append(count, -self._failures)
            steady_term = np.hstack([raised, steady[:, :-1]]) / steady_mean
            after_work = np.append(after_work, self._after_work_years[:-1])
            terms = np.stack(np.broadcast_arrays(steady_term, 0, after_work), axis=1)
            for i, power in enumerate(beta):
                terms[:, 1] = np.hstack([raised * hazard(0, 1, power, age), wear[i, :, :-1]]) / wear_mean[i, j, :, None]
                logs[i, j] = np.log(shares @ terms) @ count
        logs, exposure = (
            logs.reshape(*wear_mean.shape, len(s), len(e)),
            (1 - e) * years + e * self._after_work_years[-1],
        )
        return ShapeGrid(axes, logs - logs.max(), steady_mean[:, 0], wear_mean, self._after_work_mean, exposure)

    def _wear(self, ages: Ages, beta: Floats) -> Floats:
        """Σ end^β − start^β: a row for each sum and number of services since the overhaul, and a column for each β."""
        nodes = np.linspace(np.log(YOUNGEST), np.log(ages.oldest + YOUNGEST) + 0.01, AGE_NODES)
        spread = np.zeros(np.prod(self._shape) * AGE_NODES)
        for sign, edge in ((1, ages.ends), (-1, ages.starts)):
            place = np.log(np.maximum(edge, YOUNGEST) / YOUNGEST) / (nodes[1] - nodes[0])
            below = place.astype(int)
            cells, upper = (self._rows * AGE_NODES + below).ravel(), sign * self._weights * (place - below)
            np.add.at(spread, cells, (sign * self._weights - upper).ravel())
            np.add.at(spread[1:], cells, upper.ravel())
        return np.maximum(spread.reshape(-1, AGE_NODES) @ np.exp(np.outer(nodes, beta)), 1e-100)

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


def _strata_bins(ages: Ages) -> tuple[Ints, Floats, Floats]:
    """Each stretch's bin and its stratum's failure rate, and each bin's failures.

    Many strata are binned with others of like age. Each then counts at its own rate, which is exact to first order.
    """
    years = np.bincount(ages.strata, ages.weights * (ages.ends - ages.starts))
    failures = np.bincount(ages.failure_strata, minlength=len(years))
    used = np.flatnonzero(failures)
    mean_age = np.bincount(ages.strata, ages.weights * (ages.ends**2 - ages.starts**2))[used] / years[used]
    bins, rate = np.zeros(len(years), int), np.zeros(len(years))
    bins[used[np.argsort(mean_age)]] = np.arange(len(used)) * min(len(used), STRATA_BINS) // max(len(used), 1)
    rate[used] = failures[used] / years[used]
    return bins[ages.strata], rate[ages.strata], np.bincount(bins[used], failures[used]).astype(float)
