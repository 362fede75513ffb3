"""Solving every state of a small grid, for a calendar whose risk is then exact."""

import itertools
import math

import numpy as np

from gridrcm.arrays import Counts, Floats
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.reliability.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import StateRisk, StatesByLevel, StatesBySnapshot
from gridrcm.models.reliability.representatives import distinct_snapshots
from gridrcm.solvers.reliability.dispatch.full_lp import BasisReuse, FullLp
from gridrcm.solvers.reliability.sampling.differences import StateSolver

# Each takes a few LPs, so this many take a second or two.
MOST_TOPOLOGIES = 1_100
# With profiles, for all the distinct snapshots together: a few seconds' work.
MOST_SNAPSHOT_TOPOLOGIES = 10_000
MOST_SNAPSHOT_STATES = 500_000
# Setting up a snapshot takes about as long as this many topologies.
SET_UP = 8


def are_few(groups: OutageGroups, horizon: Horizon, max_states: float) -> bool:
    """Whether every state can be solved in a few seconds."""
    counts = (groups.sizes + 1).tolist()
    states = math.prod(counts)
    topologies = math.prod(counts[groups.unit_groups :])
    if states > max_states or topologies > MOST_TOPOLOGIES:
        return False
    if not groups.snapshots.has_profiles:
        return True
    steps, _ = distinct_snapshots(groups.snapshots, horizon.steps)
    snapshots = len(steps)
    return snapshots * (topologies + SET_UP) <= MOST_SNAPSHOT_TOPOLOGIES and snapshots * states <= MOST_SNAPSHOT_STATES


def solve_at_snapshots(system: StateSolver, horizon: Horizon, forced: Floats) -> StateRisk:
    """With profiles: every state at every distinct snapshot."""
    groups = system.groups
    steps, place = distinct_snapshots(groups.snapshots, horizon.steps)
    states = _every_state(groups)
    order = groups.topology_order(states)
    shed_mw = np.zeros((len(steps), len(states)))
    for row, step in zip(shed_mw, steps, strict=True):
        conditions = groups.conditions(states[order], np.full(len(states), step))
        # With one column of load, the states of a topology share their bases.
        row[order] = system.shed_mw(conditions._replace(load_mw=conditions.load_mw[:, :1]))
    return StatesBySnapshot(groups, forced, place, shed_mw)


def solve_all_states(lp: FullLp, groups: OutageGroups, horizon: Horizon, forced: Floats) -> StateRisk:
    """Without profiles: every state, swept over the horizon's load levels."""
    curve = LoadCurve(groups.snapshots.curve.hourly[horizon.steps.ravel()], horizon.step_hours)
    states = _every_state(groups)
    topologies = math.prod((groups.sizes[groups.unit_groups :] + 1).tolist())
    reuse = BasisReuse(lp, curve)
    parts = []
    for first in range(topologies):
        # The branches' groups change fastest, so these states have one topology.
        numbers = np.arange(first, len(states), topologies)
        conditions = groups.conditions(states[first::topologies])
        (in_service,) = conditions.in_service
        supply_mw = conditions.capacity_mw[lp.supply_nodes].T
        parts += reuse.evaluate(~in_service, numbers, supply_mw, lp.served_limits(conditions.load_mw[:, 0]))

    state = np.concatenate([part.state for part in parts])
    lowest = np.concatenate([part.lowest for part in parts])
    highest = np.concatenate([part.highest for part in parts])
    shed_mw = np.concatenate([part.shed_mw.sum(axis=1) for part in parts])
    slope_mw = np.repeat(reuse.level_slopes, [len(part.state) for part in parts])
    intercept_mw = shed_mw - slope_mw * curve.mean_level(lowest, highest)
    sheds = shed_mw > SHED_TOLERANCE_MW
    return StatesByLevel(
        groups, forced, curve, state[sheds], lowest[sheds], highest[sheds], intercept_mw[sheds], slope_mw[sheds]
    )


def _every_state(groups: OutageGroups) -> Counts:
    counts = [range(size + 1) for size in groups.sizes]
    return np.array(list(itertools.product(*counts)), np.uint8)
