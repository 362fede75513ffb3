"""Today's practice, which a saving is measured from, and the limits within which a plan may leave it."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gridrcm.cases.components import MAX_CYCLE_RATIO
from gridrcm.cases.names import header_key
from gridrcm.cases.rows import CARRIED, Rows
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, check_option, listing
from gridrcm.messages import assume
from gridrcm.readers.tables import Table, integer, number

MAX_INTERVAL_DAYS = 36_500
NEVER = "never"
PRACTICE_COLUMNS = [
    replace(number("current_interval_days", required=False, least=1, most=MAX_INTERVAL_DAYS), words={NEVER: math.inf}),
    number("min_interval_days", required=False, least=1, most=MAX_INTERVAL_DAYS),
    number("max_interval_days", required=False, least=1, most=MAX_INTERVAL_DAYS),
    integer("current_cycle_ratio", required=False, least=1, most=MAX_CYCLE_RATIO),
    integer("min_cycle_ratio", required=False, least=1, most=MAX_CYCLE_RATIO),
    integer("max_cycle_ratio", required=False, least=1, most=MAX_CYCLE_RATIO),
]
INTERVAL, RATIO = "current_interval_days", "current_cycle_ratio"
TYPICAL_PRACTICE = {INTERVAL: 365, RATIO: 5}
USUAL_SHORTEST_DAYS = 30
USUAL_LONGEST_DAYS = 3650
USUAL_HIGHEST_RATIO = 12
USUAL_STEP = 2.0
_NAMES_A_LIMIT = re.compile(r"(min|max|current)(imum)?_(.*_)?(interval|ratio)")


def missing_practice(table: Rows, settings: Settings) -> list[str]:
    """A sentence for each column of today's practice that nothing settles."""
    frame = _with_practice(table.frame, settings)
    advice = {
        INTERVAL: f"the days between one service or overhaul and the next today, or '{NEVER}' if none is done",
        RATIO: "N, where every Nth job today is an overhaul",
    }
    is_blank = {INTERVAL: frame[INTERVAL].isna(), RATIO: frame[RATIO].isna() & (frame[INTERVAL] != np.inf)}
    return [
        f"{table.source}, row {listing(frame.index[rows].unique())}, column '{column}': is blank for "
        f"{listing(frame['name'][rows].unique())}. Give {advice[column]}, in that column or for all in case.toml"
        for column, rows in is_blank.items()
        if rows.any()
    ]


def with_practice_and_limits(table: Rows, settings: Settings) -> Table:
    """Every cell of today's practice and of the limits filled, and the columns `gets_no_work` and `may_get_no_work`.

    A plan is an interval and a ratio, so doing no work takes a ratio of its own, one above all others.
    """
    _refuse_limits_in_other_units(table)
    frame = _with_practice(table.frame, settings)
    gets_no_work = frame[INTERVAL] == np.inf
    frame["gets_no_work"] = gets_no_work
    frame["may_get_no_work"] = gets_no_work & frame["max_interval_days"].isna()
    frame.loc[gets_no_work, [INTERVAL, RATIO]] = np.nan
    _hold_to_practice(frame, frame["has_life"] & ~gets_no_work)
    _fill_limits(frame)
    frame.loc[gets_no_work, INTERVAL] = frame["max_interval_days"][gets_no_work].to_numpy()
    frame.loc[gets_no_work, RATIO] = frame[["max_cycle_ratio", RATIO]].max(axis=None) + 1
    return Table(table.source, frame)


def _with_practice(components: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A blank cell takes the case's setting. A row that says it holds typical values takes the typical practice."""
    frame = components.copy()
    is_typical = frame["data_source"].str.contains("typical|assumed", case=False)
    for column, stated in _case_practice(settings).items():
        if stated is not None:
            frame[column] = frame[column].fillna(stated)
        is_guessed = frame[column].isna() & is_typical & (frame[INTERVAL] != np.inf)
        frame[column] = frame[column].mask(is_guessed, TYPICAL_PRACTICE[column])
        is_as_the_template = (
            is_typical & ~frame["is_practice_logged"] & (components[column] == TYPICAL_PRACTICE[column])
        )
        assume(column, TYPICAL_PRACTICE[column], (is_guessed | is_as_the_template).sum())
    return frame


def _case_practice(settings: Settings) -> dict[str, float | None]:
    ratio = settings.number(RATIO, least=1, most=MAX_CYCLE_RATIO)
    if ratio is not None and not ratio.is_integer():
        check_option(f"{settings.source}, key '{RATIO}':", ratio, whole=True)
    if header_key(settings.text(INTERVAL)) == NEVER:
        return {INTERVAL: np.inf, RATIO: ratio}
    return {INTERVAL: settings.number(INTERVAL, least=1, most=MAX_INTERVAL_DAYS), RATIO: ratio}


def _hold_to_practice(frame: pd.DataFrame, rows: pd.Series) -> None:
    """A life does not say what today's work prevents, so that work changes only as far as a stated limit demands."""
    for name in ("interval_days", "cycle_ratio"):
        held = np.fmin(np.fmax(frame[f"current_{name}"], frame[f"min_{name}"]), frame[f"max_{name}"])
        for limit in (f"min_{name}", f"max_{name}"):
            frame[limit] = np.where(rows, held, frame[limit])


def _fill_limits(frame: pd.DataFrame) -> None:
    """A default limit leaves room for today's practice, a step to either side of it, and any stated opposite limit."""

    def fill(column: str, default: pd.Series) -> None:
        is_blank = frame[column].isna()
        frame[column] = frame[column].mask(is_blank, default)
        for value, count in frame[column][is_blank].value_counts().items():
            assume(column, value, count)

    step_shorter = (frame[INTERVAL] / USUAL_STEP).clip(lower=1)
    step_longer = (frame[INTERVAL] * USUAL_STEP).clip(upper=MAX_INTERVAL_DAYS)
    step_higher = (frame[RATIO] * USUAL_STEP).clip(upper=MAX_CYCLE_RATIO)
    fill("min_interval_days", np.fmin(USUAL_SHORTEST_DAYS, np.fmin(step_shorter, frame["max_interval_days"])))
    fill("max_interval_days", np.fmax(USUAL_LONGEST_DAYS, np.fmax(step_longer, frame["min_interval_days"])))
    fill("max_cycle_ratio", np.fmax(USUAL_HIGHEST_RATIO, np.fmax(step_higher, frame["min_cycle_ratio"])))
    frame["min_cycle_ratio"] = frame["min_cycle_ratio"].fillna(1)


def _refuse_limits_in_other_units(table: Rows) -> None:
    """Passed over as a column of the user's own, a regulation's limit would be broken in silence."""
    carried = [column.removeprefix(CARRIED) for column in table.frame if column.startswith(CARRIED)]
    unread = [f"'{name}'" for name in carried if _NAMES_A_LIMIT.match(header_key(name))]
    if unread:
        raise InputError(
            f"{table.source}, column {listing(unread)}: is not a known limit or practice. Give intervals in days, as "
            "current_, min_ or max_interval_days, and ratios as current_, min_ or max_cycle_ratio"
        )
