"""Compiled Metropolis moves of several jobs at once, on the arrays of `Chains`. Importing this loads Numba."""

from typing import Any

import numpy as np
from numba import njit

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.costs import CalendarCosts
from gridrcm.solvers.calendar.chains import Chains

# A draw below each of these picks the move; above the last, a stretch of the calendar is mirrored.
SHIFT, JUMP, CHAIN, EXCHANGE, ROTATION = 0.1, 0.15, 0.5, 0.85, 0.95
MOST_MOVED = 12
# A sweep visits this many cells in each calendar for each job, so its time does not depend on the jobs' lengths.
WORK_A_JOB = 400
# The kinds of cell that a job changes.
CODE, BRANCHES, EVENT, LIMIT = range(4)


class Moves:
    """Each job's profile, for each weekday of its start, as a list of the cells that it changes."""

    def __init__(self, costs: CalendarCosts) -> None:
        jobs, chains = costs.case.jobs, Chains(costs, costs.case.obvious[None])
        free = [j for j, job in enumerate(jobs) if len(job.starts) > 1]
        cells: list[tuple[Any, ...]] = []
        spans = np.zeros((len(jobs), costs.case.horizon.periods, 2), np.int64)
        for j, job in enumerate(chains.jobs):
            profiles: list[tuple[int, int, Any]] = [(CODE, 0, job.weights), (BRANCHES, 0, job.branches)]
            profiles += [(EVENT, *each) for each in job.events] + [(LIMIT, *each) for each in job.uses]
            profiles = [each for each in profiles if each[2] is not None]
            weekdays = max((len(each[2]) for each in profiles), default=1)
            for weekday in range(weekdays):
                spans[j, weekday::weekdays, 0] = len(cells)
                for kind, which, profile in profiles:
                    row = profile[weekday % len(profile)]
                    cells += [(kind, which, at, row[at]) for at in np.flatnonzero(row)]
                spans[j, weekday::weekdays, 1] = len(cells)
        table = np.array(cells, float).reshape(-1, 4)
        sets = [np.flatnonzero((chains.members == place).any(axis=1)) for place in range(len(chains.places))]
        windows = np.array([(job.starts[0], job.starts[-1], job.periods) for job in jobs])
        self.jobs = _whole(free), _whole(windows), _real(costs.start_costs)
        self.cells = spans, _whole(table), _real(table[:, 3])
        self.sets = *_ragged(sets, 1), _whole(chains.members), _real(costs.price * chains.set_costs)
        self.orders = *_ragged([job.order for job in chains.jobs], 3), _real(chains.begins), _real(chains.ends)
        self.table, self.work = _real(chains.table), WORK_A_JOB * len(free)
        self.sweep(chains, 0, 0, is_idle=True)  # so that no run's clock counts the compilation

    def sweep(self, chains: Chains, temperature: float, seed: int, *, is_idle: bool = False) -> None:
        costs, order_penalty = chains.costs, chains.penalty * chains.order_emphasis
        state = _whole(chains.starts), _whole(chains.codes), _whole(chains.branches)
        chains.starts, chains.codes, chains.branches = state
        chains.out, chains.excess = np.ascontiguousarray(chains.out), _real(chains.excess)
        prices = float(costs.price), float(costs.price * costs.crowding), float(order_penalty), float(temperature)
        fixed = *self.jobs, *self.cells, *self.sets, *self.orders, self.table, chains.stride
        changing = *state, chains.out, chains.excess, _real(chains.penalty * chains.emphasis)
        arguments: tuple[Any, ...] = *changing, *fixed, *prices, 0 if is_idle else self.work, seed
        _sweep(*arguments)


def _whole(array: Any) -> Ints:
    """One type and layout, so that there is one compilation."""
    return np.require(array, np.int64, ["C", "W"])


def _real(array: Any) -> Floats:
    return np.require(array, np.float64, ["C", "W"])


def _ragged(lists: list[Any], width: int) -> tuple[Ints, Floats]:
    """Where each list begins, and all their rows."""
    return _whole(np.cumsum([0, *map(len, lists)])), _real([row for each in lists for row in each]).reshape(-1, width)


@njit(cache=True)
def _below(count: int) -> int:
    return int(np.random.random() * count)


