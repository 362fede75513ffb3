"""Reading the assets that may be replaced: from a plain register, or from the table of a grid or of a feeder."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.names import name_key
from gridrcm.cases.renewal import Fleet
from gridrcm.cases.rows import Rows, TableSource
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, check_option
from gridrcm.messages import note
from gridrcm.readers.folder import is_case, open_case
from gridrcm.readers.lives import LIFE_COLUMNS, read_lives
from gridrcm.readers.tables import label, number, read_table, text

MAX_ASSETS = 100_000
COSTS = ("replacement_cost", "failure_cost")
COST_COLUMNS = [number(name, required=False, least=0) for name in COSTS]
SETTING_KEYS = ("discount_rate", "renewal_budget")
# A large fleet takes fewer of a posterior's draws, since each is costed for every asset and year.
MOST_DRAWS, FEWEST_DRAWS, MOST_ASSET_DRAWS = 128, 32, 250_000

Budget = float | str | Sequence[float | str]


def open_register(source: Any) -> tuple[CaseFolder, TableSource]:
    """A table of assets, alone or in a case."""
    if not is_case(source, "assets"):
        return CaseFolder("the assets" if isinstance(source, pd.DataFrame) else str(source)), source
    case = open_case(source, "register")
    return case, case.required("assets")


def read_register(source: TableSource, as_of: datetime.date) -> Fleet:
    table = read_table(source, "assets", [label("asset"), text("group"), text("name"), *LIFE_COLUMNS, *COST_COLUMNS])
    if len(table.frame) > MAX_ASSETS:
        raise InputError(f"{table.source}: has {len(table.frame):,} assets, past the size limit of {MAX_ASSETS:,}")
    table.require_unique("asset")
    return fleet_of(table, table.frame["asset"].tolist(), source, as_of, must_all_have_lives=True)


def fleet_of(
    table: Rows,
    names: list[str],
    source: TableSource | None,
    as_of: datetime.date,
    *,
    must_all_have_lives: bool = False,
) -> Fleet:
    """The rows that have a life."""
    lives = read_lives(table, source, as_of)
    frame = table.frame
    no_life = "is blank; give life_beta and life_scale_years, or fit them with: gridrcm fit LOG --into TABLE"
    table.refuse(~lives.has_life & (must_all_have_lives | frame["replacement_cost"].notna()), "life_beta", no_life)
    if not lives.has_life.any():
        raise InputError(f"{table.source}, column 'life_beta': {no_life}")
    table.refuse(
        lives.has_life & frame["replacement_cost"].isna(), "replacement_cost", "is blank; give its planned price"
    )
    table.refuse(
        lives.has_life & frame["failure_cost"].isna(),
        "failure_cost",
        "is blank; give all that a failure costs but lost load, with the emergency replacement",
    )
    if not lives.has_life.all():
        note(f"{np.count_nonzero(~lives.has_life):,} rows of {table.source} have no life, and are never replaced.")
    rows = np.array(sorted(np.flatnonzero(lives.has_life), key=lambda row: name_key(names[row])))
    draws = min(max(MOST_ASSET_DRAWS // len(rows), FEWEST_DRAWS), MOST_DRAWS)
    if not np.ptp(lives.beta[rows], axis=1).any():
        draws = 1
    return Fleet(
        names=[names[row] for row in rows],
        groups=frame["group"].iloc[rows].tolist(),
        rows=rows,
        age_years=lives.age_years[rows],
        health_factor=lives.health_factor[rows],
        beta=lives.beta[rows, :draws],
        scale_years=lives.scale_years[rows, :draws],
        replacement_cost=frame["replacement_cost"].to_numpy(float)[rows],
        failure_cost=frame["failure_cost"].to_numpy(float)[rows],
    )


def read_discount_rate(case: CaseFolder, given: float | None) -> float:
    rate = case.settings.number("discount_rate", given, above=0)
    if rate is None:
        raise InputError(
            f"{case.name}: has no discount rate. Pass --discount-rate, such as 0.04 for 4 % a year, or set "
            "discount_rate in case.toml"
        )
    if rate >= 1:
        raise InputError(f"discount_rate is a share, so {rate:g} would be {100 * rate:g} %; write {rate / 100:g}")
    return rate


def read_budgets(settings: Settings, given: Budget | None, years: int) -> Floats:
    """One for each year, and infinite where none is given."""
    if given is None:
        where = f"{settings.source}, key 'renewal_budget':"
        sums = list(settings.numbers("renewal_budget", least=0)) or [np.inf]
    else:
        where = "--budget"
        sums = _sums(given)
    if len(sums) not in (1, years):
        raise InputError(
            f"{where} has {len(sums)} sums, but there are {years} years; give one sum, or one for each year"
        )
    return np.broadcast_to(np.array(sums, float), years).copy()


def _sums(given: Budget) -> list[float]:
    sums: list[Any] = []
    for item in np.atleast_1d(np.array(given, object)):
        for word in re.split(r"[,;\s]+", item.strip()) if isinstance(item, str) else [item]:
            if isinstance(word, str) and not re.fullmatch(r"-?(?!0\d)[\d.]*\d(e\+?\d+)?", word):
                raise InputError(f"--budget: '{item}' must be plain numbers with no thousands marks, such as 900,1200")
            sums.append(float(word) if isinstance(word, str) and word.count(".") < 2 else word)
            check_option("budget", sums[-1], least=0)
    return sums
