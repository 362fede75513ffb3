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
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.sampling.differences import System
from gridrcm.solvers.reliability.sampling.loop import sample
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk, draw_failures

# The load levels that are solved, as quantiles of the hours; shedding is interpolated between them.
LEVEL_QUANTILES = (1, 0.93, 0.75, 0.4, 0)
# States of forced outages. Pairs cost one such state for each job, so they get far fewer.
STATES_FOR_SINGLES, STATES_FOR_PAIRS = 183, 12
SMALL_MW = 1e-3
# The search slows with the number of sets, and those beyond the largest few thousand hardly move it.
MOST_PAIRS = 4_000
# A period is looked into where its outages shed this many times what the known sets explain.
SURPRISE = 1.5


class Interactions:
    def __init__(self, case: CalendarCase, risk: PeriodRisk, system: System) -> None:
        self.case, self.risk, self.system, self.components = case, risk, system, with_jobs(case)
        self.forced, self.seed, horizon = risk.capacity.forced, (risk.options.seed, 0), case.horizon
        steps, net_mw = horizon.steps.ravel(), system.groups.snapshots.net_mw
        ranked = steps[np.argsort(net_mw[steps], kind="stable")]
        chosen = ranked[np.round(np.multiply(LEVEL_QUANTILES, len(ranked) - 1)).astype(int)]
        loads, first = np.unique(net_mw[chosen], return_index=True)
        self.levels = chosen[first][::-1].tolist()
        shares = (np.interp(risk.capacity.demand_mw, loads, row[::-1]) for row in np.eye(len(loads)))
        self.hours = np.array([share.sum(axis=1) for share in shares]) * horizon.hours_each  # levels by periods

    def harmful_sets(self, deadline: float) -> list[HarmfulSet]:
        """Each job's component alone, and the pairs that shed more together than apart."""
        return self._singles(Stage.TUNING.end(deadline)) + self._pairs(deadline)

    def _added_mw(self, out: Bools, level: int, components: Ints) -> Floats:
        """In the state, and then with each of these components switched over."""
        return self.system.added_around(out, level, components)[ENERGY]

    def _differences(self, out: Bools, components: Ints, beyond: Floats | None = None) -> Floats:
        """Levels by components: the MW that each one's outage adds, less `beyond`. Lower levels skip what is nil."""
        found, left = np.zeros((len(self.levels), len(components))), np.arange(len(components))
        for i, level in enumerate(self.levels):
            if left.size:
                added = self._added_mw(out, level, components[left])
                found[i, left] = np.where(out[components[left]], -1, 1) * (added[1:] - added[0])
                found[i, left] -= 0 if beyond is None else beyond[i, left]
                # Where capacity is short, it hides what the network would shed at a lower load.
                capacity_mw, load_mw, _ = self.system.groups.condition(out, level)
                if load_mw.sum() <= capacity_mw.sum() - self.system.groups.unit_mw.max():
                    left = left[np.abs(found[i, left]) > SMALL_MW]
        return found

    def _singles(self, deadline: float) -> list[HarmfulSet]:
        total, weights = np.zeros((len(self.levels), len(self.components))), 0.0
        random = np.random.default_rng(self.seed)

        def add(number: int) -> float:
            nonlocal total, weights
            (out,), (weight,) = draw_failures(self.system.groups, self.forced, 1, random)
            total, weights = total + weight * self._differences(out, self.components), weights + weight
            return 1 if time.monotonic() > deadline and weights else (number + 1) / STATES_FOR_SINGLES

        sample("Weighing each job's outage", (number for number in range(STATES_FOR_SINGLES)), add, deadline)
        costs = ((1 - self.forced[self.components]) * total / max(weights, 1e-100)).T @ self.hours
        return [HarmfulSet((k,), cost) for k, cost in zip(self.components.tolist(), costs, strict=True) if cost.any()]

    def _pairs(self, deadline: float) -> list[HarmfulSet]:
        """With no forced outage first, which finds the blackouts; then in sampled states while there is time."""
        totals: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros(len(self.levels)))
        rounds, each = np.zeros(len(self.forced)), np.arange(len(self.forced))
        for number in range(STATES_FOR_PAIRS if self.forced.any() else 1):
            out = np.random.default_rng((*self.seed, 3, number)).random(len(each)) < self.forced * (number > 0)
            components = self.components[~out[self.components]]
            alone = self._differences(out, components)
            for i, k in enumerate(components.tolist()):
                if time.monotonic() > deadline:
                    if not number:
                        warn("The time limit cut the search for harmful pairs short.")
                    return self._largest(totals, rounds)
                joint = self._differences(out | (each == k), components[i + 1 :], alone[:, i + 1 :])
                for other in np.flatnonzero(joint.max(axis=0, initial=0) > SMALL_MW):
                    totals[k, int(components[i + 1 + other])] += np.maximum(joint[:, other], 0)
                rounds[k] += 1
                progress("Finding harmful pairs", (number + i / len(components)) / STATES_FOR_PAIRS)
        return self._largest(totals, rounds)

    def _largest(self, totals: dict[tuple[int, int], Floats], rounds: Floats) -> list[HarmfulSet]:
        pairs = [HarmfulSet(pair, total / rounds[pair[0]] @ self.hours) for pair, total in totals.items()]
        return sorted(pairs, key=lambda pair: -pair.cost.sum())[:MOST_PAIRS]

    def surprises(self, costs: CalendarCosts, starts: Ints, deadline: float) -> list[HarmfulSet]:
        """Larger sets, such as all three lines to a town, that this calendar takes out and the costs do not know."""
        out, found = self.case.components_out(starts), {}
        expected, none = costs.of_sets(out), np.zeros(0, int)
        intact = self._energy(np.zeros(out.shape[1], bool))
        for period in np.flatnonzero(out.sum(axis=1) > 1):
            if time.monotonic() > deadline:
                break
            peak, members = self.risk.capacity.peak_steps[period], out[period].copy()
            if self._added_mw(members, peak, none)[0] <= SMALL_MW:
                continue
            if (self._energy(members) - intact)[period] <= SURPRISE * max(expected[period], 0) + SMALL_MW:
                continue
            for k in np.flatnonzero(members):
                members[k] = False
                unexplained = (self._energy(members) - intact - costs.of_sets(members[None]))[period]
                members[k] = unexplained <= (SURPRISE - 1) * max(expected[period], 0) + SMALL_MW
            cost = np.maximum(self._energy(members) - intact - costs.of_sets(members[None]), 0)
            key = tuple(np.flatnonzero(members).tolist())
            found[key] = HarmfulSet(key, cost)
        return [each for each in found.values() if each.components and each.cost.any()]

    def _energy(self, out: Bools) -> Floats:
        """By period, with no forced outage."""
        return np.array([self._added_mw(out, level, np.zeros(0, int))[0] for level in self.levels]) @ self.hours
