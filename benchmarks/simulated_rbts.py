"""An RBTS whose ageing is known, and the dated log that it would leave.

`python -m benchmarks.simulated_rbts FOLDER` writes the tables of the built-in case rbts-records.
"""

import sys
from datetime import datetime, timedelta
from itertools import cycle, product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.hazards import MILD, simulate_asset
from gridrcm.cases.builtin import DATA

LAST_DAY = datetime(2024, 12, 31)
EXAMPLE_SEED, EXAMPLE_YEARS = 0, 15
# Components that share a failure rate and a repair time share a group, and so one true hazard.
GROUPS = {
    **{"thermal 40 MW": "G1 G4", "thermal 10 MW": "G2", "thermal 20 MW": "G3"},
    **{"hydro 5 MW": "G5 G6", "hydro 20 MW": "G7 G8 G9 G10", "hydro 40 MW": "G11"},
    **{"line 50 km": "L4 L5 L8 L9", "line 75 km": "L1 L6", "line 200 km": "L3", "line 250 km": "L2 L7"},
}
GROUP_OF = {asset: group for group, assets in GROUPS.items() for asset in assets.split()}


def components():
    """The RBTS's, each with its asset's id."""
    table = pd.read_csv(DATA / "rbts" / "components.csv")
    return table.assign(asset=table["name"].str.split().str[0])


def true_hazards(truth):
    """Each component's: the groups take the hazards of `truth` in turn, and each scales by its tabulated rate."""
    hazard_of = dict(zip(GROUPS, cycle(truth)))
    return [hazard_of[GROUP_OF[part.asset]].scaled(part.failure_rate_per_year) for part in components().itertuples()]


def simulate_log(seed, years, copies=1, truth=(MILD,), scatter=0.5):
    """The log and the register. Jobs follow today's practice: about one a year, and every fifth an overhaul.

    With `copies`, the log also holds like assets from elsewhere in the utility: so many in all for each component.
    """
    rng, rows, register = np.random.default_rng(seed), [], []
    parts = zip(components().itertuples(), true_hazards(truth), strict=True)
    for copy, (part, hazard) in product(range(copies), parts):
        asset = f"{part.asset}/{copy}" if copy else part.asset
        entry_days = int(rng.integers(0, 10 * 365))
        commissioned = LAST_DAY - timedelta(days=entry_days + 365 * years)
        register.append((asset, GROUP_OF[part.asset], commissioned, LAST_DAY - timedelta(days=365 * years)))
        entry_age = entry_days / 365
        for event, age in simulate_asset(rng, hazard, entry_age, entry_age + years, 1.0, 5, scatter):
            # Repair times scatter about their mean with a coefficient of variation of a half.
            hours = round(rng.gamma(4, part.repair_hours / 4), 1) if event == "failure" else None
            rows.append((asset, event, commissioned + timedelta(minutes=int(age * 365 * 1440)), hours))
    log = pd.DataFrame(rows, columns=["asset", "event", "date", "duration_hours"]).sort_values("date", kind="stable")
    assets = pd.DataFrame(register, columns=["asset", "group", "commissioned", "observed_from"])
    return log.assign(date=log["date"].dt.strftime("%Y-%m-%d %H:%M")), assets.assign(observed_to=LAST_DAY)


def write_example(folder):
    log, assets = simulate_log(EXAMPLE_SEED, EXAMPLE_YEARS)
    for name, table in {"records": log, "assets": assets, "components": components()}.items():
        table.to_csv(Path(folder) / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_example(sys.argv[1])
