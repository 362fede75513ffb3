"""The state engine's units of work: states that are listed, and states that are drawn."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gridrcm.arrays import Counts
from gridrcm.solvers.adequacy.sampling import Mixture
from gridrcm.solvers.running.store import digest, seed_bytes
from gridrcm.solvers.shedding.evaluator import EvaluatedStates, StateEvaluator
from gridrcm.solvers.shedding.topologies import sorted_by_topology

# A standard error needs two states. They may overrun by this much, which is within the second that is promised.
FEWEST_DRAWS, GRACE_SECONDS = 2, 0.7


@dataclass(frozen=True, kw_only=True)
class _States:
    convolved: bool = True
    sharing: bool = False

    def restore(self, arrays: Mapping[str, Any]) -> EvaluatedStates:
        return EvaluatedStates.restore(arrays)

    def is_served_by(self, saved: EvaluatedStates) -> bool:
        return saved.is_shared or not self.sharing

    def _evaluate(
        self, evaluator: StateEvaluator, states: Counts, deadline: float, saved: EvaluatedStates | None
    ) -> EvaluatedStates | None:
        """Of a batch that was `saved` without its shares, only the states that shed are solved again."""
        states = evaluator.shedding_states(states, saved) if saved else states
        evaluated = evaluator.evaluate(states, convolved=self.convolved, sharing=self.sharing, deadline=deadline)
        return replace(saved, losses=evaluated.losses, is_shared=True) if saved and evaluated else evaluated


@dataclass(frozen=True)
class Listed(_States):
    states: Counts

    @cached_property
    def name(self) -> str:
        return f"listed-{digest(self.states, self.convolved)}"

    def run(self, evaluator: StateEvaluator, deadline: float, saved: EvaluatedStates | None) -> EvaluatedStates | None:
        return self._evaluate(evaluator, self.states, deadline, saved)


@dataclass(frozen=True)
class Drawn(_States):
    mixture: Mixture
    count: int
    seed: tuple[int, ...]
    seconds: float | None = None  # if given, the batch keeps its own time, and returns the draws solved by then

    @cached_property
    def name(self) -> str:
        threshold = self.mixture.threshold
        seed = seed_bytes(self.seed)
        return f"drawn-{digest(self.mixture.unavailabilities, threshold.scores, threshold.limit, self.count, seed)}"

    def is_served_by(self, saved: EvaluatedStates) -> bool:
        return saved.states == self.count and super().is_served_by(saved)

    def run(self, evaluator: StateEvaluator, deadline: float, saved: EvaluatedStates | None) -> EvaluatedStates | None:
        began = time.monotonic()
        states, remainders = self.mixture.draw(self.count, np.random.default_rng(self.seed))
        saved = saved if saved and saved.states == self.count else None
        evaluated = None
        if self.seconds is None:
            evaluated = self._evaluate(evaluator, sorted_by_topology(evaluator.groups, states), deadline, saved)
        elif saved:  # the other half of the time is kept for a shorter sample, should this fail
            evaluated = self._evaluate(
                evaluator, sorted_by_topology(evaluator.groups, states), began + self.seconds / 2, saved
            )
        if evaluated is None and self.seconds is not None:
            evaluated = self._leading(evaluator, states, began + self.seconds)
        if evaluated is None:
            return None
        log_weight = -self.mixture.log_density(evaluated.losses.counts, remainders)
        return replace(evaluated, losses=replace(evaluated.losses, log_weight=log_weight))

    def _leading(self, evaluator: StateEvaluator, states: Counts, deadline: float) -> EvaluatedStates | None:
        """As many states as time allows, in the order drawn, so that neither easy nor like ones come first.

        Each part doubles the sample. The parts do not depend on the clock, so a run that is not cut is repeatable.
        """
        parts: list[EvaluatedStates] = []
        first, last, end = 0, FEWEST_DRAWS, max(deadline, time.monotonic()) + GRACE_SECONDS
        while first < len(states) and time.monotonic() <= end:
            part = self._evaluate(evaluator, sorted_by_topology(evaluator.groups, states[first:last]), end, None)
            if part is None:
                break
            parts.append(part)
            first, last, end = last, 2 * last, deadline
        return EvaluatedStates.join(parts) if parts else None
