"""Random radial cases."""

import numpy as np
import pandas as pd


def random_radial(seed, size=10, ties=2, supplies=1, span=None):
    random = np.random.default_rng(seed)
    nodes = [f"S{i}" for i in range(supplies)] + [f"N{i}" for i in range(size)]
    sections = pd.DataFrame(
        {
            "section": [f"s{i}" for i in range(size)],
            "from_node": [
                nodes[i if i < supplies else random.integers(max(supplies + i - 3, 0), supplies + i)]
                for i in range(size)
            ],
            "to_node": nodes[supplies:],
            "length_km": random.uniform(0.2, 3, size),
            "failure_rate_per_km_year": random.uniform(0.01, 0.2, size),
            "repair_hours": random.uniform(1, 10, size),
            "switching_hours": random.uniform(0.5, 2, size),
            "protection": random.choice(["none", "fuse", "breaker"], size, p=[0.7, 0.15, 0.15]),
            "disconnector": random.choice(["none", "from", "to", "both"], size),
            "pole_span_m": np.where(random.random(size) < 0.8, span or np.nan, np.nan),
        }
    )
    load_points = pd.DataFrame(
        {
            "load_point": range(size),
            "node": nodes[supplies:],
            "average_mw": random.uniform(0.1, 2, size),
            "customers": random.integers(1, 100, size),
            "lost_load_cost_per_mwh": random.uniform(100, 900, size),
        }
    )
    pairs = [random.choice(nodes, 2, replace=False) for _ in range(ties)]
    return {"sections": sections, "load_points": load_points, "ties": pd.DataFrame(pairs, columns=["node_a", "node_b"])}
