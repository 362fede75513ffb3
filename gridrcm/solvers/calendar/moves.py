"""Metropolis moves on one calendar. This is plain Python on arrays, which `compiling` gives to Numba as it stands."""

import math
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints

# A draw below each of these picks the move. Above the last, a stretch of the calendar is mirrored.
SHIFT, JUMP, CHAIN, EXCHANGE, ROTATION = 0.1, 0.15, 0.5, 0.85, 0.95
MOST_MOVED = 12
# Moving a stretch looks at every job, so among more jobs than this it is tried less often.
FEW_JOBS = 100
# Breaking a rule at all costs as much as breaking it by this share of its unit.
BREACH = 0.1
# The random numbers are Lehmer's, whose products fit 64 bits, so they are the same compiled or not.
MODULUS, MULTIPLIER = 2_147_483_647, 48_271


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
    price: float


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
    price: float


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
    return int(uniform(seed) * count)


def propose(jobs: Jobs, starts: Ints, seed: Ints, moved: Ints, targets: Ints) -> int:
    """Fill in some jobs and their new starts, and say how many."""
    kind = uniform(seed)
    if kind >= CHAIN and uniform(seed) * len(jobs.free) > FEW_JOBS:
        kind = uniform(seed) * 3 * JUMP
    job = jobs.free[below(seed, len(jobs.free))]
    anywhere = jobs.first_start[job] + below(seed, jobs.last_start[job] - jobs.first_start[job] + 1)
    moved[0] = job
    if kind < SHIFT:
        distance = 1 + below(seed, 1 + jobs.lengths[jobs.origin[job] + starts[job]] // 3)
        targets[0] = starts[job] + distance * (2 * below(seed, 2) - 1)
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
        longer_by = jobs.lengths[jobs.origin[other] + starts[other]] - jobs.lengths[jobs.origin[job] + starts[job]]
        targets[i] = starts[other] + below(seed, 2) * longer_by
    return count


def propose_stretch(jobs: Jobs, starts: Ints, seed: Ints, moved: Ints, targets: Ints, kind: float, to: int) -> int:
    """The jobs from `low` to `high` move by `forth`, and those from `other_low` to `other_high` by `back`."""
    chosen = moved[0]
    length = jobs.lengths[jobs.origin[chosen] + starts[chosen]]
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
        other_low, other_high, back = low + forth, high + forth, -forth
        share = 0.6 if below(seed, 2) else 1.0
    elif kind < ROTATION and forth > 0:
        other_low, other_high, back = high, high + forth, low - high
    elif kind < ROTATION:
        other_low, other_high, back = low + forth, low, high - low
    else:
        low = min(starts[chosen], to)
        high = max(starts[chosen], to) + length
        other_low, other_high, back = 0, 0, 0
    count = 0
    for job in jobs.free:
        begin = starts[job]
        end = begin + jobs.lengths[jobs.origin[job] + begin]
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
        rise += penalties[row] * (breach(used[row], rules.lower[row], rules.upper[row]) - before)
    return rise


def add_to_table(table: Codes, codes: Ints, column: int, sign: int) -> float:
    rise = 0.0
    last = table.values.shape[1] - 1
    for entry in range(table.edges[column], table.edges[column + 1]):
        slot = table.slots[entry]
        before = table.values[slot, min(codes[slot], last)]
        codes[slot] += sign * table.amounts[entry]
        rise += table.values[slot, min(codes[slot], last)] - before
    return table.price * rise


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
    return float(scenarios.price * max(scratch[wanted] - mean, 0.0))


def try_scenarios(
    scenarios: Scenarios, risks: Floats, excesses: Floats, changed: Ints, room: float, scratch: Floats, trial: Floats
) -> float:
    """The rise in cost from swapping the `changed` columns: out, in, out, in. Past `room` they are swapped back.

    No excess is below 0, so most moves are refused before every quantile is found. `trial` is −1 between calls.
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
    """Try so many moves on each calendar. A move is kept if it costs less than a threshold that is drawn first."""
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
                left = room - rise - penalty
                added = 0.0
                if len(trial) and count:
                    risks, excesses = population.risks[chain], population.excesses[chain]
                    added = try_scenarios(scenarios, risks, excesses, changed[: 2 * count], left, scratch, trial)
                if added <= left:
                    population.cost[chain] += rise + added
                    for i in range(count):
                        starts[moved[i]] = targets[i]
                    break


HELPERS = (
    *(uniform, below, propose, propose_chain, propose_stretch, breach),
    *(add_to_rules, add_to_table, add_to_sets, add_to_scenarios, excess_in, try_scenarios),
)
