"""Each slot's cost for whatever the jobs can take out: exactly by pattern where that fits, or else by the MW out."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.models.calendar.costs import MegawattTable, PatternTable
from gridrcm.models.reliability.periods import CapacityRisk, StateRisk

# 320 MB. The RTS's units by week take 26 million, and all of the RBTS by day 38 million.
MOST_CELLS = 40_000_000
# The steps of a table by MW, where it cannot be exact.
MOST_STEPS = 4_000
# Risk is smooth in the MW out, and its logarithm nearly straight, so this many exact points are enough.
EXACT_POINTS = 200
# Patterns that each need a convolution of their own.
MOST_CONVOLVED = 500


def with_jobs(case: CalendarCase) -> Ints:
    """The events that some job brings about."""
    return np.unique([event for job in case.jobs for event in job.events]).astype(int)


def _units_with_jobs(case: CalendarCase, risk: CapacityRisk) -> list[int]:
    return [k for k in with_jobs(case) if risk.unit_mw[k]]


def _mw_with_jobs(case: CalendarCase, risk: CapacityRisk) -> Floats:
    """Each component's capacity, or 0 if it has no job."""
    return risk.unit_mw * np.isin(np.arange(len(risk.unit_mw)), with_jobs(case))


def _classes(components: Iterable[int], *traits: Floats | Ints) -> list[Ints]:
    """Components alike in these traits, the classes in falling order of them."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for k in components:
        alike[tuple(trait[k] for trait in traits)].append(k)
    return [np.array(alike[key]) for key in sorted(alike, reverse=True)]  # type: ignore[type-var]


def _fits(case: CalendarCase, classes: list[Ints]) -> bool:
    return math.prod(len(members) + 1 for members in classes) * case.horizon.slots <= MOST_CELLS


def _number_out(unavailabilities: Iterable[float]) -> Floats:
    """The probability that 0, 1, 2 and so on of these components are out."""
    chances = np.ones(1)
    for unavailability in unavailabilities:
        chances = np.convolve(chances, [1 - unavailability, unavailability])
    return chances


def capacity_patterns(case: CalendarCase, risk: CapacityRisk) -> PatternTable | None:
    """The exact EENS on a copper plate, or None if the table would be too large.

    It starts from the risk for each total MW that the jobs' units can lose, and takes in one class at a time.
    """
    classes = _unit_classes(case, risk)
    units = [k for members in classes for k in members.tolist()]
    if not _fits(case, classes):
        return None
    if not all(map(risk.is_plain, units)):
        return _convolved_patterns(classes, risk)
    totals_mw = np.zeros(1)
    steps = []
    for members in classes[::-1]:
        class_mw = risk.unit_mw[members[0]] * np.arange(len(members) + 1)
        reached_mw, place = np.unique((totals_mw[:, None] + class_mw).round(7), return_inverse=True)
        if len(reached_mw) * risk.demand_mw.size > 2 * MOST_CELLS:
            return None
        steps.append(_class_step(place.ravel(), len(members), risk.forced[members[0]]))
        totals_mw = reached_mw
    has_job = np.isin(np.arange(len(risk.forced)), units)
    other_units = risk.supply(risk.forced * ~has_job)
    values = []
    for demand_mw, hours in zip(risk.demand_mw, risk.hours, strict=True):
        short_mw = other_units.short(totals_mw[:, None] + demand_mw)[0]
        table = short_mw @ hours[:, None]
        for step in steps[::-1]:
            table = (step.chances @ table).reshape(step.totals_before, -1)
        values.append(table[0])
    return PatternTable(classes, np.array(values))


class _ClassStep(NamedTuple):
    """How one class of units adds to the total MW out.

    `chances` has a row for each earlier total and each number out for work, and a column for each new total.
    """

    chances: sparse.csr_array
    totals_before: int


def _class_step(new_total: Ints, size: int, unavailability: float) -> _ClassStep:
    """`new_total` is the place of the total that is reached from each earlier total, with each number out in all."""
    totals_before = len(new_total) // (size + 1)
    out_in_all = [_number_out([1] * in_work + [unavailability] * (size - in_work)) for in_work in range(size + 1)]
    for_each_total = sparse.kron(sparse.eye_array(totals_before), np.array(out_in_all), "csr")
    to_new_totals = sparse.csr_array((np.ones(len(new_total)), (range(len(new_total)), new_total)))
    return _ClassStep(for_each_total @ to_new_totals, totals_before)


def _unit_classes(case: CalendarCase, risk: CapacityRisk) -> list[Ints]:
    """A unit that follows a series or can be derated is in a class of its own."""
    units = [k for k in with_jobs(case) if risk.groups.takes_capacity[k]]
    unlike_any_other = [k for k in units if not risk.is_plain(k)]
    own_label = np.full(len(risk.forced), -1)
    own_label[unlike_any_other] = unlike_any_other
    return _classes(units, risk.unit_mw, risk.forced, own_label)


def _convolved_patterns(classes: list[Ints], risk: CapacityRisk) -> PatternTable | None:
    """For units that follow a series or can be derated, whose MW do not simply add up."""
    layout = PatternTable(classes, np.zeros(0))
    pattern_count = layout.strides[-1]
    if pattern_count > MOST_CONVOLVED:
        return None
    values = []
    for counts in layout.counts(np.arange(pattern_count)):
        out = np.concatenate([members[:count] for members, count in zip(classes, counts, strict=True)])
        values.append(risk.energy_with(np.isin(np.arange(len(risk.forced)), out)))
    return PatternTable(classes, np.column_stack(values))


def state_patterns(case: CalendarCase, risk: StateRisk) -> PatternTable | None:
    """The exact EENS over all states of the network, or None if the table would be too large.

    The risk by state has an axis for each group, by the number out in all. Each becomes the numbers out for work.
    """
    classes = _classes(with_jobs(case), risk.groups.group_of, risk.forced)
    if not _fits(case, classes):
        return None
    group_chances = [_out_in_group(group, classes, risk) for group in reversed(range(len(risk.groups)))]
    values = []
    for steps, hours in zip(*case.horizon.by_slot, strict=True):
        table = risk.by_state(steps, hours)[0]
        for chances in group_chances:
            # The last axis is replaced, and becomes the first.
            table = chances @ table.reshape(-1, chances.shape[1]).T
        values.append(table.ravel())
    return PatternTable(classes, np.array(values))


def _out_in_group(group: int, classes: list[Ints], risk: StateRisk) -> Floats:
    """For each pattern of work in the group's classes: the probability of each number out in all."""
    group_of = risk.groups.group_of
    own_classes = [members for members in classes[::-1] if group_of[members[0]] == group]
    rows = []
    for counts in itertools.product(*(range(len(members) + 1) for members in own_classes)):
        unavailability = risk.forced.copy()
        for members, count in zip(own_classes, counts, strict=True):
            unavailability[members[:count]] = 1
        rows.append(_number_out(unavailability[group_of == group]))
    return np.array(rows)


