"""Assets that are named by a place and a number, since every station has its unit 1."""

import re

import pandas as pd

from gridrcm.cases.fitting.columns import Listing
from gridrcm.cases.fitting.headers import NAME_JOINT, join_columns, spaced
from gridrcm.cases.fitting.questions import Questions
from gridrcm.cases.record_vocabulary import PLACE_HEADER, UNIT_HEADER, joined_key
from gridrcm.cases.tables import name_key
from gridrcm.cases.tables.columns import NOT_GIVEN

KEY = "records.columns.asset"


def name_assets(log: Listing, register: Listing | None, questions: Questions) -> None:
    """Where one name is found at several places, a unit's name takes in its place. Of other assets, ask."""
    if not isinstance(questions.settings.values.get(KEY), list):
        for place in log.unused:
            if re.search(PLACE_HEADER, spaced(place)) and _join_if_shared(log, register, place, questions):
                break
    if register is None:
        _refuse_blank_parts(log)


def _join_if_shared(log: Listing, register: Listing | None, place: str, questions: Questions) -> bool:
    tables = [(log, place)]
    if register:
        tables += [(register, header) for header in register.unused if joined_key(header) == joined_key(place)]
        is_listed = set(log.names("asset").keys) <= set(register.names("asset").keys)
        if len(tables) == 1 and is_listed:
            return False
    pairs = pd.concat([_places(table, header) for table, header in tables]).drop_duplicates()
    shared = pairs["asset"][pairs["asset"].duplicated()]
    if shared.empty:
        return False

    own = log.headers["asset"]
    is_unit = re.search(UNIT_HEADER, spaced(own))
    if not is_unit or KEY in questions.settings.values:
        questions.ask(f"{log.raw.source}: the asset '{shared.iloc[0]}' has more than one '{place}'. Say what names it.")
    if not is_unit:
        # A line has two ends, and a transformer can be moved.
        questions.offered.pop(KEY, None)
        questions.offer_choice(KEY, [place, own], "if each place has its own asset of that name")
        questions.offer_choice(KEY, [own], "if it is one asset")
    elif KEY in questions.offered or KEY in questions.settings.values:
        questions.offer(KEY, [place, own])
    for table, header in tables:
        table.headers["asset"] = join_columns(table.raw, [header, table.headers["asset"]])
        table.unused.remove(header)
    return True


def _places(table: Listing, header: str) -> pd.DataFrame:
    pairs = table.raw.frame[[table.headers["asset"], header]].drop_duplicates()
    pairs = pairs.set_axis(["asset", "place"], axis=1)
    pairs = pairs[~pairs["place"].map(_is_blank).astype(bool)]
    return pairs.map(lambda cell: name_key(str(cell)))


def _refuse_blank_parts(log: Listing) -> None:
    """A station with one unit may give it no number. Where it numbers others, the blank would make a new asset."""
    parts = log.headers["asset"].split(NAME_JOINT)
    if len(parts) == 1 or not set(parts) <= set(log.raw.frame):
        return
    names = log.raw.frame[parts].reset_index(drop=True).drop_duplicates()
    for part in parts:
        is_blank = names[part].map(_is_blank).astype(bool)
        others = [names[other] for other in parts if other != part]
        is_doubtful = is_blank & ~is_blank.groupby(others).transform("all")
        if is_doubtful.any():
            raise log.error(int(is_doubtful.idxmax()), part, "has no value, so the row's asset is not known")


def _is_blank(cell: object) -> bool:
    return str(cell).lower() in ("", "nan", *NOT_GIVEN) or bool(re.match("#[A-Z]", str(cell)))
