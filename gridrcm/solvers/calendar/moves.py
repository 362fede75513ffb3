"""Metropolis moves on one calendar. This is plain Python on arrays, which `compiling` gives to Numba as it stands."""

import math
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints

# One uniform draw picks the kind of move: the first of these that it lies below. Above them all, a stretch is mirrored.
SHIFT = 0.1  # one job moves a little
JUMP = 0.15  # one job moves anywhere in its window
CHAIN = 0.5  # two or three jobs take each other's places
EXCHANGE = 0.85  # two stretches of the calendar change places
ROTATION = 0.95  # a stretch moves, and the jobs that it passes close the gap
# The most jobs in one move.
MOST_MOVED = 12
# Moving a stretch looks at every job, so among more jobs than this it is tried less often.
FEW_JOBS = 100
# Breaking a rule at all costs as much as breaking it by this share of its unit.
BREACH = 0.1
# The random numbers are Lehmer's, whose products fit 64 bits, so they are the same compiled or not.
MODULUS = 2_147_483_647
MULTIPLIER = 48_271


class Jobs(NamedTuple):
    free: Ints  # those with more than one start
    first_start: Ints
    last_start: Ints
    origin: Ints  # a job's column is this plus its start
    lengths: Ints  # by column
    start_costs: Floats


class RuleEntries(NamedTuple):
    """Each column's entries in the rules, in each row's unit."""

    edges: Ints
    rows: Ints
    amounts: Floats
    lower: Floats
    upper: Floats


class Codes(NamedTuple):
    """Each column's entries in one table."""

    edges: Ints
    slots: Ints
    amounts: Ints
    values: Floats
    unit_cost: float


class Sets(NamedTuple):
    """Each column's cells, and the sets of each event."""

    edges: Ints
    cells: Ints
    event_edges: Ints
    of_event: Ints
    members: Ints
    costs: Floats


class Scenarios(NamedTuple):
    period_edges: Ints
    ranks: Ints
    spans: Ints
    column_edges: Ints
    risks: Floats
    unit_cost: float


class Population(NamedTuple):
    """The states of many calendars, each in one row of every array."""

    starts: Ints
    cost: Floats
    used: Floats  # of each rule
    codes: Ints  # by table and slot
    events: Ints
    risks: Floats  # by period and scenario
    excesses: Floats  # each period's quantile over its mean
    seeds: Ints


def uniform(seed: Ints) -> float:
    seed[0] = seed[0] * MULTIPLIER % MODULUS
    return float(seed[0] / MODULUS)


def below(seed: Ints, count: int) -> int:
    """A random whole number from 0 to `count` − 1."""
    return int(uniform(seed) * count)


def length_of(jobs: Jobs, job: int, start: int) -> int:
    return int(jobs.lengths[jobs.origin[job] + start])


