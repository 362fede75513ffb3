"""Renewal on simulated fleets with a transformer's life, unequal costs, and half the money that is wanted."""

import resource
import time

import numpy as np
import pandas as pd

import gridrcm

OPTIONS = {"discount_rate": 0.04, "first_year": 2030, "years": 10}


def fleet(size: int, seed: int = 0) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    prices = random.lognormal(np.log(100), 0.5, size).round(1)
    return pd.DataFrame(
        {
            "asset": [f"T{i}" for i in range(size)],
            "age_years": random.uniform(0, 75, size).round(2),
            "life_beta": 3.47,
            "life_scale_years": 81.4,
            "replacement_cost": prices,
            "failure_cost": (prices * (1.5 + random.lognormal(np.log(4), 0.8, size))).round(1),
        }
    )


def main() -> None:
    for size, method in ((20_000, "benefit-cost"), (200, "milp"), (2_000, "milp")):
        assets = fleet(size)
        wanted = gridrcm.renew(assets, method="oldest", **OPTIONS).years["spending"].sum()
        began = time.monotonic()
        found = gridrcm.renew(assets, budget=wanted / 2 / OPTIONS["years"], method=method, **OPTIONS)
        seconds = time.monotonic() - began
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        shares = ", ".join(f"{row.method} {row.saving / found.saving:.1%}" for row in found.methods.itertuples())
        gap = "" if found.lower_bound is None else f"; gap {(found.objective - found.lower_bound) / found.saving:.3%}"
        print(f"{size:,} assets by {method}: {seconds:.1f} s, at most {peak_mb:,.0f} MB; {shares}{gap} of the saving")
