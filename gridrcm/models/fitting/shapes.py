"""The likelihood of a group's records for a whole grid of shapes, with the level integrated out.

Each of the hazard's three terms is scaled to a mean of 1 over the records, so that s and e are shares of the failures.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.components import MAX_CYCLE_RATIO
from gridrcm.cases.posterior import HazardDraws
from gridrcm.models.fitting.history import Ages, GroupHistory
from gridrcm.models.fitting.prior import Axis, as_shares
from gridrcm.models.hazard import AFTER_WORK_YEARS, after_work_failures, after_work_hazard, hazard

# Failures that are close in age and in the after-work term count as so many at their mean. That bounds the work.
AGE_BIN = 0.1  # in log age
AFTER_WORK_BINS = 12
# Likewise, strata of like mean age share a bin. Those ages are taken at a typical age factor.
STRATA_BINS = 200
TYPICAL_AGE_FACTOR = 0.3
# The wear's integral is interpolated between this many ages, evenly spaced in log age from the youngest on.
AGE_NODES = 2048
YOUNGEST = 1e-6  # years
WEAR_TERM = 1  # the three terms are in the order steady, wear, after work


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
        beta_cell, age_factor_cell, hazard_factor_cell, _, after_work_cell = cells
        points = [axis.points[cell] for axis, cell in zip(self.axes, cells, strict=True)]
        level = failures / self.exposure[after_work_cell]
        return as_shares(*points).scaled(
            steady=level / self.steady_mean[hazard_factor_cell],
            wear=level / self.wear_mean[beta_cell, age_factor_cell, hazard_factor_cell],
            after_work=level / self.after_work_mean,
        )


class _FailureBins(NamedTuple):
    failures: Floats
    services: Floats  # since the last overhaul
    age: Floats  # virtual, in years
    after_work: Floats  # the after-work term of the hazard


class _StrataBins(NamedTuple):
    bin_of_stretch: Ints
    rate_of_stretch: Floats  # the failure rate of the stretch's own stratum
    failures: Floats  # by bin


class ShapeLikelihood:
    """Each stratum's level is integrated out apart, so that differences between strata are no evidence of age.

    What is left is Σ log λ over the failures, less each stratum's failures times the logarithm of its ∫ λ.

    Integrals over the stretches are summed in a table. It has a row for each bin of strata, and a last row for the
    whole group. It has a column for each number of services since the overhaul, as each service multiplies λ by a.
    """

    def __init__(self, history: GroupHistory) -> None:
        self.history = history
        services = np.minimum(history.services_in_cycle, MAX_CYCLE_RATIO)
        self._failure_services = services[history.failure_stretch]
        self._failure_after_work = after_work_hazard(history.failure_since)
        years = history.watched_to - history.watched_from
        # Where work is rare, e is a share of one year's failures: not of all those until the next job.
        interval_years = min(years.mean(), 1.0)
        self._after_work_mean = float(after_work_failures(interval_years)) / interval_years

        ages = history.ages(TYPICAL_AGE_FACTOR)
        strata = _strata_bins(ages)
        self._strata_failures = strata.failures
        # Each stretch counts in two cells of the table: one in its stratum's row, and one in the last.
        last_row = len(strata.failures)
        rows = np.array([strata.bin_of_stretch, np.full_like(strata.bin_of_stretch, last_row)])
        columns = services[history.observed]
        self._column_count = columns.max() + 1
        self._cell_count = (last_row + 1) * self._column_count
        self._cells = rows * self._column_count + columns
        self._weights = np.array([strata.rate_of_stretch * ages.weights, ages.weights])

        self._years = self._table_of(years)
        after_work = after_work_failures(history.watched_to) - after_work_failures(history.watched_from)
        self._after_work_years = self._table_of(after_work).sum(axis=1) / self._after_work_mean

    def _table_of(self, by_stretch: Floats) -> Floats:
        weighted = self._weights * by_stretch
        sums = np.bincount(self._cells.ravel(), weighted.ravel(), self._cell_count).astype(float)
        return sums.reshape(-1, self._column_count)

    def on(self, axes: Sequence[Axis]) -> ShapeGrid:
        betas, age_factors, hazard_factors, steady_shares, after_work_shares = (axis.points for axis in axes)
        group_years = self._years[-1].sum()
        multipliers = hazard_factors[:, None] ** np.arange(self._column_count)
        steady = multipliers @ self._years.T  # by a and row
        steady_mean = steady[:, -1:] / group_years
        shares = _term_shares(steady_shares, after_work_shares)
        wear_mean = np.empty((len(betas), len(age_factors), len(hazard_factors)))
        logs = np.empty((*wear_mean.shape, len(shares)))
        for j, age_factor in enumerate(age_factors):
            ages = self.history.ages(age_factor)
            wear = multipliers @ self._wear_tables(ages, betas)  # by β, a and row
            wear_mean[:, j] = wear[..., -1] / group_years
            bins = self._failure_bins(ages)
            failure_multipliers = hazard_factors[:, None] ** bins.services
            # One product gives both sums. Each term lists its hazard at the failures, and then each stratum's integral.
            counts = np.append(bins.failures, -self._strata_failures)
            steady_term = np.hstack([failure_multipliers, steady[:, :-1]]) / steady_mean
            after_work_term = np.append(bins.after_work, self._after_work_years[:-1])
            terms = np.stack(np.broadcast_arrays(steady_term, 0, after_work_term), axis=1)
            for i, beta in enumerate(betas):
                wear_at_failures = failure_multipliers * hazard(0, 1, beta, bins.age)
                wear_term = np.hstack([wear_at_failures, wear[i, :, :-1]])
                terms[:, WEAR_TERM] = wear_term / wear_mean[i, j, :, None]
                logs[i, j] = np.log(shares @ terms) @ counts
        logs = logs.reshape(*wear_mean.shape, len(steady_shares), len(after_work_shares))
        return ShapeGrid(
            axes=axes,
            log_likelihood=logs - logs.max(),
            steady_mean=steady_mean[:, 0],
            wear_mean=wear_mean,
            after_work_mean=self._after_work_mean,
            exposure=(1 - after_work_shares) * group_years + after_work_shares * self._after_work_years[-1],
        )

    def _wear_tables(self, ages: Ages, betas: Floats) -> Floats:
        """Σ end^β − start^β, by β, and then by the table's column and row.

        Each end of a stretch is shared between the two nearest nodes, so that powers are taken of the nodes alone.
        """
        log_nodes = np.linspace(np.log(YOUNGEST), np.log(ages.oldest + YOUNGEST) + 0.01, AGE_NODES)
        spacing = log_nodes[1] - log_nodes[0]
        node_weights = np.zeros(self._cell_count * AGE_NODES)
        for sign, edge in ((1, ages.ends), (-1, ages.starts)):
            place = _log_age(edge) / spacing
            node_below = place.astype(int)
            slots = (self._cells * AGE_NODES + node_below).ravel()
            weight_above = sign * self._weights * (place - node_below)
            weight_below = sign * self._weights - weight_above
            np.add.at(node_weights, slots, weight_below.ravel())
            np.add.at(node_weights[1:], slots, weight_above.ravel())
        powers = np.exp(np.outer(log_nodes, betas))
        by_cell = np.maximum(node_weights.reshape(-1, AGE_NODES) @ powers, 1e-100)
        tables = by_cell.T.reshape(len(betas), -1, self._column_count)
        return tables.transpose(0, 2, 1)

    def _failure_bins(self, ages: Ages) -> _FailureBins:
        log_ages = _log_age(ages.failures)
        age_bin = (log_ages / AGE_BIN).astype(int)
        after_work_bin = (self._failure_after_work * AFTER_WORK_YEARS * AFTER_WORK_BINS).astype(int)
        key = age_bin * (MAX_CYCLE_RATIO + 1) + self._failure_services
        key = key * (AFTER_WORK_BINS + 1) + after_work_bin
        counts = np.bincount(key)
        used = np.flatnonzero(counts)

        def mean_by_bin(values: Floats | Ints) -> Floats:
            return np.bincount(key, values)[used] / counts[used]

        return _FailureBins(
            failures=counts[used].astype(float),
            services=mean_by_bin(self._failure_services),
            age=YOUNGEST * np.exp(mean_by_bin(log_ages)),
            after_work=mean_by_bin(self._failure_after_work) / self._after_work_mean,
        )


def _log_age(years: Floats) -> Floats:
    """Counted from YOUNGEST, so that it is never negative."""
    return np.log(np.maximum(years, YOUNGEST) / YOUNGEST)


def _term_shares(steady_shares: Floats, after_work_shares: Floats) -> Floats:
    """A row for each pair of s and e, with each of the three terms' share of the failures."""
    steady = np.outer(steady_shares, 1 - after_work_shares)
    wear = np.outer(1 - steady_shares, 1 - after_work_shares)
    shares = np.broadcast_arrays(steady, wear, after_work_shares)
    return np.stack(shares, axis=-1).reshape(-1, 3)


def _strata_bins(ages: Ages) -> _StrataBins:
    """Many strata are binned with others of like age. Each then counts at its own rate, which is exact to first order.

    A stratum with no failure has a rate of 0, and counts for nothing.
    """
    years = np.bincount(ages.strata, ages.weights * (ages.ends - ages.starts))
    failures = np.bincount(ages.failure_strata, minlength=len(years))
    failed = np.flatnonzero(failures)
    squared_years = np.bincount(ages.strata, ages.weights * (ages.ends**2 - ages.starts**2))
    twice_mean_age = squared_years[failed] / years[failed]
    youngest_first = failed[np.argsort(twice_mean_age)]

    bin_count = min(len(failed), STRATA_BINS)
    bins = np.zeros(len(years), int)
    bins[youngest_first] = np.arange(len(failed)) * bin_count // max(len(failed), 1)
    rates = np.zeros(len(years))
    rates[failed] = failures[failed] / years[failed]
    failures_by_bin = np.bincount(bins[failed], failures[failed]).astype(float)
    return _StrataBins(bins[ages.strata], rates[ages.strata], failures_by_bin)
