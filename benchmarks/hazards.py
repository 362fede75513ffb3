"""True hazards, and the failures that they cause. Nothing here comes from gridrcm.

Time is in years: v is the virtual age, t the time since the last job, and i the services since the last overhaul.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np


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
# The prior and the step limit were chosen with TRUTHS in view. These played no part in that.
OTHER_TRUTHS = {
    "slight wear": [steady_plus_wear(0.7, 0.3, 1.3, 0.3)],
    "steep wear": [steady_plus_wear(0.7, 0.12, 4.5, 0.2)],
    "wear alone": [Hazard((Power(0.6, 2.2),), lambda i: 0.25)],
    "weak services": [steady_plus_wear(0.5, 0.12, 2.2, 0.7)],
    "thorough services": [steady_plus_wear(0.5, 0.5, 2.8, 0.02)],
    "harmful services": [Hazard((Power(0.5), Power(0.25, 2.0)), lambda i: 0.2, lambda i: 1.12)],
    "bathtub": [Hazard((Power(0.3, 0.6), Power(0.4), Power(0.15, 3.5)), lambda i: 0.3)],
    "wear from a year on": [Hazard((Power(0.8), Power(1.5, 2.0, onset=1.0)), lambda i: 0.2)],
    "half do not age": [Hazard((Power(1.0),), lambda i: 0.2), steady_plus_wear(0.4, 0.35, 3.0, 0.2)],
}


def simulate_asset(rng, hazard, start, end, interval, ratio, scatter=0.5):
    """(event, age) pairs: failures between the ages `start` and `end`, and every job since new.

    Jobs come every `interval` years, give or take the share `scatter`, and every `ratio`th is an overhaul.
    """
    events, age, virtual, multiplier, jobs = [], 0.0, 0.0, 1.0, 0
    while age < end:
        run = min(interval * rng.uniform(1 - scatter, 1 + scatter), end - age)
        if age + run > start:
            events += [("failure", age + t) for t in hazard.draw(rng, virtual, multiplier, max(start - age, 0), run)]
        if run == end - age:
            break
        age, jobs = age + run, jobs + 1
        events.append(("service" if jobs % ratio else "overhaul", age))
        virtual, multiplier = hazard.serviced(jobs % ratio, virtual, multiplier, run) if jobs % ratio else (0.0, 1.0)
    return events
