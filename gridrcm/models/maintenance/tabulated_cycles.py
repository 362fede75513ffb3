"""Cycles whose failures have no closed form: those of a posterior, the prior or a user's own hazard, as tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.cases.own_functions import Rate, extra_costs
from gridrcm.models.maintenance.cycle import Cycles, build_cycles, cycles_from, failure_curve, interval_starts
from gridrcm.models.maintenance.possible_failures import PossibleFailures, possible_failures
from gridrcm.models.maintenance.tabulated import IntervalTable, Tabulated

# The intervals tabulated for a user's own functions. Over the default limits they lie 0.12 % apart, which costs about
# 1e-7 of the total.
OWN_INTERVALS = 4_000
# A posterior's curves are smooth, and this many cost about 1e-5.
POSTERIOR_INTERVALS = 400
# A large grid gets fewer, so that components × ratios × intervals stays within this.
MOST_CELLS = 5_000_000
# But no grid gets fewer than this.
LEAST_INTERVALS = 200
# The steps of an own hazard's integral. They are many times finer than the intervals.
AGE_STEPS = 200_000
# The age at the end of the first step, in years: a third of a second.
FIRST_AGE = 1e-8

# The terms of the table. It has the second only if the user gave an extra cost.
FAILURES = 0
EXTRA_COST = 1


def cycles_of(case: MaintenanceCase) -> Cycles:
    """The curves to plan on. Caution raises the failures by so many standard deviations of their change from today."""
    if not case.has_own_functions and not case.ageing.is_planned_on_draws.any():
        return build_cycles(case)
    tabulation = _Tabulation(case)
    values, std_by_block = tabulation.tabulate()
    expected = tabulation.cycles(values)
    if not std_by_block or not case.ageing.caution:
        return expected
    cautious = values.copy()
    cautious[FAILURES, list(std_by_block)] += case.ageing.caution * np.array(list(std_by_block.values()))
    return replace(tabulation.cycles(cautious), without_caution=expected)


class _Tabulation:
    """A case's table. Alike components share a block of it, which has a row for each ratio.

    A component's failures come from its own hazard, or from the draws of a posterior or the prior, or else from the
    closed form. For the closed form, the table holds only T^(β−1).
    """

    def __init__(self, case: MaintenanceCase) -> None:
        frame = case.grid.components.frame
        self.case = case
        self.has_own_hazard = np.array([rate is not None for rate in case.hazards])
        self.is_drawn = case.ageing.is_planned_on_draws
        self.closed_form = failure_curve(case.recovery, frame)
        self.ratio_count = self.closed_form.wear.shape[1]
        self.possible: list[PossibleFailures] = []
        if self.is_drawn.any():
            self.possible = possible_failures(case)
        # Each component's place in `possible`, or −1, and the factor on the failures that it finds there.
        self.possible_place = np.full(len(frame), -1)
        self.levels = np.ones(len(frame))
        for place, alike in enumerate(self.possible):
            self.possible_place[alike.members] = place
            self.levels[alike.members] = alike.levels
        has_own_function = self.has_own_hazard | (case.extra_cost is not None)
        # A cost term of the user's may make any interval the best, even for a component that does not age.
        self.untabulated = cycles_from(case, self.closed_form, may_age=has_own_function | self.is_drawn)
        self.block = self._blocks(has_own_function)
        most = OWN_INTERVALS if case.has_own_functions else POSTERIOR_INTERVALS
        self.interval_count = int(np.clip(MOST_CELLS // self.closed_form.wear.size, LEAST_INTERVALS, most))
        self.intervals = _intervals(self.untabulated, self.block, self.interval_count)

    def _blocks(self, has_own_function: Bools) -> Ints:
        """Each component's block. One to which a function of the user's applies shares it with no other."""
        frame = self.case.grid.components.frame
        keys = frame[["beta", "current_interval_days"]].assign(
            alone=np.where(has_own_function, np.arange(len(frame)), -1),
            possible_place=self.possible_place,
        )
        return keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()

    def tabulate(self) -> tuple[Floats, dict[int, Floats]]:
        """Terms by blocks by ratios by intervals. And for each block with draws, the standard deviation of `change`."""
        case = self.case
        own_failures = _own_failures(case, self.ratio_count, self.untabulated)
        _, first_members = np.unique(self.block, return_index=True)
        term_count = 1 if case.extra_cost is None else 2
        values = np.zeros((term_count, len(first_members), self.ratio_count, self.interval_count))
        std_by_block = {}
        for block, k in enumerate(first_members):
            years = self.intervals[block]
            if self.is_drawn[k]:
                alike = self.possible[self.possible_place[k]]
                mean_change, std_by_block[block] = alike.change(years)
                values[FAILURES, block] = alike.today.mean() + mean_change
            elif self.has_own_hazard[k]:
                values[FAILURES, block] = own_failures(k, years)
            else:
                values[FAILURES, block] = years ** self.closed_form.power[k, 0]
            if case.extra_cost is not None:
                component = next(case.grid.components.frame.iloc[[k]].itertuples(index=False))
                for column in range(self.ratio_count):
                    values[EXTRA_COST, block, column] = extra_costs(case.extra_cost, component, years, column + 1)
        return values, std_by_block

    def cycles(self, values: Floats) -> Cycles:
        """The cycles whose curves read these values."""
        table = IntervalTable(
            intervals=np.repeat(self.intervals, self.ratio_count, axis=0),
            values=values.reshape(len(values), -1, self.interval_count),
        )
        rows = self.block[:, None] * self.ratio_count + np.arange(self.ratio_count)
        zero = np.zeros(rows.shape)

        def curve(term: int, weight: Floats | float, constant: Floats) -> Tabulated:
            weights = np.zeros((len(values), *rows.shape))
            weights[term] = weight
            return Tabulated(zero, constant, weights, rows, table)

        is_closed = ~(self.has_own_hazard | self.is_drawn)[:, None]
        failure_weight = np.where(is_closed, self.closed_form.wear, self.levels[:, None])
        failures = curve(FAILURES, failure_weight, constant=self.closed_form.constant * is_closed)
        extra_cost = None
        if self.case.extra_cost is not None:
            extra_cost = curve(EXTRA_COST, 1.0, constant=zero)
        return replace(
            cycles_from(self.case, failures, may_age=~self.untabulated.is_ageless),
            baseline=self.untabulated.baseline,
            extra_cost=extra_cost,
            tabulated_intervals=self.interval_count,
        )


def _intervals(cycles: Cycles, block: Ints, count: int) -> Floats:
    """For each block, a geometric progression over its members' limits. Today's interval is one of its terms."""
    limits = cycles.stated_limits
    today = np.zeros(block.max() + 1)
    today[block] = cycles.baseline.interval_years
    shortest = today.copy()
    longest = 1.001 * today
    np.minimum.at(shortest, block, limits.shortest.min(axis=1))
    np.maximum.at(longest, block, limits.longest.max(axis=1))
    log_step = np.log(longest / shortest)[:, None] / (count - 2)
    steps_below_today = np.ceil(np.log(today / shortest)[:, None] / log_step)
    return today[:, None] * np.exp(log_step * (np.arange(count) - steps_below_today))


def _own_failures(case: MaintenanceCase, ratio_count: int, cycles: Cycles) -> Callable[[int, Floats], Floats]:
    """A function of a component and its intervals: ratios by intervals, the failures a year under its own hazard."""
    multipliers, start_ages = interval_starts(case.recovery, case.grid.components.frame, ratio_count)
    longest_years = 1.1 * np.maximum(cycles.stated_limits.longest.max(axis=1), cycles.baseline.interval_years)
    oldest_years = ((start_ages.max(axis=1) + 1) * longest_years).max()

    @cache
    def cumulative_hazard(rate: Rate) -> tuple[Floats, Floats]:
        """Ages, and the hazard's integral up to each, by the midpoint rule."""
        ages = np.append(0, np.geomspace(FIRST_AGE, oldest_years, AGE_STEPS))
        midpoints = (ages[1:] + ages[:-1]) / 2
        return ages, np.append(0, np.cumsum(rate(midpoints) * np.diff(ages)))

    def failures(k: int, intervals: Floats) -> Floats:
        ages, integral = cumulative_hazard(case.hazards[k])
        at_start = np.interp(np.outer(start_ages[k], intervals), ages, integral)
        at_end = np.interp(np.outer(start_ages[k] + 1, intervals), ages, integral)
        in_cycle = np.cumsum(multipliers[k, :, None] * (at_end - at_start), axis=0)
        cycle_years = np.outer(np.arange(1, ratio_count + 1), intervals)
        return in_cycle / cycle_years

    return failures
