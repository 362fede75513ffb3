"""States that are listed or drawn, and what the network adds to the lack of capacity in each."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from gridrcm.arrays import Bools, Counts, Floats, Ints
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW, shortfall
from gridrcm.models.reliability.outages import OutageGroups, log_weights
from gridrcm.models.reliability.snapshots import Conditions
from gridrcm.models.reliability.solved_states import LossOfLoadStates
from gridrcm.models.reliability.threshold import EnumerationThreshold
from gridrcm.solvers.budget import OutOfTimeError
from gridrcm.solvers.reliability.dispatch.batch import BatchDispatch, Shedding
from gridrcm.solvers.reliability.running.store import digest, seed_bytes

# A standard error needs two states.
FEWEST_DRAWS = 2
# Those may overrun the time limit by this much, which is within the second that is promised.
GRACE_SECONDS = 0.7
# Trying a basis on a state is one row of a matrix product, and costs about this many times less than an LP.
TRIALS_A_SOLVE = 200


@dataclass(frozen=True)
class Mixture:
    """An even mixture over rows of unavailabilities, each conditioned on lying beyond the threshold.

    It always includes the untilted rows, which bounds every weight however badly a tilt is chosen. With profiles, an
    importance sampler gives the rows unequal `shares`, and each step its chance.
    """

    groups: OutageGroups
    threshold: EnumerationThreshold
    unavailabilities: Floats
    shares: Floats | None = None
    step_chance: Floats | None = None

    @property
    def odds(self) -> Floats:
        """By group: of an outage, on average over the rows."""
        odds = np.average(self.unavailabilities / (1 - self.unavailabilities), axis=0, weights=self.shares)
        return np.bincount(self.groups.group_of, odds).astype(float)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Counts, Floats]:
        """States drawn group by group, all beyond the threshold; and each row's chance of the remainder."""
        probabilities = self._probabilities()
        tails = self.threshold.tails(probabilities)
        row = random.choice(len(probabilities), count, p=self.shares)
        # The score that each draw still needs from the groups to come, to end beyond the threshold.
        needed = np.full(count, self.threshold.limit + 1)
        every_need = np.arange(self.threshold.limit + 2)
        states = np.zeros((len(self.groups), count), np.uint8)
        for g, size in enumerate(self.groups.sizes):
            scores = self.threshold.scores[g, : size + 1]
            need_after = np.maximum(every_need - scores[:, None], 0)
            # Rows by number out by need: the chance of that number, and of the later groups making up the rest.
            weights = probabilities[:, g, : size + 1, None] * tails[g + 1][:, need_after]
            edges = np.cumsum(weights, axis=1).transpose(1, 0, 2).reshape(size + 1, -1)
            cell = row * len(every_need) + needed
            point = random.random(count) * edges[-1][cell]
            for edge in edges[:-1]:
                states[g] += point >= edge[cell]
            needed = np.maximum(needed - scores[states[g]], 0)
        return np.ascontiguousarray(states.T), tails[0, :, -1]

    def log_density(self, states: Any, remainders: Floats) -> Floats:
        """The log of the chance of drawing each state. `remainders` are those that `draw` returned."""
        incidence = self.groups.incidence(states)
        unconditioned = [log_weights(incidence, row) for row in self._probabilities()]
        logs = unconditioned - np.log(remainders)[:, None]
        if not states.shape[0]:
            return np.zeros(0)
        if self.shares is None:
            return logsumexp(logs, axis=0) - np.log(len(remainders))
        return logsumexp(logs, axis=0, b=self.shares[:, None])

    def _probabilities(self) -> Floats:
        return np.array([self.groups.count_probabilities(row) for row in self.unavailabilities])


class Pairs(NamedTuple):
    """States, each at a step. Without profiles there are no steps, and each is swept over the whole load curve."""

    states: Counts
    steps: Ints | None

    def take(self, rows: Any) -> "Pairs":
        steps = None if self.steps is None else self.steps[rows]
        return Pairs(self.states[rows], steps)

    def by_topology(self, groups: OutageGroups) -> "Pairs":
        return self.take(groups.topology_order(self.states))


