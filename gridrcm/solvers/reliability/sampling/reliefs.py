"""Finding the branch failures that end a loss of load, which its frequency needs."""

import numpy as np

from gridrcm.arrays import Counts, Floats, Ints
from gridrcm.models.reliability.copper_plate import HOURS
from gridrcm.models.reliability.frequency import Reliefs
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.solvers.reliability.sampling.states import Listed, Pairs
from gridrcm.solvers.reliability.sampling.stored import RELIEFS, StateEngine

# The reliefs get a tenth of the sample's own work.
DRAWS_A_SAMPLED_STATE = 0.1
# Enough for an error on their mean.
LEAST_DRAWS = 50
# However large the sample is.
MOST_DRAWS = 2_000


def find_reliefs(solved: Reliability, engine: StateEngine | None, deadline: float) -> Reliefs | None:
    """None under an order limit, with snapshots solved, or if time runs out.

    Only a state that the network makes shed can be relieved.
    """
    if not solved.convolved or (solved.groups.snapshots.has_profiles and len(solved.losses)):
        return None
    congested = np.flatnonzero(solved.losses.increment[:, HOURS] > 0)
    if engine is None or solved.threshold is None or not congested.size:
        return Reliefs(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    if solved.threshold.is_complete:
        return _look_up(solved, congested)
    return _sample(solved, congested, engine, deadline)


def _look_up(solved: Reliability, congested: Ints) -> Reliefs:
    """With every state solved, each neighbour is found by its number in a mixed radix."""
    groups = solved.groups
    counts = solved.losses.counts[congested].toarray()
    strides = np.cumprod([1, *(groups.sizes + 1)])
    numbers = counts @ strides[:-1]
    added_hours = np.zeros(strides[-1])
    added_hours[numbers] = solved.losses.increment[congested, HOURS]
    is_branch_group = np.arange(len(groups)) >= groups.unit_groups
    row, group = np.nonzero((counts < groups.sizes) & is_branch_group)
    spared_hours = added_hours[numbers[row]] - added_hours[numbers[row] + strides[group]]
    relieves = spared_hours > 0
    return Reliefs(congested[row[relieves]], group[relieves], spared_hours[relieves])


def _sample(solved: Reliability, congested: Ints, engine: StateEngine, deadline: float) -> Reliefs | None:
    """Draw states by the hours that they add and branches by their unavailability, and solve each pair's neighbour."""
    groups = solved.groups
    sampling_point = engine.sampling_point.mean(axis=0)
    added_hours = solved.losses.increment[congested, HOURS]
    is_branch_group = np.arange(len(groups)) >= groups.unit_groups
    state_weights = solved.chances(sampling_point)[congested] * added_hours
    group_weights = np.bincount(groups.group_of, sampling_point) * is_branch_group
    if not (state_weights.any() and group_weights.any()):
        return Reliefs(np.zeros(0, int), np.zeros(0, int), np.zeros(0))

    state_chance = state_weights / state_weights.sum()
    group_chance = group_weights / group_weights.sum()
    draws = int(np.clip(DRAWS_A_SAMPLED_STATE * solved.sample_count, LEAST_DRAWS, MOST_DRAWS))
    random = np.random.default_rng((engine.options.seed, RELIEFS))
    row = random.choice(len(state_chance), draws, p=state_chance)
    group = random.choice(len(group_chance), draws, p=group_chance)
    neighbours = solved.losses.counts[congested[row]].toarray()
    neighbours[np.arange(draws), group] += 1
    neighbour_hours = _added_hours(np.minimum(neighbours, groups.sizes).astype(np.uint8), engine, deadline)

    solved_draws = len(neighbour_hours)
    if solved_draws < LEAST_DRAWS:
        return None
    row = row[:solved_draws]
    group = group[:solved_draws]
    spared_hours = np.maximum(added_hours[row] - neighbour_hours, 0)
    pair_chance = state_chance[row] * group_chance[group]
    return Reliefs(congested[row], group, spared_hours / pair_chance, solved_draws)


def _added_hours(states: Counts, engine: StateEngine, deadline: float) -> Floats:
    """For as many of the states as time allows."""
    size = engine.batch_size
    batches = [Listed(Pairs(states[first : first + size], None)) for first in range(0, len(states), size)]
    hours: list[float] = []
    for batch, evaluated in zip(batches, engine.runner.run(batches, deadline), strict=False):
        losses = evaluated.losses
        keys = map(bytes, losses.counts.toarray())
        hours_by_state = dict(zip(keys, losses.increment[:, HOURS], strict=True))
        hours += [hours_by_state.get(bytes(state), 0.0) for state in batch.pairs.states]
    return np.array(hours)
