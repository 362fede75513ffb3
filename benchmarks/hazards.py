"""True hazards, the failures that they cause, and what a plan costs under them. Nothing here comes from gridrcm.

Time is in years: v is the virtual age, t the time since the last job, and i the services since the last overhaul.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

DAYS, HOURS = 365, 8760
# The default limits of `maintain`. Neighbouring intervals differ by a quarter of a per cent.
INTERVALS, LARGEST_RATIO, MOST_UNAVAILABLE = np.geomspace(30 / DAYS, 10, 2000), 12, 0.5


@dataclass(frozen=True)
class Power:
    """The rate weight × β (age − onset)^(β − 1). With β = 1 it is steady."""

    weight: float
    beta: float = 1.0
    onset: float = 0.0
    follows_work = False

    def integral(self, age):
        return np.maximum(age - self.onset, 0) ** self.beta

    def age_at(self, integral):
        return self.onset + integral ** (1 / self.beta)


@dataclass(frozen=True)
class Exponential:
    """The rate weight × exp(growth × age). If it `follows_work`, that age is t and not v."""

    weight: float
    growth: float
    follows_work: bool = False

    def integral(self, age):
        return np.exp(self.growth * age) / self.growth

    def age_at(self, integral):
        return np.log(self.growth * integral) / self.growth


@dataclass(frozen=True)
class Hazard:
    """A sum of terms. The ith service multiplies the age by `age_factor(i)`, and the rate by `hazard_factor(i)`."""

    terms: tuple[Power | Exponential, ...]
    age_factor: Callable[[int], float]
    hazard_factor: Callable[[int], float] = lambda i: 1.0
    # Kijima's type I: a service undoes only the wear since the last job.
    keeps_old_wear: bool = False

    def scaled(self, factor):
        return replace(self, terms=tuple(replace(term, weight=term.weight * factor) for term in self.terms))

    def serviced(self, i, virtual, multiplier, run):
        """The virtual age and the multiplier after the ith service, which comes `run` years after the last job."""
        kept = self.age_factor(i)
        virtual = virtual + run * kept if self.keeps_old_wear else (virtual + run) * kept
        return virtual, multiplier * self.hazard_factor(i)

    def _spans(self, virtual, first, last):
        """Each term, its age at the last job, and its integrals at t = first and t = last."""
        for term in self.terms:
            origin = 0.0 if term.follows_work else virtual
            yield term, origin, term.integral(origin + first), term.integral(origin + last)

    def draw(self, rng, virtual, multiplier, first, last):
        """The times t of the failures between `first` and `last`."""
        times = []
        for term, origin, low, high in self._spans(virtual, first, last):
            count = rng.poisson(multiplier * term.weight * (high - low))
            times.extend(term.age_at(rng.uniform(low, high, count)) - origin)
        return sorted(times)

    def failures_in_cycle(self, interval, ratio):
        """The expected failures from one overhaul to the next."""
        failures, virtual, multiplier = 0.0, 0.0, 1.0
        for i in range(1, ratio + 1):
            for term, _, low, high in self._spans(virtual, 0.0, interval):
                failures = failures + multiplier * term.weight * (high - low)
            virtual, multiplier = self.serviced(i, virtual, multiplier, interval)
        return failures


def steady_plus_wear(alpha1, alpha2, beta, age_factor):
    return Hazard((Power(alpha1), Power(alpha2, beta)), lambda i: age_factor)


# Each truth is a list of hazards, which the groups take in turn. They are multiples of a component's tabulated rate,
# and give about that rate under today's practice. They were fixed before any plan was judged: do not tune them.
MILD = steady_plus_wear(0.6, 0.3, 1.8, 0.2)
INSIDE_FAMILY = {
    "mild": [MILD],
    "strong": [steady_plus_wear(0.6, 0.3, 3.2, 0.2)],
    "mixed": [
        steady_plus_wear(0.6, 0.3, beta, age_factor)
        for beta, age_factor in ((2.5, 0.1), (1.3, 0.5), (3.5, 0.2), (1.8, 0.35), (2.2, 0.05))
    ],
    "no-ageing": [Hazard((Power(1.0),), lambda i: 0.2)],
    "after-work": [Hazard((*MILD.scaled(0.85).terms, Exponential(0.15 * 12, -12, follows_work=True)), lambda i: 0.2)],
}
OUTSIDE_FAMILY = {
    "built-in": [Hazard((Power(0.6), Power(0.3, 3.0)), lambda i: i / (8 * i + 6), lambda i: 1 + i / (8 * i + 6))],
    "exponential": [Hazard((Power(0.6), Exponential(0.15, 1.2)), lambda i: 0.2)],
    # Today's practice never takes an asset beyond an age of 1.9.
    "late-wear": [Hazard((Power(1.0), Power(0.5, 3.0, onset=1.7)), lambda i: 0.2)],
    "kijima-1": [Hazard((Power(0.6), Power(0.15, 2.5)), lambda i: 0.3, keeps_old_wear=True)],
}
TRUTHS = INSIDE_FAMILY | OUTSIDE_FAMILY


def simulate_asset(rng, hazard, start, end, interval, ratio):
    """(event, age) pairs: failures between the ages `start` and `end`, and every job since new.

    Jobs come every 0.5 to 1.5 times `interval` years, and every `ratio`th is an overhaul.
    """
    events, age, virtual, multiplier, jobs = [], 0.0, 0.0, 1.0, 0
    while age < end:
        run = min(interval * rng.uniform(0.5, 1.5), end - age)
        if age + run > start:
            events += [("failure", age + t) for t in hazard.draw(rng, virtual, multiplier, max(start - age, 0), run)]
        if run == end - age:
            break
        age, jobs = age + run, jobs + 1
        events.append(("service" if jobs % ratio else "overhaul", age))
        virtual, multiplier = hazard.serviced(jobs % ratio, virtual, multiplier, run) if jobs % ratio else (0.0, 1.0)
    return events


@dataclass(frozen=True)
class Component:
    """`hours` and `costs` are those of one overhaul, one service and one repair."""

    hazard: Hazard
    hours: tuple[float, float, float]
    costs: tuple[float, float, float]

    def yearly(self, interval, ratio):
        """Its own cost and its unavailability."""
        jobs = 1, ratio - 1, self.hazard.failures_in_cycle(interval, ratio)
        cost, hours = (
            sum(count * each for count, each in zip(jobs, amounts, strict=True)) / (ratio * interval)
            for amounts in (self.costs, self.hours)
        )
        # A reckless plan can need more hours of repair than the year has.
        return cost, np.minimum(hours / HOURS, 1.0)


@dataclass(frozen=True)
class System:
    """`eens` has the `value`, and the `value_and_gradient`, of EENS at the components' unavailabilities."""

    components: list[Component]
    eens: object
    lost_load_cost: float

    def cost(self, interval_days, ratios):
        plan = zip(self.components, interval_days, ratios, strict=True)
        own, unavailability = np.array([part.yearly(days / DAYS, int(ratio)) for part, days, ratio in plan]).T
        return own.sum() + self.lost_load_cost * self.eens.value(unavailability)

    def least_cost(self):
        """Each component in turn takes its best plan at its price, until none moves.

        EENS is linear in each single unavailability, so every move lowers the cost.
        """
        ratios = range(1, LARGEST_RATIO + 1)
        tables = np.array([np.hstack([part.yearly(INTERVALS, ratio) for ratio in ratios]) for part in self.components])
        own, unavailability = np.where(tables[:, 1] <= MOST_UNAVAILABLE, tables[:, 0], np.inf), tables[:, 1]
        rows, chosen = np.arange(len(own)), own.argmin(axis=1)
        for _ in range(100):
            before = chosen.copy()
            for k in rows:
                gradient = self.eens.value_and_gradient(unavailability[rows, chosen])[1]
                # As in `maintain`, an outage that relieves congestion is no reason to neglect a line.
                chosen[k] = (own[k] + self.lost_load_cost * max(gradient[k], 0) * unavailability[k]).argmin()
            if (chosen == before).all():
                return own[rows, chosen].sum() + self.lost_load_cost * self.eens.value(unavailability[rows, chosen])
        raise RuntimeError("the best responses did not settle")