def propose(jobs: Jobs, starts: Ints, seed: Ints, moved: Ints, targets: Ints) -> int:
    """Write some jobs into `moved` and their new starts into `targets`, and say how many."""
    kind = uniform(seed)
    if kind >= CHAIN and uniform(seed) * len(jobs.free) > FEW_JOBS:
        kind = uniform(seed) * 3 * JUMP
    job = jobs.free[below(seed, len(jobs.free))]
    window_size = jobs.last_start[job] - jobs.first_start[job] + 1
    anywhere = jobs.first_start[job] + below(seed, window_size)
    moved[0] = job
    if kind < SHIFT:
        distance = 1 + below(seed, 1 + length_of(jobs, job, starts[job]) // 3)
        direction = 2 * below(seed, 2) - 1
        targets[0] = starts[job] + distance * direction
        return 1
    if kind < JUMP:
        targets[0] = anywhere
        return 1
    if kind < CHAIN:
        return propose_chain(jobs, starts, seed, moved, targets)
    return propose_stretch(jobs, starts, seed, moved, targets, kind, anywhere)


def propose_chain(jobs: Jobs, starts: Ints, seed: Ints, moved: Ints, targets: Ints) -> int:
    """Each of two or three jobs takes the next one's place, flush with its start or its end."""
    count = 3 if below(seed, 3) == 0 else 2
    for i in range(1, count):
        moved[i] = jobs.free[below(seed, len(jobs.free))]
        if moved[i] == moved[0] or moved[i] == moved[i - 1]:
            return 0
    for i in range(count):
        job = moved[i]
        other = moved[(i + 1) % count]
        longer_by = length_of(jobs, other, starts[other]) - length_of(jobs, job, starts[job])
        targets[i] = starts[other] + below(seed, 2) * longer_by
    return count


def propose_stretch(jobs: Jobs, starts: Ints, seed: Ints, moved: Ints, targets: Ints, kind: float, to: int) -> int:
    """Exchange, rotate or mirror the stretch round one chosen job, so that this job starts at `to`.

    The jobs whose middles lie from `low` to `high` move by `forth`, and those from `other_low` to `other_high` by
    `back`. Some exchanges take only a `share` of them.
    """
    chosen = moved[0]
    length = length_of(jobs, chosen, starts[chosen])
    low = starts[chosen]
    high = low + length
    widened = below(seed, 4)
    if widened == 0:
        low -= 1 + below(seed, 2 * length)
    elif widened == 1:
        high += 1 + below(seed, 2 * length)
    forth = to - starts[chosen]
    share = 1.0
    if kind < EXCHANGE:
        other_low = low + forth
        other_high = high + forth
        back = -forth
        share = 0.6 if below(seed, 2) else 1.0
    elif kind < ROTATION and forth > 0:
        other_low = high
        other_high = high + forth
        back = low - high
    elif kind < ROTATION:
        other_low = low + forth
        other_high = low
        back = high - low
    else:  # a mirror has no other stretch
        low = min(starts[chosen], to)
        high = max(starts[chosen], to) + length
        other_low = other_high = back = 0
    count = 0
    for job in jobs.free:
        begin = starts[job]
        end = begin + length_of(jobs, job, begin)
        if 2 * low <= begin + end <= 2 * high:
            target = begin + forth if kind < ROTATION else low + high - end
        elif 2 * other_low <= begin + end <= 2 * other_high:
            target = begin + back
        else:
            continue
        is_taken = share == 1 or job == chosen or uniform(seed) < share
        if is_taken and jobs.first_start[job] <= target <= jobs.last_start[job]:
            if count == MOST_MOVED:
                return 0
            moved[count] = job
            targets[count] = target
            count += 1
    return count


def breach(used: float, lower: float, upper: float) -> float:
    broken = max(used - upper, lower - used)
    return broken + BREACH if broken > 0 else 0.0


def add_to_rules(rules: RuleEntries, used: Floats, penalties: Floats, column: int, sign: int) -> float:
    """This and the next two put a column in or take it out, and return the rise in the penalty or the cost."""
    rise = 0.0
    for entry in range(rules.edges[column], rules.edges[column + 1]):
        row = rules.rows[entry]
        before = breach(used[row], rules.lower[row], rules.upper[row])
        used[row] += sign * rules.amounts[entry]
        after = breach(used[row], rules.lower[row], rules.upper[row])
        rise += penalties[row] * (after - before)
    return rise


def add_to_table(table: Codes, codes: Ints, column: int, sign: int) -> float:
    rise = 0.0
    last = table.values.shape[1] - 1
    for entry in range(table.edges[column], table.edges[column + 1]):
        slot = table.slots[entry]
        before = table.values[slot, min(codes[slot], last)]
        codes[slot] += sign * table.amounts[entry]
        rise += table.values[slot, min(codes[slot], last)] - before
    return table.unit_cost * rise


def add_to_sets(sets: Sets, events: Ints, column: int, sign: int) -> float:
    rise = 0.0
    slots = events.shape[1]
    for entry in range(sets.edges[column], sets.edges[column + 1]):
        event = sets.cells[entry] // slots
        slot = sets.cells[entry] % slots
        did_hold = events[event, slot] > 0
        events[event, slot] += sign
        if did_hold == (events[event, slot] > 0):
            continue
        for place in range(sets.event_edges[event], sets.event_edges[event + 1]):
            each = sets.of_event[place]
            others_hold = True
            for position in range(sets.members.shape[1]):
                member = sets.members[each, position]
                others_hold = others_hold and (member == event or events[member, slot] > 0)
            if others_hold:
                rise += sign * sets.costs[each, slot]
    return rise


def add_to_scenarios(scenarios: Scenarios, risks: Floats, column: int, sign: int) -> None:
    first = scenarios.period_edges[scenarios.spans[column, 0]]
    begin = scenarios.column_edges[column]
    for place in range(scenarios.column_edges[column + 1] - begin):
        risks[first + place] += sign * scenarios.risks[begin + place]


def excess_in(scenarios: Scenarios, risks: Floats, period: int, scratch: Floats) -> float:
    """The period's quantile over its mean. The quantile is found by Hoare's selection."""
    first = scenarios.period_edges[period]
    count = scenarios.period_edges[period + 1] - first
    mean = 0.0
    for place in range(count):
        scratch[place] = risks[first + place]
        mean += scratch[place] / count
    wanted = scenarios.ranks[period] - 1
    low = 0
    high = count - 1
    while low < high:
        pivot = scratch[wanted]
        left = low
        right = high
        while left <= right:
            while scratch[left] < pivot:
                left += 1
            while scratch[right] > pivot:
                right -= 1
            if left <= right:
                scratch[left], scratch[right] = scratch[right], scratch[left]
                left += 1
                right -= 1
        if right < wanted:
            low = left
        if wanted < left:
            high = right
    return float(scenarios.unit_cost * max(scratch[wanted] - mean, 0.0))


def try_scenarios(
    scenarios: Scenarios, risks: Floats, excesses: Floats, changed: Ints, room: float, scratch: Floats, trial: Floats
) -> float:
    """The rise in cost from the `changed` columns, which go out and in by turns. If it exceeds `room`, they are undone.

    No excess is below 0, so most moves are refused before every quantile is found. `trial` holds each period's new
    excess, and is −1 in the periods that the move does not touch, and between calls.
    """
    rise = 0.0
    for column in changed:
        for period in range(scenarios.spans[column, 0], scenarios.spans[column, 1]):
            if trial[period] < 0:
                trial[period] = 0.0
                rise -= excesses[period]
    is_applied = rise <= room
    if is_applied:
        for place in range(len(changed)):
            add_to_scenarios(scenarios, risks, changed[place], 2 * (place % 2) - 1)
        for period in range(len(trial)):
            if trial[period] == 0 and rise <= room:
                trial[period] = excess_in(scenarios, risks, period, scratch)
                rise += trial[period]
    if is_applied and rise > room:
        for place in range(len(changed)):
            add_to_scenarios(scenarios, risks, changed[place], 1 - 2 * (place % 2))
    for column in changed:
        for period in range(scenarios.spans[column, 0], scenarios.spans[column, 1]):
            if rise <= room and trial[period] >= 0:
                excesses[period] = trial[period]
            trial[period] = -1.0
    return rise


def sweep(
    jobs: Jobs,
    rules: RuleEntries,
    tables: tuple[Codes, Codes],
    sets: Sets,
    scenarios: Scenarios,
    population: Population,
    penalties: Floats,
    temperature: float,
    moves: int,
) -> None:
    """Try so many moves on each calendar. A move is kept if its cost fits in the `room`, which is drawn first."""
    moved = np.zeros(MOST_MOVED, np.int64)
    targets = np.zeros(MOST_MOVED, np.int64)
    changed = np.zeros(2 * MOST_MOVED, np.int64)
    scratch = np.zeros(population.risks.shape[1])
    trial = np.full(len(scenarios.ranks), -1.0)
    first_table, second_table = tables
    for chain in range(len(population.cost)):
        starts = population.starts[chain]
        seed = population.seeds[chain]
        used = population.used[chain]
        first_codes = population.codes[chain, 0]
        second_codes = population.codes[chain, 1]
        events = population.events[chain]
        for _ in range(moves):
            count = propose(jobs, starts, seed, moved, targets)
            for i in range(count):
                job = moved[i]
                if not jobs.first_start[job] <= targets[i] <= jobs.last_start[job]:
                    count = 0
                    break
                changed[2 * i] = jobs.origin[job] + starts[job]
                changed[2 * i + 1] = jobs.origin[job] + targets[i]
            room = -temperature * math.log(uniform(seed))
            for direction in (1, -1):  # the second pass undoes a move that is refused
                rise = 0.0
                penalty = 0.0
                for place in range(2 * count):
                    # Undoing goes backwards, so that no count falls below 0.
                    step = place if direction > 0 else 2 * count - 1 - place
                    column = changed[step]
                    sign = direction * (2 * (step % 2) - 1)
                    penalty += add_to_rules(rules, used, penalties, column, sign)
                    rise += sign * jobs.start_costs[column]
                    rise += add_to_table(first_table, first_codes, column, sign)
                    rise += add_to_table(second_table, second_codes, column, sign)
                    rise += add_to_sets(sets, events, column, sign)
                if direction < 0:
                    break
                room_left = room - rise - penalty
                scenario_rise = 0.0
                if len(trial) and count:
                    risks = population.risks[chain]
                    excesses = population.excesses[chain]
                    columns = changed[: 2 * count]
                    scenario_rise = try_scenarios(scenarios, risks, excesses, columns, room_left, scratch, trial)
                if scenario_rise <= room_left:
                    population.cost[chain] += rise + scenario_rise
                    for i in range(count):
                        starts[moved[i]] = targets[i]
                    break


# Every function that `sweep` calls, for Numba to compile into it.
HELPERS = (
    uniform,
    below,
    length_of,
    propose,
    propose_chain,
    propose_stretch,
    breach,
    add_to_rules,
    add_to_table,
    add_to_sets,
    add_to_scenarios,
    excess_in,
    try_scenarios,
)
