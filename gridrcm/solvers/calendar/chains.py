"""Many calendars at once, with what it costs to put a job anywhere in each. Arrays have a row a calendar."""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.costs import CalendarCosts


@dataclass(frozen=True)
class _Job:
    starts: slice
    span: slice  # the periods in which it can run
    offsets: Ints
    weight: int
    uses: list[tuple[int, Floats]]  # a limit's position, and the use of it in each of the job's periods
    place: int  # of its component among those in a harmful set, or −1
    partners: Ints  # for each harmful set that it is in, the places of the others
    set_costs: Floats
    order: list[tuple[int, int, int]]  # (other job, sign, gap): its start × sign must exceed the other's by the gap


class Chains:
    """A broken rule costs `penalty` for each period and each typical job's use that it is broken by."""

    def __init__(self, costs: CalendarCosts, starts: Ints) -> None:
        case, count = costs.case, len(starts)
        self.costs, self.penalty, self.rows = costs, 1.0, np.arange(count)[:, None]
        self.table, self.row_starts = (
            costs.table.values.ravel(),
            np.arange(case.horizon.periods) * costs.table.values.shape[1],
        )
        sizes = [max(np.mean([use.max() for use in limit.uses.values()] or [1]), 1e-9) for limit in case.limits]
        self.sets = sets = costs.joint_sets
        self.places = {k: i for i, k in enumerate(sorted({k for each in sets for k in each.components}))}
        self.jobs = [self._job(j, sizes) for j in range(len(case.jobs))]
        self.starts, self.is_placed = starts.copy(), np.zeros(len(case.jobs), bool)
        self.codes = np.tile(self.row_starts, (count, 1))
        available = np.array(
            [np.minimum(limit.available / size, 1e9) for limit, size in zip(case.limits, sizes, strict=True)]
        )
        self.excess = np.tile(-available.reshape(-1, 1, case.horizon.periods), (1, count, 1))
        # The last place is always out, and pads the smaller sets.
        self.out = np.zeros((len(self.places) + 1, count, case.horizon.periods), np.float32)
        self.out[-1] = 1

    def _job(self, j: int, sizes: list[float]) -> _Job:
        case, job = self.costs.case, self.costs.case.jobs[j]
        own = [each for each in self.sets if job.component in each.components]
        partners = np.full((len(own), max((len(each.components) - 1 for each in own), default=0)), -1)
        for row, each in zip(partners, own, strict=True):
            row[: len(each.components) - 1] = [self.places[k] for k in each.components if k != job.component]
        span = slice(job.starts[0], job.starts[-1] + job.periods)
        order = [(i, 1, case.jobs[i].periods) for i in job.after]
        return _Job(
            slice(job.starts[0], job.starts[-1] + 1),
            span,
            np.arange(job.periods),
            int(self.costs.weights[job.component]),
            [(i, limit.uses[j] / sizes[i]) for i, limit in enumerate(case.limits) if j in limit.uses],
            self.places.get(job.component, -1),
            partners,
            np.array([each.cost[span] for each in own]),
            order + [(i, -1, job.periods) for i, later in enumerate(case.jobs) if j in later.after],
        )

    def put(self, j: int, starts: Ints) -> None:
        self.starts[:, j] = starts
        self._change(j, 1)

    def take(self, j: int) -> Ints:
        self._change(j, -1)
        return self.starts[:, j].copy()

    def _change(self, j: int, sign: int) -> None:
        job, self.is_placed[j] = self.jobs[j], sign > 0
        cells = self.rows, self.starts[:, j, None] + job.offsets
        if job.weight:
            self.codes[cells] += sign * job.weight
        for limit, use in job.uses:
            self.excess[limit][cells] += sign * use
        if job.place >= 0:
            self.out[job.place][cells] += sign

    def insertion(self, j: int) -> Floats:
        """For a job that has been taken out: what each of its starts would add."""
        job, table = self.jobs[j], self.table
        codes, length = self.codes[:, job.span], len(job.offsets)
        # Two jobs of one component can overrun a table's row. That is a broken rule, so any finite cost will do.
        by_period = table.take(codes + job.weight, mode="clip") - table.take(codes, mode="clip")
        if job.partners.size:
            by_period += np.einsum("sct,st->ct", self.out[job.partners, :, job.span].prod(axis=1), job.set_costs)
        by_period *= self.costs.price
        costs = self.costs.start_costs[j, job.starts]
        for limit, use in job.uses:
            excess = self.excess[limit][:, job.span]
            if (use == use[0]).all():
                by_period += self.penalty * np.clip(excess + use[0], 0, use[0])
                continue
            for offset, amount in enumerate(use):
                costs = costs + self.penalty * np.clip(excess[:, offset : offset + costs.shape[-1]] + amount, 0, amount)
        sums = by_period.cumsum(axis=1)
        costs = costs + sums[:, length - 1 :]
        costs[:, 1:] -= sums[:, :-length]
        for other, sign, gap in job.order:
            if self.is_placed[other]:
                ahead = sign * (np.arange(job.starts.start, job.starts.stop) - self.starts[:, other, None])
                costs += self.penalty * np.maximum(gap - ahead, 0)
        return costs

    def totals(self) -> tuple[Floats, Floats]:
        """Each calendar's cost, and by how much it breaks the rules."""
        costs = self.table.take(self.codes, mode="clip").sum(axis=1)
        broken = np.where(self.excess > 1e-9, self.excess, 0).sum(axis=(0, 2))
        for j, job in enumerate(self.jobs):
            if job.partners.size:
                # A set's cost is shared among its components.
                periods = self.starts[:, j, None] + job.offsets
                together = self.out[job.partners[:, :, None, None], self.rows, periods].prod(axis=1)
                shares = (
                    job.set_costs[:, periods - job.span.start] / (1 + (job.partners >= 0).sum(axis=1))[:, None, None]
                )
                costs += (together * shares).sum(axis=(0, 2))
            for other, sign, gap in job.order:
                broken += (sign > 0) * np.maximum(gap - self.starts[:, j] + self.starts[:, other], 0)
        return self.costs.price * costs + self.costs.start_costs[np.arange(len(self.jobs)), self.starts].sum(
            axis=1
        ), broken

    def keep(self, chosen: Ints) -> None:
        self.starts, self.codes = self.starts[chosen], self.codes[chosen]
        self.excess, self.out = self.excess[:, chosen], self.out[:, chosen]
