"""Solving every state of a small grid at every load level of the horizon."""

import itertools
import math

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.adequacy.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.models.calendar.states import StateRisk
from gridrcm.solvers.shedding.bases import BasisReuse
from gridrcm.solvers.shedding.evaluator import StateEvaluator

# Each takes a few LPs, so this many take a second or two.
MOST_TOPOLOGIES = 1_100


def are_few(groups: OutageGroups, max_states: float) -> bool:
    counts = (groups.sizes + 1).tolist()
    return math.prod(counts) <= max_states and math.prod(counts[groups.unit_groups :]) <= MOST_TOPOLOGIES


def solve_all_states(evaluator: StateEvaluator, horizon: Horizon, forced: Floats) -> StateRisk:
    groups, curve = evaluator.groups, LoadCurve(horizon.load, horizon.step_hours)
    states = np.array(list(itertools.product(*map(range, groups.sizes + 1))), np.uint8)
    topologies = math.prod((groups.sizes[groups.unit_groups :] + 1).tolist())
    supply_mw = groups.capacity_mw(states[::topologies])[evaluator.compiled.supply_nodes].T
    reuse, runs = BasisReuse(evaluator.compiled, curve, evaluator.shifters), []
    for first, out in enumerate(groups.branches_out(states[:topologies])):
        found = reuse.evaluate(out, np.arange(first, len(states), topologies), supply_mw)
        for pieces, slope in zip(found, reuse.level_slopes[-len(found) :], strict=True):
            shed_mw = pieces.shed_mw.sum(axis=1)
            intercept = shed_mw - slope * curve.mean_level(pieces.lowest, pieces.highest)
            runs.append(
                np.array([*pieces[:3], intercept, np.full(len(shed_mw), slope)])[:, shed_mw > SHED_TOLERANCE_MW]
            )
    columns = np.hstack(runs)
    return StateRisk(groups, horizon, curve, forced, *columns[:3].astype(int), *columns[3:])
