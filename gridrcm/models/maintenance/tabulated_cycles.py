"""Cycles whose failures have no closed form: those of a posterior, the prior or a user's own hazard, as tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.cases.own_functions import Rate, extra_costs
from gridrcm.models.maintenance.cycle import Cycles, build_cycles, cycles_from, failure_curve, interval_starts
from gridrcm.models.maintenance.possible_failures import possible_failures
from gridrcm.models.maintenance.tabulated import IntervalTable, Tabulated

# Over the default limits, 4,000 intervals lie 0.12 % apart, which costs about 1e-7 of the total. A posterior's curves
# are smooth, and 400 cost about 1e-5. A large grid gets fewer.
OWN_INTERVALS, POSTERIOR_INTERVALS, LEAST_INTERVALS, MOST_CELLS = 4_000, 400, 200, 5_000_000
# Steps of the hazard's integral, from a third of a second of age. They are as fine as the intervals, many times over.
AGE_STEPS, FIRST_AGE = 200_000, 1e-8


def cycles_of(case: MaintenanceCase) -> Cycles:
    """The curves to plan on. With caution, failures are raised by so many deviations of their change from today."""
    is_drawn = case.ageing.is_planned_on_draws
    if not case.has_own_functions and not is_drawn.any():
        return build_cycles(case)
    frame, is_own = case.grid.components.frame, np.array([rate is not None for rate in case.hazards])
    closed = failure_curve(case.recovery, frame)
    ratios, possible = closed.wear.shape[1], possible_failures(case) if is_drawn.any() else []
    # A cost term of the user's may make any interval the best, even for a component that does not age.
    plain = cycles_from(case, closed, may_age=is_own | is_drawn | (case.extra_cost is not None))
    # Components share a block of the table, a row for each ratio, unless a function of the user's sets them apart.
    keys = frame[["beta", "current_interval_days"]].assign(alone=np.arange(len(frame)), drawn=-1)
    keys["alone"] = keys["alone"].where(is_own | (case.extra_cost is not None), -1)
    levels = np.ones(len(frame))
    for j, each in enumerate(possible):
        keys.iloc[each.members, -1], levels[each.members] = j, each.levels
    block = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    firsts = np.unique(block, return_index=True)[1]
    most = OWN_INTERVALS if case.has_own_functions else POSTERIOR_INTERVALS
    count = int(np.clip(MOST_CELLS // closed.wear.size, LEAST_INTERVALS, most))
    intervals, own_failures = _intervals(plain, block, count), _own_failures(case, ratios, plain)
    values, deviations = np.zeros((1 + (case.extra_cost is not None), len(firsts), ratios, count)), {}
    for j, (k, years) in enumerate(zip(firsts, intervals, strict=True)):
        if is_drawn[k]:
            each = possible[keys["drawn"].iloc[k]]
            change, deviations[j] = each.change(years)
            values[0, j] = each.today.mean() + change
        else:
            values[0, j] = own_failures(k, years) if is_own[k] else years ** closed.power[k, 0]
        if case.extra_cost is not None:
            row = next(frame.iloc[[k]].itertuples(index=False))
            values[1, j] = [extra_costs(case.extra_cost, row, years, ratio + 1) for ratio in range(ratios)]
    is_closed, rows = ~(is_own | is_drawn)[:, None], block[:, None] * ratios + np.arange(ratios)

    def cycles(values: Floats) -> Cycles:
        table = IntervalTable(np.repeat(intervals, ratios, axis=0), values.reshape(len(values), -1, count))
        zero, term = np.zeros(rows.shape), np.eye(len(values))[..., None, None]
        weights = np.where(is_closed, closed.wear, levels[:, None])
        failures = Tabulated(zero, closed.constant * is_closed, term[0] * weights, rows, table)
        extra = None if case.extra_cost is None else Tabulated(zero, zero, term[1] + zero, rows, table)
        built = cycles_from(case, failures, may_age=~plain.is_ageless)
        return replace(built, baseline=plain.baseline, extra_cost=extra, tabulated_intervals=count)

    if not deviations or not case.ageing.caution:
        return cycles(values)
    cautious = values.copy()
    cautious[0, list(deviations)] += case.ageing.caution * np.array(list(deviations.values()))
    return replace(cycles(cautious), without_caution=cycles(values))


def _intervals(plain: Cycles, block: Ints, count: int) -> Floats:
    """For each block, a geometric progression over its members' limits. Today's interval is one of its terms."""
    limits, today = plain.stated_limits, np.zeros(block.max() + 1)
    today[block] = plain.baseline.interval_years
    low, high = today.copy(), 1.001 * today
    np.minimum.at(low, block, limits.shortest.min(axis=1))
    np.maximum.at(high, block, limits.longest.max(axis=1))
    step = np.log(high / low)[:, None] / (count - 2)
    return today[:, None] * np.exp(step * (np.arange(count) - np.ceil(np.log(today / low)[:, None] / step)))


def _own_failures(case: MaintenanceCase, ratios: int, plain: Cycles) -> Callable[[int, Floats], Floats]:
    """A function of a component and its intervals: ratios by intervals, the failures a year under its own hazard."""
    multiplier, start = interval_starts(case.recovery, case.grid.components.frame, ratios)
    longest = 1.1 * np.maximum(plain.stated_limits.longest.max(axis=1), plain.baseline.interval_years)

    @cache
    def integral(rate: Rate) -> tuple[Floats, Floats]:
        ages = np.append(0, np.geomspace(FIRST_AGE, ((start.max(axis=1) + 1) * longest).max(), AGE_STEPS))
        return ages, np.append(0, np.cumsum(rate((ages[1:] + ages[:-1]) / 2) * np.diff(ages)))

    def failures(k: int, intervals: Floats) -> Floats:
        before, after = (np.interp(np.outer(start[k] + side, intervals), *integral(case.hazards[k])) for side in (0, 1))
        in_cycle = np.cumsum(multiplier[k, :, None] * (after - before), axis=0)
        return in_cycle / np.outer(np.arange(1, ratios + 1), intervals)

    return failures
