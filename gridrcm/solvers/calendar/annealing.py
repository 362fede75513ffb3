"""Population annealing: many calendars cool together, and the cheaper ones are copied over the dearer."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.messages import progress
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.calendar.moves import Population
from gridrcm.solvers.calendar.population import Sweeper
from gridrcm.solvers.convergence import report_objective

MOVES_A_JOB = 8  # in one sweep of one calendar
# Each run has twice the calendars and sweeps of the last, until fresh starts find more than patience does.
FIRST_CALENDARS, FIRST_SWEEPS = 4, 30
MOST_SWEEPS_A_JOB = 12
# Among many jobs, fewer calendars that cool for longer end lower.
MOST_CALENDARS, CALENDARS_JOBS_SQUARED, CALENDARS_JOBS = 128, 56_000, 1_300
# From this many sweeps on, the schedule that has done worst is left out.
SWEEPS_TO_JUDGE = 400
JOBS_FOR_SCALE = 40
# Rules are soft, so that jobs can pass each other. Each has its own penalty, since a crew is worth more where the load
# is low. It moves by about e to the pace over a run, so that a falling share of the calendars break the rule. Towards
# the end it rises until the rules are hard.
PENALTY_PACE, LAST_BREAKING, SOFT_SHARE = 40, 0.02, 0.85


@dataclass(frozen=True)
class Schedule:
    """Temperatures are shares of what a typical job loses by a middling start in place of its best.

    At first a broken rule costs `penalty` temperatures, and the share `breaking` of the calendars may break it.
    """

    hottest: float
    coldest: float
    penalty: float
    breaking: float


# The first ends lowest on most cases, and the second where windows are tight. The last keeps the rules soonest.
SCHEDULES = Schedule(1, 0.006, 3, 0.5), Schedule(4, 0.025, 3, 0.5), Schedule(1, 0.004, 10, LAST_BREAKING)
REHEATED = Schedule(0.05, 0.004, 10, LAST_BREAKING)


@dataclass(frozen=True, order=True)
class Rank:
    """Keeping the rules comes first."""

    broken: float
    cost: float

    def is_close_to(self, other: "Rank") -> bool:
        return math.isclose(self.broken, other.broken) and math.isclose(self.cost, other.cost)


@dataclass(frozen=True)
class Annealed:
    rank: Rank
    starts: Ints
    schedule: Schedule | None = None


class Annealer:
    def __init__(self, problem: CalendarProblem, seed: int, threads: int) -> None:
        self.problem = problem
        self.random = np.random.default_rng((seed, 1))
        self.sweeper = Sweeper(problem)
        self.threads = threads
        self.jobs = len(self.sweeper.jobs.free)
        self.moves = MOVES_A_JOB * self.jobs
        self.runs: list[Annealed] = [self._judged(problem.baseline)]
        self.calendars = FIRST_CALENDARS
        self.sweeps = FIRST_SWEEPS
        self.spread = self._spread()
        self.scale, self.largest = self._scales()

    @property
    def best(self) -> Annealed:
        """The cheapest calendar that keeps the rules; or if none was found, one that breaks them least."""
        return min(self.runs, key=lambda run: run.rank)

    def search(self, deadline: float, agreeing: float) -> bool:
        """Ever longer runs from fresh starts. True if it ended because so many of them had found the best."""
        while self.jobs:
            for schedule in self._best_schedules():
                began = time.monotonic()
                self._cool(self.spread, schedule, deadline)
                if sum(run.rank.is_close_to(self.best.rank) for run in self.runs[1:]) >= agreeing:
                    return True
                if deadline - time.monotonic() <= (time.monotonic() - began) / 4:
                    return False
            most = max(CALENDARS_JOBS_SQUARED // self.jobs**2, CALENDARS_JOBS // self.jobs, 2)
            self.calendars = min(2 * self.calendars, most, MOST_CALENDARS)
            self.sweeps = min(2 * self.sweeps, max(max(MOST_SWEEPS_A_JOB, self.jobs // 2) * self.jobs, FIRST_SWEEPS))
        return True

    def mend(self, starts: Ints, deadline: float) -> None:
        """One run from a known calendar at a low temperature, for costs or rules that have changed."""
        self.runs.append(self._judged(starts))
        if self.jobs:
            self._cool(starts, REHEATED, deadline)

    def _best_schedules(self) -> list[Schedule]:
        ranked = [run.schedule for run in sorted(self.runs, key=lambda run: run.rank) if run.schedule in SCHEDULES]
        schedules = [each for each in dict.fromkeys([*ranked, *SCHEDULES]) if each]
        return schedules if self.sweeps < SWEEPS_TO_JUDGE else schedules[:-1]

    def _judged(self, starts: Ints, schedule: Schedule | None = None) -> Annealed:
        """By the problem itself, since the sums that the moves keep can drift."""
        return Annealed(Rank(round(self.problem.excess(starts), 9), self.problem.total_cost(starts)), starts, schedule)

    def _spread(self) -> Ints:
        """The jobs where they cost little, with no rules. Heaped together, they would give a scale far too large."""
        population = self.sweeper.population(self.problem.baseline, 1, self.random)
        with ThreadPoolExecutor(1) as pool:
            self.sweeper.sweep(population, np.zeros(len(self.problem.rules.upper)), 0, 20 * self.moves, pool, 1)
        return population.starts[0].copy()

    def _scales(self) -> tuple[float, float]:
        """What a typical job loses by a middling start, and the most that any loses by its worst."""
        calendar = self.problem.calendar(self.spread)
        jobs = self.random.permutation(self.sweeper.jobs.free)[:JOBS_FOR_SCALE].tolist()
        costs = [calendar.changes(job).cost for job in jobs]
        middling = [loss for each in costs if (loss := np.median(each) - each.min()) > 0]
        worst = [loss for each in costs if (loss := np.ptp(each)) > 0]
        typical = float(np.median(middling or worst or [1]))
        return typical, float(max([*worst, typical]))

    def _cool(self, starts: Ints, schedule: Schedule, deadline: float) -> None:
        """The temperature falls with the sweeps. Where the deadline would cut them short, it falls with the clock."""
        population = self.sweeper.population(starts, self.calendars, self.random)
        penalties = np.full(len(self.problem.rules.upper), schedule.hottest * self.scale * schedule.penalty)
        hard = 1_000 * self.largest
        began = time.monotonic()
        best = Annealed(Rank(np.inf, np.inf), starts)
        last_share, last_temperature = 0.0, schedule.hottest * self.scale
        with ThreadPoolExecutor(self.threads) as pool:
            for sweep in range(self.sweeps + 1):
                share = min(max(sweep / self.sweeps, (time.monotonic() - began) / max(deadline - began, 1e-9)), 1)
                temperature = self.scale * schedule.hottest * (schedule.coldest / schedule.hottest) ** share
                hardened = penalties * (hard / penalties) ** (max(share - SOFT_SHARE, 0) / (1 - SOFT_SHARE))
                self.sweeper.sweep(population, hardened, temperature * (share < 1), self.moves, pool, self.threads)
                breaches = self.sweeper.breaches(population)
                best = min(best, _best_of(population, breaches), key=lambda each: each.rank)
                if share >= 1:
                    break
                wanted = schedule.breaking * (LAST_BREAKING / schedule.breaking) ** share
                step = min(PENALTY_PACE * (share - last_share), 1) * _too_often_broken(breaches, wanted)
                penalties = np.clip(penalties * np.exp(step), temperature, hard)
                survivors = self._survivors(
                    population.cost + breaches @ hardened, 1 / temperature - 1 / last_temperature
                )
                population = self.sweeper.redrawn(population, survivors, self.random)
                last_share, last_temperature = share, temperature
                progress("Annealing", share)
        self.runs.append(self._judged(best.starts, schedule))
        if not self.best.rank.broken:
            report_objective(self.best.rank.cost)

    def _survivors(self, energy: Floats, cooling: float) -> Ints:
        """The calendars are drawn again, the cheaper more often as the temperature falls."""
        edges = np.exp(-cooling * (energy - energy.min())).cumsum()
        return np.searchsorted(edges, (np.arange(len(edges)) + self.random.random()) * edges[-1] / len(edges))


def _best_of(population: Population, breaches: Floats) -> Annealed:
    broken = breaches.sum(axis=1).round(6)
    first = np.lexsort([population.cost, broken])[0]
    return Annealed(Rank(broken[first], population.cost[first]), population.starts[first].copy())


def _too_often_broken(breaches: Floats, share: float) -> Floats:
    """For each rule, the calendars that break it, relative to the share that should. One alone counts in full."""
    wanted = len(breaches) * share
    return np.minimum(np.count_nonzero(breaches, axis=0) / wanted - 1, max(2, 1 / wanted))
