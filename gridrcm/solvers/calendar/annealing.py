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
FIRST_CALENDARS = 4
FIRST_SWEEPS = 30
MOST_SWEEPS_A_JOB = 12
MOST_CALENDARS = 128
# Among many jobs, fewer calendars that cool for longer end lower. A run has at most the larger of these two quotients.
CALENDARS_JOBS_SQUARED = 56_000  # over the square of the jobs
CALENDARS_JOBS = 1_300  # over the jobs
# From this many sweeps on, the schedule that has done worst is left out.
SWEEPS_TO_JUDGE = 400
# The jobs that are sampled to set the scale of the temperatures.
JOBS_FOR_SCALE = 40
# Rules are soft, so that jobs can pass each other. Each has its own penalty, since a crew is worth more where the load
# is low. Over a run, the logarithm of a penalty can move by about this much.
PENALTY_PACE = 40
# A penalty adapts so that a falling share of the calendars break its rule. This is that share at the end.
LAST_BREAKING = 0.02
# After this share of a run, the penalties rise until the rules are hard.
SOFT_SHARE = 0.85


@dataclass(frozen=True)
class Schedule:
    """Temperatures are shares of what a typical job loses by a middling start in place of its best.

    At first a broken rule costs `penalty` temperatures, and the share `breaking` of the calendars may break it.
    """

    hottest: float
    coldest: float
    penalty: float
    breaking: float


