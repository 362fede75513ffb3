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
from gridrcm.solvers.reliability.sampling.differences import System
from gridrcm.solvers.reliability.sampling.fresh import added_under
from gridrcm.solvers.reliability.sampling.loop import sample
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk, draw_failures

# With profiles: the snapshots that are solved. Pairs take the square of the events at each, which limits them.
FEWEST_SNAPSHOTS = 8
MOST_SNAPSHOTS = 48
PAIR_STATES = 40_000
# Rounds of draws. Pairs cost a round for each job, so they get far fewer.
ROUNDS_FOR_SINGLES, ROUNDS_FOR_PAIRS = 120, 6
# Draws in a round, where states are solved in batches; elsewhere there is one.
QUICK_DRAWS = 10
SMALL_MW = 1e-3
# The search slows with the number of sets, and those beyond the largest few thousand hardly move it.
MOST_PAIRS = 4_000
# A slot is looked into where its outages shed this many times what the known sets explain.
SURPRISE = 1.5


class Interactions:
    def __init__(self, case: CalendarCase, risk: PeriodRisk, system: System) -> None:
        self.case, self.risk, self.system, self.events = case, risk, system, with_jobs(case)
        self.forced, horizon = risk.capacity.forced, case.horizon
        self.has_profiles = system.groups.snapshots.has_profiles
        affordable = PAIR_STATES // len(self.events) ** 2 if risk.is_quick else 0
        most = min(max(affordable, FEWEST_SNAPSHOTS), MOST_SNAPSHOTS)
        levels, shares = representatives(system.groups.snapshots, horizon.steps, most)
        self.levels = levels.tolist()
        # Levels by slots.
        self.hours = np.array([(share[risk.capacity.steps] * risk.capacity.hours).sum(axis=1) for share in shares])
        self.random, self.draws = np.random.default_rng((risk.options.seed, 0)), QUICK_DRAWS if risk.is_quick else 1

    def _added_mw(self, planned: Bools, failed: Bools, level: int, events: Ints) -> Floats:
        """For each row of forced outages: under the planned events, and then with each of these as well."""
        groups, extra = self.system.groups, np.append(-1, events)[:, None] == np.arange(len(planned))
        if self.risk.is_quick or groups.has_series.any() or (events >= groups.component_count).any():
            rows, failures = np.tile(planned | extra, (len(failed), 1)), failed.repeat(len(extra), axis=0)
            return added_under(self.system, rows, failures, np.full(len(rows), level))[ENERGY].reshape(len(failed), -1)
        found = np.array([self.system.added_around(planned | out, level, events)[ENERGY] for out in failed])
        return np.where((planned | failed) @ extra.T, found[:, :1], found)

    def _differences(self, planned: Bools, failed: Bools, events: Ints, beyond: Floats | None = None) -> Floats:
        """Levels by rows by events: the MW that each one adds, less `beyond`. Lower loads skip what is nil."""
        found, left = np.zeros((len(self.levels), len(failed), len(events))), np.arange(len(events))
        groups = self.system.groups
        for i, level in enumerate(self.levels):
            if left.size:
                added = self._added_mw(planned, failed, level, events[left])
                found[i][:, left] = added[:, 1:] - added[:, :1] - (0 if beyond is None else beyond[i][:, left])
                if self.has_profiles:
                    continue  # no snapshot is easier than another everywhere
                # Where capacity is short, it hides what the network would shed at a lower load.
                if groups.conditions_of(planned | failed, level).firm_lack_mw.max() <= -groups.unit_mw.max():
                    left = left[(np.abs(found[i][:, left]) > SMALL_MW).any(axis=0)]
        return found

    def singles(self, deadline: float) -> list[HarmfulSet]:
        """Each job's event alone, on draws that no earlier call has seen."""
        total, weights, nothing = np.zeros((len(self.levels), len(self.events))), 0.0, 0 * self.forced > 0
        rounds = ROUNDS_FOR_SINGLES if self.forced.any() else 1
        rounds = min(rounds, ROUNDS_FOR_SINGLES * FEWEST_SNAPSHOTS // len(self.levels))

        def add(number: int) -> float:
            nonlocal total, weights
            failed, weight = draw_failures(self.system.groups, self.forced, self.draws, self.random)
            total, weights = total + weight @ self._differences(nothing, failed, self.events), weights + weight.sum()
            return 1 if time.monotonic() > deadline else (number + 1) / rounds

        sample("Weighing each job's outage", (number for number in range(rounds)), add, deadline)
        costs = (total / max(weights, 1e-100)).T @ self.hours
        return [HarmfulSet((k,), cost) for k, cost in zip(self.events.tolist(), costs, strict=True) if cost.any()]

    def pairs(self, deadline: float) -> list[HarmfulSet]:
        """Those that shed more together than apart.

        With no forced outage first, which finds the blackouts; then in sampled states while there is time.
        """
        totals: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros(len(self.levels)))
        weights, each, events = np.zeros(len(self.forced)), np.arange(len(self.forced)), self.events
        failed, weight = each[None] < 0, np.ones(1)
        for number in range(ROUNDS_FOR_PAIRS if self.forced.any() else 1):
            alone = self._differences(each < 0, failed, events)
            for i, k in enumerate(events.tolist()):
                if time.monotonic() > deadline:
                    if not number:
                        warn("The time limit cut the search for conflicting outages short.")
                    return self._largest(totals, weights)
                joint = weight @ self._differences(each == k, failed, events[i + 1 :], alone[..., i + 1 :])
                for other in np.flatnonzero(np.abs(joint).max(axis=0, initial=0) > 1e-9):
                    totals[k, int(events[i + 1 + other])] += joint[:, other]
                weights[k] += weight.sum()
                progress("Finding conflicting outages", (number + i / len(events)) / ROUNDS_FOR_PAIRS)
            failed, weight = draw_failures(self.system.groups, self.forced, self.draws, self.random)
        return self._largest(totals, weights)

    def _largest(self, totals: dict[tuple[int, int], Floats], weights: Floats) -> list[HarmfulSet]:
        means = ((pair, np.maximum(total, 0) / weights[pair[0]]) for pair, total in totals.items())
        pairs = [HarmfulSet(pair, mean @ self.hours) for pair, mean in means if mean.max() > SMALL_MW]
        return sorted(pairs, key=lambda pair: -pair.cost.sum())[:MOST_PAIRS]

    def surprises(self, costs: CalendarCosts, starts: Ints, deadline: float) -> list[HarmfulSet]:
        """Larger sets, such as all three lines to a town, that this calendar takes out and the costs do not know."""
        out, found = self.case.components_out(starts), {}
        expected = costs.of_sets(out)
        intact = self._energy(np.zeros(out.shape[1], bool))
        for slot in np.flatnonzero(out.sum(axis=1) > 1):
            if time.monotonic() > deadline:
                break
            members = out[slot].copy()
            hardest = [self.risk.capacity.peak_steps[slot // len(self.case.horizon.cuts)]]
            if self.has_profiles:
                hardest += np.compress(self.hours[:, slot] > 0, self.levels).tolist()
            if self._certain_mw(members, hardest).max() <= SMALL_MW:
                continue
            if (self._energy(members) - intact)[slot] <= SURPRISE * max(expected[slot], 0) + SMALL_MW:
                continue
            for k in np.flatnonzero(members):
                members[k] = False
                unexplained = (self._energy(members) - intact - costs.of_sets(members[None]))[slot]
                members[k] = unexplained <= (SURPRISE - 1) * max(expected[slot], 0) + SMALL_MW
            cost = np.maximum(self._energy(members) - intact - costs.of_sets(members[None]), 0)
            key = tuple(np.flatnonzero(members).tolist())
            found[key] = HarmfulSet(key, cost)
        return [each for each in found.values() if each.components and each.cost.any()]

    def _energy(self, out: Bools) -> Floats:
        """By slot, with no forced outage."""
        return self._certain_mw(out, self.levels) @ self.hours

    def _certain_mw(self, out: Bools, steps: list[int]) -> Floats:
        rows = np.tile(out, (len(steps), 1))
        return added_under(self.system, rows, rows, np.array(steps))[ENERGY]
