"""Rows become outages: revisions replace each other, segments join, and deratings are set apart."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.fitting.log import Log
from gridrcm.cases.fitting.rules import END, FAILURE, OVERHAUL, START

REVISED, JOINED, PARTIAL = "revised by another row", "joined to an earlier row's outage", "a partial outage"
# Event numbers often start again each year, so one that comes again after a season is a new event's.
SAME_EVENT_DAYS = 91.0
ROUNDING_DAYS = 1.5 / 86_400
FULL_SHARE = 0.99


def runs(keys: list[np.ndarray], starts: Floats, ends: Floats, reach: float, apart: Bools | None = None) -> Ints:
    """A number for each row. Rows share one if their keys agree, and each starts within `reach` of an earlier end.

    A row marked `apart` joins none that started when it did.
    """
    order, numbers = np.lexsort((starts, *keys)), np.zeros(len(starts), int)
    is_new = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    if len(order):
        # A segment that ends at 23:59 meets one that begins at midnight.
        ends = np.where(ends % 1 > 1 - 61 / 86_400, np.ceil(ends), ends)
        latest = pd.Series(np.fmax(ends, starts)[order]).groupby(np.append(0, np.cumsum(is_new))).cummax().to_numpy()
        is_new |= starts[order][1:] > latest[:-1] + reach
        if apart is not None:
            is_new |= apart[order][1:] & (np.diff(starts[order]) == 0) & (latest[:-1] < starts[order][1:] + 1)
        numbers[order] = np.append(0, np.cumsum(is_new))
    return numbers


def leave_out_revisions(log: Log) -> None:
    """Of the rows that tell of one event, those of the highest revision count."""
    rank = np.nan_to_num(log.table.numbers("revision"), nan=-1)
    is_event, has_id, asset = ~np.isin(log.event, (START, END)), log.ids >= 0, log.assets.codes
    if not has_id.any() and rank.max() < 0:
        return
    events = runs([asset, log.ids, np.where(has_id, 0, log.days)], log.days, log.ends, SAME_EVENT_DAYS)
    # A revision can move an event any distance. Only a revision number that comes twice shows an id used again.
    rows = pd.DataFrame({"id": pd.factorize(asset * (log.ids.max() + 2) + log.ids)[0], "rank": rank, "event": events})
    is_reused = (rows.groupby(["id", "rank"])["event"].transform("nunique") > 1).groupby(rows["id"]).transform("any")
    whole = np.where(has_id & ~is_reused, -1 - rows["id"], events)
    log.leave_out(is_event & (rank < rows["rank"].groupby(whole).transform("max").to_numpy()), REVISED)
    is_named = has_id & is_event
    _keep_last(log, is_named, [events, log.days])
    # Of what is left, rows that meet are segments. So are all of a failure's that have an end: it cannot be put off.
    pieces = runs([events], log.days, log.ends, ROUNDING_DAYS) if log.is_dated else np.arange(len(events))
    at = _by_precedence(log, is_named)
    last = pd.Series(pieces[at]).groupby(events[at]).last().reindex(events).to_numpy()
    is_segment = (log.event == FAILURE) & ~np.isnan(log.hours) & log.is_dated
    log.leave_out(is_named & (pieces != last) & ~is_segment, REVISED)


def leave_out_repeats(log: Log) -> None:
    """Rows with no event id. Two failures can share a day or an age, but not a minute."""
    keys = [log.assets.codes, log.event, log.when, np.nan_to_num(log.mw)]
    unnamed = (log.ids < 0) & log.counts
    tied = unnamed & pd.DataFrame(dict(enumerate(keys))).duplicated(keep=False).to_numpy()
    if not tied.any():
        return
    copies = np.zeros(len(tied), bool)
    copies[tied] = log.table.raw.frame[tied].duplicated().to_numpy()
    if not log.is_dated:
        tied &= log.event != FAILURE
    log.leave_out(tied & copies, "repeats an earlier row")
    _keep_last(log, tied & ((log.when % 1 > 0) | (log.event != FAILURE)), keys)
    # An outage entered while open, and again once it had ended.
    closed = pd.Series(~np.isnan(log.hours[tied])).groupby([key[tied] for key in keys]).transform("any").to_numpy()
    tied[tied] = closed
    log.leave_out(tied & np.isnan(log.hours), REVISED)


def _by_precedence(log: Log, among: Bools) -> Ints:
    """Later rows have the last word, but those with an end have it over those with none."""
    at = np.flatnonzero(among & log.counts)
    return at[np.argsort(~np.isnan(log.hours[at]), kind="stable")]


def _keep_last(log: Log, among: Bools, keys: list[np.ndarray]) -> None:
    at = _by_precedence(log, among)
    earlier = np.zeros(len(among), bool)
    earlier[at] = pd.DataFrame({i: key[at] for i, key in enumerate(keys)}).duplicated(keep="last").to_numpy()
    log.leave_out(earlier, REVISED)


def join_segments(log: Log, has_mw: bool) -> None:
    """The first row of each outage takes its whole length, and the others are left out."""
    at = np.flatnonzero(log.counts & (log.event <= OVERHAUL))
    if not log.is_dated or np.isnan(log.hours[at]).all():
        return
    starts, ends, asset, is_failure = log.days[at], log.ends[at], log.assets.codes[at], log.event[at] == FAILURE
    if not has_mw and (has_id := log.ids[at] >= 0).any():
        # With MW, a gap within a ticket is time in service or derated. With none, the ticket is all that we know.
        tickets = runs([asset, is_failure, log.ids[at]], starts, ends, SAME_EVENT_DAYS)
        ends = np.where(has_id, pd.Series(np.fmax(ends, starts)).groupby(tickets).transform("max"), ends)
    # Rows with a day and no time may be two short outages.
    outage = runs([asset, is_failure], starts, ends, ROUNDING_DAYS, apart=starts % 1 == 0)
    is_shared = np.bincount(outage)[outage] > 1
    at, outage = at[is_shared], outage[is_shared]
    rows = pd.DataFrame({"start": log.days[at], "end": log.ends[at], "event": log.event[at]}, at).groupby(outage)
    first, is_joined = rows["start"].idxmin().to_numpy(int), np.zeros(len(log.event), bool)
    log.hours[first] = np.round((rows["end"].max() - rows["start"].min()) * 86_400) / 3600
    log.event[first] = rows["event"].max()  # work that includes an overhaul is one
    is_joined[np.setdiff1d(at, first)] = True
    log.leave_out(is_joined, JOINED)


def deratings(log: Log, share: Floats, asset: Ints, first_day: Floats, last_day: Floats) -> pd.DataFrame:
    """For each asset: its partial forced outages, the hours for which it was derated, and their equivalent in full.

    Each row has its share of the capacity, its asset, and the days between which that asset was observed.
    """
    at = np.flatnonzero(log.counts & (log.event == FAILURE))
    is_partial = share[at] < FULL_SHARE
    owner = asset[at] if log.is_dated else np.arange(len(at))  # ages need not run with the clock
    starts, ends = log.days[at], np.fmax(log.ends[at], log.days[at])
    rows = pd.DataFrame(
        {"asset": asset[at], "start": starts, "is_seen": (starts >= first_day[at]) & (starts <= last_day[at])}
    )
    outages = rows[is_partial].groupby(runs([owner[is_partial]], starts[is_partial], ends[is_partial], ROUNDING_DAYS))
    counts = rows.loc[outages["start"].idxmin()].groupby("asset")["is_seen"].sum()
    # Deratings add up, to at most the capacity, and count for nothing while the unit is fully out.
    times = np.clip([starts, ends], first_day[at], last_day[at]).ravel()
    order = np.lexsort((times, np.tile(owner, 2)))
    steps = np.outer([1, -1], np.ones(len(at)))
    derated, out = (np.cumsum((steps * size).ravel()[order]).round(9) for size in (share[at] * is_partial, ~is_partial))
    hours = 24 * np.diff(times[order], append=0) * (derated > 0) * (out == 0)
    spans = pd.DataFrame({"partial_hours": hours, "partial_equivalent_hours": hours * np.minimum(derated, 1)})
    return spans.groupby(np.tile(asset[at], 2)[order]).sum().assign(partial_outages=counts)
