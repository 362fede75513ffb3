"""Population annealing. A move takes out one job or two, and puts each back at a start drawn by its cost.

A long search goes on with the compiled `moves`, which shift whole stretches of the calendar.
"""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.messages import progress
from gridrcm.models.calendar.costs import CalendarCosts
from gridrcm.solvers.calendar.chains import Chains

if TYPE_CHECKING:
    from gridrcm.solvers.calendar.moves import Moves

# Jobs × periods × calendars in a sweep. Below this, NumPy's overhead dominates, so more calendars are nearly free.
SWEEP_CELLS, MOST_CALENDARS = 200_000, 128
# Compiled moves have no such overhead. Among many jobs, fewer calendars that are annealed for longer end lower.
COMPILED_CALENDARS_JOBS_SQUARED, FEWEST_COMPILED = 56_000, 16
# Each run is this much longer than the last, up to a length beyond which fresh starts find more than patience does.
FIRST_SWEEPS, GROWTH, MOST_SWEEPS_A_JOB = 10, 3, 12
# The search ends early once so many runs have found its best. More jobs have more false summits, and need more runs.
LEAST_AGREEING, AGREEING_A_JOB = 3, 0.5
# Temperatures, as shares of what a typical job loses by a middling start in place of its best.
HOTTEST, REHEATED, COLDEST = 1.0, 0.03, 0.004
# Rules are soft, so that jobs can pass each other. Each limit has a penalty in each period, since a crew is worth more
# where the load is low. It starts at a few temperatures, and moves by about e to the pace over a run, so that a falling
# share of the calendars exceed the limit there. Towards the end it rises until the rules are hard.
PENALTY_PACE, LAST_BREAKING, SOFT_SHARE = 40, 0.02, 0.85
# The first penalty and the first such share. Only the compiled moves are many enough to come back from a loose start.
# That ends lower on most cases, and far higher where the windows are tight, so they try both at each length.
STRICT, LOOSE = (10, LAST_BREAKING), (3, 0.5)
# Compiling takes seconds. It waits for a search of this many sweeps × jobs, and needs this much time to be left.
LONG_SEARCH, SECONDS_TO_COMPILE = 2_000, 10


@dataclass(frozen=True)
class Annealed:
    """The cheapest calendar that keeps the rules; or if none was found, one that breaks them least."""

    broken: float
    cost: float
    starts: Ints
    opening: tuple[float, float] = STRICT


