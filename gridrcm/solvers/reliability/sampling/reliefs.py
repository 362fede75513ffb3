"""Finding the branch failures that end a loss of load, which its frequency needs."""

import numpy as np

from gridrcm.arrays import Counts, Floats, Ints
from gridrcm.models.reliability.copper_plate import HOURS
from gridrcm.models.reliability.frequency import Reliefs
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.solvers.reliability.sampling.states import Listed, Pairs
from gridrcm.solvers.reliability.sampling.stored import RELIEFS, StateEngine

# A tenth of the sample's own work, and enough pairs for an error on their mean.
DRAWS_A_SAMPLED_STATE, LEAST_DRAWS, MOST_DRAWS = 0.1, 50, 2_000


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
    groups, counts = solved.groups, solved.losses.counts[congested].toarray()
    strides = np.cumprod([1, *(groups.sizes + 1)])
    numbers, hours = counts @ strides[:-1], np.zeros(strides[-1])
    hours[numbers] = solved.losses.increment[congested, HOURS]
    row, group = np.nonzero((counts < groups.sizes) & (np.arange(len(groups)) >= groups.unit_groups))
    spared = hours[numbers[row]] - hours[numbers[row] + strides[group]]
    return Reliefs(congested[row[spared > 0]], group[spared > 0], spared[spared > 0])


def _sample(solved: Reliability, congested: Ints, engine: StateEngine, deadline: float) -> Reliefs | None:
    """Draw states by the hours that they add and branches by their unavailability, and solve each pair's neighbour."""
    groups, sampling_point = solved.groups, engine.sampling_point.mean(axis=0)
    draws = int(np.clip(DRAWS_A_SAMPLED_STATE * solved.sample_count, LEAST_DRAWS, MOST_DRAWS))
    added = solved.losses.increment[congested, HOURS]
    by_state = solved.chances(sampling_point)[congested] * added
    by_group = np.bincount(groups.group_of, sampling_point) * (np.arange(len(groups)) >= groups.unit_groups)
    if not (by_state.any() and by_group.any()):
        return Reliefs(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    by_state, by_group = by_state / by_state.sum(), by_group / by_group.sum()
    random = np.random.default_rng((engine.options.seed, RELIEFS))
    row, group = random.choice(len(by_state), draws, p=by_state), random.choice(len(by_group), draws, p=by_group)
    neighbours = solved.losses.counts[congested[row]].toarray()
    neighbours[np.arange(draws), group] += 1
    hours = _added_hours(np.minimum(neighbours, groups.sizes).astype(np.uint8), engine, deadline)
    if len(hours) < LEAST_DRAWS:
        return None
    row, group = row[: len(hours)], group[: len(hours)]
    spared = np.maximum(added[row] - hours, 0) / (by_state[row] * by_group[group])
    return Reliefs(congested[row], group, spared, len(hours))


def _added_hours(states: Counts, engine: StateEngine, deadline: float) -> Floats:
    """For as many of the states as time allows."""
    batches = [Listed(Pairs(states[i : i + engine.batch_size], None)) for i in range(0, len(states), engine.batch_size)]
    hours: list[float] = []
    for batch, settled in zip(batches, engine.runner.run(batches, deadline), strict=False):
        losses = dict(zip(map(bytes, settled.losses.counts.toarray()), settled.losses.increment[:, HOURS], strict=True))
        hours += [losses.get(bytes(state), 0.0) for state in batch.pairs.states]
    return np.array(hours)
