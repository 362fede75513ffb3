"""Rows become outages: revisions replace each other, segments join, and deratings are set apart."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.readers.fitting.log import Log
from gridrcm.readers.fitting.rules import END, FAILURE, OVERHAUL, START
from gridrcm.readers.tables.dates import DAY_SECONDS

REVISED = "revised by another row"
REPEATED = "repeats an earlier row"
JOINED = "joined to another row's outage"
PARTIAL = "a partial outage"
# Event numbers often start again each year, so one that comes again after a season is a new event's.
SAME_EVENT_DAYS = 91.0
ROUNDING_DAYS = 1.5 / DAY_SECONDS
FULL_SHARE = 0.99


def runs(keys: list[np.ndarray], starts: Floats, ends: Floats, reach: float, apart: Bools | None = None) -> Ints:
    """A number for each row. Rows share one if their keys agree, and each starts within `reach` of an earlier end.

    A row marked `apart` joins none that started when it did.
    """
    order, numbers = np.lexsort((starts, *keys)), np.zeros(len(starts), int)
    is_new = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    if len(order):
        latest = pd.Series(np.fmax(ends, starts)[order]).groupby(np.append(0, np.cumsum(is_new))).cummax().to_numpy()
        is_new |= starts[order][1:] > latest[:-1] + reach
        if apart is not None:
            is_new |= apart[order][1:] & (np.diff(starts[order]) == 0) & (latest[:-1] < starts[order][1:] + 1)
        numbers[order] = np.append(0, np.cumsum(is_new))
    return numbers


def leave_out_revisions(log: Log, is_cancelled: Bools) -> None:
    """Of the rows that tell of one event, those of the highest revision count."""
    rank = np.nan_to_num(log.table.numbers("revision"), nan=-1)
    rank[log.table.is_bad(["revision"])] = np.inf  # it may be the last, and so must be mended
    is_event, has_id, asset = ~np.isin(log.event, (START, END)), log.ids >= 0, log.assets.codes
    if not has_id.any() and rank.max() < 0:
        return
    events = runs([asset, log.ids, np.where(has_id, 0, log.days)], log.days, log.reaches, SAME_EVENT_DAYS)
    # A revision can move an event any distance. Only a revision number that comes twice shows an id used again.
    rows = pd.DataFrame({"id": pd.factorize(asset * (log.ids.max() + 2) + log.ids)[0], "rank": rank, "event": events})
    is_reused = (rows.groupby(["id", "rank"])["event"].transform("nunique") > 1).groupby(rows["id"]).transform("any")
    whole = np.where(has_id & ~is_reused, -1 - rows["id"], events)
    log.leave_out(is_event & (rank < rows["rank"].groupby(whole).transform("max").to_numpy()), REVISED)
    is_named = has_id & is_event
    log.leave_out(_is_outranked(log, is_named, [events, log.days], is_cancelled), REVISED)
    # Of what is left, rows that meet are segments. So are all of a failure's that have an end: it cannot be put off.
    pieces = runs([events], log.days, log.reaches, ROUNDING_DAYS) if log.is_dated else np.arange(len(events))
    has_end = ~np.isnan(log.hours)
    at = np.flatnonzero(is_named & log.counts)
    at = at[np.lexsort((log.days[at], has_end[at]))]  # work is put off more often than brought forward
    last = pd.Series(pieces[at]).groupby(events[at]).last().reindex(events).to_numpy()
    is_segment = (log.event == FAILURE) & has_end & log.is_dated
    log.leave_out(is_named & (pieces != last) & ~is_segment, REVISED)


def leave_out_repeats(log: Log) -> None:
    """Rows with no event id. Two failures can share a day or an age, but not a minute."""
    keys = [log.assets.codes, log.event, log.days, np.nan_to_num(log.mw)]
    unnamed = (log.ids < 0) & log.counts
    tied = unnamed & pd.DataFrame(dict(enumerate(keys))).duplicated(keep=False).to_numpy()
    if not tied.any():
        return
    copies = np.zeros(len(tied), bool)
    copies[tied] = log.table.raw.frame[tied].duplicated().to_numpy()
    if not log.is_dated:
        tied &= log.event != FAILURE
    log.leave_out(tied & copies, REPEATED)
    log.leave_out(_is_outranked(log, tied & (log.has_time | (log.event != FAILURE)), keys), JOINED)
    # An outage entered while open, and again once it had ended.
    closed = pd.Series(~np.isnan(log.hours[tied])).groupby([key[tied] for key in keys]).transform("any").to_numpy()
    tied[tied] = closed
    log.leave_out(tied & np.isnan(log.hours), JOINED)


def _is_outranked(log: Log, among: Bools, keys: list[np.ndarray], prevails: Bools | None = None) -> Bools:
    """Of rows with the same keys, all but one: that which prevails, or else the longest, and then the gravest."""
    at = np.flatnonzero(among & log.counts)
    mw_out = np.nan_to_num(log.mw if "mw_out" in log.table else -log.mw, nan=np.inf)
    gravity = np.array([3, 1, 2, 0, 0, 0])[log.event]  # a failure, then an overhaul, then a service
    merits = [gravity, mw_out, np.nan_to_num(log.hours, nan=-1), *([] if prevails is None else [prevails])]
    at = at[np.lexsort([merit[at] for merit in (log.kinds.is_cause_open, log.kinds.is_derating, *merits)])]
    is_outranked = np.zeros(len(among), bool)
    is_outranked[at] = pd.DataFrame({i: key[at] for i, key in enumerate(keys)}).duplicated(keep="last").to_numpy()
    return is_outranked


def join_segments(log: Log, has_mw: bool) -> Ints:
    """The first row of each outage takes its whole length, and the others are left out. Returns each row's first."""
    first_of = np.arange(len(log.event))
    at = np.flatnonzero(log.counts & (log.event <= OVERHAUL))
    if not log.is_dated or np.isnan(log.hours[at]).all():
        return first_of
    # Where rows start together the shortest is first, so that the order of the file has no say.
    at = at[np.lexsort((log.event[at], log.has_time[at], log.ends[at]))]
    starts, ends, asset, is_failure = log.days[at], log.reaches[at], log.assets.codes[at], log.event[at] == FAILURE
    if not has_mw and (has_id := log.ids[at] >= 0).any():
        # With MW, a gap within a ticket is time in service or derated. With none, the ticket is all that we know.
        tickets = runs([asset, is_failure, log.ids[at]], starts, ends, SAME_EVENT_DAYS)
        ends = np.where(has_id, pd.Series(np.fmax(ends, starts)).groupby(tickets).transform("max"), ends)
    # Rows with a day and no time may be two short outages.
    outage = runs([asset, is_failure], starts, ends, ROUNDING_DAYS, apart=~log.has_time[at])
    is_shared = np.bincount(outage)[outage] > 1
    at, outage = at[is_shared], outage[is_shared]
    rows = pd.DataFrame({"start": log.days[at], "end": log.ends[at], "event": log.event[at]}, at).groupby(outage)
    first = rows["start"].idxmin()
    first_of[at] = first.reindex(outage)
    log.hours[first] = np.round((rows["end"].max() - rows["start"].min()) * DAY_SECONDS) / 3600
    log.event[first] = rows["event"].max()  # work that includes an overhaul is one
    log.leave_out(first_of != np.arange(len(first_of)), JOINED)
    return first_of


