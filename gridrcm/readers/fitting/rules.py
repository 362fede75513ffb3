"""What each row of a log is: by the first rule that fits it, or else by its event word, status and cause."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, choose, listing, unknown
from gridrcm.messages import warn
from gridrcm.readers.fitting.columns import Listing
from gridrcm.readers.fitting.headers import spaced
from gridrcm.readers.fitting.questions import Questions
from gridrcm.readers.fitting.words import event_words, is_no_work
from gridrcm.readers.record_vocabulary import (
    CAUSE_HEADER,
    DERATING,
    EVENT_WORDS,
    GADS_OTHERS,
    joined_key,
    stated_columns,
    word_key,
)

FAILURE, SERVICE, OVERHAUL, START, END, IGNORED = range(len(EVENT_WORDS))
KEEP = "keep"
BY_SETTINGS = "an event that the settings ignore"
NO_SERVICE = "planned, but by its cause no work on the asset"
OUTCOMES = ("failure", "service", "overhaul", "ignore", KEEP)


@dataclass(frozen=True)
class Rule:
    where: Mapping[str, list[str]]
    event: str
    source: str


def read_rules(settings: Settings) -> list[Rule]:
    given, rules = settings.values.get("records.rules", []), []
    for number, rule in enumerate(given if isinstance(given, list) else [given], 1):
        source = f"{settings.source}, rule {number}"
        if not isinstance(rule, Mapping) or set(rule) != {"where", "event"} or not isinstance(rule["where"], Mapping):
            raise InputError(
                f'{source}: needs just two keys, as in where = {{Cause = ["Switching"]}} and event = "ignore"'
            )
        where = {name: [*map(str, v)] if isinstance(v, list) else [str(v)] for name, v in rule["where"].items()}
        rules.append(Rule(where, choose(f"event in {source}:", rule["event"], OUTCOMES), source))
    return rules


@dataclass(frozen=True)
class Kinds:
    """For each row."""

    event: Ints
    why_ignored: np.ndarray
    is_derating: Bools  # by its word, whatever its MW
    is_status_ruled: Bools  # a rule on the status fits, and so has the last word on it
    is_cause_open: Bools  # a service by its word alone


def classify(table: Listing, rules: list[Rule], days: Floats | None, questions: Questions) -> Kinds:
    words = np.full(len(table), "", object)
    is_unruled = np.ones(len(table), bool)
    is_status_ruled = np.zeros(len(table), bool)
    is_cause_ruled = np.zeros(len(table), bool)
    for rule in rules:
        fits = is_unruled.copy()
        for name, values in rule.where.items():
            fits &= _holds(table, rule, name, values, days)
        is_unruled &= ~fits
        is_status_ruled |= fits & _looks_at(rule, table, "status")
        is_cause_ruled |= fits & _looks_at(rule, table, "cause")
        if rule.event != KEEP:
            words[fits] = rule.event

    settings = questions.settings
    by_word = words == ""
    if every := settings.text("records.every_event"):
        words[by_word] = choose(f"every_event in {settings.source}:", every, OUTCOMES[:3])
        by_word[:] = False
    elif "event" in table:
        words[by_word] = event_words(table, by_word, questions)[by_word]
    elif rules and by_word.any():
        table.flag(by_word, "event", "is missing, and no rule fits this row")

    # A row with no word will be asked for. As a service, it takes part in the other questions.
    codes, distinct = pd.factorize(words)
    events = {word: event for event, word in enumerate(EVENT_WORDS)} | {DERATING: FAILURE, "": SERVICE}
    reasons = [f"{word}, by its GADS code" if word in GADS_OTHERS else BY_SETTINGS for word in distinct]
    return Kinds(
        event=np.array([events.get(word, IGNORED) for word in distinct])[codes],
        why_ignored=np.array(reasons, object)[codes],
        is_derating=words == DERATING,
        is_status_ruled=is_status_ruled,
        is_cause_open=by_word & (words == "service") & ~is_cause_ruled,
    )


def is_no_service(table: Listing, planned: Bools, questions: Questions) -> Bools:
    """Much that is planned, such as switching, is no work on the asset. The first column of causes in use tells."""
    if "cause" not in table and "cause" not in stated_columns("records", questions.settings):
        headers = [header for header in table.raw.frame if re.search(CAUSE_HEADER, spaced(str(header)))]
        for header in map(str, headers):
            if header != table.headers.get("event") and (table.raw.frame[header][planned] != "").any():
                table.use("cause", header)
                break
    return is_no_work(table, planned, questions)


def _looks_at(rule: Rule, table: Listing, column: str) -> bool:
    names = {column, joined_key(table.headers.get(column, column))}
    if column == "cause" and any(re.search(CAUSE_HEADER, spaced(name)) for name in rule.where):
        return True
    return any(joined_key(name) in names for name in rule.where)


def _value_key(value: object) -> str:
    try:
        return repr(float(str(value)))
    except ValueError:
        return word_key(value)


def _holds(table: Listing, rule: Rule, name: str, words: list[str], days: Floats | None) -> Bools:
    """A column goes by its header or by our name for it. In the column of dates, an ISO date picks its whole day."""
    headers = {joined_key(key): header for key, header in (*table.headers.items(), *((h, h) for h in table.raw.frame))}
    if (header := headers.get(joined_key(name))) is None:
        raise InputError(f"{rule.source}: {unknown(f'column of {table.raw.source}', name, table.raw.frame.columns)}")
    if days is not None and header == table.headers["date"]:
        codes, cells = pd.factorize(np.floor(days).astype("datetime64[D]"))
    else:
        codes, cells = pd.factorize(table.raw.frame[header].to_numpy())
    keys = [_value_key(cell) for cell in cells]
    if absent := [f"'{word}'" for word in words if _value_key(word) not in keys]:
        warn(f"{rule.source}: no row has {listing(absent)} in the column '{header}'.")
    return np.isin(keys, [*map(_value_key, words)])[codes]
