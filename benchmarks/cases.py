"""Large synthetic cases."""

import numpy as np
import pandas as pd


def long_feeders(size: int, feeders: int, *, ties: bool) -> dict[str, pd.DataFrame]:
    """Deep trees with a load at every node: each section hangs from one of the few before it on its feeder."""
    random, index = np.random.default_rng(0), np.arange(size)
    above = np.maximum(index - feeders * random.integers(1, 4, size), index % feeders)
    sections = pd.DataFrame(
        {
            "section": index,
            "from_node": np.where(index < feeders, "supply", above.astype(str)),
            "to_node": index,
            "length_km": random.uniform(0.1, 2, size).round(2),
            "failure_rate_per_km_year": 0.065,
            "repair_hours": 5,
            "switching_hours": 1,
            "protection": np.where(index < feeders, "breaker", np.where(random.random(size) < 0.1, "fuse", "none")),
            "disconnector": random.choice(["none", "from", "both"], size),
            "pole_span_m": 100,
        }
    )
    loads = {"average_mw": random.uniform(0.05, 1, size).round(3), "customers": 50, "lost_load_cost_per_mwh": 600}
    ends = random.choice(size, (size // 100 if ties else 0, 2), replace=False)
    return {
        "sections": sections,
        "load_points": pd.DataFrame({"load_point": index, "node": index} | loads),
        "ties": pd.DataFrame(ends, columns=["node_a", "node_b"]),
    }
