"""Simulated failure records with a known truth. Nothing here shares code with the fit."""

import numpy as np
import pandas as pd


def simulate_asset(rng, truth, start, end, interval, ratio):
    """(event, age) pairs: failures between the ages `start` and `end`, and every job since new.

    Jobs come every 0.5 to 1.5 times `interval` years, and every `ratio`th is an overhaul.
    """
    alpha1, alpha2, beta, age_factor = truth
    events, age, virtual, jobs = [], 0.0, 0.0, 0
    while age < end:
        run = min(interval * rng.uniform(0.5, 1.5), end - age)
        if age + run > start:
            low, high = virtual + max(start - age, 0), virtual + run
            steady = rng.uniform(low, high, rng.poisson(alpha1 * (high - low)))
            worn = rng.uniform(low**beta, high**beta, rng.poisson(alpha2 * (high**beta - low**beta))) ** (1 / beta)
            events += [("failure", age + at - virtual) for at in sorted([*steady, *worn])]
        if run == end - age:
            break
        age, jobs = age + run, jobs + 1
        events.append(("service" if jobs % ratio else "overhaul", age))
        virtual = (virtual + run) * age_factor if jobs % ratio else 0.0
    return events


def simulate_fleet(seed, truth, assets=30, years=8.0, interval=2.0, ratio=4, oldest_entry=10.0):
    """A table of ages. Each asset enters the records at a random age, and is watched for `years`."""
    rng, rows = np.random.default_rng(seed), []
    for asset in range(assets):
        start = rng.uniform(0, oldest_entry)
        events = simulate_asset(rng, truth, start, start + years, interval, ratio)
        rows += [(f"A{asset}", *event) for event in [("start", start), *events, ("end", start + years)]]
    return pd.DataFrame(rows, columns=["asset", "event", "age_years"])
