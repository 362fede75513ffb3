"""Today's practice and the limits in the components table, and what a blank cell stands for."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridrcm.cases.tables import Table, integer, number
from gridrcm.messages import assume
from gridrcm.units import DAYS_PER_YEAR, HOURS_PER_YEAR

MAX_CYCLE_RATIO = 60
HAZARD_COLUMNS = ["beta", "alpha1", "alpha2"]
PRACTICE_COLUMNS = [
    *(number(f"{which}_interval_days", required=False, least=1, most=36_500) for which in ("current", "min", "max")),
    *(
        integer(f"{which}_cycle_ratio", required=False, least=1, most=MAX_CYCLE_RATIO)
        for which in ("current", "min", "max")
    ),
]


class Default(NamedTuple):
    """A blank cell's value, from the table; and the rule in words, where that is no plain number."""

    value: Callable[[pd.DataFrame], Any]
    rule: str = ""


def _steady_unavailability(frame: pd.DataFrame) -> pd.Series:
    down_hours = frame["failure_rate_per_year"] * frame["repair_hours"]
    return down_hours / (HOURS_PER_YEAR + down_hours)


def _logged(frame: pd.DataFrame, column: str) -> pd.Series:
    """Today's practice where it may have come from a log. No default limit rules that out."""
    return frame[f"current_{column}"].where(frame["posterior"] != "")


DEFAULTS = {
    "forced_outage_rate": Default(_steady_unavailability, "from the failure rate and repair hours"),
    "beta": Default(lambda _: 3),
    "alpha1": Default(lambda frame: 0.6 * frame["failure_rate_per_year"], "0.6 × the failure rate"),
    "alpha2": Default(lambda frame: 0.3 * frame["failure_rate_per_year"], "0.3 × the failure rate"),
    "current_interval_days": Default(lambda _: DAYS_PER_YEAR),
    "current_cycle_ratio": Default(lambda _: 5),
    "a_material_cost": Default(lambda frame: 2.5 * frame["c_material_cost"], "2.5 × c_material_cost"),
    "repair_material_cost": Default(lambda frame: frame["c_material_cost"] / 3, "c_material_cost / 3"),
    # A stated limit beyond the opposite default moves that default with it.
    "min_interval_days": Default(
        lambda frame: np.fmin(30, np.fmin(frame["max_interval_days"], _logged(frame, "interval_days")))
    ),
    "max_interval_days": Default(
        lambda frame: np.fmax(10 * DAYS_PER_YEAR, np.fmax(frame["min_interval_days"], _logged(frame, "interval_days")))
    ),
    "min_cycle_ratio": Default(lambda _: 1),
    "max_cycle_ratio": Default(
        lambda frame: np.fmax(12, np.fmax(frame["min_cycle_ratio"], _logged(frame, "cycle_ratio")))
    ),
}


def assume_default(column: str, filled: pd.Series) -> None:
    if rule := DEFAULTS[column].rule:
        assume(column, rule, len(filled))
    else:
        for value, count in filled.value_counts().items():
            assume(column, value, count)


def fill_defaults(table: Table) -> None:
    frame = table.frame
    for column, default in DEFAULTS.items():
        frame[column] = frame[column].fillna(default.value(frame))
    table.refuse(~(frame["forced_outage_rate"] < 1), "repair_hours", "with this failure rate the unavailability is 1")
    for limit in ("interval_days", "cycle_ratio"):
        table.refuse(frame[f"min_{limit}"] > frame[f"max_{limit}"], f"min_{limit}", f"is above max_{limit}")
    for name in ("beta", "age_factor"):
        # An edit to a fitted row is found by comparing it with its posterior.
        low, high = (frame[f"{name}_{end}"].where(frame["posterior"] == "") for end in ("low", "high"))
        table.refuse(frame[name].isna() & (low.notna() | high.notna()), name, "is blank, but has an interval")
        table.refuse(low > frame[name], f"{name}_low", f"is above {name}")
        table.refuse(high < frame[name], f"{name}_high", f"is below {name}")
