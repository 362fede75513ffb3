"""Solving every state of a small grid, for a calendar whose risk is then exact."""

import itertools
import math

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.reliability.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import StateRisk
from gridrcm.solvers.reliability.dispatch.full_lp import BasisReuse, FullLp

# Each takes a few LPs, so this many take a second or two.
MOST_TOPOLOGIES = 1_100


def are_few(groups: OutageGroups, max_states: float) -> bool:
    counts = (groups.sizes + 1).tolist()
    is_few = math.prod(counts) <= max_states and math.prod(counts[groups.unit_groups :]) <= MOST_TOPOLOGIES
    return is_few and not groups.snapshots.has_profiles


def solve_all_states(lp: FullLp, groups: OutageGroups, horizon: Horizon, forced: Floats) -> StateRisk:
    curve = LoadCurve(groups.snapshots.curve.hourly[horizon.steps[0]], horizon.step_hours)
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
    return StateRisk(groups, curve, forced, *columns[:3].astype(int), *columns[3:])
