"""Many calendars at once, with what it costs to put a job anywhere in each. Arrays have a row a calendar."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.working import INSTANT
from gridrcm.models.calendar.costs import CalendarCosts


@dataclass
class _Part:
    """Some of a job's slots or periods, and all that is the same throughout them.

    `first` and `last` are starts by runs: where they lie within `span`.
    """

    span: slice
    first: Ints
    last: Ints
    weight: int = 0
    branches: int = 0
    partners: Ints | None = None  # for each harmful set that it completes, the places of the other events
    set_costs: Floats | None = None
    uses: list[tuple[int, float]] = field(default_factory=list)  # a limit's position, and the use of it

    @classmethod
    def of(cls, mask: Bools, starts: range, stride: int) -> "_Part":
        """`mask` has a row for each weekday of the start."""
        edges = [np.flatnonzero(np.diff(row, prepend=False, append=False)) for row in mask]
        runs = np.array([np.pad(each, (0, max(map(len, edges)) - len(each))) for each in edges])
        runs = runs[np.array(starts) % len(mask)] + stride * np.arange(len(starts))[:, None]
        return cls(slice(stride * starts[0], stride * starts[-1] + mask.shape[1]), runs[:, ::2], runs[:, 1::2])

    def sums(self, costs: Floats) -> Floats:
        """For each start, over its own part of the span."""
        before = np.zeros((len(costs), costs.shape[1] + 1))
        costs.cumsum(axis=1, out=before[:, 1:])
        if self.first.shape[1] == 1:
            return before.take(self.last[:, 0], axis=1) - before.take(self.first[:, 0], axis=1)
        return (before.take(self.last, axis=1) - before.take(self.first, axis=1)).sum(axis=2)


@dataclass(frozen=True)
class _Job:
    """Its profiles have a row for each weekday of the start."""

    starts: slice
    parts: list[_Part]
    weights: Ints | None
    branches: Ints | None
    events: list[tuple[int, Any]]  # a place among the events of harmful sets, and the slots that have it
    uses: list[tuple[int, Floats]]
    order: list[tuple[int, bool, float]]  # another job, whether it comes first, and the gap


class Chains:
    """A broken rule costs `penalty` for each period and each typical job's use that it is broken by.

    That is multiplied by `emphasis`, which is limits by periods, or for the jobs' order by `order_emphasis`.
    """

    def __init__(self, costs: CalendarCosts, starts: Ints) -> None:
        case, count = costs.case, len(starts)
        self.costs, self.penalty, self.rows = costs, 1.0, np.arange(count)[:, None]
        self.table, self.stride, self.slots = costs.table.values.ravel(), len(case.horizon.cuts), case.horizon.slots
        # A job's profile is as long as its longest, so it may reach past the horizon with nothing in it.
        self.spare = max(job.periods for job in case.jobs) if any(np.ndim(each) > 1 for each in case.presence) else 0
        self.begins, self.ends = case.times / case.horizon.period_hours
        sizes = [max(np.mean([use.max() for use in limit.uses.values()] or [1]), 1e-9) for limit in case.limits]
        sets = costs.joint_sets
        self.places = {k: i for i, k in enumerate(sorted({k for each in sets for k in each.components}))}
        # The last place is always out, and pads the smaller sets.
        self.members = np.full((len(sets), max((len(each.components) for each in sets), default=1)), -1)
        for row, each in zip(self.members, sets, strict=True):
            row[: len(each.components)] = [self.places[k] for k in each.components]
        self.set_costs = self._padded(np.reshape([each.cost for each in sets], (-1, self.slots)), self.stride)
        self.is_branch = np.zeros(case.event_count, int) if costs.is_branch is None else costs.is_branch.astype(int)
        self.jobs = [self._job(j, sizes) for j in range(len(case.jobs))]
        for i, j, gap in case.orders():
            self.jobs[j].order.append((i, True, gap / case.horizon.period_hours - INSTANT))
            self.jobs[i].order.append((j, False, gap / case.horizon.period_hours - INSTANT))
        self.starts, self.is_placed, fixed = starts.copy(), np.zeros(len(case.jobs), bool), case.fixed_out > 0
        codes = np.arange(self.slots) * costs.table.values.shape[1] + fixed @ costs.weights
        self.codes = np.tile(self._padded(codes, self.stride), (count, 1))
        self.branches = np.tile(self._padded(fixed @ self.is_branch, self.stride), (count, 1))
        available = [np.minimum(limit.available / size, 1e9) for limit, size in zip(case.limits, sizes, strict=True)]
        self.excess = np.tile(-self._padded(np.reshape(available, (-1, 1, case.horizon.periods)), 1), (1, count, 1))
        self.emphasis, self.order_emphasis = np.ones_like(self.excess[:, 0]), 1.0
        out = np.vstack([fixed[:, list(self.places)].T, np.ones(self.slots)]).astype(np.float32)
        self.out = np.tile(self._padded(out, self.stride)[:, None], (1, count, 1))

    def _padded(self, array: Any, stride: int) -> Any:
        return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, self.spare * stride)])

    def _job(self, j: int, sizes: list[float]) -> _Job:
        case, job = self.costs.case, self.costs.case.jobs[j]
        parts: dict[tuple[int, bytes], _Part] = {}

        def part(mask: Bools, stride: int) -> _Part:
            if (key := (stride, mask.tobytes())) not in parts:
                parts[key] = _Part.of(mask, job.starts, stride)
            return parts[key]

        out = {} if job.is_fixed else {event: shares > 0 for event, shares in case.shares[j].items()}
        events, masks = np.array(list(out), int), np.stack(list(out.values()), axis=2) if out else np.zeros((1, 0, 1))
        for pattern in np.unique(masks[masks.any(axis=2)], axis=0):
            own = part((masks == pattern).all(axis=2), self.stride)
            own.weight = int(self.costs.weights[events[pattern]].sum())
            own.branches = int(self.is_branch[events[pattern]].sum())
            is_own = np.isin(self.members, [self.places[k] for k in events[pattern].tolist() if k in self.places])
            if (sets := is_own.any(axis=1)).any():
                partners = -np.sort(-np.where(is_own, -1, self.members)[sets], axis=1)
                own.partners = partners[:, : max((partners >= 0).sum(axis=1).max(), 1)]
                own.set_costs = self.set_costs[sets, own.span].astype(np.float32)
        uses = [(i, np.atleast_2d(each.uses[j]) / sizes[i]) for i, each in enumerate(case.limits) if j in each.uses]
        for limit, use in uses:
            for amount in np.unique(use[use > 0]).tolist():
                part(use == amount, 1).uses.append((limit, amount))
        weights, branches = (
            masks @ each[events] if each[events].any() else None for each in (self.costs.weights, self.is_branch)
        )
        placed = [(self.places[k], mask.astype(np.float32)) for k, mask in out.items() if k in self.places]
        return _Job(slice(job.starts[0], job.starts[-1] + 1), list(parts.values()), weights, branches, placed, uses, [])

    def put(self, j: int, starts: Ints) -> None:
        self.starts[:, j] = starts
        self._change(j, 1)

    def take(self, j: int) -> Ints:
        self._change(j, -1)
        return self.starts[:, j].copy()

    def _change(self, j: int, sign: int) -> None:
        job, starts, self.is_placed[j] = self.jobs[j], self.starts[:, j], sign > 0

        def add(array: Floats, profile: Any, stride: int) -> None:
            cells = self.rows, stride * starts[:, None] + np.arange(profile.shape[1])
            array[cells] += sign * (profile[starts % len(profile)] if len(profile) > 1 else profile)

        if job.weights is not None:
            add(self.codes, job.weights, self.stride)
        if job.branches is not None:
            add(self.branches, job.branches, self.stride)
        for place, mask in job.events:
            add(self.out[place], mask, self.stride)
        for limit, use in job.uses:
            add(self.excess[limit], use, 1)

    def insertion(self, j: int) -> Floats:
        """For a job that has been taken out: what each of its starts would add."""
        job, table, price = self.jobs[j], self.table, self.costs.price
        costs = np.tile(self.costs.start_costs[j, job.starts], (len(self.rows), 1))
        for part in job.parts:
            added = np.zeros((len(self.rows), part.span.stop - part.span.start))
            if part.weight:
                # Two jobs of one component can overrun a table's row. That is a broken rule, so any cost will do.
                codes = self.codes[:, part.span]
                added += price * (table.take(codes + part.weight, mode="clip") - table.take(codes, mode="clip"))
            if part.branches:
                pairs = part.branches * (self.branches[:, part.span] + (part.branches - 1) / 2)
                added += price * self.costs.crowding * pairs
            if part.partners is not None and part.set_costs is not None:
                others = self.out[part.partners[:, 0], :, part.span]
                for more in part.partners.T[1:]:
                    others *= self.out[more, :, part.span]
                added += price * np.einsum("sct,st->ct", others, part.set_costs)
            for limit, amount in part.uses:
                penalties = self.penalty * self.emphasis[limit, part.span]
                added += penalties * np.clip(self.excess[limit][:, part.span] + amount, 0, amount)
            costs += part.sums(added)
        for other, is_first, gap in job.order:
            if self.is_placed[other]:
                at = self.starts[:, other, None]
                ahead = (
                    self.begins[j, job.starts] - self.ends[other, at]
                    if is_first
                    else self.begins[other, at] - self.ends[j, job.starts]
                )
                costs += self.penalty * self.order_emphasis * np.maximum(np.ceil(gap - ahead), 0)
        return costs

    def totals(self) -> tuple[Floats, Floats]:
        """Each calendar's cost, and by how much it breaks the rules."""
        costs = self.table.take(self.codes[:, : self.slots], mode="clip").sum(axis=1)
        costs += np.einsum("sct,st->c", self.out[self.members].prod(axis=1), self.set_costs)
        costs += self.costs.crowding * (self.branches * (self.branches - 1)).sum(axis=1) / 2
        broken = np.where(self.excess > 1e-9, self.excess, 0).sum(axis=(0, 2)) + self.disorder()
        starting = self.costs.start_costs[np.arange(len(self.jobs)), self.starts].sum(axis=1)
        return self.costs.price * costs + starting, broken

    def penalties(self) -> Floats:
        """What each calendar pays for the rules that it breaks."""
        limits = np.einsum("lct,lt->c", np.where(self.excess > 1e-9, self.excess, 0), self.emphasis)
        return self.penalty * (limits + self.order_emphasis * self.disorder())

    def disorder(self) -> Floats:
        """The periods by which each calendar's jobs start too soon after those that they must follow."""
        broken = np.zeros(len(self.rows))
        for j, job in enumerate(self.jobs):
            for other, _, gap in (each for each in job.order if each[1]):
                ahead = self.begins[j, self.starts[:, j]] - self.ends[other, self.starts[:, other]]
                broken += np.maximum(np.ceil(gap - ahead), 0)
        return broken

    def keep(self, chosen: Ints) -> None:
        self.starts, self.codes, self.branches = self.starts[chosen], self.codes[chosen], self.branches[chosen]
        self.excess, self.out = self.excess[:, chosen], self.out[:, chosen]
