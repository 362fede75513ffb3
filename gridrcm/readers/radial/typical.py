"""Typical data for medium-voltage lines. An overhead line fails as in the RBTS. Money is in 10⁴ CNY."""

from typing import Any

import numpy as np
import pandas as pd

COSTS = ["c_material_cost", "a_material_cost", "repair_material_cost"]
WORK = [*COSTS, "c_hours", "a_hours", "current_interval_days", "current_cycle_ratio"]
# A service is an inspection with tree cutting, or a cable's test. The materials of jobs are for each km.
TYPICAL = pd.DataFrame(
    {
        "rate_per_km": [0.065, 0.04],
        "repair_hours": [5.0, 30.0],
        "pole_span_m": [50.0, np.nan],
        "c_material_cost": [0.1, 0.1],
        "a_material_cost": [1.0, 1.0],
        "repair_material_cost": [0.5, 2.0],
        "c_hours": [2.0, 2.0],
        "a_hours": [8.0, 8.0],
        "current_interval_days": [365, 1095],
        "current_cycle_ratio": [5, 5],
    },
    index=["ol", "cs"],  # pandapower's types of an overhead line and a cable
)


def typical_lines(net: Any) -> pd.DataFrame:
    """By line. One that `is_marked` as neither kind is taken as overhead."""
    lines = net.line.reindex(columns=["type", "length_km", "parallel"])
    kinds = lines["type"].astype(str).str.lower().replace({"overhead": "ol", "cable": "cs"})
    is_marked = kinds.isin(TYPICAL.index)
    typical = TYPICAL.loc[kinds.where(is_marked, "ol")].set_axis(lines.index)
    circuit_km = lines["length_km"].astype(float) * lines["parallel"].astype(float).fillna(1)
    for column in ("c_material_cost", "a_material_cost"):
        typical[column] = (typical[column] * circuit_km).round(6)
    return typical.assign(is_marked=is_marked)