def incidents(log: Log, first_of: Ints, groups: np.ndarray) -> pd.Series:
    """The count for each group that has event ids. Failures that share an id, on any assets, are one incident."""
    is_failure = log.counts & (log.event == FAILURE)
    at = np.flatnonzero(is_failure[first_of] & (log.ids >= 0))
    if not len(at):
        return pd.Series(dtype=int)
    tickets = runs([log.ids[at], pd.factorize(groups[at])[0]], log.days[at], log.ends[at], SAME_EVENT_DAYS)
    size = len(first_of) + len(at)
    links = coo_array((np.ones(len(at)), (first_of[at], len(first_of) + tickets)), shape=(size, size))
    incident = connected_components(links, directed=False)[1][: len(first_of)]
    return pd.Series(incident[is_failure]).groupby(groups[is_failure]).nunique()[pd.unique(groups[at])]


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
    reaches = np.fmax(log.reaches[at], starts)
    outages = rows[is_partial].groupby(
        runs([owner[is_partial]], starts[is_partial], reaches[is_partial], ROUNDING_DAYS)
    )
    counts = rows.loc[outages["start"].idxmin()].groupby("asset")["is_seen"].sum()
    times = np.clip([starts, ends], first_day[at], last_day[at]).ravel()
    order = np.lexsort((times, np.tile(owner, 2)))
    # MW out add up, to at most the capacity. MW available are those of the whole unit, so the lowest holds.
    combine = np.add if "mw_out" in log.table else np.maximum
    derated = np.zeros(len(times))
    places = np.argsort(order).reshape(2, -1)[:, is_partial]
    for begins, stops, size in zip(*places.tolist(), share[at][is_partial].tolist(), strict=True):
        derated[begins:stops] = combine(derated[begins:stops], size)
    # A derating counts for nothing while the unit is fully out.
    out = np.cumsum(np.outer([1, -1], ~is_partial).ravel()[order])
    hours = 24 * np.diff(times[order], append=0) * (derated > 0) * (out == 0)
    spans = pd.DataFrame({"partial_hours": hours, "partial_equivalent_hours": hours * np.minimum(derated, 1)})
    return spans.groupby(np.tile(asset[at], 2)[order]).sum().assign(partial_outages=counts)