def reserve_mw(risk: CapacityRisk) -> Floats:
    """In each period, with nothing out."""
    return risk.capacity_mw - risk.peak_mw


def reserve_patterns(case: CalendarCase, risk: CapacityRisk) -> PatternTable | None:
    """The square of the reserve, or None if the table would be too large."""
    classes = _classes(_units_with_jobs(case, risk), risk.unit_mw)
    if not _fits(case, classes):
        return None
    out_mw = np.zeros(1)
    for members in classes:
        class_mw = risk.unit_mw[members[0]] * np.arange(len(members) + 1)
        out_mw = np.add.outer(class_mw, out_mw).ravel()
    return PatternTable(classes, (reserve_mw(risk)[:, None] - out_mw) ** 2)


def level_reserve(case: CalendarCase, risk: CapacityRisk) -> float:
    """A bound on the reserve objective: its value if the jobs' MW could be spread so that all periods are level."""
    if any(np.ndim(each) > 1 for each in case.presence):
        return 0.0  # the total then depends on the dates
    out_mw_periods = 0.0
    for job, shares in zip(case.jobs, case.shares, strict=True):
        if not job.is_fixed:
            for event, share in shares.items():
                out_mw_periods += risk.unit_mw[event] * np.count_nonzero(share)
    out_mw_periods += ((case.fixed_out > 0) @ risk.unit_mw).sum()
    total_reserve = reserve_mw(risk).sum() - out_mw_periods
    return float(total_reserve**2 / case.horizon.periods)


def reserve_by_megawatts(case: CalendarCase, risk: CapacityRisk) -> MegawattTable:
    unit_mw = _mw_with_jobs(case, risk)
    tenths = np.round(10 * unit_mw).astype(int)
    step_mw = max(np.gcd.reduce(tenths), 1) / 10
    are_whole_tenths = np.allclose(tenths, 10 * unit_mw, rtol=0, atol=1e-7)
    is_exact = are_whole_tenths and unit_mw.sum() / step_mw * len(risk.demand_mw) <= MOST_CELLS
    if not is_exact:
        step_mw = unit_mw.sum() / MOST_STEPS
    values = (reserve_mw(risk)[:, None] - _grid(unit_mw, step_mw)) ** 2
    return MegawattTable(unit_mw, step_mw, values, is_exact)


def single_risks(case: CalendarCase, risk: CapacityRisk) -> Floats:
    """Events by slots: the EENS that each job's unit adds when it alone is out."""
    added_mwh = np.zeros((len(risk.forced), case.horizon.slots))
    without_jobs_mwh = risk.energy(risk.supply(risk.forced))
    for members in _unit_classes(case, risk):
        is_out = np.arange(len(risk.forced)) == members[0]
        added_mwh[members] = risk.energy_with(is_out) - without_jobs_mwh
    return added_mwh


def risk_by_megawatts(case: CalendarCase, risk: CapacityRisk, singles: Floats) -> MegawattTable:
    """A unit's outage counts as the extra load that adds as much risk: its effective load-carrying capability."""
    unit_mw = _mw_with_jobs(case, risk)
    supply = risk.supply(risk.forced)
    # The points lie closest where least is out, which is where calendars are.
    points_mw = max(unit_mw.sum(), 1) * np.linspace(0, 1, EXACT_POINTS) ** 2
    exact_mwh = np.column_stack([risk.energy(supply, extra_mw) for extra_mw in points_mw])
    added_by_load_mwh = exact_mwh.sum(axis=0) - exact_mwh[:, 0].sum()
    added_by_unit_mwh = singles.sum(axis=1)
    adds_risk = (added_by_unit_mwh > 0) & (unit_mw > 0)
    effective_mw = np.where(adds_risk, np.interp(added_by_unit_mwh, added_by_load_mwh, points_mw), unit_mw)
    step_mw = points_mw[-1] / MOST_STEPS
    out_mw = _grid(effective_mw, step_mw)
    values = np.array([np.interp(out_mw, points_mw, of_slot) for of_slot in exact_mwh])
    return MegawattTable(effective_mw, step_mw, values, is_exact=False)


def _grid(unit_mw: Floats, step_mw: float) -> Floats:
    return step_mw * np.arange(np.round(unit_mw / step_mw).sum() + 2)
