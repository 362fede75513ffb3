"""A group's records as stretches between jobs, and the virtual ages that an age factor gives them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints

# A failure on the day of a job falls on average half a day after it. At an age of zero the likelihood has no maximum.
HALF_A_DAY = 0.5 / 365


class AgeSlopes(NamedTuple):
    """The derivatives of the virtual ages by the age factor."""

    failures: Floats
    stretches: Floats


@dataclass(frozen=True)
class Ages:
    """Virtual ages in years, at the failures and at both ends of the observed stretches."""

    failures: Floats
    starts: Floats
    ends: Floats
    slopes: Callable[[], AgeSlopes]  # worked out on demand, since most callers need none
    weights: Floats  # by stretch
    strata: Ints  # by stretch
    failure_strata: Ints

    @cached_property
    def oldest(self) -> float:
        return float(max(self.ends.max(initial=0), self.failures.max(initial=0)))


@dataclass(frozen=True)
class GroupHistory:
    """A stretch begins when an asset is new and at each job. Stretches are in order of asset and then age.

    Each asset's hazard is its weight times its stratum's level times the group's shape.
    """

    weights: Floats  # by asset
    strata: Ints  # by asset
    owner: Ints  # each stretch's asset
    begins: Floats  # the asset's real age when the stretch begins
    after_service: Bools
    observed: Ints  # the stretches that were watched for some time
    watched_from: Floats  # for each of those, years since it began
    watched_to: Floats
    failure_stretch: Ints
    failure_since: Floats  # years since the failure's stretch began
    failures_moved: int  # how many lay at the very beginning of a stretch

    @property
    def failures(self) -> int:
        return len(self.failure_since)

    @cached_property
    def exposure_years(self) -> float:
        return float((self.watched_to - self.watched_from).sum())

    @cached_property
    def services(self) -> int:
        return int(self.after_service.sum())

    @cached_property
    def failures_after_service(self) -> int:
        return int(self.after_service[self.failure_stretch].sum())

    @cached_property
    def services_in_cycle(self) -> Ints:
        """For each stretch, the services since the asset was new or overhauled."""
        places = np.arange(len(self.after_service))
        cycle_starts = np.maximum.accumulate(np.where(self.after_service, 0, places))
        return places - cycle_starts

    @cached_property
    def observed_assets(self) -> Ints:
        """The asset of each observed stretch."""
        return self.owner[self.observed]

    @cached_property
    def failure_assets(self) -> Ints:
        return self.owner[self.failure_stretch]

    @cached_property
    def failure_real_ages(self) -> Floats:
        return self.begins[self.failure_stretch] + self.failure_since

    def stratified(self, strata: Ints, kept_failures: Bools) -> "GroupHistory":
        """With the assets in these strata, and only these failures.

        A failure can lie on the edge of an observation of no length. If its stratum was never watched, it is dropped.
        """
        watched_stretches = np.bincount(strata[self.observed_assets], minlength=strata.max() + 1)
        is_in_watched_stratum = watched_stretches[strata[self.failure_assets]] > 0
        kept = kept_failures & is_in_watched_stratum
        return replace(
            self, strata=strata, failure_stretch=self.failure_stretch[kept], failure_since=self.failure_since[kept]
        )

    @cached_property
    def _observed_weights(self) -> Floats:
        return self.weights[self.observed_assets]

    @cached_property
    def _observed_strata(self) -> Ints:
        return self.strata[self.observed_assets]

    @cached_property
    def _failure_strata(self) -> Ints:
        return self.strata[self.failure_assets]

    def ages(self, age_factor: float) -> Ages:
        """Kijima type II: a service multiplies the virtual age by `age_factor`, and an overhaul sets it to 0."""
        kept_share = np.where(self.after_service, age_factor, 0.0)
        previous_years = np.diff(self.begins, prepend=0.0)  # the length of the stretch before
        age_after_job = _recurrence(kept_share, kept_share * previous_years)

        @cache
        def slopes() -> AgeSlopes:
            age_before_job = np.roll(age_after_job, 1) + previous_years
            slope = _recurrence(kept_share, self.after_service * age_before_job)
            return AgeSlopes(failures=slope[self.failure_stretch], stretches=slope[self.observed])

        observed_after_job = age_after_job[self.observed]
        return Ages(
            failures=age_after_job[self.failure_stretch] + self.failure_since,
            starts=observed_after_job + self.watched_from,
            ends=observed_after_job + self.watched_to,
            slopes=slopes,
            weights=self._observed_weights,
            strata=self._observed_strata,
            failure_strata=self._failure_strata,
        )


def _recurrence(factor: Floats, term: Floats) -> Floats:
    """x[k] = factor[k] x[k−1] + term[k], by doubling the reach at each pass."""
    factor = factor.copy()
    total = term.copy()
    reach = 1
    while factor[reach:].any():
        total[reach:] += factor[reach:] * total[:-reach]
        factor[reach:] *= factor[:-reach]
        reach *= 2
    return total


def build_history(
    start: Floats, end: Floats, weights: Floats, asset: Ints, age: Floats, is_failure: Bools, is_service: Bools
) -> GroupHistory:
    """From each asset's observed ages, and events in order of asset and age. Other events are overhauls."""
    is_job = ~is_failure
    # Each asset has one stretch more than it has jobs. A job begins its stretch, and a failure lies within its own.
    stretch = asset + np.cumsum(is_job)
    job_stretch = stretch[is_job]
    failure_stretch = stretch[is_failure]
    jobs_by_asset = np.bincount(asset[is_job], minlength=len(start))
    owner = np.repeat(np.arange(len(start)), 1 + jobs_by_asset)

    begins = np.zeros(len(owner))
    begins[job_stretch] = age[is_job]
    after_service = np.zeros(len(owner), bool)
    after_service[job_stretch] = is_service[is_job]
    has_next = np.diff(owner, append=-1) == 0
    finishes = np.where(has_next, np.roll(begins, -1), np.inf)

    watched_from = np.maximum(begins, start[owner]) - begins
    watched_to = np.minimum(finishes, end[owner]) - begins
    observed = np.flatnonzero(watched_to > watched_from)
    since = age[is_failure] - begins[failure_stretch]
    soonest = since[since > 0].min(initial=HALF_A_DAY)
    return GroupHistory(
        weights=weights,
        strata=np.zeros(len(start), int),
        owner=owner,
        begins=begins,
        after_service=after_service,
        observed=observed,
        watched_from=watched_from[observed],
        watched_to=watched_to[observed],
        failure_stretch=failure_stretch,
        failure_since=np.maximum(since, soonest),
        failures_moved=int((since <= 0).sum()),
    )
