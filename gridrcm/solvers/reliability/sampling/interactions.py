"""What the network adds to the risk of jobs, alone and together, found by outage differences.

These figures only steer the search. The calendar that it finds is evaluated afresh.
"""

import time
from collections import defaultdict

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.messages import progress, warn
from gridrcm.models.calendar.costs import CalendarCosts, HarmfulSet
from gridrcm.models.calendar.tables import with_jobs
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.representatives import representatives
from gridrcm.solvers.reliability.sampling.differences import StateSolver
from gridrcm.solvers.reliability.sampling.fresh import added_under
from gridrcm.solvers.reliability.sampling.loop import sample
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk, draw_failures

# With profiles: the limits on the number of snapshots that are solved.
FEWEST_SNAPSHOTS = 8
MOST_SNAPSHOTS = 48
# Each snapshot has a state for each pair of events. Within those limits, the snapshots get this many states in all.
PAIR_STATES = 40_000
# Rounds of draws for the jobs alone.
ROUNDS_FOR_SINGLES = 120
# A round for pairs costs as much as one of those for each job, so there are far fewer.
ROUNDS_FOR_PAIRS = 6
# Draws in a round, where states are solved in batches; elsewhere there is one.
QUICK_DRAWS = 10
# Less added shedding than this counts as none.
SMALL_MW = 1e-3
# The search slows with the number of sets, and those beyond the largest few thousand hardly move it.
MOST_PAIRS = 4_000
# A slot is looked into where its outages shed this many times what the known sets explain.
SURPRISE = 1.5


