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


def simulate_dated(seed, beta=1.0, spread=1.0, storms=0, interval=np.inf, assets=20, years=10, group="all"):
    """A dated log and its register. The assets are 0 to 40 years old when it begins, and fail about every other year.

    The oldest has `spread` times the rate of the youngest. Each storm trips half of them on one day.
    """
    rng, rows, register, first_day = np.random.default_rng(seed), [], [], pd.Timestamp("2010-01-01")
    entries, storm_days = np.sort(rng.uniform(0, 40, assets)), rng.integers(0, 365 * years, storms)
    for number, entry in enumerate(np.round(entries * 365) / 365):
        asset, rate = f"{group} {number}", 0.5 * spread ** (entry / 40 - 0.5)
        truth = steady_plus_wear(0.0, rate / (beta * min(25, interval) ** (beta - 1)), beta, 0.2)
        events = simulate_asset(rng, truth, entry, entry + years, interval, 5)
        events += [("failure", entry + (day + rng.random()) / 365) for day in storm_days if rng.random() < 0.5]
        # As in most real logs, nothing from before it began is there.
        rows += [(asset, event, 365 * (age - entry)) for event, age in events if age >= entry]
        register.append((asset, group, first_day - pd.Timedelta(days=round(365 * entry))))
    log = pd.DataFrame(rows, columns=["asset", "event", "date"])
    listed = pd.DataFrame(register, columns=["asset", "group", "commissioned"])
    return (
        log.assign(date=(first_day + pd.to_timedelta(log["date"], unit="D")).dt.floor("min")),
        listed.assign(observed_from=first_day, observed_to=first_day + pd.Timedelta(days=365 * years - 1)),
    )
