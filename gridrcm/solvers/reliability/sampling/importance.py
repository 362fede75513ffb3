"""The importance sampler: times and forced outages, drawn together and aimed at where a pilot lost load."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import logsumexp

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import Timeline

# The focus of a row that draws from all the cells of time.
ANY_TIME = -1
# The rest of the draws stay as they were before any pilot, which bounds the weights however badly it aims.
AIMED_SHARE = 0.5
# Only the targets that lost the most energy get a row.
MOST_TARGETS = 150
# Well below 1, so that a target also finds the same loss without a branch that had no part in it.
TARGET_CHANCE = 0.7


@dataclass(frozen=True)
class Hits:
    """Draws in which the network shed load: each one's term of EENS, its planned pattern and its forced events."""

    terms: Floats
    pattern: Ints
    failed: Bools


@dataclass(frozen=True)
class Sampler:
    """A mixture of rows, each with a share of the draws. A row raises the chance of each event to its `floors`.

    It picks a cell of time by its `chance`, among those in which the planned outages are the pattern of its `focus`.
    """

    timeline: Timeline
    chance: Floats
    floors: Floats
    focus: Ints
    shares: Floats

    @classmethod
    def unaimed(cls, groups: OutageGroups, timeline: Timeline, forced: Floats, lolp: Floats | None = None) -> Self:
        """Times come in equal parts: evenly, at high net load, at high load, alike for each pattern, and by `lolp`.

        Net load is what the units must meet, but a weak corner of the network fails with the load itself.
        """
        hours = timeline.hours
        snapshots = groups.snapshots
        pattern = timeline.pattern[0]
        parts = [
            hours,
            hours * _favour(snapshots.net_mw[timeline.step]),
            hours * _favour(snapshots.total_mw[timeline.step]),
            hours / np.bincount(pattern, hours)[pattern],
        ]
        if lolp is not None:
            parts.append(hours * (lolp + 1e-100))
        chance = np.mean([part / part.sum() for part in parts], axis=0)
        floors = groups.stressed(forced)
        floors[0] = 0  # the first row draws the outages as they are
        rows = len(floors)
        return cls(timeline, chance, floors, focus=np.full(rows, ANY_TIME), shares=np.full(rows, 1 / rows))

    def aimed(self, groups: OutageGroups, forced: Floats, hits: Hits) -> Self:
        """With a row for each target: branches that failed together, at any time or under one planned pattern."""
        alike = defaultdict(list)
        failed_branches = hits.failed & ~groups.is_unit
        for i, branches in enumerate(failed_branches):
            alike[ANY_TIME, branches.tobytes()].append(i)
            if len(self.timeline.out) > 1:
                alike[hits.pattern[i], branches.tobytes()].append(i)
        keys = sorted(alike, key=lambda key: -hits.terms[alike[key]].sum())[:MOST_TARGETS]
        targets = [alike[key] for key in keys]
        if not targets:
            return self
        states = groups.counts(hits.failed)
        floors = [cross_entropy_tilt(groups, states, hits.terms, forced)]
        for members in targets:
            tilt = cross_entropy_tilt(groups, states[members], hits.terms[members], forced)
            floors.append(np.maximum(tilt, TARGET_CHANCE * failed_branches[members[0]]))
        focus = [ANY_TIME, *(when for when, _ in keys)]
        # A pilot knows each target's energy only roughly, so the root evens out their shares.
        sizes = np.sqrt([hits.terms.sum(), *(hits.terms[members].sum() for members in targets)])
        return replace(
            self,
            floors=np.vstack([self.floors, floors]),
            focus=np.append(self.focus, focus),
            shares=np.append((1 - AIMED_SHARE) * self.shares, AIMED_SHARE * sizes / sizes.sum()),
        )

    def draw(self, forced: Floats, count: int, random: np.random.Generator) -> tuple[Ints, Bools, Floats]:
        """The cells; and for each row of `forced`, the events and the hours that each draw stands for.

        Those rows share their random numbers, so their states differ as little as they can.
        """
        row = random.choice(len(self.shares), count, p=self.shares)
        cell, row_densities = self._draw_cells(row, random)
        uniform = random.random((count, forced.shape[1]))
        failed_by_point = []
        weights = []
        for point in forced:
            chances = np.maximum(point, self.floors)
            failed = uniform < chances[row]
            failed_by_point.append(failed)
            weights.append(likelihood_ratio(failed, point, chances, row_densities))
        hours = np.array(weights) * self.timeline.hours[cell] / self.chance[cell]
        return cell, np.array(failed_by_point), hours

    def _draw_cells(self, row: Ints, random: np.random.Generator) -> tuple[Ints, Floats]:
        """A cell for each draw; and draws by rows, each row's share times how much its focus favours that cell."""
        focuses, focus_of_row = np.unique(self.focus, return_inverse=True)
        has_pattern = (self.timeline.pattern == focuses[:, None, None]).any(axis=1)
        is_within = has_pattern | (focuses == ANY_TIME)[:, None]  # focuses by cells
        cell = np.zeros(len(row), int)
        for number, is_allowed in enumerate(is_within):
            cells = np.flatnonzero(is_allowed)
            draws = np.flatnonzero(focus_of_row[row] == number)
            chance = self.chance[cells]
            cell[draws] = random.choice(cells, len(draws), p=chance / chance.sum())
        favour = is_within[:, cell].T / (is_within @ self.chance)
        return cell, favour[:, focus_of_row] * self.shares

    def identity(self) -> list[Any]:
        timeline = self.timeline
        cells = [timeline.period, timeline.step, timeline.hours, timeline.pattern, np.packbits(timeline.out)]
        return [*cells, self.chance, self.floors, self.focus, self.shares]


def whole_year(groups: OutageGroups, cases: int = 1) -> Timeline:
    """A cell for each snapshot, in one period with no planned outage."""
    steps = np.arange(len(groups.snapshots))
    hours = np.full(len(steps), groups.snapshots.curve.hours_each)
    nothing = np.zeros((1, len(groups.group_of)), bool)
    return Timeline(0 * steps, steps, hours, np.zeros((cases, len(steps)), int), nothing)


def likelihood_ratio(failed: Bools, forced: Floats, chances: Floats, shares: Floats) -> Floats:
    """For each row of events: its probability, over that in a mixture of rows of `chances` with these shares."""
    rows = np.vstack([forced, chances])
    log_odds = np.log(np.maximum(rows, 1e-100) / (1 - rows))
    logs = failed @ log_odds.T + np.log1p(-rows).sum(axis=1)
    log_true = logs[:, 0]
    log_mixture = logsumexp(logs[:, 1:], axis=1, b=shares)
    return np.exp(log_true - log_mixture)


def cross_entropy_tilt(groups: OutageGroups, states: Any, terms: Floats, reference: Floats) -> Floats:
    """Raise each unavailability to its share of the energy lost, where the sample shows a rise beyond its noise."""
    if not terms.sum() > 0:
        return reference
    weights = terms / terms.sum()
    effective_hits = 1 / (weights @ weights)
    share = ((weights @ states) / groups.sizes)[groups.group_of]
    noise = np.sqrt(reference / effective_hits) + 1 / effective_hits
    raised = np.maximum(np.minimum(share, 0.9), reference)
    return np.where(share > reference + 2 * noise, raised, reference)


def _favour(mw: Floats) -> Floats:
    """Each tenfold in rank, from the highest down, gets about the same sum. Equal values get the same each."""
    rank_from_top = len(mw) - np.searchsorted(np.sort(mw), mw, side="left")
    return 1 / (rank_from_top + len(mw) / 1000)
