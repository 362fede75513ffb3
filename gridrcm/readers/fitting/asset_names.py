"""Assets that are named by a place and a number, since every station has its unit 1; and rows that name none."""

import re

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools
from gridrcm.cases.names import name_key
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn
from gridrcm.readers.fitting.columns import Listing
from gridrcm.readers.fitting.headers import NAME_JOINT, join_columns, spaced
from gridrcm.readers.fitting.questions import Questions
from gridrcm.readers.record_vocabulary import PLACE_HEADER, UNIT_HEADER, joined_key
from gridrcm.readers.tables.columns import NOT_GIVEN

KEY = "records.columns.asset"


def name_assets(log: Listing, register: Listing | None, questions: Questions) -> None:
    """Where one name is found at several places, a unit's name takes in its place. Of other assets, ask."""
    if not isinstance(questions.settings.values.get(KEY), list):
        for place in log.unused:
            if re.search(PLACE_HEADER, spaced(place)) and _join_if_shared(log, register, place, questions):
                break
    listed = [] if register is None else _listed_once(register)
    names = log.names("asset")
    is_listed = np.append(pd.Index(names.keys, dtype=object).isin(listed), False)[names.codes]
    is_nameless = _is_nameless(log) & ~is_listed
    if is_nameless.all():
        raise InputError(f"{log.raw.source}: no row names an asset in '{log.headers['asset']}'")
    log.raw.frame.loc[is_nameless, log.headers["asset"]] = ""


def _listed_once(register: Listing) -> list[str]:
    """The keys of the register's assets, whose other rows are dropped."""
    if not len(register):
        raise InputError(f"{register.raw.source}: has a header but no rows")
    listed = register.names("asset")
    if not listed.keys:
        raise InputError(f"{register.raw.source}: no row names an asset in '{register.headers['asset']}'")
    if (is_blank := listed.codes < 0).any():
        warn(f"{register.raw.source}: left out the rows that name no asset (row {listing(register.rows[is_blank])}).")
    is_repeat = pd.Index(listed.codes).duplicated() & ~is_blank
    register.flag(is_repeat, "asset", "{asset} is in the register twice")
    register.drop(is_blank | is_repeat)
    return listed.keys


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
    pairs = pairs[~pairs.map(_is_blank).astype(bool).any(axis=1)]
    return pairs.map(lambda cell: name_key(str(cell)))


def _is_nameless(log: Listing) -> Bools:
    """A station with one unit may give it no number. Where it numbers others, the blank would make a new asset."""
    frame = log.raw.frame
    parts = log.headers["asset"].split(NAME_JOINT)
    if not set(parts) <= set(frame):
        parts = [log.headers["asset"]]
    blanks = {}
    for part in parts:
        codes, cells = pd.factorize(frame[part].to_numpy())
        blanks[part] = pd.Series(np.array([*map(_is_blank, cells)])[codes], frame.index)
    is_nameless: Bools = np.all([*blanks.values()], axis=0)
    for part, is_blank in blanks.items():
        if len(parts) > 1 and is_blank.any():
            others = [frame[other] for other in parts if other != part]
            is_nameless |= (is_blank & ~is_blank.groupby(others, sort=False).transform("all")).to_numpy()
    return is_nameless


def _is_blank(cell: object) -> bool:
    return str(cell).lower() in ("", "nan", *NOT_GIVEN) or bool(re.match("#[A-Z]", str(cell)))
