"""What each row of a log is: by the first rule that fits it, or else by its event word and status."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.fitting.columns import Listing
from gridrcm.cases.fitting.headers import as_toml
from gridrcm.cases.record_vocabulary import CANCELLED, EVENT_WORDS, STANDING, event_of_word, joined_key, word_key
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, choose, listing, unknown
from gridrcm.messages import note, warn

FAILURE, SERVICE, OVERHAUL, START, END, IGNORED = range(len(EVENT_WORDS))
KEEP = "keep"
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


def rule_lines(where: Mapping[str, list[str]], event: str) -> str:
    columns = ", ".join(f"{as_toml(header)} = {as_toml(words[:20])}" for header, words in where.items())
    return f"[[records.rules]]\nwhere = {{{columns}}}\nevent = {as_toml(event)}"


def classify(table: Listing, rules: list[Rule], days: Floats | None, settings: Settings) -> tuple[Ints, Bools]:
    """Each row's event, and whether a rule has judged its status."""
    event, ruled = np.full(len(table), -1), np.zeros(len(table), bool)
    is_open = np.ones(len(table), bool)
    status = {"status", joined_key(table.headers.get("status", "status"))}
    for rule in rules:
        fits = is_open.copy()
        for name, words in rule.where.items():
            fits &= _holds(table, rule, name, words, days)
        is_open &= ~fits
        ruled |= fits & any(joined_key(name) in status for name in rule.where)
        if rule.event != KEEP:
            event[fits] = list(EVENT_WORDS).index(rule.event)
    if every := settings.text("records.every_event"):
        every = choose(f"every_event in {settings.source}:", every, OUTCOMES[:3])
        return np.where(event < 0, list(EVENT_WORDS).index(every), event), ruled
    if (is_open := event < 0).any():
        event[is_open] = _by_word(table, is_open, settings)[is_open]
    return event, ruled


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


def _by_word(table: Listing, rows: Bools, settings: Settings) -> Ints:
    if "event" not in table:
        raise table.error(int(rows.argmax()), "event", "is missing, and no rule fits this row")
    words, event_of = table.names("event"), event_of_word(settings)
    table.refuse(rows & (words.codes < 0), "event", "is blank")
    events = {code: event_of.get(joined_key(words.shown[code]), "") for code in pd.unique(words.codes[rows])}
    if strange := [code for code, event in events.items() if not event]:
        shown = [words.shown[code] for code in strange]
        others = f" (also unknown: {listing(shown[1:], 20)})" if shown[1:] else ""
        raise table.error(
            int((rows & (words.codes == strange[0])).argmax()),
            "event",
            f"unknown event '{shown[0]}'{others}. In case.toml, list each word under one of these:\n"
            f"[records.events]\nfailure = {as_toml(shown[:20])}\nservice = []\noverhaul = []\nignore = []",
        )
    named = [(words.shown[code], event) for code, event in events.items()]
    if taken := [f"'{word}' as {event}" for word, event in named if event not in (word_key(word), "ignore")]:
        note(f"{table.raw.source}: took {listing(taken, 20)}.")
    return np.array([list(EVENT_WORDS).index(events.get(code, "ignore")) for code in range(len(words.shown))])[
        words.codes
    ]


def is_cancelled(table: Listing, rows: Bools) -> Bools:
    """Of these rows, by their status. One whose status is not known counts, with a warning."""
    status = table.names("status")
    keys = np.array([*map(word_key, status.shown), ""], object)
    is_strange = rows & ~np.isin(keys, [*CANCELLED, *STANDING, ""])[status.codes]
    if words := [status.shown[code] for code in pd.unique(status.codes[is_strange])]:
        warn(
            f"{table.raw.source}: {is_strange.sum():,} rows count, though their status is not known: {listing(words)} "
            f'(row {listing(table.rows[is_strange])}). To leave them out, add this to case.toml; with event = "keep", '
            f"they count with no warning:\n{rule_lines({table.headers['status']: words}, 'ignore')}"
        )
    return rows & np.isin(keys, CANCELLED)[status.codes]


def warn_of_unused_causes(table: Listing, is_service: Bools) -> None:
    """Much that is planned, such as switching, is no work on the asset."""
    causes = [header for header in table.unused if re.search("cause|reason|nature|原因", header.lower())]
    if causes and "event" in table:
        planned = table.raw.frame[is_service]
        where = {name: list(planned[name].astype(str).unique()) for name in (table.headers["event"], causes[0])}
        if len(where[causes[0]]) > 1:
            warn(
                f"{table.raw.source}: every planned row counts as a service, whatever its '{causes[0]}'. Keep in "
                "this rule those that are no work on the asset, and add it to case.toml:\n"
                f"{rule_lines(where, 'ignore')}"
            )
