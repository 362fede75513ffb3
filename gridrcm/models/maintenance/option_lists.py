"""Lists of options. An option is a ratio and an interval, and a plan takes one for each component."""

import math
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.errors import InputError
from gridrcm.models.maintenance.curve import CostCurve
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.units import DAYS_PER_YEAR

MONTH_DAYS = DAYS_PER_YEAR / 12
# Neighbours on the fine list lie 1.5 % apart. A large grid's lie further apart.
FINE_STEP = 0.015
# Of the intervals that are too short to be useful, one in this many is listed.
THINNING = 5
MOST_FINE_OPTIONS = 200_000
MOST_CALENDAR_OPTIONS = 500_000


@dataclass(frozen=True)
class OptionList:
    """One component's options, by ratio and then by interval. `labels` tell apart those of one ratio."""

    component: int
    ratios: Ints
    years: Floats
    labels: Ints

    @property
    def keys(self) -> list[tuple[int, int, int]]:
        pairs = zip(self.ratios.tolist(), self.labels.tolist(), strict=True)
        return [(self.component, ratio, label) for ratio, label in pairs]

    def on(self, curve: CostCurve) -> Floats:
        """Each option's value of a yearly figure."""
        return self.at(curve, self.years)

    def at(self, curve: CostCurve, years: Floats) -> Floats:
        """The figure under each option's ratio, at other intervals."""
        by_option = curve.cells(np.full_like(self.ratios, self.component), self.ratios - 1)
        return by_option(years)

    def nearest(self, plan: Plan) -> int:
        """The place of the option that is most like the plan's. It errs long, which keeps to a budget."""
        shortfall = np.log(plan.interval_years[self.component] / self.years)
        is_other_ratio = self.ratios != plan.cycle_ratio[self.component]
        is_shorter = shortfall > 1e-9
        best_first = np.lexsort([np.abs(shortfall), is_shorter, is_other_ratio])
        return int(best_first[0])


def fine_lists(cycles: Cycles, domain: Domain, step: float = FINE_STEP) -> list[OptionList]:
    """Under each ratio: both limits, and a geometric progression through today's interval.

    An interval below the troughs of both cost and unavailability is chosen only for a user's rule, so fewer are listed.
    """
    today = cycles.baseline.interval_years
    cheapest_years, _ = cycles.own_cost.lowest(domain.shortest, domain.longest)
    most_available_years, _ = cycles.unavailability.lowest(domain.shortest, domain.longest)
    useful_from = np.minimum(cheapest_years, most_available_years)
    total_log_range = np.log(domain.longest / useful_from)[domain.allowed].sum()
    step = max(step, total_log_range / MOST_FINE_OPTIONS)

    def intervals(k: int, column: int) -> Floats:
        limits = np.array([domain.shortest[k, column], domain.longest[k, column]])
        first, last = np.log(limits / today[k]) / step
        steps = np.arange(math.ceil(first + 1e-6), math.floor(last - 1e-6) + 1)
        is_useful = steps + 1 > np.log(useful_from[k, column] / today[k]) / step
        listed = steps[is_useful | (steps % THINNING == 0)]
        return np.union1d(limits, today[k] * np.exp(step * listed))

    lists = []
    for k, allowed in enumerate(domain.allowed):
        years = {column + 1: intervals(k, column) for column in np.flatnonzero(allowed).tolist()}
        labels = [np.arange(len(each)) for each in years.values()]
        lists.append(_joined(k, years, labels))
    return lists


def calendar_lists(domain: Domain, calendar_days: float, names: tuple[str, ...]) -> list[OptionList]:
    """Under each ratio: every whole number of calendar steps within the limits, which is also the label."""
    step = calendar_days / DAYS_PER_YEAR
    first = np.ceil(domain.shortest / step - 1e-9).astype(int)
    last = np.floor(domain.longest / step + 1e-9).astype(int)
    counts = ((last - first + 1) * domain.allowed).sum(axis=1)
    if counts.sum() > MOST_CALENDAR_OPTIONS:
        raise InputError(
            f"the calendar gives {counts.sum():,} choices, past the size limit of {MOST_CALENDAR_OPTIONS:,}; "
            "raise --calendar-days"
        )
    for k in np.flatnonzero(counts == 0).tolist():
        raise InputError(
            f"{names[k]} has no multiple of {calendar_days:.4g} days within its limits; change --calendar-days"
        )
    lists = []
    for k, allowed in enumerate(domain.allowed):
        years = {}
        labels = []
        for column in np.flatnonzero(allowed).tolist():
            steps = np.arange(first[k, column], last[k, column] + 1)
            years[column + 1] = step * steps
            labels.append(steps)
        lists.append(_joined(k, years, labels))
    return lists


def _joined(component: int, years_by_ratio: dict[int, Floats], labels: list[Ints]) -> OptionList:
    years = list(years_by_ratio.values())
    ratios = np.repeat(list(years_by_ratio), [len(each) for each in years])
    return OptionList(component, ratios, np.concatenate(years), np.concatenate(labels))
