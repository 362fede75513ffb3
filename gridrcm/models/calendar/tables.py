"""Each slot's cost for whatever the jobs can take out: exactly by pattern where that fits, or else by the MW out."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.models.calendar.costs import MegawattTable, PatternTable
from gridrcm.models.reliability.periods import CapacityRisk, StateRisk

# 320 MB. The RTS's units by week take 26 million, and all of the RBTS by day 38 million.
MOST_CELLS = 40_000_000
MOST_STEPS = 4_000
# Risk is smooth in the MW out, and its logarithm nearly straight, so this many exact points are enough.
EXACT_POINTS = 200
# Patterns that each need a convolution of their own.
MOST_CONVOLVED = 500


def with_jobs(case: CalendarCase) -> Ints:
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
    chances = np.ones(1)
    for unavailability in unavailabilities:
        chances = np.convolve(chances, [1 - unavailability, unavailability])
    return chances


def capacity_patterns(case: CalendarCase, risk: CapacityRisk) -> PatternTable | None:
    """Starts from the risk for each total MW that the jobs' units can lose, and takes in one class at a time."""
    classes = _unit_classes(case, risk)
    units = [k for members in classes for k in members.tolist()]
    if not _fits(case, classes):
        return None
    if not all(map(risk.is_plain, units)):
        return _convolved_patterns(classes, risk)
    totals, steps = np.zeros(1), []
    for members in classes[::-1]:
        count, mw, forced = len(members), risk.unit_mw[members[0]], risk.forced[members[0]]
        reached, place = np.unique((totals[:, None] + mw * np.arange(count + 1)).round(7), return_inverse=True)
        if len(reached) * risk.demand_mw.size > 2 * MOST_CELLS:
            return None
        chances = [_number_out([1] * out + [forced] * (count - out)) for out in range(count + 1)]
        to_totals = sparse.csr_array((np.ones(place.size), (range(place.size), place.ravel())))
        steps.append((sparse.kron(sparse.eye_array(len(totals)), np.array(chances), "csr") @ to_totals, len(totals)))
        totals = reached
    others = risk.supply(risk.forced * ~np.isin(np.arange(len(risk.forced)), units))
    values = []
    for demand_mw, hours in zip(risk.demand_mw, risk.hours, strict=True):
        table = others.short(totals[:, None] + demand_mw)[0] @ hours[:, None]
        for step, left in steps[::-1]:
            table = (step @ table).reshape(left, -1)
        values.append(table[0])
    return PatternTable(classes, np.array(values))


def _unit_classes(case: CalendarCase, risk: CapacityRisk) -> list[Ints]:
    units, each = [k for k in with_jobs(case) if risk.groups.takes_capacity[k]], np.arange(len(risk.forced))
    apart = np.where(np.isin(each, [k for k in units if not risk.is_plain(k)]), each, -1)
    return _classes(units, risk.unit_mw, risk.forced, apart)


def _convolved_patterns(classes: list[Ints], risk: CapacityRisk) -> PatternTable | None:
    """For units that follow a series or can be derated, whose MW do not simply add up."""
    table, values = PatternTable(classes, np.zeros(0)), []
    if table.strides[-1] > MOST_CONVOLVED:
        return None
    for counts in table.counts(np.arange(table.strides[-1])):
        out = np.concatenate([members[:count] for members, count in zip(classes, counts, strict=True)])
        values.append(risk.energy_with(np.isin(np.arange(len(risk.forced)), out)))
    return PatternTable(classes, np.column_stack(values))


def state_patterns(case: CalendarCase, risk: StateRisk) -> PatternTable | None:
    """Turns each group's axis, from the number out in all to the numbers out for work."""
    groups = risk.groups
    if not _fits(case, classes := _classes(with_jobs(case), groups.group_of, risk.forced)):
        return None
    turns = []
    for group in reversed(range(len(groups))):
        own, rows = [members for members in classes if groups.group_of[members[0]] == group], []
        for counts in itertools.product(*(range(len(members) + 1) for members in own[::-1])):
            unavailability = risk.forced.copy()
            for members, count in zip(own[::-1], counts, strict=True):
                unavailability[members[:count]] = 1
            rows.append(_number_out(unavailability[groups.group_of == group]))
        turns.append(np.array(rows))
    values = []
    for steps, hours in zip(*case.horizon.by_slot, strict=True):
        table = risk.by_state(steps, hours)[0]
        for turn in turns:
            # The last axis is turned, and becomes the first.
            table = turn @ table.reshape(-1, turn.shape[1]).T
        values.append(table.ravel())
    return PatternTable(classes, np.array(values))


