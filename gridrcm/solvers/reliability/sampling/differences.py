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
from gridrcm.models.reliability.copper_plate import ENERGY, SHED_TOLERANCE_MW
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.snapshots import Conditions
from gridrcm.solvers.budget import check_deadline
from gridrcm.solvers.reliability.dispatch.batch import BatchDispatch
from gridrcm.solvers.reliability.dispatch.full_lp import FullLp
from gridrcm.solvers.reliability.dispatch.neighbours import Neighbours, Thinning, neighbours
from gridrcm.solvers.reliability.dispatch.single import CompactGrid
from gridrcm.solvers.reliability.running.store import digest, seed_bytes

# Each run of this many states is a Latin hypercube. A prime lets a random line modulo it visit every stratum.
STRATA = 61
# Rare outages are drawn more often, by at most this many more a state in all. On a small grid that brings up the
# pairs which a line's sensitivity comes from; on a large one it changes nothing.
EXTRA_OUTAGES = 0.5
# Its multiples, modulo 1, spread evenly. They stagger the states in which the components are switched over.
GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class StratifiedDraws:
    groups: OutageGroups
    seed: tuple[int, ...]

    def state(self, number: int, unavailabilities: Floats) -> tuple[Bools, int, Floats]:
        """The events under each row of the components' unavailabilities, the step, and each row's weight.

        The rows share their random numbers, so their states differ as little as they can.
        """
        chances = self.groups.of_events(unavailabilities)
        count = chances.shape[1] + 1  # a number for each event, and one for the step
        for_run = np.random.default_rng((*self.seed, 0, number // STRATA))
        strides = for_run.integers(1, STRATA, count)
        offsets = for_run.integers(STRATA, size=count)
        strata = (strides * number + offsets) % STRATA
        within_stratum = np.random.default_rng((*self.seed, 1, number)).random(count)
        uniform = (strata + within_stratum) / STRATA

        drawn_chances = np.maximum(chances, EXTRA_OUTAGES / count)
        out = uniform[:-1] < drawn_chances
        weights = np.where(out, chances / drawn_chances, (1 - chances) / (1 - drawn_chances)).prod(axis=1)
        (step,), (step_weight,) = self.groups.snapshots.draw(uniform[-1:])
        return out, int(step), weights * step_weight


@dataclass(frozen=True)
class StateSolver:
    """Solves states at single steps. `batch` is quicker for many at once, on a grid small enough to have it."""

    solver: CompactGrid | FullLp
    groups: OutageGroups
    batch: BatchDispatch | None = None

    def shed_mw(self, conditions: Conditions, deadline: float = np.inf) -> Floats:
        count = len(conditions.topology)
        shed_mw = np.maximum(conditions.firm_lack_mw + conditions.series_lost_mw, 0)
        if self.batch:
            found = self.batch.shed(conditions, np.zeros(count, bool), deadline=deadline)
            shed_mw[found.states] = found.totals[:, ENERGY] / self.batch.curve.year_hours
            return shed_mw
        for i, each in enumerate(self.solver.shed_mw(map(conditions.one, range(count)))):
            check_deadline(deadline)
            shed_mw[i] = each
        return shed_mw

    def added_in(self, outs: Bools, step: int) -> Floats:
        """For each row of events: what shedding adds to the lack of capacity, as `beyond` gives it."""
        place = {out.tobytes(): i for i, out in enumerate(outs)}
        distinct, back = np.unique([place[out.tobytes()] for out in outs], return_inverse=True)
        conditions = self.groups.conditions_of(outs[distinct], step)
        return beyond(self.shed_mw(conditions), conditions.firm_lack_mw)[:, back]

    def added_around(
        self, out: Bools, step: int, components: Ints, thinning: Thinning | None = None, deadline: float = np.inf
    ) -> Floats:
        """The same in one state, and then with each of these components switched over."""
        found, lack_mw = self.around(out, step, components, thinning, deadline)
        guessed = beyond(found.guessed, lack_mw)
        solved = beyond(found.solved, lack_mw)
        return guessed + found.weight * (solved - guessed)

    def around(
        self, out: Bools, step: int, components: Ints, thinning: Thinning | None = None, deadline: float = np.inf
    ) -> tuple[Neighbours, Floats]:
        """What each of those states sheds, and the lack of capacity that the convolution sees in it."""
        state = self.groups.conditions_of(out[None], step)
        changes = self.groups.changes(out, step, components)
        added_firm_mw = changes.added_mw * ~self.groups.has_series[components]
        lack_mw = state.firm_lack_mw - np.append(0, added_firm_mw)
        return neighbours(self.solver, state.one(0), changes, thinning, deadline), lack_mw


def beyond(shed_mw: Floats, lack_mw: Floats) -> Floats:
    """What shedding adds to a lack of capacity: in MW, and in the chance of losing load."""
    lack_mw = np.maximum(lack_mw, 0)
    added_mw = shed_mw - lack_mw
    added_chance = 1.0 * (shed_mw > SHED_TOLERANCE_MW) - (lack_mw > SHED_TOLERANCE_MW)
    return np.array([added_mw, added_chance]) * (np.abs(added_mw) > SHED_TOLERANCE_MW)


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

    def run(self, system: StateSolver, deadline: float, saved: Observed | None) -> Observed:
        draws = StratifiedDraws(system.groups, self.seed)
        year_hours = system.groups.snapshots.curve.year_hours
        count = len(self.share)
        phase = np.arange(count) * GOLDEN_RATIO % 1
        sums = np.zeros((6, 2, count))
        rows = []
        for number in self.numbers:
            (out,), step, (weight,) = draws.state(number, self.unavailabilities)
            chosen = np.flatnonzero((phase + number * self.share) % 1 < self.share)
            uniform = np.random.default_rng((*self.seed, 2, number)).random(count)
            thinning = Thinning(self.small_mw[chosen], uniform[chosen])
            added = year_hours * system.added_around(out, step, chosen, thinning, deadline)
            check_deadline(deadline)
            switched_less_drawn = added[:, 1:] - added[:, :1]
            out_less_in = np.where(out[chosen], -1, 1) * switched_less_drawn
            weighted = weight * out_less_in
            terms = (1, weight, weight**2, weighted, weight * weighted, weighted**2)
            for total, term in zip(sums, terms, strict=True):
                total[:, chosen] += term
            rows.append([weight, *added[:, 0]])
        return Observed(len(self.numbers), sums, np.array(rows))


@dataclass(frozen=True)
class Paired(_Numbered):
    """The same draws under each row of unavailabilities. `rows` is states by those rows by weight, energy and hours.

    What the `slopes` predict of a state's energy is taken off it, as a control variate: its mean is 0, and it holds
    much of the noise.
    """

    slopes: Floats

    @cached_property
    def name(self) -> str:
        return f"paired-{self._digest(self.slopes)}"

    def run(self, system: StateSolver, deadline: float, saved: Observed | None) -> Observed:
        draws = StratifiedDraws(system.groups, self.seed)
        rows = []
        for number in self.numbers:
            check_deadline(deadline)
            outs, step, weights = draws.state(number, self.unavailabilities)
            energy, hours = system.groups.snapshots.curve.year_hours * system.added_in(outs, step)
            failed = outs[:, : len(self.slopes)]
            predicted = (failed - self.unavailabilities) @ self.slopes
            rows.append(np.column_stack([weights, energy - predicted, hours]))
        return Observed(len(self.numbers), np.zeros(0), np.array(rows))
