"""Sampled outage differences, for grids whose states are too many to store.

EENS is linear in each unavailability, so ∂EENS/∂U_k is the mean of shed(k out) − shed(k in) over the states of the
rest. Each batch gives what the network adds to a lack of capacity, which is known exactly.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.reliability.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.reliability.outages import Condition, OutageGroups
from gridrcm.solvers.budget import check_deadline
from gridrcm.solvers.reliability.dispatch.full_lp import FullLp
from gridrcm.solvers.reliability.dispatch.neighbours import Thinning, neighbours
from gridrcm.solvers.reliability.dispatch.single import CompactGrid
from gridrcm.solvers.reliability.running.store import digest, seed_bytes

# Each run of this many states is a Latin hypercube. A prime lets a random line modulo it visit every stratum.
STRATA = 61
# Rare outages are drawn more often, by at most this many more a state in all. On a small grid that brings up the
# pairs which a line's sensitivity comes from; on a large one it changes nothing.
EXTRA_OUTAGES = 0.5
# Half of the draws favour the high loads, at which most is shed: 40 % of those fall in the top tenth of the hours.
PEAK_POWER = 4
GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Draws:
    curve: LoadCurve
    seed: tuple[int, ...]

    def state(self, number: int, unavailabilities: Floats) -> tuple[Bools, float, Floats]:
        """The components out under each row of unavailabilities, the load level, and each row's weight.

        The rows share their random numbers, so their states differ as little as they can.
        """
        count = unavailabilities.shape[1] + 1
        run = np.random.default_rng((*self.seed, 0, number // STRATA))
        strata = (run.integers(1, STRATA, count) * number + run.integers(STRATA, size=count)) % STRATA
        uniform = (strata + np.random.default_rng((*self.seed, 1, number)).random(count)) / STRATA
        drawn = np.maximum(unavailabilities, EXTRA_OUTAGES / count)
        out = uniform[:-1] < drawn
        weights = np.where(out, unavailabilities / drawn, (1 - unavailabilities) / (1 - drawn)).prod(axis=1)
        edges, level_weights = self._levels
        at = min(int(np.searchsorted(edges, uniform[-1])), len(edges) - 1)
        return out, float(self.curve.levels[at]), weights * level_weights[at]

    @cached_property
    def _levels(self) -> tuple[Floats, Floats]:
        below = self.curve.hours_below / self.curve.hours_below[-1]
        drawn = (below + below ** (PEAK_POWER + 1)) / 2
        return drawn[1:], np.diff(below) / np.diff(drawn)


@dataclass(frozen=True)
class System:
    """Solves single states, given as the components out and a share of the peak load."""

    solver: CompactGrid | FullLp
    groups: OutageGroups
    curve: LoadCurve

    def added_in(self, outs: Bools, level: float) -> Floats:
        """For each row: energy and hours, were it to last all year, beyond what a lack of capacity explains."""
        solved: dict[bytes, Floats] = {}
        for out in outs:
            if out.tobytes() not in solved:
                condition = self.groups.condition(out, level)
                solved[out.tobytes()] = self._added(np.fromiter(self.solver.shed_mw([condition]), float), condition, 0)
        return np.hstack([solved[out.tobytes()] for out in outs])

    def added_around(
        self, out: Bools, level: float, components: Ints, thinning: Thinning | None = None, deadline: float = np.inf
    ) -> Floats:
        """The same in one state, and then with each of these components switched over."""
        condition, changes = self.groups.condition(out, level), self.groups.changes(out, level, components)
        found = neighbours(self.solver, condition, changes, thinning, deadline)
        guessed, solved = (self._added(shed_mw, condition, np.append(0, changes.added_mw)) for shed_mw in found[:2])
        return guessed + found.weight * (solved - guessed)

    def _added(self, shed_mw: Floats, condition: Condition, more_mw: Floats | float) -> Floats:
        lacking = np.maximum(condition.load_mw.sum() - condition.capacity_mw.sum() - more_mw, 0)
        added = np.array([shed_mw - lacking, 1.0 * (shed_mw > SHED_TOLERANCE_MW) - (lacking > SHED_TOLERANCE_MW)])
        return self.curve.year_hours * added * (np.abs(added[0]) > SHED_TOLERANCE_MW)


@dataclass(frozen=True)
class Observed:
    """Sums over a batch's states, which add up over batches; and a row for each state."""

    states: int
    sums: Floats
    rows: Floats

    def arrays(self) -> dict[str, Any]:
        return vars(self)


class ObservedBatch:
    """A batch that is saved whole or not at all."""

    def restore(self, arrays: Mapping[str, Any]) -> Observed:
        return Observed(int(arrays["states"]), arrays["sums"], arrays["rows"])

    def is_served_by(self, saved: Observed) -> bool:
        return True


@dataclass(frozen=True)
class _Numbered(ObservedBatch):
    unavailabilities: Floats
    seed: tuple[int, ...]
    numbers: range

    def _digest(self, *more: Any) -> str:
        seed = seed_bytes(self.seed)
        return digest(self.unavailabilities, seed, self.numbers.start, self.numbers.stop, *more)


@dataclass(frozen=True)
class Differences(_Numbered):
    """Each component is switched over in its own `share` of the states, evenly spaced.

    `sums` holds Σ 1, w, w², w d, w² d and w² d² for weights w and differences d, by measure and component. `rows` holds
    each state's weight, then its energy and hours.
    """

    share: Floats
    small_mw: Floats

    @cached_property
    def name(self) -> str:
        return f"differences-{self._digest(self.share, self.small_mw)}"

    def run(self, system: System, deadline: float, saved: Observed | None) -> Observed:
        draws, sums, rows = Draws(system.curve, self.seed), np.zeros((6, 2, len(self.share))), []
        phase = np.arange(len(self.share)) * GOLDEN_RATIO % 1
        for number in self.numbers:
            (out,), level, (weight,) = draws.state(number, self.unavailabilities)
            chosen = np.flatnonzero((phase + number * self.share) % 1 < self.share)
            uniform = np.random.default_rng((*self.seed, 2, number)).random(len(out))
            added = system.added_around(out, level, chosen, Thinning(self.small_mw[chosen], uniform[chosen]), deadline)
            check_deadline(deadline)
            weighted = weight * np.where(out[chosen], -1, 1) * (added[:, 1:] - added[:, :1])
            for row, term in enumerate((1, weight, weight**2, weighted, weight * weighted, weighted**2)):
                sums[row][:, chosen] += term
            rows.append([weight, *added[:, 0]])
        return Observed(len(self.numbers), sums, np.array(rows))


@dataclass(frozen=True)
class Paired(_Numbered):
    """The same draws under each row of unavailabilities. `rows` is states by those rows by weight, energy and hours.

    What the `slopes` predict of a state's energy is taken off it. That has a mean of 0, and holds much of the noise.
    """

    slopes: Floats

    @cached_property
    def name(self) -> str:
        return f"paired-{self._digest(self.slopes)}"

    def run(self, system: System, deadline: float, saved: Observed | None) -> Observed:
        draws, rows = Draws(system.curve, self.seed), []
        for number in self.numbers:
            check_deadline(deadline)
            outs, level, weights = draws.state(number, self.unavailabilities)
            energy, hours = system.added_in(outs, level)
            rows.append(np.column_stack([weights, energy - (outs - self.unavailabilities) @ self.slopes, hours]))
        return Observed(len(self.numbers), np.zeros(0), np.array(rows))
