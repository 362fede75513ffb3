"""A group's records as stretches between jobs, and the virtual ages that an age factor gives them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints

# A failure on the day of a job falls on average half a day after it. At an age of zero the likelihood has no maximum.
HALF_A_DAY = 0.5 / 365


@dataclass(frozen=True)
class Ages:
    """Virtual ages in years at the failures and at both ends of the observed stretches, with their slopes in b."""

    failures: Floats
    starts: Floats
    ends: Floats
    slopes: Callable[[], tuple[Floats, Floats]]  # at the failures and in the stretches; only a climb needs them
    weights: Floats
    strata: Ints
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
    owner: Ints
    begins: Floats  # the asset's real age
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
        return places - np.maximum.accumulate(np.where(self.after_service, 0, places))

    def stratified(self, strata: Ints, kept_failures: Bools) -> "GroupHistory":
        """A failure can lie on the edge of an observation of no length, which gives its stratum no level."""
        years = np.bincount(strata[self.owner[self.observed]], minlength=strata.max() + 1)
        kept = kept_failures & (years[strata[self.owner[self.failure_stretch]]] > 0)
        return replace(
            self, strata=strata, failure_stretch=self.failure_stretch[kept], failure_since=self.failure_since[kept]
        )

    @cached_property
    def _of_assets(self) -> tuple[Floats, Ints, Ints]:
        watched = self.owner[self.observed]
        return self.weights[watched], self.strata[watched], self.strata[self.owner[self.failure_stretch]]

    def ages(self, age_factor: float) -> Ages:
        """Kijima type II: a service multiplies the virtual age by `age_factor`, and an overhaul sets it to 0."""
        kept = np.where(self.after_service, age_factor, 0.0)
        run = np.diff(self.begins, prepend=0.0)
        first = _recurrence(kept, kept * run)

        @cache
        def slopes() -> tuple[Floats, Floats]:
            slope = _recurrence(kept, self.after_service * (np.roll(first, 1) + run))
            return slope[self.failure_stretch], slope[self.observed]

        watched = first[self.observed]
        return Ages(
            first[self.failure_stretch] + self.failure_since,
            watched + self.watched_from,
            watched + self.watched_to,
            slopes,
            *self._of_assets,
        )


def _recurrence(factor: Floats, term: Floats) -> Floats:
    """x[k] = factor[k] x[k−1] + term[k], by doubling the reach at each pass."""
    factor, total, reach = factor.copy(), term.copy(), 1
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
    stretch = asset + np.cumsum(is_job)  # each asset has one stretch more than it has jobs
    owner = np.repeat(np.arange(len(start)), 1 + np.bincount(asset[is_job], minlength=len(start)))
    begins, after_service = np.zeros(len(owner)), np.zeros(len(owner), bool)
    begins[stretch[is_job]], after_service[stretch[is_job]] = age[is_job], is_service[is_job]
    finishes = np.where(np.diff(owner, append=-1) == 0, np.roll(begins, -1), np.inf)
    first, last = np.maximum(begins, start[owner]) - begins, np.minimum(finishes, end[owner]) - begins
    observed = np.flatnonzero(last > first)
    since = age[is_failure] - begins[stretch[is_failure]]
    soonest = min(HALF_A_DAY, since[since > 0].min(initial=HALF_A_DAY))
    return GroupHistory(
        weights,
        np.zeros(len(start), int),
        owner,
        begins,
        after_service,
        observed,
        first[observed],
        last[observed],
        stretch[is_failure],
        np.maximum(since, soonest),
        int((since <= 0).sum()),
    )