def anneal(costs: CalendarCosts, seed: int, deadline: float, known: Ints | None = None) -> Annealed:
    """From a `known` calendar, one short run at a low temperature mends it for costs that have changed."""
    random = np.random.default_rng((seed, 1))
    if known is not None:
        return _Run(costs, random, known).cool(REHEATED, GROWTH * FIRST_SWEEPS, deadline)
    runs: list[Annealed] = []
    sweeps, jobs = FIRST_SWEEPS, sum(len(job.starts) > 1 for job in costs.case.jobs)
    moves, swept = None, 0
    while True:
        swept += sweeps * jobs
        if moves is None and runs and swept > LONG_SEARCH and deadline - time.monotonic() > SECONDS_TO_COMPILE:
            moves = _compiled(costs)
        openings = sorted((LOOSE, STRICT), key=lambda each: each != min(runs, key=_rank).opening) if moves else [STRICT]
        for opening in openings:
            began = time.monotonic()
            runs.append(_Run(costs, random, moves=moves, opening=opening).cool(HOTTEST, sweeps, deadline))
            best = min(runs, key=_rank)
            agreeing = sum(np.allclose(_rank(found), _rank(best), rtol=1e-9) for found in runs)
            if (
                agreeing >= max(LEAST_AGREEING, AGREEING_A_JOB * jobs)
                or deadline - time.monotonic() < (time.monotonic() - began) / 2
            ):
                return best
        sweeps = max(min(sweeps * GROWTH, max(MOST_SWEEPS_A_JOB, jobs // 2 if moves else 0) * jobs), FIRST_SWEEPS)


def _compiled(costs: CalendarCosts) -> "Moves | None":
    """None where Numba has no build for the platform, or nowhere to keep its cache."""
    try:
        from gridrcm.solvers.calendar.moves import Moves
    except (ImportError, RuntimeError):
        return None
    return Moves(costs)


def _rank(found: Annealed) -> tuple[float, float]:
    return round(found.broken, 6), found.cost


class _Run:
    def __init__(
        self,
        costs: CalendarCosts,
        random: np.random.Generator,
        known: Ints | None = None,
        moves: "Moves | None" = None,
        opening: tuple[float, float] = STRICT,
    ) -> None:
        case, self.random, self.moves, self.opening = costs.case, random, moves, opening
        count = int(np.clip(SWEEP_CELLS // (len(case.jobs) * case.horizon.slots), 2, MOST_CALENDARS))
        if moves:
            count = min(count, max(COMPILED_CALENDARS_JOBS_SQUARED // len(case.jobs) ** 2, FEWEST_COMPILED))
        self.scale = 1.0
        self.chains = chains = Chains(costs, np.tile(case.obvious if known is None else known, (count, 1)))
        self.free = np.array([j for j, job in enumerate(case.jobs) if len(job.starts) > 1], int)
        self.first = np.array([job.starts[0] for job in case.jobs])
        ends = np.array([job.starts[-1] + job.periods for job in case.jobs])
        overlaps = (self.first[:, None] < ends[self.free]) & (ends[:, None] > self.first[self.free])
        self.rivals = [self.free[row & (self.free != j)] for j, row in enumerate(overlaps)]
        for j in range(len(case.jobs)):
            chains.put(j, chains.starts[:, j])
        if known is None:
            # Spread the jobs out first: heaped together, they would give a scale far too large.
            chains.penalty = 0
            for j in [*self.free, *self.free]:
                chains.take(j)
                chains.put(j, self._drawn(j, chains.insertion(j), 0))
        self.scale, self.largest = self._scales()

    def _scales(self) -> tuple[float, float]:
        """What a typical job loses by a middling start, and the most that any loses by its worst."""
        chains, middling, worst = self.chains, [], [0.0]
        chains.penalty = 0
        for j in self.free:
            before = chains.take(j)
            costs = chains.insertion(j)[0]
            chains.put(j, before)
            middling.append(np.median(costs) - costs.min())
            worst.append(np.ptp(costs))
        typical = np.median([loss for loss in middling if loss > 0] or [loss for loss in worst if loss > 0] or [1])
        return float(typical), float(max(*worst, typical))

    def cool(self, hottest: float, sweeps: int, deadline: float) -> Annealed:
        """The temperature follows the sweeps or the clock, whichever is further on."""
        chains, began, before = self.chains, time.monotonic(), np.inf
        best, last, hard = self._best(*chains.totals()), 0.0, 100 * self.largest
        first_penalty, first_breaking = self.opening
        # The last is for the jobs' order.
        penalties, chains.penalty = np.full(chains.emphasis.size + 1, hottest * self.scale * first_penalty), 1
        for sweep in range(sweeps + 1):
            share = min(max(sweep / sweeps, (time.monotonic() - began) / max(deadline - began, 1e-9)), 1)
            temperature = self.scale * hottest * (COLDEST / hottest) ** share
            hardened = penalties * (hard / penalties) ** (max(share - SOFT_SHARE, 0) / (1 - SOFT_SHARE))
            chains.emphasis, chains.order_emphasis = hardened[:-1].reshape(chains.emphasis.shape), hardened[-1]
            self._sweep(temperature * (share < 1), deadline)
            costs, broken = chains.totals()
            best = min(best, self._best(costs, broken), key=_rank)
            breaking = first_breaking * (LAST_BREAKING / first_breaking) ** share
            step = min(PENALTY_PACE * (share - last), 1) * self._too_often_broken(breaking)
            penalties = np.clip(penalties * np.exp(step), temperature, hard)
            self._resample(costs + chains.penalties(), 1 / temperature - 1 / before if sweep else 0)
            before, last = temperature, share
            progress("Annealing", share)
            if share >= 1:
                break
        return best

    def _too_often_broken(self, share: float) -> Floats:
        """For each penalty, the calendars that pay it, relative to the share that should. One alone counts in full."""
        chains = self.chains
        wanted = len(chains.rows) * share
        breaking = np.append((chains.excess > 1e-9).sum(axis=1), np.count_nonzero(chains.disorder()))
        return np.minimum(breaking / wanted - 1, max(2, 1 / wanted))

    def _best(self, costs: Floats, broken: Floats) -> Annealed:
        first = np.lexsort([costs, broken.round(6)])[0]
        return Annealed(broken[first], costs[first], self.chains.starts[first].copy(), self.opening)

    def _resample(self, energy: Floats, cooling: float) -> None:
        """The calendars are drawn again, the cheaper more often as the temperature falls."""
        edges = np.exp(-cooling * (energy - energy.min())).cumsum()
        self.chains.keep(
            np.searchsorted(edges, (np.arange(len(edges)) + self.random.random()) * edges[-1] / len(edges))
        )

    def _sweep(self, temperature: float, deadline: float) -> None:
        if self.moves:
            self.moves.sweep(self.chains, temperature, int(self.random.integers(2**31)))
            return
        for j in self.random.permutation(self.free).tolist():
            self.chains.take(j)
            self.chains.put(j, self._drawn(j, self.chains.insertion(j), temperature))
            if self.rivals[j].size and time.monotonic() < deadline:
                self._exchange(j, int(self.rivals[j][self.random.integers(len(self.rivals[j]))]), temperature)

    def _drawn(self, j: int, costs: Floats, temperature: float) -> Ints:
        """The least of the costs under Gumbel noise is a draw by Boltzmann weights. Ties are broken at random."""
        noise = np.log(self.random.standard_exponential(costs.shape, np.float32) + np.float32(1e-30))
        return self.first[j] + (costs + max(temperature, 1e-12 * self.scale) * noise).argmin(axis=1)

    def _exchange(self, j: int, k: int, temperature: float) -> None:
        """With both out, either can take the other's place. The pair's new places are kept by Metropolis's rule."""
        chains, rows = self.chains, self.chains.rows[:, 0]

        def cost(job: int, costs: Floats, starts: Ints) -> Floats:
            return costs[rows, starts - self.first[job]]

        old_k = chains.take(k)
        change = -cost(k, chains.insertion(k), old_k)
        old_j = chains.take(j)
        costs = chains.insertion(j)
        change -= cost(j, costs, old_j)
        costs[rows, old_j - self.first[j]] = np.inf
        chains.put(j, new_j := self._drawn(j, costs, temperature))
        after = chains.insertion(k)
        new_k = self._drawn(k, after, temperature)
        change += cost(j, costs, new_j) + cost(k, after, new_k)
        kept = change < temperature * self.random.standard_exponential(len(rows))
        chains.take(j)
        chains.put(j, np.where(kept, new_j, old_j))
        chains.put(k, np.where(kept, new_k, old_k))
