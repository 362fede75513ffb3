"""What a row's event word, status and cause mean. A word that is neither usual nor stated is asked for."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools
from gridrcm.errors import listing
from gridrcm.messages import note
from gridrcm.readers.fitting.columns import Listing, Names
from gridrcm.readers.fitting.headers import spaced
from gridrcm.readers.fitting.questions import Questions
from gridrcm.readers.record_vocabulary import (
    EVENT_WORDS,
    GADS_OTHERS,
    GADS_OUTAGES,
    NO_WORK,
    VERDICTS,
    WORK,
    joined_key,
    stated_words,
    verdict_of_status,
    word_key,
)

USUAL_EVENTS = {joined_key(word): event for event, words in EVENT_WORDS.items() for word in (event, *words.split())}
MOST_WORDS_OFFERED = 60
# For each column of words: the table of settings that sorts them, its lists, and what to do.
SORTING = {
    "event": (
        "records.events",
        ("failure", "service", "overhaul", "end", "ignore"),
        "Say what each is; 'end' marks an asset that was still working when its observation ended.",
    ),
    "status": ("records.statuses", VERDICTS, "Keep those that took place, and ignore the others."),
    "cause": (
        "records.causes",
        VERDICTS,
        "Keep those that are work on the asset, and ignore other planned outages. If every planned row is a "
        'service, write cause = "" under [records.columns] instead.',
    ),
}


def event_words(table: Listing, rows: Bools, questions: Questions) -> np.ndarray:
    """Each row's key of EVENT_WORDS or GADS_OTHERS; blank if its word is not known."""
    words = table.names("event")
    table.flag(rows & (words.codes < 0), "event", "is blank")
    usual = USUAL_EVENTS | _codes_in_use(table, words)
    stated = stated_words("events", EVENT_WORDS, questions.settings)
    known = usual | stated
    events = _by_row(words, lambda word: known.get(joined_key(word)) or _event_of_phrase(word, usual))
    table.unknown_words["event"] = rows & (words.codes >= 0) & (events == "")
    _, first_rows = np.unique(words.codes[rows], return_index=True)
    taken = [(table.cell("event", row), events[row]) for row in np.flatnonzero(rows)[first_rows]]
    if shown := [f"'{word}' as {event}" for word, event in taken if event and joined_key(word) not in (event, *stated)]:
        note(f"{table.raw.source}: took {listing(shown, 20)}.")
    return events


def is_cancelled(table: Listing, rows: Bools, questions: Questions) -> Bools:
    """Which of these rows did not take place, by their status."""
    stated = stated_words("statuses", VERDICTS, questions.settings)
    statuses = table.names("status")
    verdicts = _by_row(statuses, lambda word: stated.get(joined_key(word)) or verdict_of_status(word), "keep")
    table.unknown_words["status"] = rows & (verdicts == "")
    return rows & (verdicts == "ignore")


def is_no_work(table: Listing, planned: Bools, questions: Questions) -> Bools:
    """Which of these planned rows are no work on the asset, by their cause."""
    causes = table.names("cause")
    stated = _by_row(causes, _lookup(stated_words("causes", VERDICTS, questions.settings)), "keep")
    says_work = _matches(causes, WORK) | _matches(table.names("event"), WORK)
    says_no_work = _matches(causes, NO_WORK)
    is_open = planned & (stated == "")
    table.unknown_words["cause"] = is_open & (says_work == says_no_work)
    return (planned & (stated == "ignore")) | (is_open & says_no_work & ~says_work)


def _codes_in_use(table: Listing, words: Names) -> dict[str, str]:
    """Short codes mean other things elsewhere, so they are known only in the company of their own list."""
    keys = set(map(joined_key, words.shown))
    if keys == {"0", "1"} and "date" not in table and joined_key(table.headers["event"]) == "event":
        return {"1": "failure", "0": "end"}  # the event indicator of a table of lifetimes
    if keys.intersection(GADS_OUTAGES):
        return {code: meaning for meaning, codes in GADS_OTHERS.items() for code in codes.split()}
    return {}


def _event_of_phrase(phrase: str, usual: Mapping[str, str]) -> str:
    """The event of a phrase such as 'Scheduled (Planned)', all of whose words agree."""
    events = {usual.get(word, "") for word in word_key(phrase).split("_") if word != "outage"}
    return events.pop() if len(events) == 1 else ""


def _lookup(stated: Mapping[str, str]) -> Callable[[str], str]:
    return lambda word: stated.get(joined_key(word), "")


def _by_row(words: Names, meaning: Callable[[str], str], of_a_blank: str = "") -> np.ndarray:
    return np.array([*map(meaning, words.shown), of_a_blank], object)[words.codes]


def _matches(words: Names, pattern: str) -> Bools:
    found = [bool(re.search(pattern, spaced(word))) for word in words.shown]
    return np.array([*found, False])[words.codes]


def ask_about_words(table: Listing, rows: Bools, questions: Questions) -> None:
    """Those in these rows that are not known."""
    for column, is_unknown in table.unknown_words.items():
        if not (asked := rows & is_unknown).any():
            continue
        heading, lists, advice = SORTING[column]
        names = table.names(column)
        words = [names.shown[code] for code in pd.unique(names.codes[asked])]
        quoted = listing(f"'{word}'" for word in words)
        questions.ask(str(table.error(int(asked.argmax()), column, f"unknown {column} {quoted}. {advice}")))
        questions.offer_lists(heading, lists, words[:MOST_WORDS_OFFERED])