@dataclass(frozen=True)
class EvaluatedStates:
    losses: LossOfLoadStates
    states: int
    solves: int
    trials: int  # of a basis on a state
    is_shared: bool  # whether `losses` says which nodes shed

    @property
    def effort(self) -> float:
        """The work done, in LP solves."""
        return self.solves + self.trials / TRIALS_A_SOLVE

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            losses=LossOfLoadStates.join([part.losses for part in parts]),
            states=int(sum(part.states for part in parts)),
            solves=int(sum(part.solves for part in parts)),
            trials=int(sum(part.trials for part in parts)),
            is_shared=parts[0].is_shared,
        )

    def weighted(self, log_weight: Floats) -> Self:
        return replace(self, losses=replace(self.losses, log_weight=log_weight))

    def arrays(self) -> dict[str, Any]:
        return self.losses.arrays() | {"totals": [self.states, self.solves, self.trials], "is_shared": self.is_shared}

    @classmethod
    def restore(cls, arrays: Mapping[str, Any]) -> Self:
        states, solves, trials = arrays["totals"].tolist()
        return cls(LossOfLoadStates.restore(arrays), states, solves, trials, bool(arrays["is_shared"]))


@dataclass(frozen=True)
class StateEvaluator:
    groups: OutageGroups
    dispatch: BatchDispatch

    def identity(self) -> list[Any]:
        """All the numbers that a solved state depends on."""
        curve = self.groups.snapshots.curve
        load = [curve.hourly, curve.hours_each, curve.step_hours]
        return [*self.dispatch.identity(), *self.groups.identity(), *load]

    def evaluate(
        self,
        states: Counts,
        steps: Ints | None = None,
        *,
        convolved: bool = True,
        sharing: bool = False,
        deadline: float = np.inf,
    ) -> EvaluatedStates | None:
        """Each at its step, or else over the whole load curve. None if the deadline passes first.

        Unless `convolved`, all shedding counts as increment.
        """
        conditions = self.groups.conditions(states, steps)
        # A state that sheds only what the grid lacks is wanted where the convolution does not say enough about it.
        needs_more = sharing | (conditions.series_lost_mw > 0)
        wanted = (_lacks_capacity(conditions) & needs_more) | (not convolved)
        try:
            found = self.dispatch.shed(conditions, wanted, sharing, deadline)
        except OutOfTimeError:
            return None
        losses = self._losses(states, steps, conditions, found, convolved)
        return EvaluatedStates(losses, len(states), found.solves, found.trials, sharing)

    def may_shed(self, states: Counts, steps: Ints | None, evaluated: EvaluatedStates) -> Bools:
        """Which of these states, all `evaluated` before, may shed load."""
        losses = set(map(bytes, evaluated.losses.counts.toarray()))
        is_stored = np.array([bytes(state) in losses for state in states], bool)
        return _lacks_capacity(self.groups.conditions(states, steps)) | is_stored

    def _losses(
        self, states: Counts, steps: Ints | None, conditions: Conditions, found: Shedding, convolved: bool
    ) -> LossOfLoadStates:
        """Keep the states that shed more than the convolution counts, or share it unevenly."""
        curve = self.dispatch.curve
        totals = found.totals
        capacity_mw, load_mw = conditions.amounts(found.states)
        demand_mw = np.maximum(load_mw.sum(axis=0), 1e-100)
        convolved_mw = capacity_mw.sum(axis=0) + conditions.series_lost_mw[found.states]
        counted = shortfall(convolved_mw, demand_mw, curve) * convolved
        increment = np.maximum(totals - counted, 0)
        rounding_mwh = SHED_TOLERANCE_MW * totals[:, HOURS]
        increment[increment[:, ENERGY] <= rounding_mwh, ENERGY] = 0
        increment[increment[:, HOURS] < curve.hours_each / 2, HOURS:] = 0
        differs = increment.any(axis=1)

        by_node = found.by_node
        if by_node is not None:
            shares = (load_mw / demand_mw).T
            off_pro_rata_mwh = np.abs(by_node[ENERGY] - totals[:, ENERGY, None] * shares)
            differs |= (off_pro_rata_mwh > rounding_mwh[:, None]).any(axis=1)
            if steps is not None:  # the shares change with the step, so they cannot be taken off later
                counted_energy = counted[:, ENERGY, None] * shares
                counted_hours = counted[:, HOURS, None] * (shares > 0)
                by_node = by_node - [counted_energy, counted_hours]
                counted = 0 * counted
        kept = np.flatnonzero(differs)
        kept_states = found.states[kept]

        def at_nodes(measure: int) -> Any:
            if by_node is None:
                return sparse.csr_array((len(kept), len(load_mw)))
            return sparse.csr_array(by_node[measure, kept])

        kept_steps = 0 * kept if steps is None else steps[kept_states]
        return LossOfLoadStates(
            counts=sparse.csr_array(states[kept_states]),
            log_weight=np.zeros(len(kept)),
            increment=increment[kept],
            convolved=counted[kept],
            node_energy=at_nodes(ENERGY),
            node_hours=at_nodes(HOURS),
            step=kept_steps,
        )


def _lacks_capacity(conditions: Conditions) -> Bools:
    return conditions.capacity_mw.sum(axis=0) < conditions.load_mw.sum(axis=0)


