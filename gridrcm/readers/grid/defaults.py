"""What a blank cell of the components table stands for, where the rest of its row settles that."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from gridrcm.messages import assume
from gridrcm.readers.tables import Table
from gridrcm.units import HOURS_PER_YEAR

HAZARD_COLUMNS = ["beta", "alpha1", "alpha2"]


class Default(NamedTuple):
    """A blank cell's value, from the table; and the rule in words."""

    value: Callable[[pd.DataFrame], pd.Series]
    rule: str


def steady_unavailability(frame: pd.DataFrame) -> pd.Series:
    down_hours = frame["failure_rate_per_year"] * frame["repair_hours"]
    return down_hours / (HOURS_PER_YEAR + down_hours)


DEFAULTS = {
    "forced_outage_rate": Default(steady_unavailability, "from the failure rate and repair hours"),
    "a_material_cost": Default(lambda frame: 2.5 * frame["c_material_cost"], "2.5 × c_material_cost"),
    "repair_material_cost": Default(lambda frame: frame["c_material_cost"] / 3, "c_material_cost / 3"),
}


def assume_default(column: str, filled: pd.Series) -> None:
    assume(column, DEFAULTS[column].rule, len(filled))


def fill_defaults(table: Table) -> None:
    frame = table.frame
    for column, default in DEFAULTS.items():
        frame[column] = frame[column].fillna(default.value(frame))
    table.refuse(~(frame["forced_outage_rate"] < 1), "repair_hours", "with this failure rate the unavailability is 1")
    for limit in ("interval_days", "cycle_ratio"):
        table.refuse(frame[f"min_{limit}"] > frame[f"max_{limit}"], f"min_{limit}", f"is above max_{limit}")
