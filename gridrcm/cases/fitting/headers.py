"""Which of a table's headers is which of our columns, and the settings to suggest where that is not clear."""

import json
import re
from collections.abc import Iterable, Mapping

from gridrcm.cases.fitting.columns import Listing, date_order
from gridrcm.cases.record_vocabulary import COLUMNS, HINTS, NEVER_MISSPELT, SAME_FACT, joined_key, stated_columns
from gridrcm.cases.settings import Settings
from gridrcm.cases.tables import TableSource
from gridrcm.cases.tables.bulk import RawTable, read_raw
from gridrcm.cases.tables.columns import NOT_GIVEN
from gridrcm.cases.tables.names import header_key
from gridrcm.errors import InputError, closest, listing
from gridrcm.messages import note, warn


def read_listing(
    source: TableSource, table: str, settings: Settings, required: tuple[str, ...], also_used: Iterable[str] = ()
) -> Listing:
    """`also_used` are the headers that rules look at."""
    stated = stated_columns(table, settings)
    spellings = {column: [column, *others.split()] for column, others in COLUMNS[table].items()}
    words = [word for each in (*spellings.values(), *stated.values()) for word in each]
    known = set(map(joined_key, words))
    raw = read_raw(source, table, known | set(map(header_key, words)), lambda cell: joined_key(cell) in known)
    where = f"{raw.source}, row {raw.header_row}" if raw.header_row else raw.source
    own = list(raw.frame.columns)
    unused, has = {joined_key(header): header for header in own}, f"the header has {listing(own, 30)}"
    if table == "assets" and "asset" not in stated:
        parts = stated_columns("records", settings).get("asset", [])
        stated |= {"asset": parts} if parts and all(joined_key(part) in unused for part in parts) else {}
    if absent := [
        f"'{n}' ({column})" for column, names in stated.items() for n in names if joined_key(n) not in unused
    ]:
        raise InputError(f"{where}: has no column {listing(absent, 20)}, which {settings.source} names; {has}")
    headers = {column: _joined(raw, [unused[joined_key(name)] for name in names]) for column, names in stated.items()}
    for name in (name for names in stated.values() for name in names):
        unused.pop(joined_key(name), None)
    for column, words in spellings.items():
        if column not in headers and (key := next((key for key in map(joined_key, words) if key in unused), None)):
            headers[column] = unused.pop(key)
    for name in also_used:
        unused.pop(joined_key(name), None)
    guesses = _guesses(table, headers, unused.values())
    if missing := [column for column in required if _is_open(column, headers)]:
        lines = settings_lines(table, dict.fromkeys(missing, "...") | guesses)
        no_event = '\nIf every row is a failure, write every_event = "failure" under [records], in the place of event.'
        raise InputError(
            f"{where}: these columns are missing: {listing(missing)}; {has}. Name yours in case.toml; check these "
            f"guesses:\n{lines}{no_event * ('event' in missing)}"
        )
    for key, header in unused.items():
        # Passing over a misspelt optional column would put a default in the place of the user's values.
        open_columns = {joined_key(c): c for c in spellings if c not in headers and c not in NEVER_MISSPELT}
        if guess := closest(key, open_columns, cutoff=0.87):
            raise InputError(f"{where}, column '{header}': unknown column; did you mean '{open_columns[guess]}'?")
    if taken := [
        f"'{name}' as {c}" for c, name in headers.items() if c not in stated and joined_key(name) != joined_key(c)
    ]:
        note(f"{raw.source}: read {listing(taken, 20)}.")
    if unused:
        note(f"{raw.source}: these columns are not used: {listing(unused.values(), 20)}.")
    if guesses:
        warn(
            f"{raw.source}: not used, though they may change the answer: {listing(guesses.values())}. To use them, "
            f"check these lines and add them to case.toml:\n{settings_lines(table, guesses)}"
        )
    return Listing(raw, headers, date_order(settings), list(unused.values()))


def settings_lines(table: str, columns: Mapping[str, object]) -> str:
    return "\n".join([f"[{table}.columns]", *(f"{column} = {as_toml(name)}" for column, name in columns.items())])


def as_toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _joined(raw: RawTable, headers: list[str]) -> str:
    """The header of one column that holds these, which is added if there are several."""
    name = " + ".join(headers)
    if len(headers) > 1:
        rows = raw.frame[headers].to_numpy().tolist()
        raw.frame[name] = [
            " ".join(f"{c:.15g}" if isinstance(c, float) else str(c) for c in row).strip() for row in rows
        ]
        for header in headers:
            _warn_of_blank_parts(raw, header, name)
    return name


def _warn_of_blank_parts(raw: RawTable, header: str, joined: str) -> None:
    """A station with one unit may give it no number, so a blank is not refused."""
    cells = raw.frame[header]
    blanks = [c for c in cells.unique() if str(c).lower() in ("", "nan", *NOT_GIVEN) or re.match("#[A-Z]", str(c))]
    if len(names := raw.frame[joined][cells.isin(blanks) & (raw.frame[joined] != "")]):
        warn(
            f"{raw.source}: '{header}' has no value in row {listing(names.index)}, so each of these counts as an "
            f"asset of its own: {listing(names.unique())}. Fill in the cells if that is wrong."
        )


def _is_open(column: str, headers: Iterable[str]) -> bool:
    """Whether no header gives this column's fact yet."""
    return not set(next((same for same in SAME_FACT if column in same), [column])).intersection(headers)


def _guesses(table: str, headers: Mapping[str, str], unused: Iterable[str]) -> dict[str, str]:
    words = {header: re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", header).lower() for header in unused}
    guesses: dict[str, str] = {}
    for column, pattern in HINTS:
        if column in COLUMNS[table] and _is_open(column, [*headers, *guesses]):
            for header in [header for header, spaced in words.items() if re.search(pattern, spaced)][:1]:
                guesses[column] = header
                del words[header]
    return guesses
