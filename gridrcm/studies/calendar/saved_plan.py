"""A maintenance plan, read back from its result."""

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gridrcm.cases.components import MAX_CYCLE_RATIO
from gridrcm.cases.grid import Grid
from gridrcm.cases.maintenance import Recovery
from gridrcm.errors import InputError, listing
from gridrcm.readers.tables import integer, label, number, read_table, text
from gridrcm.readers.tables.decoding import read_text
from gridrcm.studies.result import Result

COLUMNS = [
    label("element"),
    integer("index"),
    integer("circuit", required=False),
    text("name"),
    number("c_interval_days", required=False, least=0.999, most=36_501),
    integer("cycle_ratio", least=1, most=MAX_CYCLE_RATIO),
    number("price"),
]


@dataclass(frozen=True)
class SavedPlan:
    """`components` is in the grid's order, with an infinite interval for no work.

    The rest are the options that `maintain` was given, if any.
    """

    components: pd.DataFrame
    lost_load_cost: float | None
    labour_cost: float | None
    recovery: Recovery | float | None
    ageing: str | None


def read_plan(source: Any, grid: Grid) -> SavedPlan:
    name, saved = _open(source)
    if not isinstance(saved, dict) or saved.get("study") != "maintain":
        raise InputError(f"{name}: is not a result of gridrcm maintain")
    if isinstance(saved.get("plan"), dict) and saved["plan"].get("saidi_hours") is not None:
        raise InputError(f"{name}: is a plan for a feeder, and schedule dates only the jobs of a grid")
    try:
        rows = pd.DataFrame(saved["components"])
        options = saved.get("options", {})
        recovery = options.get("recovery")
        if isinstance(recovery, dict):
            recovery = Recovery(**recovery)
        is_never = rows["c_interval_days"].isna()  # JSON has no infinity
        rows["cycle_ratio"] = rows["cycle_ratio"].mask(is_never, 1)
        rows["price"] = rows["price"].mask(is_never, 0)
        table = read_table(rows, "plan", COLUMNS, others="ignore")
        components = _in_order(table.frame.fillna({"c_interval_days": math.inf}), grid)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{name}: cannot be used as the plan: {error}") from None
    return SavedPlan(
        components=components,
        lost_load_cost=options.get("lost_load_cost"),
        labour_cost=options.get("labour_cost"),
        recovery=recovery,
        ageing=options.get("ageing"),
    )


def _open(source: Any) -> tuple[str, Any]:
    if isinstance(source, Result):
        return "the plan", source.to_dict()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the plan must be a result of maintain, or its folder, not {type(source).__name__}")
    path = Path(source)
    if path.is_dir():
        path /= "result.json"
    if not path.is_file():
        raise InputError(f"{path}: no such file; write a plan with: gridrcm maintain GRID --out DIR")
    try:
        return str(path), json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError):
        raise InputError(f"{path}: is not JSON; give the folder that gridrcm maintain --out wrote") from None


def _in_order(plan: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    key = ["element", "index", "circuit"]
    own = grid.components.frame.set_index(key)
    plan = plan.fillna({"circuit": 0}).set_index(key)
    only_in_plan = plan[~plan.index.isin(own.index)]
    only_in_grid = own[~own.index.isin(plan.index)]
    for whose, odd in (("plan", only_in_plan), ("grid", only_in_grid)):
        if len(odd):
            raise InputError(f"only the {whose} has {listing(odd['name'])}; run maintain on {grid.name} again")
    plan = plan.reindex(own.index)
    renamed = [name for name, old in zip(own["name"], plan["name"], strict=True) if name != old]
    if renamed:
        raise InputError(f"it has other names for {listing(renamed)}; run maintain on {grid.name} again")
    return plan.reset_index()
