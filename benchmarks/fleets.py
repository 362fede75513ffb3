"""Simulated failure records with a known truth. Nothing here shares code with the fit."""

import numpy as np
import pandas as pd

from benchmarks.hazards import simulate_asset, steady_plus_wear


def simulate_fleet(seed, truth, assets=30, years=8.0, interval=2.0, ratio=4, oldest_entry=10.0):
    """A table of ages. Each asset enters the records at a random age, and is watched for `years`.

    `truth` is α1, α2, β and the age factor.
    """
    rng, rows, hazard = np.random.default_rng(seed), [], steady_plus_wear(*truth)
    for asset in range(assets):
        start = rng.uniform(0, oldest_entry)
        events = simulate_asset(rng, hazard, start, start + years, interval, ratio)
        rows += [(f"A{asset}", *event) for event in [("start", start), *events, ("end", start + years)]]
    return pd.DataFrame(rows, columns=["asset", "event", "age_years"])