@dataclass(frozen=True, kw_only=True)
class _States:
    convolved: bool = True
    sharing: bool = False

    def restore(self, arrays: Mapping[str, Any]) -> EvaluatedStates:
        return EvaluatedStates.restore(arrays)

    def is_served_by(self, saved: EvaluatedStates) -> bool:
        return saved.is_shared or not self.sharing

    def _evaluate(
        self, evaluator: StateEvaluator, pairs: Pairs, deadline: float, saved: EvaluatedStates | None = None
    ) -> EvaluatedStates | None:
        """Of a batch that was `saved` without its shares, only the states that shed are solved again."""
        if saved:
            pairs = pairs.take(evaluator.may_shed(*pairs, saved))
        evaluated = evaluator.evaluate(*pairs, convolved=self.convolved, sharing=self.sharing, deadline=deadline)
        if saved and evaluated:
            return replace(saved, losses=evaluated.losses, is_shared=True)
        return evaluated


@dataclass(frozen=True)
class Listed(_States):
    """A batch of given states."""

    pairs: Pairs

    @cached_property
    def name(self) -> str:
        steps = () if self.pairs.steps is None else self.pairs.steps
        return f"listed-{digest(self.pairs.states, self.convolved, steps)}"

    def run(self, evaluator: StateEvaluator, deadline: float, saved: EvaluatedStates | None) -> EvaluatedStates | None:
        evaluated = self._evaluate(evaluator, self.pairs, deadline, saved)
        if evaluated is None or self.pairs.steps is None:
            return evaluated
        log_share_of_year = -np.log(len(evaluator.groups.snapshots))
        return evaluated.weighted(np.full(len(evaluated.losses), log_share_of_year))


@dataclass(frozen=True)
class Drawn(_States):
    """A batch of states that is drawn where it runs, from its seed."""

    mixture: Mixture
    count: int
    seed: tuple[int, ...]
    seconds: float | None = None  # if given, the batch keeps its own time, and returns the draws solved by then

    @cached_property
    def name(self) -> str:
        mixture = self.mixture
        threshold = self.mixture.threshold
        aim = [each for each in (mixture.shares, mixture.step_chance) if each is not None]
        seed = seed_bytes(self.seed)
        return f"drawn-{digest(mixture.unavailabilities, threshold.scores, threshold.limit, self.count, seed, *aim)}"

    def is_served_by(self, saved: EvaluatedStates) -> bool:
        return saved.states == self.count and super().is_served_by(saved)

    def run(self, evaluator: StateEvaluator, deadline: float, saved: EvaluatedStates | None) -> EvaluatedStates | None:
        began = time.monotonic()
        random = np.random.default_rng(self.seed)
        states, remainders = self.mixture.draw(self.count, random)
        step_chance = self.mixture.step_chance
        if step_chance is None:
            steps = None
            step_weights = np.ones(len(evaluator.groups.snapshots))
        else:
            steps = random.choice(len(step_chance), self.count, p=step_chance)
            step_weights = 1 / (len(step_chance) * step_chance)
        if saved and saved.states != self.count:
            saved = None
        pairs = Pairs(states, steps)
        if self.seconds is None:
            evaluated = self._evaluate(evaluator, pairs.by_topology(evaluator.groups), deadline, saved)
        else:
            evaluated = None
            if saved:  # the other half of the time is kept for a shorter sample, should this fail
                halfway = began + self.seconds / 2
                evaluated = self._evaluate(evaluator, pairs.by_topology(evaluator.groups), halfway, saved)
            if evaluated is None:
                evaluated = self._leading(evaluator, pairs, began + self.seconds)
        if evaluated is None:
            return None
        losses = evaluated.losses
        log_density = self.mixture.log_density(losses.counts, remainders)
        return evaluated.weighted(np.log(step_weights[losses.step]) - log_density)

    def _leading(self, evaluator: StateEvaluator, pairs: Pairs, deadline: float) -> EvaluatedStates | None:
        """As many states as time allows, in the order drawn, so that neither easy nor like ones come first.

        Each part doubles the sample. The parts do not depend on the clock, so a run that is not cut is repeatable.
        """
        parts: list[EvaluatedStates] = []
        first = 0
        last = FEWEST_DRAWS
        part_deadline = max(deadline, time.monotonic()) + GRACE_SECONDS
        while first < self.count and time.monotonic() <= part_deadline:
            next_pairs = pairs.take(slice(first, last)).by_topology(evaluator.groups)
            part = self._evaluate(evaluator, next_pairs, part_deadline)
            if part is None:
                break
            parts.append(part)
            first = last
            last *= 2
            part_deadline = deadline
        return EvaluatedStates.join(parts) if parts else None