class Interactions:
    """`levels` are the steps of the load curve that are solved, and `hours` weighs them: levels by slots."""

    def __init__(self, case: CalendarCase, risk: PeriodRisk, system: StateSolver) -> None:
        self.case = case
        self.risk = risk
        self.system = system
        self.events = with_jobs(case)
        self.forced = risk.capacity.forced
        self.has_profiles = system.groups.snapshots.has_profiles
        self.random = np.random.default_rng((risk.options.seed, 0))
        self.draws = QUICK_DRAWS if risk.is_quick else 1
        most = FEWEST_SNAPSHOTS
        if risk.is_quick:
            affordable = PAIR_STATES // len(self.events) ** 2
            most = min(max(affordable, FEWEST_SNAPSHOTS), MOST_SNAPSHOTS)
        levels, shares = representatives(system.groups.snapshots, case.horizon.steps, most)
        self.levels = levels.tolist()
        self.hours = np.array([(share[risk.capacity.steps] * risk.capacity.hours).sum(axis=1) for share in shares])

    def _added_mw(self, planned: Bools, failed: Bools, level: int, events: Ints) -> Floats:
        """For each row of forced outages: under the planned events, and then with each of these as well."""
        groups = self.system.groups
        # A row with no extra event, and then one for each of these.
        extra = np.append(-1, events)[:, None] == np.arange(len(planned))
        has_modes = (events >= groups.component_count).any()
        if self.risk.is_quick or groups.has_series.any() or has_modes:
            planned_rows = np.tile(planned | extra, (len(failed), 1))
            failed_rows = failed.repeat(len(extra), axis=0)
            added = added_under(self.system, planned_rows, failed_rows, np.full(len(planned_rows), level))
            return added[ENERGY].reshape(len(failed), -1)
        switched_mw = np.array([self.system.added_around(planned | out, level, events)[ENERGY] for out in failed])
        # An event that is out already was switched back in, where it should have changed nothing.
        is_out_already = (planned | failed) @ extra.T
        return np.where(is_out_already, switched_mw[:, :1], switched_mw)

    def _differences(self, planned: Bools, failed: Bools, events: Ints, beyond: Floats | None = None) -> Floats:
        """Levels by rows by events: the MW that each one adds, less `beyond`.

        An event that adds nothing at one load level is not tried at the lower ones.
        """
        groups = self.system.groups
        found_mw = np.zeros((len(self.levels), len(failed), len(events)))
        left = np.arange(len(events))
        for i, level in enumerate(self.levels):
            if not left.size:
                break
            added_mw = self._added_mw(planned, failed, level, events[left])
            difference_mw = added_mw[:, 1:] - added_mw[:, :1]
            if beyond is not None:
                difference_mw -= beyond[i][:, left]
            found_mw[i][:, left] = difference_mw
            if self.has_profiles:
                continue  # no snapshot is easier than another everywhere
            # Where capacity is short, it hides what the network would shed at a lower load.
            least_reserve_mw = -groups.conditions_of(planned | failed, level).firm_lack_mw.max()
            if least_reserve_mw >= groups.unit_mw.max():
                left = left[(np.abs(difference_mw) > SMALL_MW).any(axis=0)]
        return found_mw

    def singles(self, deadline: float) -> list[HarmfulSet]:
        """Each job's event alone, on draws that no earlier call has seen."""
        nothing = np.zeros(len(self.forced), bool)
        total_mw = np.zeros((len(self.levels), len(self.events)))
        total_weight = 0.0
        rounds = ROUNDS_FOR_SINGLES if self.forced.any() else 1
        rounds = min(rounds, ROUNDS_FOR_SINGLES * FEWEST_SNAPSHOTS // len(self.levels))

        def add(number: int) -> float:
            nonlocal total_mw, total_weight
            failed, weight = draw_failures(self.system.groups, self.forced, self.draws, self.random)
            total_mw += weight @ self._differences(nothing, failed, self.events)
            total_weight += weight.sum()
            if time.monotonic() > deadline:
                return 1
            return (number + 1) / rounds

        sample("Weighing each job's outage", (number for number in range(rounds)), add, deadline)
        mean_mw = total_mw / max(total_weight, 1e-100)
        costs = mean_mw.T @ self.hours
        return [HarmfulSet((k,), cost) for k, cost in zip(self.events.tolist(), costs, strict=True) if cost.any()]

    def pairs(self, deadline: float) -> list[HarmfulSet]:
        """Those that shed more together than apart.

        With no forced outage first, which finds the blackouts; then in sampled states while there is time.
        """
        events = self.events
        all_events = np.arange(len(self.forced))
        nothing = np.zeros(len(all_events), bool)
        totals_mw: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros(len(self.levels)))
        total_weights = np.zeros(len(all_events))
        failed = nothing[None]
        weight = np.ones(1)
        rounds = ROUNDS_FOR_PAIRS if self.forced.any() else 1
        for number in range(rounds):
            alone_mw = self._differences(nothing, failed, events)
            for i, k in enumerate(events.tolist()):
                if time.monotonic() > deadline:
                    if not number:
                        warn("The time limit cut the search for conflicting outages short.")
                    return self._largest(totals_mw, total_weights)
                partners = events[i + 1 :]
                joint_mw = weight @ self._differences(all_events == k, failed, partners, alone_mw[..., i + 1 :])
                interacts = np.abs(joint_mw).max(axis=0, initial=0) > 1e-9
                for place in np.flatnonzero(interacts):
                    totals_mw[k, int(partners[place])] += joint_mw[:, place]
                total_weights[k] += weight.sum()
                progress("Finding conflicting outages", (number + i / len(events)) / ROUNDS_FOR_PAIRS)
            failed, weight = draw_failures(self.system.groups, self.forced, self.draws, self.random)
        return self._largest(totals_mw, total_weights)

    def _largest(self, totals_mw: dict[tuple[int, int], Floats], total_weights: Floats) -> list[HarmfulSet]:
        """Each pair's draws are those of its first event."""
        pairs = []
        for (first, second), total_mw in totals_mw.items():
            mean_mw = np.maximum(total_mw, 0) / total_weights[first]
            if mean_mw.max() > SMALL_MW:
                pairs.append(HarmfulSet((first, second), mean_mw @ self.hours))
        return sorted(pairs, key=lambda pair: -pair.cost.sum())[:MOST_PAIRS]

    def surprises(self, costs: CalendarCosts, starts: Ints, deadline: float) -> list[HarmfulSet]:
        """Larger sets, such as all three lines to a town, that this calendar takes out and the costs do not know."""
        out = self.case.components_out(starts)
        expected_mwh = costs.of_sets(out)
        intact_mwh = self._energy(np.zeros(out.shape[1], bool))

        def unexplained_mwh(members: Bools) -> Floats:
            return self._energy(members) - intact_mwh - costs.of_sets(members[None])

        found = {}
        for slot in np.flatnonzero(out.sum(axis=1) > 1).tolist():
            if time.monotonic() > deadline:
                break
            members = out[slot].copy()
            if self._certain_mw(members, self._hardest_steps(slot)).max() <= SMALL_MW:
                continue
            explained_mwh = max(expected_mwh[slot], 0)
            added_mwh = self._energy(members) - intact_mwh
            if added_mwh[slot] <= SURPRISE * explained_mwh + SMALL_MW:
                continue
            # Keep only the members without which the surprise would go.
            for k in np.flatnonzero(members):
                members[k] = False
                is_needed = unexplained_mwh(members)[slot] <= (SURPRISE - 1) * explained_mwh + SMALL_MW
                members[k] = is_needed
            components = tuple(np.flatnonzero(members).tolist())
            found[components] = HarmfulSet(components, np.maximum(unexplained_mwh(members), 0))
        return [each for each in found.values() if each.components and each.cost.any()]

    def _hardest_steps(self, slot: int) -> list[int]:
        """The peak of the slot's period; and with profiles, the snapshots that stand for the slot."""
        period = slot // len(self.case.horizon.cuts)
        steps = [self.risk.capacity.peak_steps[period]]
        if self.has_profiles:
            steps += np.compress(self.hours[:, slot] > 0, self.levels).tolist()
        return steps

    def _energy(self, out: Bools) -> Floats:
        """By slot, with no forced outage."""
        return self._certain_mw(out, self.levels) @ self.hours

    def _certain_mw(self, out: Bools, steps: list[int]) -> Floats:
        """What the network adds at each step, with these events and no forced outage."""
        rows = np.tile(out, (len(steps), 1))
        return added_under(self.system, rows, rows, np.array(steps))[ENERGY]