SCHEDULES = (
    Schedule(hottest=1, coldest=0.006, penalty=3, breaking=0.5),  # ends lowest on most cases
    Schedule(hottest=4, coldest=0.025, penalty=3, breaking=0.5),  # ends lowest where windows are tight
    Schedule(hottest=1, coldest=0.004, penalty=10, breaking=LAST_BREAKING),  # keeps the rules soonest
)
REHEATED = Schedule(hottest=0.05, coldest=0.004, penalty=10, breaking=LAST_BREAKING)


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
        self.typical_loss, self.largest_loss = self._scales()

    @property
    def best(self) -> Annealed:
        """The cheapest calendar that keeps the rules; or if none was found, one that breaks them least."""
        return min(self.runs, key=lambda run: run.rank)

    def search(self, deadline: float, agreeing: float) -> bool:
        """Ever longer runs from fresh starts. True if it ended because `agreeing` of them had found the best."""
        while self.jobs:
            for schedule in self._best_schedules():
                began = time.monotonic()
                self._cool(self.spread, schedule, deadline)
                best_rank = self.best.rank
                if sum(run.rank.is_close_to(best_rank) for run in self.runs[1:]) >= agreeing:
                    return True
                now = time.monotonic()
                if deadline - now <= (now - began) / 4:
                    return False
            self._lengthen_runs()
        return True

    def _lengthen_runs(self) -> None:
        most_calendars = max(CALENDARS_JOBS_SQUARED // self.jobs**2, CALENDARS_JOBS // self.jobs, 2)
        self.calendars = min(2 * self.calendars, most_calendars, MOST_CALENDARS)
        sweeps_a_job = max(MOST_SWEEPS_A_JOB, self.jobs // 2)
        most_sweeps = max(sweeps_a_job * self.jobs, FIRST_SWEEPS)
        self.sweeps = min(2 * self.sweeps, most_sweeps)

    def mend(self, starts: Ints, deadline: float) -> None:
        """One run from a known calendar at a low temperature, for costs or rules that have changed."""
        self.runs.append(self._judged(starts))
        if self.jobs:
            self._cool(starts, REHEATED, deadline)

    def _best_schedules(self) -> list[Schedule]:
        """In the order of their best runs so far."""
        best_first = sorted(self.runs, key=lambda run: run.rank)
        tried = [run.schedule for run in best_first if run.schedule in SCHEDULES]
        schedules = [each for each in dict.fromkeys([*tried, *SCHEDULES]) if each]
        if self.sweeps >= SWEEPS_TO_JUDGE:
            return schedules[:-1]
        return schedules

    def _judged(self, starts: Ints, schedule: Schedule | None = None) -> Annealed:
        """By the problem itself, since the sums that the moves keep can drift."""
        rank = Rank(broken=round(self.problem.excess(starts), 9), cost=self.problem.total_cost(starts))
        return Annealed(rank, starts, schedule)

    def _spread(self) -> Ints:
        """The jobs where they cost little, with no rules. Heaped together, they would give a scale far too large."""
        population = self.sweeper.population(self.problem.baseline, 1, self.random)
        no_penalties = np.zeros(len(self.problem.rules.upper))
        with ThreadPoolExecutor(1) as pool:
            self.sweeper.sweep(population, no_penalties, temperature=0, count=20 * self.moves, pool=pool, threads=1)
        return population.starts[0].copy()

    def _scales(self) -> tuple[float, float]:
        """What a typical job loses by a middling start, and the most that any loses by its worst."""
        calendar = self.problem.calendar(self.spread)
        jobs = self.random.permutation(self.sweeper.jobs.free)[:JOBS_FOR_SCALE].tolist()
        costs = [calendar.changes(job).cost for job in jobs]
        middling_losses = [np.median(each) - each.min() for each in costs]
        worst_losses = [np.ptp(each) for each in costs]
        middling = [loss for loss in middling_losses if loss > 0]
        worst = [loss for loss in worst_losses if loss > 0]
        typical = float(np.median(middling or worst or [1]))
        return typical, float(max([*worst, typical]))

    def _cool(self, starts: Ints, schedule: Schedule, deadline: float) -> None:
        """The temperature falls with the sweeps. Where the deadline would cut them short, it falls with the clock."""
        population = self.sweeper.population(starts, self.calendars, self.random)
        first_temperature = schedule.hottest * self.typical_loss
        penalties = np.full(len(self.problem.rules.upper), first_temperature * schedule.penalty)
        hard_penalty = 1_000 * self.largest_loss
        began = time.monotonic()
        seconds = max(deadline - began, 1e-9)
        best = Annealed(Rank(np.inf, np.inf), starts)
        last_share = 0.0
        last_temperature = first_temperature
        with ThreadPoolExecutor(self.threads) as pool:
            for sweep in range(self.sweeps + 1):
                share_of_time = (time.monotonic() - began) / seconds
                share = min(max(sweep / self.sweeps, share_of_time), 1)
                temperature = first_temperature * (schedule.coldest / schedule.hottest) ** share
                hardened = _hardened(penalties, hard_penalty, share)
                is_last = share >= 1
                if is_last:
                    temperature = 0  # so that only improvements are kept
                self.sweeper.sweep(population, hardened, temperature, self.moves, pool, self.threads)
                breaches = self.sweeper.breaches(population)
                best = min(best, _best_of(population, breaches), key=lambda each: each.rank)
                if is_last:
                    break
                may_break = schedule.breaking * (LAST_BREAKING / schedule.breaking) ** share
                pace = min(PENALTY_PACE * (share - last_share), 1)
                adapted = penalties * np.exp(pace * _too_often_broken(breaches, may_break))
                penalties = np.clip(adapted, temperature, hard_penalty)
                energy = population.cost + breaches @ hardened
                survivors = self._survivors(energy, cooling=1 / temperature - 1 / last_temperature)
                population = self.sweeper.redrawn(population, survivors, self.random)
                last_share = share
                last_temperature = temperature
                progress("Annealing", share)
        self.runs.append(self._judged(best.starts, schedule))
        if not self.best.rank.broken:
            report_objective(self.best.rank.cost)

    def _survivors(self, energy: Floats, cooling: float) -> Ints:
        """Systematic resampling by Boltzmann weights, which favour the cheaper calendars as the temperature falls."""
        weights = np.exp(-cooling * (energy - energy.min()))
        edges = weights.cumsum()
        evenly_spaced = np.arange(len(edges)) + self.random.random()
        return np.searchsorted(edges, evenly_spaced * edges[-1] / len(edges))


def _hardened(penalties: Floats, hard_penalty: float, share: float) -> Floats:
    """The penalties at this share of a run."""
    hardness = max(share - SOFT_SHARE, 0) / (1 - SOFT_SHARE)
    return penalties * (hard_penalty / penalties) ** hardness


def _best_of(population: Population, breaches: Floats) -> Annealed:
    broken = breaches.sum(axis=1).round(6)
    first = np.lexsort([population.cost, broken])[0]
    return Annealed(Rank(broken[first], population.cost[first]), population.starts[first].copy())


def _too_often_broken(breaches: Floats, share: float) -> Floats:
    """For each rule: by what factor, less 1, the calendars that break it exceed the share that may.

    It is capped, so that a penalty does not leap; but never below what one calendar alone gives.
    """
    allowed = len(breaches) * share
    surplus = np.count_nonzero(breaches, axis=0) / allowed - 1
    return np.minimum(surplus, max(2, 1 / allowed))