@njit(cache=True)
def _propose(starts: Ints, free: Ints, windows: Ints, moved: Ints, targets: Ints) -> int:
    """Fills in some jobs and their new starts, and says how many."""
    kind, j = np.random.random(), free[_below(len(free))]
    start, length = starts[j], windows[j, 2]
    moved[0], count = j, 1
    if kind < SHIFT:
        targets[0] = start + (1 + _below(1 + length // 3)) * (2 * _below(2) - 1)
        return 1
    anywhere = windows[j, 0] + _below(windows[j, 1] - windows[j, 0] + 1)
    if kind < JUMP:
        targets[0] = anywhere
        return 1
    if kind < CHAIN:
        # Each job takes the next one's place, flush with its start or its end, and the last takes the first's.
        for _ in range(1 + (_below(3) == 0)):
            moved[count] = free[_below(len(free))]
            if moved[count] == j or moved[count] == moved[count - 1]:
                return 0
            count += 1
        for i in range(count):
            k = moved[(i + 1) % count]
            targets[i] = starts[k] + _below(2) * (windows[k, 2] - windows[moved[i], 2])
        return count
    # The stretch from `low` to `high` moves by `forth`, and that from `other_low` to `other_high` by `back`.
    low, high, sign, share = start, start + length, 1, 1.0
    if _below(2):
        more = 1 + _below(2 * length)
        low, high = (low - more, high) if _below(2) else (low, high + more)
    forth = anywhere - start
    if kind < EXCHANGE:
        other_low, other_high, back = low + forth, high + forth, -forth
        share = 0.6 if _below(2) else 1.0
    elif kind < ROTATION:
        other_low, other_high, back = (high, high + forth, low - high) if forth > 0 else (low + forth, low, high - low)
    else:
        low, high = min(start, anywhere), max(start, anywhere) + length
        other_low, other_high, back, forth, sign = 0, 0, 0, low + high, -1
    count = 0
    for k in free:
        begin, end = starts[k], starts[k] + windows[k, 2]
        if 2 * low <= begin + end <= 2 * high:
            target = forth + (begin if sign > 0 else -end)
        elif 2 * other_low <= begin + end <= 2 * other_high:
            target = begin + back
        else:
            continue
        if windows[k, 0] <= target <= windows[k, 1] and (share == 1 or k == j or np.random.random() < share):
            if count == MOST_MOVED:
                return 0
            moved[count], targets[count] = k, target
            count += 1
    return count


@njit(cache=True)
def _sweep(
    starts: Ints,
    codes: Ints,
    branches: Ints,
    out: Floats,
    excess: Floats,
    penalties: Floats,
    free: Ints,
    windows: Ints,
    start_costs: Floats,
    spans: Ints,
    cells: Ints,
    amounts: Floats,
    first_set: Ints,
    sets: Floats,
    members: Ints,
    set_costs: Floats,
    first_order: Ints,
    orders: Floats,
    begins: Floats,
    ends: Floats,
    table: Floats,
    stride: int,
    price: float,
    crowding: float,
    order_penalty: float,
    temperature: float,
    work: int,
    seed: int,
) -> None:
    """One function, since a call that passes so many arrays costs more than a move."""
    np.random.seed(seed)
    moved, targets, last = np.empty(MOST_MOVED, np.int64), np.empty(MOST_MOVED, np.int64), len(table) - 1
    for c in range(len(starts)):
        own, done = starts[c], 0
        while done < work:
            count = _propose(own, free, windows, moved, targets)
            done += 10 + len(free) // 4
            for i in range(count):
                if not windows[moved[i], 0] <= targets[i] <= windows[moved[i], 1]:
                    count = 0
            # Making the move leaves the old starts in `targets`, so making it again undoes it.
            for is_trial in (True, False):
                change = 0.0
                for i in range(count):
                    j = moved[i]
                    for sign in range(-1, 2, 2):
                        if sign > 0:
                            own[j], targets[i] = targets[i], own[j]
                        start = own[j]
                        change += sign * start_costs[j, start]
                        done += spans[j, start, 1] - spans[j, start, 0]
                        for cell in range(spans[j, start, 0], spans[j, start, 1]):
                            kind, which, slot = cells[cell, 0], cells[cell, 1], stride * start + cells[cell, 2]
                            if kind == LIMIT:
                                period = start + cells[cell, 2]
                                before = excess[which, c, period]
                                excess[which, c, period] = after = before + sign * amounts[cell]
                                change += penalties[which, period] * (max(after, 0.0) - max(before, 0.0))
                            elif kind == CODE:
                                old = codes[c, slot]
                                codes[c, slot] = new = old + sign * cells[cell, 3]
                                if is_trial:
                                    change += price * (table[min(new, last)] - table[min(old, last)])
                            elif kind == BRANCHES:
                                old = branches[c, slot]
                                branches[c, slot] = new = old + sign * cells[cell, 3]
                                change += crowding * (new * (new - 1) - old * (old - 1)) / 2
                            else:
                                out[which, c, slot] += sign
                                for row in range(first_set[which], first_set[which + 1] * is_trial):
                                    each, others = int(sets[row, 0]), 1.0
                                    for m in range(members.shape[1]):
                                        if members[each, m] != which:
                                            others *= out[members[each, m], c, slot]
                                    change += sign * others * set_costs[each, slot]
                                    done += 1
                        for row in range(first_order[j], first_order[j + 1]):
                            k = int(orders[row, 0])
                            first, then = (k, j) if orders[row, 1] else (j, k)
                            ahead = begins[then, own[then]] - ends[first, own[first]]
                            change += sign * order_penalty * max(np.ceil(orders[row, 2] - ahead), 0.0)
                if is_trial and change < 20 * temperature and change <= -temperature * np.log(1 - np.random.random()):
                    break