def reserve_mw(risk: CapacityRisk) -> Floats:
    """In each period, with nothing out."""
    return risk.capacity_mw - risk.peak_mw


def reserve_patterns(case: CalendarCase, risk: CapacityRisk) -> PatternTable | None:
    if not _fits(case, classes := _classes(_units_with_jobs(case, risk), risk.unit_mw)):
        return None
    out_mw = np.zeros(1)
    for members in classes:
        out_mw = np.add.outer(risk.unit_mw[members[0]] * np.arange(len(members) + 1), out_mw).ravel()
    return PatternTable(classes, (reserve_mw(risk)[:, None] - out_mw) ** 2)


def level_reserve(case: CalendarCase, risk: CapacityRisk) -> float:
    """A bound on the reserve objective: its value if the jobs' MW could be spread so that all periods are level."""
    if any(np.ndim(each) > 1 for each in case.presence):
        return 0.0  # the total then depends on the dates
    free = (shares for job, shares in zip(case.jobs, case.shares, strict=True) if not job.is_fixed)
    out = sum(risk.unit_mw[k] * np.count_nonzero(share) for shares in free for k, share in shares.items())
    out += ((case.fixed_out > 0) @ risk.unit_mw).sum()
    return float((reserve_mw(risk).sum() - out) ** 2 / case.horizon.periods)


def reserve_by_megawatts(case: CalendarCase, risk: CapacityRisk) -> MegawattTable:
    unit_mw = _mw_with_jobs(case, risk)
    tenths = np.round(10 * unit_mw).astype(int)
    step = max(np.gcd.reduce(tenths), 1) / 10
    is_exact = (
        np.allclose(tenths, 10 * unit_mw, rtol=0, atol=1e-7)
        and unit_mw.sum() / step * len(risk.demand_mw) <= MOST_CELLS
    )
    step = step if is_exact else unit_mw.sum() / MOST_STEPS
    return MegawattTable(unit_mw, step, (reserve_mw(risk)[:, None] - _grid(unit_mw, step)) ** 2, is_exact)


def single_risks(case: CalendarCase, risk: CapacityRisk) -> Floats:
    """Events by slots: the EENS that each job's unit adds when it alone is out."""
    added, base = np.zeros((len(risk.forced), case.horizon.slots)), risk.energy(risk.supply(risk.forced))
    for members in _unit_classes(case, risk):
        added[members] = risk.energy_with(np.arange(len(added)) == members[0]) - base
    return added


def risk_by_megawatts(case: CalendarCase, risk: CapacityRisk, singles: Floats) -> MegawattTable:
    """A unit's outage counts as the extra load that adds as much risk: its effective load-carrying capability."""
    unit_mw, supply = _mw_with_jobs(case, risk), risk.supply(risk.forced)
    # The points lie closest where least is out, which is where calendars are.
    points = max(unit_mw.sum(), 1) * np.linspace(0, 1, EXACT_POINTS) ** 2
    exact = np.column_stack([risk.energy(supply, extra_mw) for extra_mw in points])
    added = exact.sum(axis=0) - exact[:, 0].sum()
    effective = np.where(
        (singles.sum(axis=1) > 0) & (unit_mw > 0), np.interp(singles.sum(axis=1), added, points), unit_mw
    )
    step = points[-1] / MOST_STEPS
    return MegawattTable(
        effective, step, np.array([np.interp(_grid(effective, step), points, row) for row in exact]), False
    )


def _grid(unit_mw: Floats, step_mw: float) -> Floats:
    return step_mw * np.arange(np.round(unit_mw / step_mw).sum() + 2)
