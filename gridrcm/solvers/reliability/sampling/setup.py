"""Whether a grid needs outage differences, and an estimator for it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.grid.network import Network
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.models.reliability.threshold import EnumerationThreshold
from gridrcm.solvers.reliability.dispatch.batch import StateEvaluator
from gridrcm.solvers.reliability.dispatch.general import GeneralGrid
from gridrcm.solvers.reliability.dispatch.single import CompactGrid
from gridrcm.solvers.reliability.running.runner import Runner
from gridrcm.solvers.reliability.running.store import StateStore
from gridrcm.solvers.reliability.running.workers import Workers
from gridrcm.solvers.reliability.sampling.differences import StateSolver, System
from gridrcm.solvers.reliability.sampling.estimator import Estimator
from gridrcm.solvers.reliability.sampling.stored import StateOptions

# With less than this enumerated, the sample sets the prices, and reweighting it makes them noisy. The IEEE RTS holds
# 0.992 and is proven in a second; PGLib's 118 buses hold 0.94, and a minute leaves their proof open.
HELD_PROBABILITY = 0.98


def can_hold_states(copper_plate_risk: Reliability, unavailability: Floats, max_states: int) -> bool:
    """Whether the likeliest states hold nearly all the probability. Asking for fewer does not make a grid large."""
    probabilities = copper_plate_risk.groups.count_probabilities(unavailability)
    threshold = EnumerationThreshold.by_probability(probabilities).holding(max(max_states, StateOptions.max_states))
    return 1 - threshold.uncovered(probabilities) >= HELD_PROBABILITY


def build_estimator(
    copper_plate_risk: Reliability,
    own_formulation: Callable[[Network], Any] | None,
    options: StateOptions,
    workers: Workers | None,
    saved_states: Path | None,
) -> tuple[Estimator, CompactGrid]:
    """`own_formulation` is None for DC power flow, which the compact LP solves."""
    network, curve, groups = copper_plate_risk.network, copper_plate_risk.curve, copper_plate_risk.groups
    compact = CompactGrid(network, groups)
    solver: StateSolver = compact
    identity = [*compact.identity(), curve.hourly, curve.hours_each]
    if own_formulation:
        evaluator = StateEvaluator(network, curve, groups, own_formulation)
        solver, identity = GeneralGrid(evaluator.compiled, groups, evaluator.shifters), identity + evaluator.identity()
    system = System(solver, curve, groups.unit_mw, float(network.capacity_mw.sum()), float(network.load_mw.sum()))
    runner = Runner(system, workers, StateStore(saved_states, identity) if saved_states else None)
    typical_mw = np.minimum(compact.typical_mw(), system.load_mw)
    return Estimator(copper_plate_risk, runner, typical_mw, options.seed, options.samples), compact
