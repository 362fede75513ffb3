"""Solving every state of a small grid, for a calendar whose risk is then exact."""

import itertools
import math

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.reliability.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import StateRisk, StatesByLevel, StatesBySnapshot
from gridrcm.models.reliability.representatives import distinct_snapshots
from gridrcm.solvers.reliability.dispatch.full_lp import BasisReuse, FullLp
from gridrcm.solvers.reliability.sampling.differences import System

# Each takes a few LPs, so this many take a second or two.
MOST_TOPOLOGIES = 1_100
# With profiles, for all the distinct snapshots together: a few seconds' work.
MOST_SNAPSHOT_TOPOLOGIES = 10_000
MOST_SNAPSHOT_STATES = 500_000
# Setting up a snapshot takes about as long as this many topologies.
SET_UP = 8


def are_few(groups: OutageGroups, horizon: Horizon, max_states: float) -> bool:
    counts = (groups.sizes + 1).tolist()
    states = math.prod(counts)
    topologies = math.prod(counts[groups.unit_groups :])
    if states > max_states or topologies > MOST_TOPOLOGIES:
        return False
    if not groups.snapshots.has_profiles:
        return True
    snapshots = len(distinct_snapshots(groups.snapshots, horizon.steps)[0])
    return snapshots * (topologies + SET_UP) <= MOST_SNAPSHOT_TOPOLOGIES and snapshots * states <= MOST_SNAPSHOT_STATES


def solve_at_snapshots(system: System, horizon: Horizon, forced: Floats) -> StateRisk:
    groups = system.groups
    steps, place = distinct_snapshots(groups.snapshots, horizon.steps)
    states = np.array(list(itertools.product(*map(range, groups.sizes + 1))), np.uint8)
    order = groups.topology_order(states)
    shed_mw = np.zeros((len(steps), len(states)))
    for row, step in zip(shed_mw, steps, strict=True):
        conditions = groups.conditions(states[order], np.full(len(states), step))
        # With one column of load, the states of a topology share their bases.
        row[order] = system.shed_mw(conditions._replace(load_mw=conditions.load_mw[:, :1]))
    return StatesBySnapshot(groups, forced, place, shed_mw)


def solve_all_states(lp: FullLp, groups: OutageGroups, horizon: Horizon, forced: Floats) -> StateRisk:
    """Where one load level says all."""
    curve = LoadCurve(groups.snapshots.curve.hourly[horizon.steps.ravel()], horizon.step_hours)
    states = np.array(list(itertools.product(*map(range, groups.sizes + 1))), np.uint8)
    topologies = math.prod((groups.sizes[groups.unit_groups :] + 1).tolist())
    reuse, runs = BasisReuse(lp, curve), []
    for first in range(topologies):
        capacity_mw, load_mw, (in_service,), _, _ = groups.conditions(states[first::topologies])
        numbers, limits = np.arange(first, len(states), topologies), lp.served_limits(load_mw[:, 0])
        found = reuse.evaluate(~in_service, numbers, capacity_mw[lp.supply_nodes].T, limits)
        for pieces, slope in zip(found, reuse.level_slopes[-len(found) :], strict=True):
            shed_mw = pieces.shed_mw.sum(axis=1)
            intercept = shed_mw - slope * curve.mean_level(pieces.lowest, pieces.highest)
            runs.append(
                np.array([*pieces[:3], intercept, np.full(len(shed_mw), slope)])[:, shed_mw > SHED_TOLERANCE_MW]
            )
    columns = np.hstack(runs)
    return StatesByLevel(groups, forced, curve, *columns[:3].astype(int), *columns[3:])
